# The pseudolikelihood of each candidate. These give tasks, whose values are lists of estimates.

fit_candidates <- function(observations, candidates) {
  weighting <- observations$trend_fit$weighting
  if (!has_terms(candidates[[1]]) && observations$border == 0) {
    return(list(poisson_estimate(observations$X, candidates[[1]], weighting)))
  }
  if (has_slopes(observations)) {
    return(fit_with_slopes(observations, candidates))
  }
  and_then(fit_in_weighting(observations, candidates, weighting), function(estimates) {
    search <- function(k) joint_search(observations, candidates[[k]], estimates[[k]])
    if (!observations$joint) {
      return(estimates)
    }
    side_by_side(seq_along(candidates), search, 1, "Searching for theta")
  })
}

# That of the best Poisson fit to the same points.
poisson_objective <- function(observations) {
  and_then(fit_candidates(observations, list(observations$null)), objectives_of)
}

# With no interaction and no border, the weight integrates to the area and all is in closed form.
poisson_estimate <- function(X, template, weighting) {
  n <- point_count(X)
  area <- space_measure(weighting$space)
  counts <- if (is_multitype(template)) c(type_counts(as_batch(X))) else n
  logs <- log(counts / n / (type_shares(template) %||% 1))
  level <- exp(logs[reference_type(template)]) * n / area
  template <- with_estimates(template, level, exp(as_mix(logs, template)))
  betas <- type_betas(template)
  objective <- sum((counts * log(betas))[counts > 0]) + total_log_weight(weighting, X) -
    sum(betas) * area
  new_estimate(template, weighting, objective, n)
}

# The engine's fits. With a `trend_fit` it also estimates that one's whitened slopes.
run_pseudolikelihood <- function(observations, candidates, weighting, trend_fit = NULL) {
  template <- candidates[[length(candidates)]]
  stage <- stage_for(observations, weighting)
  check_torus_balls(template, weighting, stage$mechanism)
  if (!observations$conditional) check_density(template, "leave it out to estimate it")
  check_memory(
    20 * (change_size(template) - 1) * (2e5 + 50 * point_count(observations$X)),
    "The pseudolikelihood", "Use a template with fewer terms."
  )
  region <- border_region(stage, observations$anchor, observations$border)
  if (!is.null(observations$dummies) && !stage$transformed) {
    region$layout <- observations$anchor[c("window", "mechanism")]
  }
  design <- if (!is.null(trend_fit)) whitened_design(trend_fit, observations$X)
  columns <- nrow(design) %||% 0
  input <- c(stage[c("window", "mechanism")], region, list(
    points = stage$to(observations$X), columns = columns, point_design = design,
    slopes = if (isTRUE(trend_fit$converged)) whitened_slopes(trend_fit),
    fixed = c(log(template$parameters$beta %||% NA), rep(NA, columns), template_psi(template)),
    repulsive = capped_terms(template, observations), leads = template_rules(template)$leads,
    shares = type_shares(template), reach = template_rules(template)$reach
  ))
  weights <- total_log_weight(weighting, observations$X, observations$used) +
    log_shares(input$shares, input$points$type[observations$used])
  run <- function(..., chosen = TRUE) {
    templates <- lapply(candidates[chosen], engine_template)
    task <- engine_task("pseudolikelihood", input, ..., templates = templates, label = "Fitting")
    and_then(task, function(fits) lapply(fits, raise_objectives, weights))
  }
  most <- log(most_activity(template, sum(observations$used)) / space_measure(stage$space))
  run_quadrature(stage$space, run, observations, list(
    trend_fit = trend_fit, stage = stage, region = region, candidates = length(candidates),
    trend = (trend_fit$weighting %||% weighting)$mechanism$trend,
    smooth = !is.null(template_rules(template)$radius) && length(template_psi(template)) == 1,
    is_sound = function(fit) fit$converged == 1 && isTRUE(fit$parameters[1] < most)
  ))
}

