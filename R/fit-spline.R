# The choice of the smoothness of the splines of one pattern, beside its template.

# The problem of these `patterns` under a `specification`, whose trend has the smoothing that the
# data call for. Refits of simulations hold that.
smoothed_problem <- function(patterns, specification, effort) {
  if (!has_free_splines(specification$mechanism)) {
    return(new_problem(patterns, specification, effort))
  }
  check_spline_fit(specification)
  patterns <- lapply(patterns, with_size_classes, specification$template)
  mechanism <- with_smoothing(at_largest_setting(specification$mechanism), NULL)
  trend_fit <- fit_trend(patterns, mechanism, specification$boundary)
  if (!is.null(fitted_smoothing(trend_fit)) && !is_poisson(specification$template)) {
    smoothing <- if_simulated(template_smoothing(patterns, specification, trend_fit))
    trend_fit <- smoothed_trend(patterns, trend_fit, smoothing %||% fitted_smoothing(trend_fit))
  }
  specification$mechanism <- with_smoothing(specification$mechanism, fitted_smoothing(trend_fit))
  new_problem(
    patterns, specification, effort, orient_trend(trend_fit, patterns, specification$template)
  )
}

has_free_splines <- function(mechanism) has_splines(mechanism$trend) && has_free_theta(mechanism)

check_spline_fit <- function(specification) {
  if (specification$joint && has_own_distance(specification$mechanism)) {
    abort_inhompp(c(
      "A smooth that changes the distances has too many coefficients for {.code joint = TRUE}.",
      i = "Leave {.arg joint} out."
    ), "unsupported")
  }
}

fitted_smoothing <- function(trend_fit) trend_fit$weightings[[1]]$mechanism$trend[["smoothing"]]

# The `trend_fit` of some `patterns` made again with another `smoothing`, and perhaps `mechanism`.
smoothed_trend <- function(patterns, trend_fit, smoothing,
                           mechanism = trend_fit$weightings[[1]]$mechanism) {
  mechanism["theta"] <- list(NULL)
  boundary <- trend_fit$weightings[[1]]$boundary
  fit_trend(patterns, with_smoothing(mechanism, smoothing), boundary, trend_fit$design)
}

# The smoothing that suits the template of a `specification`, from the Poisson `trend_fit`.
template_smoothing <- function(patterns, specification, trend_fit) {
  UseMethod("template_smoothing", specification$template)
}

# A theta that is estimated first has the Poisson score, which varies as the count does.
#' @export
template_smoothing.ipp_gibbs <- function(patterns, specification, trend_fit) {
  pilot <- pilot_specification(specification)
  smoothing <- fitted_smoothing(trend_fit)
  if (has_two_steps(specification)) {
    fit <- fit_record(pilot_solution(patterns, pilot, trend_fit, smoothing))
    dispersion <- count_dispersion(innovation_sums(fit), fit_layout(fit))
    return(new_smoothing(NULL, bounded_dispersion(dispersion)))
  }
  smoothing <- settled_smoothing(patterns, pilot, trend_fit, smoothing, function(fit, estimate) {
    sums <- innovation_sums(fit)
    solved <- which(is.na(fit_layout(fit)$held) & diag(sums$sensitivity) > 0)
    parts <- lapply(list(sums$variance, sums$sensitivity, fit_penalty(fit)), `[`, solved, solved)
    list(
      information = solve(estimate$slope_inverse, tol = 0) - model_penalty(fit),
      dispersion = do.call(penalised_dispersion, parts)
    )
  })
  if (specification$method != "likelihood") {
    return(smoothing)
  }
  likelihood_smoothing(smoothing, trend_penalties(trend_fit))
}

# The `smoothing` of a pseudolikelihood with these `penalties`, as that of a likelihood. That has
# the dispersion 1, and takes the same prior.
likelihood_smoothing <- function(smoothing, penalties) {
  is_free <- is.na(vapply(penalties, `[[`, 0, "given"))
  new_smoothing(smoothing$sp / ifelse(is_free, smoothing$dispersion, 1))
}

# A rough trend would take up the clusters, and then find no reason to be smoother. So the search
# starts from the smoothest.
#' @export
template_smoothing.ipp_cox <- function(patterns, specification, trend_fit) {
  count <- sum(vapply(patterns, point_count, 0))
  smoothest <- new_smoothing(starting_sp(trend_penalties(trend_fit), diag(count, 1), "greatest"))
  pilot <- pilot_specification(specification)
  settled_smoothing(patterns, pilot, trend_fit, smoothest, function(fit, estimate) {
    slopes <- fit_layout(fit)$slopes
    variance <- clustered_score_variance(fit)[slopes, slopes, drop = FALSE]
    list(
      information = fit$moments$information,
      dispersion = penalised_dispersion(variance, fit$moments$information, model_penalty(fit))
    )
  })
}

trend_penalties <- function(trend_fit) {
  trend <- trend_fit$weightings[[1]]$mechanism$trend
  new_penalties(spline_blocks(trend), trend_fit$design$whitener$inverse)
}

# The `specification` of a quick fit whose score has a formula for its variance. A thinning, and any
# mechanism of a Cox template, becomes a first-order trend.
pilot_specification <- function(specification) {
  mechanism <- at_largest_setting(specification$mechanism)
  is_cox <- inherits(specification$template, "ipp_cox")
  if (is_cox || !has_own_distance(mechanism)) mechanism <- by_trend(mechanism$trend)
  with_specification(
    specification, mechanism = mechanism, joint = FALSE, conditional = FALSE, refined = FALSE,
    template = with_parameters(specification$template, list(beta = NULL)),
    method = if (is_cox) specification$method else "pseudolikelihood"
  )
}

# The rough solution of a `pilot` specification under a `smoothing`, on the design of a `trend_fit`.
pilot_solution <- function(patterns, pilot, trend_fit, smoothing) {
  trend_fit <- smoothed_trend(patterns, trend_fit, smoothing, pilot$mechanism)
  pilot$mechanism <- with_smoothing(pilot$mechanism, smoothing)
  effort <- new_effort(pilot$control, rough = TRUE)
  problem <- new_problem(patterns, pilot, effort, orient_trend(trend_fit, patterns, pilot$template))
  solution <- solve_problem(problem)
  if (!is_converged(solution) && solution$best$estimator != "cox") {
    abort_inhompp("The pilot fit did not converge.", "convergence")
  }
  solution
}

# Fits a `pilot` specification and chooses the smoothing in turn, from this first `smoothing`.
# `quadratic_of(fit, estimate)` gives the `information` about the slopes and its `dispersion`.
settled_smoothing <- function(patterns, pilot, trend_fit, smoothing, quadratic_of) {
  penalties <- trend_penalties(trend_fit)
  for (round in seq_len(smoothing_search[["rounds"]])) {
    solution <- pilot_solution(patterns, pilot, trend_fit, smoothing)
    fit <- fit_record(solution)
    quadratic <- quadratic_of(fit, solution$best)
    step <- next_sp(
      penalties, smoothing$sp, whitened_slopes(fit$moments$whitener, fit$model),
      quadratic$information, quadratic$dispersion
    )
    smoothing <- new_smoothing(step$sp, quadratic$dispersion)
    if (step$settled) break
    if (fit$estimator != "cox") pilot <- chosen_specification(fit)
  }
  smoothing
}
