#' Fitted values, formula and design of a fit
#'
#' @description
#' Gives what a fit says at each point of its data, and the terms of its trend.
#'
#' ```r
#' fit <- ipp_fit(spatstat.data::residualspaper$Fig1, strauss(r = 0.2), by_trend(~y))
#' head(fitted(fit))
#' ```
#'
#' @details
#' `fitted()` gives the fitted [conditional_intensity()] at each point of the data, given the other
#' points. For a Poisson or Cox fit that is the trend. `formula()`, `terms()` and `labels()`
#' describe the trend, with `polynom()` written out. `model.frame()` and `model.matrix()` have a row
#' for each point. Unlike those of `ppm()`, none of these has rows for dummy points.
#'
#' @param object,x,formula An [ipp_fit()].
#' @param type `"conditional"` or `"trend"`. spatstat's `"lambda"` and `"cif"` mean the first.
#' @param dataonly `TRUE`. It is here for calls that were written for `ppm()`.
#' @param leaveoneout `TRUE` to take out each point's own pull on the estimated trend. For a formula
#'   this is the first-order correction of a Poisson fit. A kernel estimate leaves the point out.
#' @param nsim A whole number, at least 2. Only thinning and a clipped boundary use it.
#' @param ... For `terms()`, arguments of [stats::terms.formula()].
#' @return `fitted()` returns a numeric vector. The others return what they do for [stats::lm()].
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' fit <- ipp_fit(pines ~ x + y, strauss(0.02))
#' head(fitted(fit))
#' formula(fit)
#' head(model.matrix(fit))
#' @export
fitted.ipp_fit <- function(object, type = "conditional", dataonly = TRUE, leaveoneout = FALSE,
                           nsim = 99, ...) {
  check_no_dots(...)
  object <- check_fit(object)
  X <- as_batch(fit_pattern(object))
  type <- prediction_type(type)
  check_choice(type, c("conditional", "trend"))
  if (!check_flag(dataonly)) {
    abort_unsupported("dataonly = FALSE", "A fit keeps no dummy points. Use `predict()`.")
  }
  values <- if (type == "trend") {
    trend_at(object$model, X)
  } else {
    residual_intensity(object, X, check_count(nsim, min = 2))
  }
  if (check_flag(leaveoneout)) values * leave_one_out_factor(object) else values
}

# The argument `type`, with spatstat's names for the conditional intensity replaced by ours.
prediction_type <- function(type) {
  advices <- c(
    se = "Use `se = TRUE`.", SE = "Use `se = TRUE`.", covariates = "Use `model.images()`."
  )
  check_spatstat_value(type, advices, "type")
  if (rlang::is_string(type, c("cif", "lambda"))) "conditional" else type
}

# For each point, the factor by which the trend there falls if the point is left out of its
# estimate. For a formula this is exp(-leverage), the first-order change in a Poisson fit.
leave_one_out_factor <- function(fit) {
  X <- fit_pattern(fit)
  n <- point_count(X)
  same_type_count <- tabulate(point_types(X))[point_types(X)]
  given <- fit$specification
  if (is_nonparametric(given$mechanism$trend)) {
    if (has_types(fit)) abort_unsupported("leaveoneout = TRUE", "Use `kernel_intensity()` by type.")
    whole <- n / space_measure(space_of(X)) * exp(log_weight_at(fit$model, X))
    return(intensity_source(fit, X)$at_points(as_batch(X)) / whole)
  }
  leverage <- is.null(given$template$parameters$beta) / same_type_count
  if (has_free_theta(given$mechanism)) {
    design <- centred_design(fit, X)
    leverage <- leverage + colSums(design * (inverse_or_na(fit$moments$information) %*% design))
  }
  exp(-leverage)
}

# The design matrix of a weighting's trend, with a row for each of the `places` and no intercept.
design_at <- function(weighting, places) {
  trend_parts(weighting$mechanism$trend, places, weighting$space)$design
}

#' @rdname fitted.ipp_fit
#' @export
model.frame.ipp_fit <- function(formula, ...) {
  check_no_dots(...)
  X <- fit_pattern(check_fit(formula))
  stats::formula(formula)
  frame <- if (is_flat_fit(formula)) {
    data.frame(row.names = seq_len(point_count(X)))
  } else {
    formula_frame(formula$model$mechanism$trend, X, space_of(X))
  }
  frame$marks <- size_fields(X)[["size"]] %||% type_marks(X) %||% frame[["marks"]]
  frame
}

#' @rdname fitted.ipp_fit
#' @export
model.matrix.ipp_fit <- function(object, ...) {
  check_no_dots(...)
  object <- check_fit(object)
  X <- fit_pattern(object)
  structure(named_design(object, X), assign = column_terms(object, X))
}

# Whether the trend of the fit `x` has no variable.
is_flat_fit <- function(x) {
  trend <- x$model$mechanism$trend
  trend$kind == "constant" || (trend$kind == "formula" && length(all.vars(trend$formula)) == 0)
}

# The model matrix of a fit at some `places`: a column for the intercept, or one for each type, and
# then the columns of theta, not centred. It stops if the trend has no formula.
named_design <- function(fit, places) {
  stats::formula(fit)
  trend <- replace(fit$model$mechanism$trend, "centres", list(NULL))
  types <- template_types(fit$model$template)
  intercepts <- if (is.null(types)) "(Intercept)" else paste0("marks", types)
  design <- cbind(
    diag(length(intercepts))[point_types(places), , drop = FALSE],
    trend_parts(trend, places, fit$model$space)$design
  )
  structure(design, dimnames = list(NULL, c(intercepts, trend$columns)))
}

# The attribute `assign` of a fit's model matrix: for each column, the position of its term among
# the `labels()`. That is 0 for a single intercept, and 1, the term `marks`, for the intercepts of
# types.
column_terms <- function(fit, X) {
  trend <- fit$model$mechanism$trend
  intercepts <- rep(as.integer(has_types(fit)), type_count(fit$model$template))
  if (length(trend$columns) == 0) {
    return(intercepts)
  }
  frame <- formula_frame(trend, X, space_of(X))
  design <- stats::model.matrix(trend$terms, frame, contrasts.arg = trend$contrasts)
  positions <- match(trend$columns, column_names(design, trend))
  terms <- labels(trend$terms)[attr(design, "assign")[1 + positions]]
  unordered <- function(labels) lapply(strsplit(labels, ":", fixed = TRUE), sort)
  c(intercepts, match(unordered(terms), unordered(labels(fit))))
}
