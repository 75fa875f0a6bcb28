# The fit that users get: plain data, with all that its methods need.

# The fit of one pattern, from the `solution` of its problem. `?ipp_fit` lists the fields that are
# for users. The others are
#   specification         how it was asked for, and `spare`, the covariates that its trend left out
#   ignored_marks         the marks of the user's pattern, if the model has none
#   estimator             "poisson", "pseudolikelihood", "markov", "thinned" or "cox"
#   first_step            see `first_step_summary()`
#   moments               see `trend_moments()`
#   inverse_information   of a Markov likelihood, for the parameters in the order of its layout
#   score_weights         with sizes, what takes the score of its problem to a step in those
#   step_variance         the same for the coefficients, and `variance` if that needs no other step
#   free_strength         the strengths that the data want, with no ceiling
#   wald                  Wald's statistic for the strengths that were estimated
#   objective             that of the estimate, if it is not the highest in the `profile`
#   passed_over           a note that candidates with a higher objective were not chosen
new_fit <- function(solution) {
  mc_variance <- pooled_variance(solution$best$mc_variance, fitted_template(solution$best))
  fit <- with_spline_fields(fit_record(solution, fit_caveats(solution)), solution$best)
  fit["caveats"] <- list(c(fit$caveats, spline_caveats(fit)))
  with_stored_variances(fit, mc_variance)
}

# The fit from a `solution`, with these `caveats` and with no stored variance.
fit_record <- function(solution, caveats = NULL) {
  problem <- solution$problem
  best <- solution$best
  X <- problem$patterns[[1]]
  specification <- problem$specification
  model <- best$models[[1]]
  if (is.null(specification$template$parameters$beta)) {
    model$template <- with_all_classes(model$template, specification$method)
    model <- new_model(model$template, model, fitted_filling(model, point_count(X)))
  }
  border_mechanism <- problem$regions[[1]]$geometry$mechanism
  fields <- list(
    parameters = model_parameters(model), model = model, pattern = user_pattern(X, space_of(X)),
    profile = profile_table(solution$estimates), converged = !"convergence" %in% names(caveats),
    method = specification$method, border = problem$border, used = best$used, wald = best$wald,
    quadrature = best$quadrature[c("points", "change")], area_error = best$area_error,
    free_strength = exp(best$uncapped[problem$layout$interaction]), caveats = caveats,
    specification = specification[names(specification) != "spare"], estimator = best$estimator,
    first_step = first_step_summary(X, problem$trend_fit, mechanism_setting(border_mechanism)),
    moments = trend_moments(X, problem$trend_fit$design, model), format_version = format_version
  )
  inverse <- best$inverse_information
  optional <- c(best$reported, list(
    objective = if (!identical(best$objective, max(fields$profile$objective))) best$objective,
    range_profile = if (!is.null(solution$scouts)) profile_table(solution$scouts),
    passed_over = passed_over_text(solution$estimates), spare = specification$spare,
    inverse_information = pooled_variance(inverse, model$template),
    score_weights = if (is_sized(model$template) && !is.null(inverse)) {
      pooling_matrix(model$template, nrow(inverse)) %*% inverse
    },
    size_law = size_law_table(model$template)
  ))
  structure(c(fields, Filter(length, optional)), class = fit_classes(model$template))
}

# spatstat's summaries take a model for `lambda` only if it is a "ppm". No method of that class is
# inherited: see `spatstat_methods()`. Each class of the template gives one of the fit.
fit_classes <- function(template) {
  kinds <- intersect(class(template), c("ipp_sized", "ipp_multitype", "ipp_gibbs", "ipp_cox"))
  c(paste0(kinds, "_fit"), "ipp_fit", "ppm")
}

# Stops because one of spatstat's functions asked for a `part` that only its own fits have.
abort_not_ppm <- function(part) {
  abort_inhompp(c(
    "This needs {.code {part}}, which only a fit by {.fn ppm} has.",
    i = "Give {.code as.ppm(fit)} to a function of spatstat's that is not generic."
  ), "unsupported")
}

# Adds the variances that are at hand without further work, on the scale of the coefficients.
# `mc_variance` is the Monte Carlo variance of the parameters of a likelihood.
with_stored_variances <- function(fit, mc_variance) {
  if (fit$method == "likelihood") {
    errors <- numeric()
    if (!is.null(mc_variance)) errors <- sqrt(diag(coefficient_variance(fit, mc_variance)))
    names(errors) <- names(finite_coefficients(fit))[seq_along(errors)]
    fit$mc_errors <- errors[seq_len(NROW(mc_variance))]
  }
  if (!is.null(fit$inverse_information)) {
    estimated <- seq_len(nrow(fit$inverse_information))
    variance <- coefficient_variance(fit, fit$inverse_information)
    fit$step_variance <- variance[estimated, estimated, drop = FALSE]
  }
  if (fit$estimator != "pseudolikelihood" && inherits(fit, "ipp_gibbs_fit")) {
    fit$variance <- formula_variance(fit)$variance
  }
  fit
}

