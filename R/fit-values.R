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
  own <- tabulate(point_kinds(X))[point_kinds(X)]
  given <- fit$specification
  if (is_nonparametric(given$mechanism$trend)) {
    if (has_types(fit)) abort_unsupported("leaveoneout = TRUE", "Use `kernel_intensity()` by type.")
    whole <- n / space_measure(space_of(X)) * exp(log_weight_at(fit$model, X))
    return(intensity_source(fit, X)$at_points(as_batch(X)) / whole)
  }
  leverage <- is.null(given$template$parameters$beta) / own
  if (has_free_theta(given$mechanism)) leverage <- leverage + rowSums(standard_design(fit)(X)^2) / n
  exp(-leverage)
}

# The number of each point's type, which is 1 where there are no types.
point_kinds <- function(points) type_fields(points)$type %||% rep(1L, point_count(points))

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

# A function of places: the design, with mean 0 within each type and variance 1 over all, for a
# point drawn by the weight.
standard_design <- function(fit) {
  shares <- proportions(tabulate(point_kinds(fit_pattern(fit))))
  moments <- rep_len(lapply(type_weightings(fit$model), design_moments), length(shares))
  means <- do.call(rbind, lapply(moments, `[[`, "mean"))
  roots <- Map(function(own, share) own$root * sqrt(share), moments, shares)
  root <- qr.R(qr(do.call(rbind, roots), tol = 0))
  function(places) {
    centred <- design_at(fit$model, places) - means[point_kinds(places), , drop = FALSE]
    t(backsolve(root, t(centred), transpose = TRUE))
  }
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
  frame$marks <- type_marks(X) %||% frame[["marks"]]
  frame
}

#' @rdname fitted.ipp_fit
#' @export
model.matrix.ipp_fit <- function(object, ...) {
  check_no_dots(...)
  X <- fit_pattern(check_fit(object))
  structure(named_design(object, X), assign = column_terms(object, X))
}

is_flat_fit <- function(x) {
  trend <- x$model$mechanism$trend
  trend$kind == "constant" || (trend$kind == "formula" && length(all.vars(trend$formula)) == 0)
}

# The columns of theta follow one for the intercept, or one for each type.
named_design <- function(fit, places) {
  stats::formula(fit)
  trend <- replace(fit$model$mechanism$trend, "centres", list(NULL))
  types <- template_types(fit$model$template)
  levels <- if (is.null(types)) "(Intercept)" else paste0("marks", types)
  design <- cbind(
    diag(length(levels))[point_kinds(places), , drop = FALSE],
    trend_parts(trend, places, fit$model$space)$design
  )
  structure(design, dimnames = list(NULL, c(levels, trend$columns)))
}

# For each of those, the position of its term among the `labels()`.
column_terms <- function(fit, X) {
  trend <- fit$model$mechanism$trend
  levels <- rep(as.integer(has_types(fit)), length(fit$parameters$beta))
  if (length(trend$columns) == 0) {
    return(levels)
  }
  frame <- formula_frame(trend, X, space_of(X))
  design <- stats::model.matrix(trend$terms, frame, contrasts.arg = trend$contrasts)
  own <- labels(trend$terms)[attr(design, "assign")[match(trend$columns, colnames(design))]]
  unordered <- function(labels) lapply(strsplit(labels, ":", fixed = TRUE), sort)
  c(levels, match(unordered(own), unordered(labels(fit))))
}