# The number of terms that one point can change.
change_size <- function(template) {
  rules <- template_rules(template)
  ceiling(rules$terms / (1 + rules$levels / 2))
}

# Points that nearly jam can give a total activity above this, at which no chain would settle.
most_activity <- function(template, count) {
  if (isTRUE(template_rules(template)$pairwise)) 1e4 * count else max_activity
}

raise_objectives <- function(fit, amount) {
  fit$objective <- fit$objective + amount
  fit$free_objective <- fit$free_objective + amount
  fit
}

# The estimates from the engine's `fits`, which have the level, then any `columns` slopes, then psi.
# `moves` has a column to add to the parameters of each.
candidate_estimates <- function(fits, candidates, weightings, columns = 0, moves = 0) {
  rules <- template_rules(candidates[[1]])
  size <- length(fits[[1]]$parameters)
  terms <- 1 + columns + seq_len(rules$terms)
  tested <- 1 + columns + strength_terms(rules)
  released <- c(1, terms[seq_len(rules$levels)])
  among_tested <- c(outer(tested, size * (tested - 1), `+`))
  moves <- matrix(moves, size, length(fits))
  lapply(seq_along(fits), function(k) {
    fit <- fits[[k]]
    b <- fit$parameters + moves[, k]
    free <- fit$free_parameters + moves[, k]
    possible <- isTRUE(fit$objective > -Inf)
    values <- exp(b) * if (possible) 1 else NA
    quadrature <- list(
      points = fit$dummy_points, change = if (is.nan(fit$change)) NA_real_ else fit$change,
      settled = fit$settled == 1, level = fit$level, count = fit$count
    )
    new_estimate(
      with_estimates(candidates[[k]], values[1], values[terms], rules), weightings[[k]],
      if (possible) fit$objective else -Inf, fit$used, fit$converged == 1,
      if (possible) fit$free_objective else -Inf, exp(free[terms]),
      wald_statistic(b[tested], fit$flatness[among_tested]), fit$area_error, quadrature,
      release = free[released] - b[released]
    )
  })
}

fit_in_weighting <- function(observations, candidates, weighting) {
  and_then(run_pseudolikelihood(observations, candidates, weighting), function(fits) {
    candidate_estimates(fits, candidates, rep(list(weighting), length(fits)))
  })
}

fit_with_slopes <- function(observations, candidates) {
  trend_fit <- observations$trend_fit
  columns <- length(trend_fit$weighting$mechanism$theta)
  task <- run_pseudolikelihood(observations, candidates, offset_weighting(trend_fit), trend_fit)
  and_then(task, function(fits) {
    parameters <- do.call(cbind, lapply(fits, `[[`, "parameters"))
    slopes <- parameters[1 + seq_len(columns), , drop = FALSE]
    log_means <- basis_log_means(trend_fit$basis, slopes)
    # Beta is the mean activity, and with a trend for each type, so is each type's.
    moves <- array(0, dim(parameters))
    typed <- nrow(log_means) > 1
    moves[1, ] <- log_means[if (typed) reference_type(candidates[[1]]) else 1, ]
    if (typed) {
      moves[columns + 2:nrow(log_means), ] <- apply(log_means, 2, as_mix, candidates[[1]])
    }
    weightings <- weightings_from_slopes(trend_fit, slopes, log_means)
    candidate_estimates(fits, candidates, weightings, columns, moves)
  })
}

# The part of a formula that has no parameter, normalised.
offset_weighting <- function(trend_fit) {
  weighting <- trend_fit$weighting
  weighting$mechanism$theta[] <- 0
  weighting$log_normaliser <- trend_fit$basis$level
  trend <- weighting$mechanism$trend
  if (is.null(attr(trend$terms, "offset") %||% trend$void)) {
    weighting <- new_weighting(homogeneous(), weighting$space, weighting$boundary)
  }
  weighting
}
