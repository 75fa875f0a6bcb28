# Fits that were saved in an earlier format.

# Returns the `fit` in the current format, if it models where the points of one pattern lie. Every
# function that takes a fit from a user begins here, or with `check_any_fit()`.
check_fit <- function(fit) check_models_places(check_any_fit(fit))

# Returns the `fit` in the current format. It may also be a fit given the places, or of a study.
check_any_fit <- function(fit) {
  check_class(fit, "ipp_fit", "the result of `ipp_fit()`")
  check_format(fit, "fit")
  if (fit$format_version < 5) upgraded_fit(fit) else fit
}

# Formats 1 to 4 kept neither the first step nor the moments of the trend, so the trend is fitted
# once more. Whatever that has to say was said when the fit was made.
upgraded_fit <- function(fit) {
  fit$upgraded_from <- fit$format_version
  fit$format_version <- format_version
  fit$model <- upgraded_model(fit$model)
  class(fit) <- fit_classes(fit$model$template)
  given <- fit$specification
  given$template <- as_template(given$template)
  defaults <- list(refined = FALSE, chosen = character(), capped = !given$conditional)
  fit$specification <- c(given, defaults[setdiff(names(defaults), names(given))])
  # The strengths of a multitype fit used to follow terms for the types' shares of beta.
  terms <- length(template_estimates(fit$model$template))
  fit$free_strength <- utils::tail(fit$free_strength, terms)
  fit$estimator <- estimator_name(fit$specification, fit$border)
  suppressWarnings(with_first_step(fit), classes = "inhompp_warning")
}

with_first_step <- function(fit) {
  X <- fit_pattern(fit)
  given <- fit$specification
  # A surface that was estimated is in the model, and need not be estimated again.
  trend_fit <- if (has_free_theta(given$mechanism)) {
    fit_trend(list(X), given$mechanism, given$boundary)
  } else {
    new_trend_fit(list(as_weighting(fit$model)))
  }
  fit$first_step <- first_step_summary(X, trend_fit, mechanism_setting(fit$model$mechanism))
  fit$moments <- trend_moments(X, trend_fit$design, fit$model)
  if (!is.null(fit$step_variance)) {
    inverse <- inverse_jacobian(fit, seq_len(nrow(fit$step_variance)))
    fit$inverse_information <- inverse %*% fit$step_variance %*% t(inverse)
  }
  fit
}
