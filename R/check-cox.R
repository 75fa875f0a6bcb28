# What the tests ask of a Cox template.

# With no clustering its parameters have no value, so only the objective can be tested.
#' @export
testable_statistics.ipp_cox <- function(template) "lr"

#' @export
test_statistics.ipp_cox_fit <- function(fit) c(lr = 2 * best_objective(fit), coef(fit)[1:3])

# No statistic is sufficient for its parameters.
#' @export
has_fitted_statistic.ipp_cox <- function(template) FALSE
