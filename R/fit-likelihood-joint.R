# The joint likelihood estimate of a theta that changes the distances. The sample of the two-step
# fit gives the likelihood, maximised over the template, of whatever statistics a theta leads to.

search_theta <- function(likelihood, search) {
  staged <- likelihood$staged
  observations <- likelihood$observations
  template <- template_at(likelihood, search$best$b)
  shifted <- weighting_shifter(observations$trend_fit)
  staged_by <- function(shift) new_staged_data(observations, shifted(shift), template)
  dimension <- length(staged$weighting$mechanism$theta)
  # A map of a space onto itself leaves the normalising constant alone.
  invariant <- observations$border == 0 && staged$stage$transformed && staged$stage$map$keeps
  constant <- function(shift) log_partition(staged_by(shift), template, search$samples$steps)
  best_template <- template_maximiser(likelihood, search)
  task <- if (invariant) function(shift) 0 else partition_drift(constant, dimension)
  and_then(task, function(drift) {
    evaluate <- function(shift) {
      moved <- staged_by(shift)
      statistics <- drop(count_and_terms(staged_input(moved, template), moved$observed))
      inner <- best_template(statistics)
      poisson <- moved$log_weight - staged$log_weight
      list(
        shift = shift, weighting = moved$weighting, b = inner$b, statistic = statistics[2],
        poisson = poisson, objective = poisson + inner$value - drift(shift),
        reliable = inner$reliable
      )
    }
    if (dimension == 1) {
      # The table has one statistic, which says too little where there are several terms.
      reducible <- invariant && length(likelihood$terms) <= 1
      repulsion <- reducible && any(capped_terms(likelihood$given, observations))
      return(tabulate_theta(evaluate, repulsion, reducible))
    }
    found <- compass_search(function(shift) evaluate(shift)$objective, dimension, 0)
    c(evaluate(found$at), converged = found$converged)
  })
}

# A function of the statistics: the gain in log likelihood over the two-step fit's when the
# template is fitted to them. Where the sample does not reach, it is a lower bound.
template_maximiser <- function(likelihood, search) {
  known <- new.env(parent = emptyenv())
  input <- search$samples$input
  own <- seq_along(input$origin)
  finite <- is.finite(input$origin)
  function(statistics) {
    # Beside a hard core or a gamma of 0, a close pair is impossible.
    if (any(statistics[-own] > 0) || any(statistics[own][!finite] > 0)) {
      return(list(value = -Inf, reliable = TRUE))
    }
    key <- rlang::hash(statistics)
    if (is.null(known[[key]])) {
      step <- reweight(likelihood, search$samples, 1, given = statistics[own])
      value <- sum((input$origin * (statistics[own] - input$given))[finite]) +
        step$gain - search$step$gain
      assign(key, list(value = value, b = step$b, reliable = step$reached), known)
    }
    known[[key]]
  }
}

# A task for how the log normalising `constant` changes with theta: a parabola along each axis,
# through its values two standard errors to either side.
partition_drift <- function(constant, dimension) {
  shifts <- asplit(cbind(0, -2 * diag(dimension), 2 * diag(dimension)), 2)
  and_then(side_by_side(lapply(shifts, c), constant, 2), function(paths) {
    values <- vapply(paths, `[[`, 0, "value")
    sides <- matrix(values[-1] - values[1], dimension)
    function(shift) sum(shift * (sides[, 2] - sides[, 1]) / 4 + shift^2 * rowSums(sides) / 8)
  })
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
