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
#' points. For a Poisson or Cox fit that is the trend. `formula()`, `terms()` and `labels()` describe
#' the trend, with `polynom()` written out. `model.frame()` and `model.matrix()` have a row for each
#' point of the data. Unlike those of `ppm()`, none of these has rows for dummy points.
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
  X <- as_batch(fit_pattern(check_fit(object)))
  type <- own_type(type)
  check_choice(type, c("conditional", "trend"))
  if (!check_flag(dataonly)) {
    abort_unsupported("dataonly = FALSE", "A fit keeps no dummy points. Use `predict()`.")
  }
  values <- if (type == "trend") {
    trend_at(object$model, X)
  } else {
    residual_intensity(object, X, check_count(nsim, min = 2))
  }
  if (check_flag(leaveoneout)) values * share_without_own(object) else values
}

own_type <- function(type) if (rlang::is_string(type, c("cif", "lambda"))) "conditional" else type

# By how much the trend at each point falls if that point is left out of its estimate.
share_without_own <- function(fit) {
  X <- fit_pattern(fit)
  n <- point_count(X)
  given <- fit$specification
  if (is_nonparametric(given$mechanism$trend)) {
    whole <- n / space_measure(space_of(X)) * exp(log_weight_at(fit$model, X))
    return(intensity_source(fit, X)$at_points(as_batch(X)) / whole)
  }
  leverage <- as.double(is.null(given$template$parameters$beta))
  if (has_free_theta(given$mechanism)) {
    leverage <- leverage + rowSums(standard_design(fit$model)(X)^2)
  }
  exp(-leverage / n)
}

# Places whose `weight`s integrate that of a `weighting`, and functions like it, over its space.
weighting_nodes <- function(weighting) {
  nodes <- refine_nodes(weighting$space, weighting$mechanism$trend, 1e-6, function(nodes, last) {
    mean <- vapply(type_weightings(weighting), function(own) {
      log_weighted_mean(log_weight_at(own, nodes), nodes$weight)
    }, 0)
    list(watched = mean, weighting = weighting, nodes = nodes)
  })$nodes
  replace(nodes, "weight", list(nodes$weight * space_measure(weighting$space) / sum(nodes$weight)))
}

design_at <- function(weighting, places) {
  trend_parts(weighting$mechanism$trend, places, weighting$space)$design
}

# The `mean` of the design for a point drawn by the weight, and a `root` of its variance.
design_moments <- function(weighting) {
  nodes <- weighting_nodes(weighting)
  masses <- nodes$weight * exp(log_weight_at(weighting, nodes))
  shares <- masses / sum(masses)
  design <- design_at(weighting, nodes)
  mean <- colSums(design * shares)
  list(mean = mean, root = qr.R(qr(sweep(design, 2, mean) * sqrt(shares), tol = 0)))
}

# A function of places: the design, with mean 0 and variance 1 for a point drawn by the weight.
standard_design <- function(weighting) {
  moments <- design_moments(weighting)
  function(places) {
    t(backsolve(moments$root, t(design_at(weighting, places)) - moments$mean, transpose = TRUE))
  }
}

#' @rdname fitted.ipp_fit
#' @export
model.frame.ipp_fit <- function(formula, ...) {
  check_no_dots(...)
  X <- fit_pattern(check_fit(formula))
  if (length(all.vars(stats::formula(formula))) == 0) {
    return(data.frame(row.names = seq_len(point_count(X))))
  }
  formula_frame(formula$model$mechanism$trend, X, space_of(X))
}

#' @rdname fitted.ipp_fit
#' @export
model.matrix.ipp_fit <- function(object, ...) {
  check_no_dots(...)
  named_design(object, fit_pattern(check_fit(object)))
}

named_design <- function(fit, places) {
  stats::formula(fit)
  design <- cbind(1, design_at(fit$model, places))
  structure(design, dimnames = list(NULL, c("(Intercept)", fit$model$mechanism$trend$columns)))
}