# What a fit keeps of the Poisson estimate of its trend, so that no method has to fit that again:
#   theta, log_normaliser, converged   the estimate
#   setting                            the mechanism's `nu` or `retention` that placed the border
#   log_weight                         the sum of the log weights of the points
first_step_summary <- function(X, trend_fit, setting) {
  weighting <- trend_fit$weightings[[1]]
  list(
    theta = weighting$mechanism$theta, log_normaliser = weighting$log_normaliser,
    converged = trend_fit$converged, setting = setting, log_weight = total_log_weight(weighting, X)
  )
}

# The moments of the whitened design under the fitted `model`, or NULL if theta was not estimated:
#   whitener      as in `new_design()`
#   means         for a point of each kind, with a column a kind
#   information   the Poisson information about the slopes
#   peak          the gradient in the slopes of log beta at a given intensity, with a column a type
trend_moments <- function(X, design, model) {
  if (is.null(design)) {
    return(NULL)
  }
  slopes <- whitened_slopes(design$whitener, model)
  blocks <- design$blocks[[1]]
  means <- unlist(lapply(blocks, block_mean, slopes))
  means <- matrix(means, length(slopes), kind_count(model$template))
  list(
    whitener = design$whitener, means = means,
    information = slope_information(blocks, c(block_counts(model, as_batch(X))), slopes),
    peak = tcrossprod(
      peak_gradient(model, design$whitener, means), pooling_matrix(model$template, ncol(means))
    )
  )
}

peak_gradient <- function(model, whitener, means) {
  UseMethod("peak_gradient", mechanism_rules(model$mechanism))
}

# Without thinning, beta is the mean of the trend whatever its slopes.
#' @export
peak_gradient.ipp_markov <- function(model, whitener, means) 0 * means

# The whitened design at `places` less its mean for their kind, with a column a place. The trend
# may be read from another `model` than the fit's, such as one with new covariates.
centred_design <- function(fit, places, model = fit$model) {
  design <- whitened_parts(fit$moments$whitener, model, places)$design
  design - fit$moments$means[, point_kinds(places), drop = FALSE]
}

# The weighting of a fit's first step.
first_step_weighting <- function(fit) {
  mechanism <- fit$model$mechanism
  mechanism["theta"] <- list(fit$first_step$theta)
  new_weighting(mechanism, fit$model$space, fit$model$boundary, fit$first_step$log_normaliser)
}

#' @export
poisson_weighting.ipp_fit <- function(object, X) {
  same <- identical(object$model$space, space_of(X)) &&
    identical(point_matrix(fit_pattern(object)), point_matrix(X))
  if (same) first_step_weighting(check_fit(object))
}

# The first step of a fit as a trend fit, at the setting that placed its border.
fit_trend_fit <- function(fit) {
  first_step <- fit$first_step
  weightings <- list(with_weighting_setting(first_step_weighting(fit), first_step$setting))
  if (is.null(fit$moments)) {
    return(new_trend_fit(weightings))
  }
  restored_trend_fit(weightings, first_step$converged, fit$moments$whitener)
}

# The problem that a fit solved, with the candidate and the setting that it chose.
fit_problem <- function(fit, effort = new_effort(fit$specification$control)) {
  specification <- chosen_specification(fit)
  problem <- new_problem(list(fit_pattern(fit)), specification, effort, fit_trend_fit(fit))
  problem <- with_border(with_weightings(problem, list(first_step_weighting(fit))), fit$border)
  with_candidates(problem, list(as_candidate(fit$model$template, specification)))
}

fit_pattern <- function(fit) {
  with_size_classes(own_pattern(fit$pattern), fit$specification$template)
}

# The objective at the fit's estimate.
best_objective <- function(fit) fit[["objective"]] %||% max(fit$profile$objective)

# The profile in which the range was chosen.
searched_profile <- function(fit) fit[["range_profile"]] %||% fit$profile

# The coefficients of a fit, without those of levels of a factor that hold no point.
finite_coefficients <- function(fit) model_coefficients(fit$model$template, fit$model$mechanism)
