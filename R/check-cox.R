# What the tests ask of a Cox template.

# With no clustering its parameters have no value, so only the objective can be tested.
#' @export
testable_statistics.ipp_cox <- function(template) "lr"

#' @export
test_statistics.ipp_cox <- function(model, objective, log_ratio, wald, problem) {
  c(lr = 2 * objective, model_coefficients(model$template, homogeneous()))
}

# No statistic is sufficient for its parameters.
#' @export
has_fitted_statistic.ipp_cox <- function(template) FALSE
