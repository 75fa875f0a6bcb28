# The joint likelihood estimate of a theta that changes the distances (Jensen and Nielsen 2000,
# equations 12 to 14). A sample from the two-step fit gives the likelihood, maximised over the
# template, of whatever statistics a theta leads to. Shifts are as in `weighting_shifter()`.

# The estimate for a problem's one candidate, from its pseudolikelihood estimate `start`, which has
# these `parameters`.
joint_likelihood_estimate <- function(problem, start, parameters) {
  # The search needs the statistics of a complete pattern, and so leaves out any margin.
  two_step <- markov_likelihood(problem, margin = FALSE)
  found <- search_theta(two_step, climb_markov(two_step, parameters, start$converged))
  likelihood <- markov_likelihood(with_weightings(problem, found$weightings))
  search <- climb_markov(likelihood, found$parameters)
  search$converged <- search$converged && found$converged
  estimate <- markov_estimate(likelihood, search, start)
  estimate$reported$theta_profile <- found$profile
  estimate
}

# The best theta, given the `search` of the two-step `likelihood`: its `weightings`, the template's
# `parameters` there, whether it `converged`, and for one theta a table of its `profile`.
search_theta <- function(likelihood, search) {
  problem <- likelihood$problem
  templates <- lapply(models_at(problem, search$best$parameters), `[[`, "template")
  weightings_at_shift <- weighting_shifter(problem)
  staged_at <- function(shift) {
    Map(function(part, weighting, template) {
      new_staged_data(part$problem, weighting, template, margin = FALSE)
    }, likelihood$parts, weightings_at_shift(shift), templates)
  }
  log_weight <- function(staged) sum(vapply(staged, `[[`, 0, "log_weight"))
  unshifted <- lapply(likelihood$parts, `[[`, "staged")
  dimension <- length(problem$weightings[[1]]$mechanism$theta)
  # A map of a space onto itself leaves the normalising constant alone.
  keeps_space <- function(staged) staged$stage$transformed && staged$stage$map$keeps
  invariant <- problem$border == 0 && all(vapply(unshifted, keeps_space, NA))
  steps <- lapply(search$samples$chains, function(chains) chains$whole$steps)
  log_constant <- function(shift) {
    sum_paths(Map(log_partition, staged_at(shift), templates, steps))$value
  }
  drift <- if (invariant) function(shift) 0 else partition_drift(log_constant, dimension)
  best_template <- template_maximiser(likelihood, search, draw_rows(likelihood, templates, steps))
  evaluate <- function(shift) {
    staged <- staged_at(shift)
    statistics <- c(join_statistics(layout = problem$layout, Map(function(data, template) {
      count_and_terms(staged_input(data, template), data$observed)
    }, staged, templates)))
    best <- best_template(statistics)
    poisson <- log_weight(staged) - log_weight(unshifted)
    list(
      shift = shift, weightings = lapply(staged, `[[`, "weighting"), parameters = best$parameters,
      statistic = statistics[length(problem$layout$intercepts) + 1], poisson = poisson,
      objective = poisson + best$gain - drift(shift), reliable = best$reliable
    )
  }
  if (dimension == 1) {
    # The table has one statistic, which says too little where there are several terms.
    reducible <- invariant && length(problem$layout$interaction) <= 1
    return(tabulate_theta(evaluate, reducible, repulsive = any(capped_terms(problem))))
  }
  found <- compass_search(function(shift) evaluate(shift)$objective, dimension, 0)
  c(evaluate(found$at), converged = found$converged)
}

# The statistics of a sample from the `templates` of a likelihood's patterns, with a row each.
# Another theta can move the data's statistics by several standard errors, which is too far for
# moments.
draw_rows <- function(likelihood, templates, steps, chains = 16) {
  problem <- likelihood$problem
  each <- ceiling(full_size(problem$effort) / chains)
  join_statistics(layout = problem$layout, Map(function(part, template, steps) {
    input <- c(staged_input(part$staged, template), seed = engine_seed())
    simulator <- chain_simulator(template, input, list(steps = steps), "mh", identity)
    rows_of <- function(batch) t(count_and_terms(input, batch))
    rows <- t(over_simulations(simulator, chains, rows_of, each = each, spread = FALSE))
    rows[, template_positions(part$problem$layout), drop = FALSE]
  }, likelihood$parts, templates, steps))
}

