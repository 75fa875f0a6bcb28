# The two samples of a thinned model: of the template, and of the patterns that hold the data.

#' @export
draw_part.ipp_thinned_part <- function(part, iterate, sizes) {
  iterate <- over_kink(part, iterate)
  if (is.null(iterate$chains)) iterate <- reach_counts(part, iterate)
  if (is.null(iterate)) {
    return(NULL)
  }
  problem <- part$problem
  layout <- problem$layout
  parameters <- iterate$parameters
  surface <- surface_at(part, parameters)
  counts <- unthinned_counts(part, surface)
  draw <- function(input, chain, size, sums = NULL) {
    most <- if (is.na(layout$held[1])) runaway_count(sum(counts))
    draw_moments(problem, input, chain, size, sum(counts), sums, most)
  }
  whole_input <- torus_input(part, parameters)
  removed_input <- torus_input(part, parameters, surface)
  scores <- if (!is.null(part$summits)) slope_scores(part, parameters[layout$slopes], surface)
  whole <- draw(whole_input, iterate$chains$whole, sizes[1])
  removed <- if (!is.null(whole)) {
    draw(removed_input, iterate$chains$given, sizes[2], scores$removed)
  }
  if (is.null(removed)) {
    return(NULL)
  }
  observed <- count_and_terms(whole_input, removed_input$given)[template_positions(layout)]
  list(
    origin = parameters,
    whole = placed_moments(whole, template_positions(layout), length(parameters)),
    given = with_observed(removed, c(observed, scores$kept)),
    curvature = if (!is.null(scores)) score_curvature(removed$chain$sample, layout),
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
  chains <- if (kink < small_move) iterate$chains
  # Under other slopes, a point that was removed may lie where every point is kept.
  if (!is.null(chains)) chains$given <- new_chain(chains$given$steps)
  new_iterate(parameters, iterate$counts * exp(kink), chains = chains)
}

# The derivative in the slopes of the log chance that just the data were kept. One part of it is
# from the points that were `kept`. The other is a sum over those that were `removed`, as from
# `new_point_sums()`, whose further functions serve only `score_curvature()`.
slope_scores <- function(part, slopes, surface) {
  whitener <- part$problem$trend_fit$design$whitener
  weighting <- surface$weighting
  at <- function(batch) {
    batch <- batch_from_engine(batch, part$torus$space)
    inside <- inside_space(batch, weighting$space)
    parts <- whitened_parts(whitener, weighting, keep_points(batch, inside))
    logs <- drop(slopes %*% parts$design) + parts$offset - surface$summit$log
    # A point that was removed cannot have been sure to be kept.
    chance <- pmin(weighting$mechanism$retention * exp(logs), 1 - 1e-6)
    roots <- -t(parts$design - surface$summit$design) * sqrt(chance) / (1 - chance)
    values <- matrix(0, length(inside), 2 * length(slopes))
    values[inside, ] <- cbind(roots * sqrt(chance), roots)
    replace(values, !is.finite(values), 0)
  }
  at_data <- whitened_parts(whitener, weighting, part$problem$patterns[[1]])$design
  list(
    kept = rowSums(at_data - surface$summit$design),
    removed = new_point_sums(diag(1, 2 * length(slopes), length(slopes)), at = at)
  )
}

# The mean of minus the second derivative of that log chance. It is the integral of the products of
# the last functions of `slope_scores()`, which the `records` of the removed points hold.
score_curvature <- function(records, layout) {
  roots <- utils::tail(seq_len(ncol(records$products)), length(layout$slopes))
  records$products[roots, roots, drop = FALSE]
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
#   near       the move in log beta that is left to the likelihood's own steps
#   excess     the log of beta over the intensity at which it gives up
count_search <- list(rounds = 15, down = -1, up = 1.5, repilot = 0.7, near = 0.15, excess = 30)

# The `iterate` with its intercepts moved together until the template has about its counts, and with
# chains. It is NULL if those are out of reach. A beta that was given stays as it is.
reach_counts <- function(part, iterate) {
  problem <- part$problem
  if (is.na(problem$layout$held[1])) {
    return(search_intercepts(part, iterate))
  }
  steps <- fitting_steps(torus_input(part, iterate$parameters), problem$effort)
  if (!is.null(steps)) replace(iterate, "chains", list(fresh_chains(steps)))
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
    step <- count_step(input, steps, target)
    if (is.null(step)) break
    move <- min(max(step$move, count_search$down), count_search$up)
    iterate$parameters[intercepts] <- iterate$parameters[intercepts] + move
    since_pilot <- since_pilot + move
    if (step$is_near) {
      chains <- list(whole = new_chain(steps, step$ends), given = new_chain(steps))
      return(replace(iterate, "chains", list(chains)))
    }
  }
  NULL
}

# The `move` in log beta toward a `target` count, from a small sample, and whether the count
# `is_near` already. The log of the count is nearer to linear in log beta than the count is, so the
# move aims at that. It comes with the `ends` of the chains. It is NULL if they have no `steps`, or
# ran away.
count_step <- function(input, steps, target) {
  total <- if (!is.null(steps)) total_count_moments(input, new_chain(steps), runaway_count(target))
  if (is.null(total)) {
    return(NULL)
  }
  mean <- max(total$mean, 0.01)
  shortfall <- mean * log(target / mean)
  variance <- max(total$variance, 0.01)
  move <- shortfall / variance
  is_near <- abs(shortfall) < sqrt(variance) || abs(move) < count_search$near
  list(move = move, is_near = is_near, ends = total$ends)
}
