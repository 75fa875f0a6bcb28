# The two samples of a thinned model: of the template, and of the patterns that hold the data.

#' @export
draw_samples.ipp_thinned <- function(likelihood, place, size) {
  place <- over_kink(likelihood, place)
  task <- if (is.null(place$steps)) reach_count(likelihood, place$b, place$count) else place
  unless_null(task, function(place) draw_pair(likelihood, place$b, place$steps, max(size, 256)))
}

# Where the trend's peak has changed place in the last step, its log has moved beyond the
# tangent, and the template's intensity has to make up for that.
over_kink <- function(likelihood, place) {
  from <- place$from
  if (is.null(likelihood$summits) || is.null(from)) {
    return(place)
  }
  slopes <- place$b[likelihood$slopes]
  old <- highest_summit(likelihood$summits, from[likelihood$slopes])
  tangent <- old$log + sum((slopes - from[likelihood$slopes]) * old$design)
  kink <- highest_summit(likelihood$summits, slopes)$log - tangent
  place$b[1] <- place$b[1] + kink * likelihood$free[1]
  list(b = place$b, count = place$count * exp(kink), steps = if (kink < 0.3) place$steps)
}

draw_pair <- function(likelihood, b, steps, size) {
  surface <- surface_at(likelihood, b)
  terms <- likelihood$terms
  slopes <- likelihood$slopes
  inputs <- list(torus_input(likelihood, b), torus_input(likelihood, b, surface))
  observed <- count_and_terms(inputs[[1]], inputs[[2]]$given)[c(1, terms)]
  curvature <- diag(0, length(b))
  scores <- function(patterns) {
    found <- slope_scores(likelihood, b, surface, patterns)
    curvature[slopes, slopes] <<- found$curvature
    found$scores
  }
  task <- side_by_side(1:2, function(k) {
    more <- if (k == 2 && length(slopes) > 0) scores
    draw_statistics(inputs[[k]], steps, likelihood$chains, size, terms, more)
  })
  and_then(task, function(rows) {
    list(weighting = surface$weighting, steps = steps, input = list(
      whole = cbind(rows[[1]], matrix(0, nrow(rows[[1]]), length(slopes))),
      given = sweep(rows[[2]], 2, c(observed, 0 * slopes), "+"), origin = b, curvature = curvature,
      seen = surface$seen, count = if (likelihood$held) observed[1] / surface$seen, leaps = TRUE
    ))
  })
}

# The derivative in the slopes of the log chance that just the data were kept, for each of the
# engine's `patterns` of removed points, and the mean of minus its second derivative.
slope_scores <- function(likelihood, b, surface, patterns) {
  trend_fit <- likelihood$observations$trend_fit
  removed <- batch_from_engine(patterns, likelihood$torus$space)
  removed <- clip_batch(removed, surface$weighting$space)
  parts <- whitened_parts(trend_fit, removed)
  logs <- drop(b[likelihood$slopes] %*% parts$design) + parts$offset - surface$summit$log
  chance <- pmin(surface$weighting$mechanism$retention * exp(logs), 1 - 1e-6)
  design <- t(parts$design - surface$summit$design)
  kept <- rowSums(whitened_parts(trend_fit, trend_fit$X)$design - surface$summit$design)
  list(
    scores = sweep(-batch_sums(removed, design * chance / (1 - chance)), 2, kept, "+"),
    curvature = crossprod(design * sqrt(chance) / (1 - chance)) / length(removed$counts)
  )
}

is_overpacked <- function(template, space, intensity) {
  densest <- if (space_rank(space) == 1) 0.98 else densest_packing
  intensity * ball_measure(space, core_distance(template) / 2) > densest
}

# A task for `b` with a beta at which the template has about the `target` count, and a run length
# for it. Its value is NULL if there is none within reach. A beta that was given stays as it is.
reach_count <- function(likelihood, b, target) {
  control <- likelihood$observations$control
  intensity <- target / space_measure(likelihood$torus$space)
  if (!likelihood$free[1]) {
    pilot <- fitting_steps(torus_input(likelihood, b), control)
    return(unless_null(pilot, function(steps) list(b = b, steps = steps)))
  }
  attempt <- function(b, rounds, steps = NULL, piloted = b[1]) {
    input <- torus_input(likelihood, b)
    unless_null(steps %||% fitting_steps(input, control, target), function(steps) {
      and_then(draw_statistics(input, steps, 4, 64), function(counts) {
        step <- count_step(counts, target)
        b[1] <- b[1] + min(max(step$b, -1), 1.5)
        if (step$distance < 1) {
          list(b = b, steps = steps)
        } else if (rounds > 1 && b[1] < log(intensity) + 30) {
          near <- abs(b[1] - piloted) < 0.7
          if (near) attempt(b, rounds - 1, steps, piloted) else attempt(b, rounds - 1)
        }
      })
    })
  }
  if (!is_overpacked(template_at(likelihood, b), likelihood$torus$space, intensity)) attempt(b, 15)
}

# A step in log beta. The log of the count is nearer to linear in that than the count is.
count_step <- function(counts, target) {
  mean <- max(mean(counts), 0.01)
  engine(
    "reweight", whole = counts, given = mean * (1 + log(target / mean)), origin = 0, chains = 4,
    free = TRUE, ceiling = Inf, radius = 1, leaps = TRUE
  )
}