# Returns a function of the data's statistics. It gives the template's best `parameters` for them,
# and the `gain` in log likelihood over the two-step fit, from which the `rows` were drawn. Where
# those do not reach that far, the gain is a lower bound, and is not `reliable`.
template_maximiser <- function(likelihood, search, rows) {
  known <- new.env(parent = emptyenv())
  origin <- search$best$parameters
  observed <- search$samples$given$mean
  positions <- seq_along(origin)
  finite <- is.finite(origin)
  step_for <- function(given) {
    samples <- list(origin = origin, whole = list(rows = rows), given = exact_moments(given))
    likelihood_step(likelihood, samples, radius = 1)
  }
  two_step_gain <- step_for(observed)$gain
  function(statistics) {
    given <- statistics[positions]
    # Beside a hard core or a gamma of 0, a close pair is impossible.
    if (any(statistics[-positions] > 0) || any(given[!finite] > 0)) {
      return(list(gain = -Inf, reliable = TRUE))
    }
    key <- rlang::hash(given)
    if (is.null(known[[key]])) {
      step <- step_for(given)
      gain <- sum((origin * (given - observed))[finite]) + step$gain - two_step_gain
      assign(key, list(gain = gain, parameters = step$parameters, reliable = step$reached), known)
    }
    known[[key]]
  }
}

# Returns a function of a shift that says how it changes the log normalising constant. That is a
# parabola along each axis, through the values of `log_constant` two standard errors to either side.
partition_drift <- function(log_constant, dimension) {
  values <- apply(cbind(0, -2 * diag(dimension), 2 * diag(dimension)), 2, log_constant)
  sides <- matrix(values[-1] - values[1], dimension)
  function(shift) sum(shift * (sides[, 2] - sides[, 1]) / 4 + shift^2 * rowSums(sides) / 8)
}

# A single theta is tabulated at these shifts. A maximum at either end has not converged.
tabulated_shifts <- (-80:80) / 20

# The best result of `evaluate` for a single theta, with the table of its `profile`. If the grid is
# `reducible`, only the nearest theta on each side with each value of the statistic can be the
# maximum. For a `repulsive` template, only those whose statistic is no higher than at the start.
tabulate_theta <- function(evaluate, reducible, repulsive) {
  shifts <- tabulated_shifts
  rows <- map_with_progress(shifts, "Searching for theta", evaluate)
  column <- function(name) vapply(rows, function(row) as.double(row[[name]]), 0)
  statistic <- column("statistic")
  reduced <- rep(TRUE, length(shifts))
  if (reducible) {
    outward <- order(abs(shifts))
    reduced[outward] <- !duplicated(cbind(statistic, sign(shifts))[outward, ])
    if (repulsive) reduced <- reduced & statistic <= statistic[shifts == 0]
  }
  objective <- column("objective")
  best <- rows[reduced][[which.max(objective[reduced])]]
  converged <- abs(best$shift) < max(shifts)
  # The maximum is often at a jump, which lies between two values of the grid.
  for (step in (shifts[2] - shifts[1]) / 2^(1:5)) {
    trials <- c(list(best), lapply(best$shift + c(-step, step), evaluate))
    best <- trials[[which.max(objectives_of(trials))]]
  }
  profile <- data.frame(
    theta = vapply(rows, function(row) unname(row$weightings[[1]]$mechanism$theta), 0),
    statistic = statistic, poisson = column("poisson"),
    objective = replace(objective, column("reliable") == 0, NA), reduced = reduced
  )
  profile <- profile[order(profile$theta), ]
  row.names(profile) <- NULL
  c(best, list(converged = converged, profile = profile))
}
