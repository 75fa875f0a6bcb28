# Maximum pseudolikelihood. The engine builds the rows of each pattern's integral, stacks them, and
# refines them until the estimates settle.

# Returns the estimate for each candidate of a problem.
maximise_pseudolikelihood <- function(problem) UseMethod("maximise_pseudolikelihood")

#' @export
maximise_pseudolikelihood.default <- function(problem) {
  if (!has_terms(problem$candidates[[1]]) && problem$border == 0) {
    return(list(poisson_estimate(problem)))
  }
  estimates <- screened_estimates(problem)
  if (problem$theta != "searched") {
    return(estimates)
  }
  map_with_progress(seq_along(estimates), "Searching for theta", function(k) {
    joint_pseudolikelihood(with_candidates(problem, problem$candidates[k]), estimates[[k]])
  })
}

# The highest objective of a model with no interaction, on the same points.
poisson_objective <- function(problem) {
  null <- without_interaction(problem$specification$template)
  maximise_pseudolikelihood(with_candidates(problem, list(null)))[[1]]$objective
}

# The estimates of the candidates in the problem's weightings, or with its slopes. With a given
# `refinement` the quadrature is held there.
pseudolikelihood_estimates <- function(problem, refinement = default_refinement(problem)) {
  Map(
    pseudolikelihood_estimate, run_pseudolikelihood(problem, refinement), problem$candidates,
    list(problem)
  )
}

# The estimate of one `candidate` in this `weighting`, for a problem with one pattern.
held_estimate <- function(problem, weighting, candidate) {
  problem <- with_theta(with_weightings(problem, list(weighting)), "held")
  pseudolikelihood_estimates(with_candidates(problem, list(candidate)))[[1]]
}

# The engine's result for each candidate. `...` has further inputs.
run_pseudolikelihood <- function(problem, refinement = default_refinement(problem), ...) {
  powers <- candidate_powers(problem$candidates)
  # The candidates of one job share their distance.
  if (any(powers != powers[1])) {
    parts <- lapply(split(problem$candidates, match(powers, powers)), function(candidates) {
      run_pseudolikelihood(with_candidates(problem, candidates), refinement, ...)
    })
    return(unsplit(parts, match(powers, powers)))
  }
  template <- problem$candidates[[length(problem$candidates)]]
  rules <- template_rules(template)
  layout <- problem$layout
  check_memory(
    row_bytes(template, total_count(problem)), "The pseudolikelihood",
    "Use a template with fewer terms."
  )
  weightings <- known_weightings(problem)
  patterns <- Map(
    pattern_input, split_problem(problem), weightings, asplit(layout$intercepts, 2), list(template)
  )
  penalty <- problem_penalty(problem)
  has_guess <- problem$theta == "slopes" && problem$trend_fit$converged
  results <- engine(
    "pseudolikelihood", ..., patterns = patterns,
    templates = lapply(problem$candidates, engine_template), columns = length(layout$slopes),
    basis = engine_basis(problem), penalty = penalty,
    fixed = c(layout$held[layout$intercepts], template_psi(template), layout$held[layout$slopes]),
    slopes = if (has_guess) {
      whitened_slopes(problem$trend_fit$design$whitener, problem$weightings[[1]])
    },
    capped = capped_terms(problem, template), leads = rules$leads,
    refinement = refinement, plain_grid = !is.null(problem$effort$quadrature), label = "Fitting"
  )
  used <- lapply(problem$regions, `[[`, "used")
  log_weights <- sum(unlist(Map(total_log_weight, weightings, problem$patterns, used))) +
    sum(unlist(Map(size_log_weight, list(template), problem$patterns, used)))
  # Objectives are reported with no penalty.
  excess <- function(parameters) {
    slopes <- utils::tail(parameters, NROW(penalty))
    log_weights + if (is.null(penalty)) 0 else sum(slopes * penalty %*% slopes) / 2
  }
  lapply(results, function(result) {
    result$objective <- result$objective + excess(result$parameters)
    result$free_objective <- result$free_objective + excess(result$free_parameters)
    result
  })
}

# About the memory that the rows take for `n` points: 20 bytes for each term that a dummy point can
# change, at 50 dummy points a point and never fewer than 200,000. A point changes only the terms
# of its own type.
row_bytes <- function(template, n) {
  changed <- ceiling(2 * template_rules(template)$terms / (1 + type_count(template)))
  20 * (changed - 1) * (2e5 + 50 * n)
}

# For each pattern, the part of its weight that is not estimated here. With slopes that is the
# trend's offset, normalised.
known_weightings <- function(problem) {
  if (problem$theta != "slopes") {
    return(problem$weightings)
  }
  Map(function(weighting, blocks) {
    trend <- weighting$mechanism$trend
    if (is.null(attr(trend$terms, "offset") %||% trend$void)) {
      return(new_weighting(homogeneous(), weighting$space, weighting$boundary))
    }
    weighting$mechanism$theta[] <- 0
    weighting$log_normaliser <- vapply(blocks, `[[`, 0, "log_offset")
    weighting
  }, problem$weightings, problem$trend_fit$design$blocks)
}

