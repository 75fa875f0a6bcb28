# The pseudolikelihood of each candidate. A result holds the `template` with its estimates,
# `theta`, the `objective`, and what the engine says of its own accuracy.

fit_candidates <- function(X, candidates, first, border, specification) {
  weighting <- first$weighting
  free <- has_free_theta(specification$mechanism)
  if (candidates[[1]]$name == "no_interaction" && border == 0) {
    return(list(poisson_result(X, candidates[[1]], weighting)))
  }
  problem <- pseudolikelihood_problem(X, weighting, border, specification$control)
  if (free && !is_scaled(weighting$mechanism)) {
    return(fit_with_trend(problem, candidates, X, first, specification$control))
  }
  results <- solve_problem(problem, candidates, weighting)
  if (free && specification$joint) {
    search <- function(k) joint_search(problem, candidates[[k]], results[[k]], first, X$n)
    results <- map_with_progress(seq_along(candidates), "Searching for theta", search)
  }
  results
}

# With no interaction and no border, the weight integrates to the area and all is in closed form.
poisson_result <- function(X, template, weighting) {
  area <- spatstat.geom::area(X$window)
  beta <- template$parameters$beta %||% (X$n / area)
  objective <- X$n * log(beta) + sum(log_weight_at(weighting, X, data = TRUE)) - beta * area
  engine_mechanism(weighting)
  list(
    template = with_parameters(template, list(beta = beta)), weighting = weighting,
    theta = weighting$mechanism$theta, objective = objective, free_objective = objective,
    converged = TRUE, settled = TRUE, used = X$n, dummy_points = 0, change = NA_real_,
    area_error = 0
  )
}

pseudolikelihood_problem <- function(X, weighting, border, control) {
  space <- X$window
  side <- control$quadrature
  list(
    window = engine_window(space, weighting$boundary), points = engine_points(X, space),
    border = border, columns = 0, plain_grid = !is.null(side), level = if (!is.null(side)) 0,
    tiling = if (is.null(side)) square_tiling(space, 32) else grid_tiling(space, c(side, side))
  )
}

run_problem <- function(problem, candidates, weighting) {
  template <- candidates[[1]]
  mechanism <- engine_mechanism(weighting)
  check_torus_balls(candidates[[length(candidates)]], weighting, mechanism)
  check_density(template, "leave it out to estimate it")
  run_model(
    "pseudolikelihood", problem,
    mechanism = mechanism, templates = lapply(candidates, engine_template),
    fixed = c(
      log(template$parameters$beta %||% NA), rep(NA, problem$columns), template_psi(template)
    ),
    repulsive = isTRUE(template_rules(template)$repulsive), label = "Fitting"
  )
}

# Puts the estimates into the template, leaving the parameters that were given untouched.
candidate_result <- function(fit, template, log_beta, columns) {
  rules <- template_rules(template)
  terms <- 1 + columns + seq_len(rules$terms)
  estimates <- list(beta = exp(log_beta))
  estimates[rules$strength] <- list(exp(fit$parameters[terms]))
  if (!isTRUE(fit$objective > -Inf)) {
    estimates <- lapply(estimates, `*`, NA_real_)
    fit[c("objective", "free_objective")] <- -Inf
  }
  estimated <- vapply(template$parameters[names(estimates)], is.null, TRUE)
  c(fit, list(
    template = with_parameters(template, estimates[estimated]),
    free_strength = exp(fit$free_parameters[terms])
  ))
}

# The fits in one fixed weighting.
solve_problem <- function(problem, candidates, weighting) {
  Map(function(fit, template) {
    result <- candidate_result(fit, template, fit$parameters[1], 0)
    c(result, list(weighting = weighting, theta = weighting$mechanism$theta))
  }, run_problem(problem, candidates, weighting), candidates)
}

# A first-order trend is taken as constant on each tile, and the engine estimates its slopes.
fit_with_trend <- function(problem, candidates, X, first, control) {
  space <- X$window
  mechanism <- first$weighting$mechanism
  whitener <- first$basis$whitener
  if (is.null(control$quadrature)) {
    side <- max(96, sqrt(prod(first$tiling$counts)))
    problem$tiling <- trend_tiling(mechanism$trend, space, min(side, 256))
  }
  cover <- tiling_cover(problem$tiling, space)
  inside <- cover$area > 0
  parts <- checked_parts(mechanism, lapply(cover[c("x", "y")], `[`, inside), space)
  problem$columns <- length(mechanism$theta)
  problem$tile_design <- matrix(0, problem$columns, length(inside))
  problem$tile_design[, inside] <- whiten(whitener, parts$design)
  problem$point_design <- whiten(whitener, trend_parts(mechanism$trend, X, space)$design)
  fits <- run_problem(problem, candidates, offset_weighting(first))
  Map(function(fit, template) {
    slopes <- fit$parameters[1 + seq_len(problem$columns)]
    log_beta <- fit$parameters[1] + basis_log_mean(first$basis, slopes)
    theta <- stats::setNames(drop(whitener$inverse %*% slopes), names(mechanism$theta))
    c(candidate_result(fit, template, log_beta, problem$columns), list(theta = theta))
  }, fits, candidates)
}

# The part of a formula that has no parameter, normalised.
offset_weighting <- function(first) {
  weighting <- first$weighting
  weighting$mechanism$theta[] <- 0
  weighting$log_normaliser <- first$basis$level
  if (is.null(attr(weighting$mechanism$trend$terms, "offset"))) weighting$mechanism <- homogeneous()
  weighting
}

# The log of the mean over the window of the trend with these whitened slopes.
basis_log_mean <- function(basis, slopes) {
  log_weighted_mean(drop(slopes %*% basis$design), basis$weights)
}

with_theta <- function(weighting, theta) {
  weighting$mechanism$theta <- theta
  new_weighting(weighting$mechanism, weighting$space, weighting$boundary)
}
