# The two samples of a thinned model: of the template, and of the patterns that hold the data.

# The difference of two variances cannot be told from a smaller sample than this.
least_thinned_sample <- 256

#' @export
draw_part.ipp_thinned_part <- function(part, iterate, chains, size) {
  iterate <- over_kink(part, iterate)
  if (is.null(iterate$steps)) iterate <- reach_counts(part, iterate)
  if (is.null(iterate)) {
    return(NULL)
  }
  layout <- part$problem$layout
  columns <- template_positions(layout)
  parameters <- iterate$parameters
  steps <- iterate$steps
  size <- max(size, least_thinned_sample)
  surface <- surface_at(part, parameters)
  whole_input <- torus_input(part, parameters)
  removed_input <- torus_input(part, parameters, surface)
  whole <- draw_statistics(whole_input, steps, chains, size)[, columns, drop = FALSE]
  if (is.null(part$summits)) {
    removed <- draw_statistics(removed_input, steps, chains, size)
    slopes <- NULL
  } else {
    patterns <- draw_patterns(removed_input, steps, chains, size)
    removed <- count_and_terms(removed_input, patterns)
    slopes <- slope_scores(part, parameters[layout$slopes], surface, patterns)
  }
  observed <- count_and_terms(whole_input, removed_input$given)[columns]
  counts <- unthinned_counts(part, surface)
  list(
    origin = parameters, steps = steps, curvature = slopes$curvature,
    whole = cbind(whole, matrix(0, nrow(whole), length(layout$slopes))),
    given = cbind(sweep(removed[, columns, drop = FALSE], 2, observed, "+"), slopes$scores),
    seen = sum(observed[layout$intercepts]) / sum(counts), counts = if (part$matched) counts
  )
}

# Where the trend's peak has changed place in the last step, its log has moved beyond the tangent
# that the step followed. Returns the `iterate` with the template's intensity raised to make up.
over_kink <- function(part, iterate) {
  if (is.null(part$summits) || is.null(iterate$from)) {
    return(iterate)
  }
  layout <- part$problem$layout
  parameters <- iterate$parameters
  slopes <- parameters[layout$slopes]
  earlier <- iterate$from[layout$slopes]
  summit <- highest_summit(part$summits, earlier)
  tangent <- summit$log + sum((slopes - earlier) * summit$design)
  kink <- highest_summit(part$summits, slopes)$log - tangent
  raised <- intersect(layout$intercepts, which(is.na(layout$held)))
  parameters[raised] <- parameters[raised] + kink
  new_iterate(parameters, iterate$counts * exp(kink), steps = if (kink < small_move) iterate$steps)
}

# The `scores`: for each of the engine's `patterns` of removed points, the derivative in the slopes
# of the log chance that just the data were kept. The `curvature` is the mean of minus its second
# derivative.
slope_scores <- function(part, slopes, surface, patterns) {
  whitener <- part$problem$trend_fit$design$whitener
  weighting <- surface$weighting
  removed <- clip_batch(batch_from_engine(patterns, part$torus$space), weighting$space)
  parts <- whitened_parts(whitener, weighting, removed)
  logs <- drop(slopes %*% parts$design) + parts$offset - surface$summit$log
  # A point that was removed cannot have been sure to be kept.
  chance <- pmin(weighting$mechanism$retention * exp(logs), 1 - 1e-6)
  design <- t(parts$design - surface$summit$design)
  at_data <- whitened_parts(whitener, weighting, part$problem$patterns[[1]])$design
  kept <- rowSums(at_data - surface$summit$design)
  list(
    scores = sweep(-batch_sums(removed, design * chance / (1 - chance)), 2, kept, "+"),
    curvature = crossprod(design * sqrt(chance) / (1 - chance)) / length(removed$counts)
  )
}

# Whether hard cores at this `intensity` would cover so much that no chain gets there. Rods can
# nearly fill a line. Discs and balls crystallise or jam beyond 70% of the space.
is_overpacked <- function(template, space, intensity) {
  densest <- if (space_rank(space) == 1) 0.98 else 0.7
  intensity * ball_measure(space, core_distance(template) / 2) > densest
}

# The search for the beta that gives a count:
#   rounds     the most that it takes
#   down, up   the most by which a round moves log beta. Repulsion makes the count slow to rise
#   repilot    the move in log beta after which the run length is found again
#   excess     the log of beta over the intensity at which it gives up
count_search <- list(rounds = 15, down = -1, up = 1.5, repilot = 0.7, excess = 30)

# The `iterate` with its intercepts moved together until the template has about its counts, and with
# a run length. It is NULL if those are out of reach. A beta that was given stays as it is.
reach_counts <- function(part, iterate) {
  problem <- part$problem
  if (is.na(problem$layout$held[1])) {
    return(search_intercepts(part, iterate))
  }
  steps <- fitting_steps(torus_input(part, iterate$parameters), problem$effort)
  if (!is.null(steps)) replace(iterate, "steps", steps)
}

# The result of `reach_counts()` when beta is free.
search_intercepts <- function(part, iterate) {
  problem <- part$problem
  intercepts <- c(problem$layout$intercepts)
  target <- sum(iterate$counts)
  intensity <- target / space_measure(part$torus$space)
  template <- models_at(problem, iterate$parameters)[[1]]$template
  if (is_overpacked(template, part$torus$space, intensity)) {
    return(NULL)
  }
  since_pilot <- Inf
  for (round in seq_len(count_search$rounds)) {
    input <- torus_input(part, iterate$parameters)
    if (log(input$beta / intensity) >= count_search$excess) break
    if (abs(since_pilot) >= count_search$repilot) {
      steps <- fitting_steps(input, problem$effort, target)
      since_pilot <- 0
    }
    if (is.null(steps)) break
    step <- count_step(input, steps, length(intercepts), target)
    move <- min(max(step$parameters, count_search$down), count_search$up)
    iterate$parameters[intercepts] <- iterate$parameters[intercepts] + move
    since_pilot <- since_pilot + move
    if (step$distance < 1) {
      return(replace(iterate, "steps", steps))
    }
  }
  NULL
}

# The engine's step in log beta toward a `target` count of all `types`, from a small sample. The log
# of the count is nearer to linear in log beta than the count is, so the step aims at that.
count_step <- function(input, steps, types, target) {
  chains <- 4
  counts <- rowSums(draw_statistics(input, steps, chains, 64)[, seq_len(types), drop = FALSE])
  mean <- max(mean(counts), 0.01)
  engine(
    "reweight", whole = counts, given = mean * (1 + log(target / mean)), origin = 0, intercepts = 1,
    chains = chains, free = TRUE, ceiling = Inf, radius = 1, leaps = TRUE
  )
}