# What the engine needs to build the rows of a `problem` that has one pattern, in the known part of
# its `weighting`. `intercepts` are the positions of that pattern's among all parameters.
pattern_input <- function(problem, weighting, intercepts, template) {
  X <- problem$patterns[[1]]
  anchor <- problem$regions[[1]]$stage
  stage <- stage_in(problem$regions[[1]], weighting)
  check_torus_balls(template, weighting, stage$mechanism)
  region <- border_region(stage, anchor, problem$border)
  if (stage$own && !stage$transformed && !identical(stage, anchor)) {
    # Dummy points that stay in place make objectives at different values of theta comparable.
    region$layout <- anchor[c("window", "mechanism")]
  }
  point_design <- if (problem$theta == "slopes") {
    whitened_design(problem$trend_fit$design$whitener, problem$weightings[[1]], X)
  }
  c(
    stage[c("window", "mechanism")], region, dummy_input(stage$space, problem, stage, region),
    engine_marks(template, stage),
    list(points = stage$to(X), point_design = point_design, intercepts = c(intercepts))
  )
}

# The positions of a layout's parameters among the engine's, where a hard core is one more term.
engine_positions <- function(layout, template) {
  cores <- length(template_psi(template)) - length(layout$interaction)
  c(layout$intercepts, layout$interaction, layout$slopes + cores)
}

# The estimate from the engine's `result` for one `candidate`.
pseudolikelihood_estimate <- function(result, candidate, problem) {
  layout <- problem$layout
  positions <- engine_positions(layout, candidate)
  possible <- isTRUE(result$objective > -Inf)
  parameters <- if (possible) result$parameters[positions] else NA * positions
  psi <- layout$interaction
  inverse_curvature <- matrix(result$inverse_curvature, length(result$parameters))
  new_estimate(
    "pseudolikelihood", models_at(problem, parameters, candidate),
    objective = if (possible) result$objective else -Inf, used = sum(result$used),
    converged = result$converged == 1,
    uncapped = result$free_parameters[template_positions(layout)],
    uncapped_objective = if (possible) result$free_objective else -Inf,
    wald = wald_statistic(result$parameters[psi], inverse_curvature[psi, psi, drop = FALSE]),
    quadrature = list(
      points = result$dummy_points, refinement = result$refinement, settled = result$settled == 1,
      change = if (is.nan(result$change)) NA_real_ else result$change
    ),
    area_error = result$area_error,
    slope_inverse = slope_block(inverse_curvature[positions, positions, drop = FALSE], layout)
  )
}

# A profile with at least this many candidates is screened.
least_screened <- 8

# The estimates of a problem's candidates. A long profile is first fitted on the coarsest
# quadrature, and then in full wherever that comes close to its maximum. The coarse objectives share
# an error, which is measured at that maximum and taken out.
screened_estimates <- function(problem) {
  candidates <- problem$candidates
  if (length(candidates) < least_screened || !is.null(default_refinement(problem))) {
    return(pseudolikelihood_estimates(problem))
  }
  estimates <- pseudolikelihood_estimates(problem, refinement = 0)
  # The error of a model that nearly jams is its own, so such a one cannot serve as the maximum.
  is_regular <- function(estimate) estimate$converged && !is_frozen(estimate$models, estimate$used)
  open <- vapply(estimates, is_regular, NA) & is.finite(objectives_of(estimates))
  while (any(open)) {
    coarse <- replace(objectives_of(estimates), !open, -Inf)
    close <- which(coarse >= max(coarse) - screening_margin(problem))
    full <- pseudolikelihood_estimates(with_candidates(problem, candidates[close]))
    top <- full[[which.max(coarse[close])]]
    if (is_regular(top)) {
      estimates[open] <- lapply(estimates[open], raise_objective, top$objective - max(coarse))
      return(replace(estimates, close, full))
    }
    irregular <- !vapply(full, is_regular, NA)
    estimates[close[irregular]] <- full[irregular]
    open[close[irregular]] <- FALSE
  }
  estimates
}

# How far below the best a coarse objective may lie, and its candidate still be the best. For areas
# the error of the midpoint rule adds up over the points, and differs between ranges. Classes of
# size start from few dummy points, whose error grows as the root of the points.
screening_margin <- function(problem) {
  template <- problem$candidates[[1]]
  count <- total_count(problem)
  1 + is_smooth_in_space(template) * count / 500 + has_size_classes(template) * sqrt(count) / 8
}

raise_objective <- function(estimate, amount) {
  estimate$objective <- estimate$objective + amount
  estimate$uncapped_objective <- estimate$uncapped_objective + amount
  estimate
}
