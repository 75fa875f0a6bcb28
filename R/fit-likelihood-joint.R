# The joint likelihood estimate of a theta that changes the distances. The sample of the two-step
# fit gives the likelihood, maximised over the template, of whatever statistics a theta leads to.

search_theta <- function(fit, family, first) {
  setting <- fit$setting
  problem <- setting$problem
  template <- family$template(fit$b)
  first <- with_search_units(first)
  weighting_at <- function(shift) shifted_weighting(first, shift)
  dimension <- length(first$weighting$mechanism$theta)
  # A map of a space onto itself leaves the normalising constant alone.
  invariant <- problem$border == 0 && setting$stage$transformed && setting$stage$map$keeps
  drift <- if (invariant) {
    function(shift) 0
  } else {
    partition_drift(fit, template, weighting_at, dimension)
  }
  best_template <- template_maximiser(fit, family)
  evaluate <- function(shift) {
    moved <- new_setting(problem, weighting_at(shift))
    statistics <- drop(count_and_terms(setting_input(moved, template), moved$observed))
    inner <- best_template(statistics)
    poisson <- moved$log_weight - setting$log_weight
    list(
      shift = shift, weighting = moved$weighting, b = inner$b, statistic = statistics[2],
      poisson = poisson, objective = poisson + inner$value - drift(shift), reliable = inner$reliable
    )
  }
  if (dimension == 1) {
    return(tabulate_theta(evaluate, invariant && family$capped, invariant))
  }
  found <- compass_search(function(shift) evaluate(shift)$objective, dimension, 0)
  c(evaluate(found$at), converged = found$converged)
}

# A function of the statistics: the gain in log likelihood over the two-step fit's when the
# template is fitted to them. Where the sample does not reach, it is a lower bound.
template_maximiser <- function(fit, family) {
  known <- new.env(parent = emptyenv())
  own <- seq_along(fit$b)
  finite <- is.finite(fit$drawn_at)
  function(statistics) {
    # Beside a hard core or a gamma of 0, a close pair is impossible.
    if (any(statistics[-own] > 0) || any(statistics[own][!finite] > 0)) {
      return(list(value = -Inf, reliable = TRUE))
    }
    key <- paste(statistics, collapse = " ")
    if (is.null(known[[key]])) {
      step <- importance_step(family, fit$sample, fit$drawn_at, statistics[own])
      value <- sum((fit$drawn_at * (statistics[own] - fit$observed))[finite]) +
        step$gain - fit$step$gain
      assign(key, list(value = value, b = step$b, reliable = step$reached), known)
    }
    known[[key]]
  }
}

# How the log normalising constant changes with theta: a parabola along each axis, through its
# values two standard errors to either side.
partition_drift <- function(fit, template, weighting_at, dimension) {
  value_at <- function(shift) {
    log_partition(new_setting(fit$setting$problem, weighting_at(shift)), template, fit$steps)$value
  }
  centre <- value_at(numeric(dimension))
  sides <- vapply(
    c(-2, 2), function(side) apply(side * diag(dimension), 2, value_at), numeric(dimension)
  )
  sides <- matrix(sides - centre, dimension)
  function(shift) sum(shift * (sides[, 2] - sides[, 1]) / 4 + shift^2 * rowSums(sides) / 8)
}

# One theta is tabulated within four standard errors of the two-step estimate. If the constant is
# `invariant`, only the nearest theta on each side with each value of the statistic can be the
# maximum, and under `repulsion` only those whose statistic is no higher than at the start.
tabulate_theta <- function(evaluate, repulsion, invariant) {
  shifts <- (-80:80) / 20
  rows <- map_with_progress(shifts, "Searching for theta", evaluate)
  column <- function(name) vapply(rows, function(row) as.double(row[[name]]), 0)
  statistic <- column("statistic")
  outward <- order(abs(shifts))
  reduced <- rep(TRUE, length(shifts))
  if (invariant) reduced[outward] <- !duplicated(cbind(statistic, sign(shifts))[outward, ])
  if (repulsion) reduced <- reduced & statistic <= statistic[shifts == 0]
  objective <- column("objective")
  best <- rows[reduced][[which.max(objective[reduced])]]
  converged <- abs(best$shift) < 4
  # The maximum is often at a jump, which lies between two values of the grid.
  for (step in 2^-(1:5) / 20) {
    trials <- c(list(best), lapply(best$shift + c(-step, step), evaluate))
    best <- trials[[which.max(vapply(trials, `[[`, 0, "objective"))]]
  }
  profile <- data.frame(
    theta = vapply(rows, function(row) unname(row$weighting$mechanism$theta), 0),
    statistic = statistic, poisson = column("poisson"),
    objective = replace(objective, column("reliable") == 0, NA), reduced = reduced
  )
  profile <- profile[order(profile$theta), ]
  row.names(profile) <- NULL
  c(best, list(converged = converged, profile = profile))
}
