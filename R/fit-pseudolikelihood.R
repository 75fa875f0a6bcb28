# The pseudolikelihood of each candidate. A result holds the `template` with its estimates,
# `theta`, the `objective`, and what the engine says of its own accuracy.

fit_candidates <- function(problem, candidates, first, specification) {
  weighting <- first$weighting
  free <- has_free_theta(specification$mechanism)
  if (candidates[[1]]$name == "no_interaction" && problem$border == 0) {
    return(list(poisson_result(problem$X, candidates[[1]], weighting)))
  }
  if (free && !has_own_distance(weighting$mechanism)) {
    return(fit_with_trend(problem, candidates, first))
  }
  results <- solve_problem(problem, candidates, weighting)
  if (free && specification$joint) {
    search <- function(k) joint_search(problem, candidates[[k]], results[[k]], first)
    results <- map_with_progress(seq_along(candidates), "Searching for theta", search)
  }
  results
}

# That of the best Poisson fit to the same points.
poisson_objective <- function(problem, first, specification) {
  fit_candidates(problem, list(no_interaction()), first, specification)[[1]]$objective
}

# With no interaction and no border, the weight integrates to the area and all is in closed form.
poisson_result <- function(X, template, weighting) {
  n <- point_count(X)
  area <- space_measure(weighting$space)
  beta <- template$parameters$beta %||% (n / area)
  objective <- n * log(beta) + sum(log_weight_at(weighting, X, data = TRUE)) - beta * area
  # This finds a trend that has no map or no distances now, and not at the first simulation.
  if (has_own_distance(weighting$mechanism)) new_stage(weighting)
  list(
    template = with_parameters(template, list(beta = beta)), weighting = weighting,
    theta = weighting$mechanism$theta, objective = objective, free_objective = objective,
    converged = TRUE, settled = TRUE, used = n, dummy_points = 0, change = NA_real_,
    area_error = 0
  )
}

# The data, and the points of them that are `used`: those that clear the border in `weighting`.
new_problem <- function(X, weighting, border, specification) {
  own <- has_own_distance(weighting$mechanism)
  anchor <- new_stage(
    if (own) weighting else new_weighting(homogeneous(), weighting$space, weighting$boundary)
  )
  used <- if (border > 0) in_region(anchor, list(border = border), X) else rep(TRUE, point_count(X))
  list(
    X = X, weighting = weighting, border = border, anchor = anchor, used = used, columns = 0,
    control = specification$control, conditional = specification$conditional,
    rough = isTRUE(specification$rough),
    capped = !specification$conditional || isTRUE(specification$capped)
  )
}

problem_stage <- function(problem, weighting) {
  known <- has_own_distance(weighting$mechanism) && identical(weighting, problem$weighting)
  if (known) problem$anchor else new_stage(weighting)
}

run_problem <- function(problem, candidates, weighting) {
  template <- candidates[[length(candidates)]]
  stage <- problem_stage(problem, weighting)
  check_torus_balls(template, weighting, stage$mechanism)
  if (!problem$conditional) check_density(template, "leave it out to estimate it")
  region <- border_region(stage, problem$anchor, problem$border)
  if (isTRUE(problem$anchored) && !stage$transformed) {
    region$layout <- problem$anchor[c("window", "mechanism")]
  }
  run <- function(..., chosen = TRUE) {
    run_stage(
      "pseudolikelihood", stage, region, ...,
      points = stage$to(problem$X), templates = lapply(candidates[chosen], engine_template),
      columns = problem$columns, point_design = problem$point_design, slopes = problem$slopes,
      fixed = c(
        log(template$parameters$beta %||% NA), rep(NA, problem$columns), template_psi(template)
      ),
      repulsive = isTRUE(template_rules(template)$repulsive) && problem$capped,
      label = "Fitting"
    )
  }
  if (is_solid(stage$space)) {
    return(refine_spread(run, problem, template))
  }
  smooth <- template$name == "area_interaction"
  pieces_of <- function(rough) dummy_pieces(problem, weighting, stage, region, rough)
  in_plane <- function(rough, ...) run_in_plane(run, problem, pieces_of, rough, smooth, ...)
  screened <- length(candidates) >= 8 && !smooth && !problem$rough &&
    is.null(problem$control$quadrature)
  if (screened) screen_candidates(in_plane) else in_plane(problem$rough)
}

# The engine's fits, with the log weights of the points that are used.
weighted_fits <- function(problem, candidates, weighting) {
  weights <- sum(log_weight_at(weighting, take_points(problem$X, problem$used), data = TRUE))
  lapply(run_problem(problem, candidates, weighting), raise_objectives, weights)
}

# Puts the estimates into the template, leaving the parameters that were given untouched.
candidate_result <- function(fit, template, log_beta, columns) {
  rules <- template_rules(template)
  terms <- 1 + columns + seq_len(rules$terms)
  estimates <- exp(c(log_beta, fit$parameters[terms]))
  if (!isTRUE(fit$objective > -Inf)) {
    estimates[] <- NA_real_
    fit[c("objective", "free_objective")] <- -Inf
  }
  c(fit, list(
    template = with_estimates(template, estimates[1], estimates[-1]),
    free_strength = exp(fit$free_parameters[terms]),
    wald = wald_statistic(
      fit$parameters[terms], matrix(fit$flatness, length(fit$parameters))[terms, terms]
    )
  ))
}

raise_objectives <- function(fit, amount) {
  objectives <- c("objective", "free_objective")
  replace(fit, objectives, lapply(fit[objectives], `+`, amount))
}

# The fits in one fixed weighting.
solve_problem <- function(problem, candidates, weighting) {
  Map(function(fit, template) {
    result <- candidate_result(fit, template, fit$parameters[1], 0)
    c(result, list(weighting = weighting, theta = weighting$mechanism$theta))
  }, weighted_fits(problem, candidates, weighting), candidates)
}

# The engine estimates the slopes of a first-order trend.
fit_with_trend <- function(problem, candidates, first) {
  mechanism <- first$weighting$mechanism
  whitener <- first$basis$whitener
  problem$design_at <- function(points) {
    whiten(whitener, checked_parts(mechanism, points, first$weighting$space)$design)
  }
  problem$columns <- length(mechanism$theta)
  problem$point_design <- problem$design_at(problem$X)
  problem[c("trend", "partition")] <- list(mechanism$trend, first$partition)
  problem$slopes <- if (first$converged) solve(whitener$inverse, mechanism$theta)
  fits <- weighted_fits(problem, candidates, offset_weighting(first))
  Map(function(fit, template) {
    slopes <- fit$parameters[1 + seq_len(problem$columns)]
    log_beta <- fit$parameters[1] + basis_log_mean(first$basis, slopes)
    theta <- stats::setNames(drop(whitener$inverse %*% slopes), names(mechanism$theta))
    c(
      candidate_result(fit, template, log_beta, problem$columns),
      list(theta = theta, slopes = slopes)
    )
  }, fits, candidates)
}

# The part of a formula that has no parameter, normalised.
offset_weighting <- function(first) {
  weighting <- first$weighting
  weighting$mechanism$theta[] <- 0
  weighting$log_normaliser <- first$basis$level
  trend <- weighting$mechanism$trend
  if (is.null(attr(trend$terms, "offset") %||% trend$void)) weighting$mechanism <- homogeneous()
  weighting
}
