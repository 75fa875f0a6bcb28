#' Methods for fits
#'
#' `predict()` gives a surface of the fitted model:
#'
#' * `"trend"`: \eqn{\beta} times the weight of the mechanism. This is the intensity only if there
#'   is no interaction;
#' * `"conditional"`: the [conditional_intensity()] given the data;
#' * `"intensity"`: the expected number of points per unit area. It is the mean conditional
#'   intensity over `nsim` simulations, and its attribute `mc_se` is the Monte Carlo error;
#' * `"scale"`: the local scale \eqn{c}, which is 1 unless the mechanism is scaling;
#' * `"retention"`: under thinning, the chance \eqn{p} of being kept;
#' * `"removed"`: under thinning, the expected intensity of the removed points, given the data.
#'
#' Where the trend has edges, each pixel of an image has the mean over its area.
#' Under thinning the weight is \eqn{p}, and `"conditional"` and `"removed"` are simulated too.
#'
#' `coef()` gives `log_beta`, then `log_gamma` or `log_eta`, then \eqn{\theta} under the names of
#' the design's columns. `summary()` adds the accuracy of the fit and its best candidates to the
#' printed result. `plot()` draws the trend with the data, and the objective, \eqn{\beta} and the
#' interaction against `r`. `update()` fits again with some arguments changed.
#'
#' @param object,x An [ipp_fit()].
#' @param type One of the strings above.
#' @param at Places in the window, as for [conditional_intensity()], or `NULL` for an image.
#' @param dimyx One or two whole numbers: the rows and columns of the image.
#' @param nsim A whole number, at least 2.
#' @param seed A whole number, or `NULL` to go on from R's random state.
#' @param which Some of `"trend"`, `"conditional"`, `"retention"`, `"removed"`, `"profile"` and
#'   `"theta"`, which shows the search of a joint likelihood fit. By default the trend, and then
#'   those of the last two that the fit has, else the conditional intensity. Outside the plane the
#'   trend is just the data. For the [cox_templates], `"interaction"` is the fitted pair correlation
#'   beside that of the data. Its band holds the middle 95% of the fits to `nsim` simulations. For a
#'   Gibbs template it is the factor by which two points, with no other near, multiply the density.
#'   Its pointwise 95% band comes from [vcov()][vcov.ipp_fit], and is missing where that is `NA`.
#' @param ... For `update()`, arguments of [ipp_fit()]. A pattern, template, mechanism or trend
#'   formula needs no name, and in a formula `.` stands for the old one. For `plot()`, arguments
#'   of [spatstat.geom::plot.im()].
#' @return `predict()` returns an `im`, or with `at` a numeric vector. `coef()` returns a named
#'   numeric vector, and `update()` a fit. `nobs()` is the number of points that `logLik()` is of:
#'   all of them, but for those in the border of a likelihood fit.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' fit <- ipp_fit(pines, strauss(r = seq(0.01, 0.05, 0.005)), by_trend(~x))
#' summary(fit)
#' plot(fit)
#' predict(fit, at = c(0.5, 0.5))
#' coef(update(fit, ~ . + y))
#' @export
predict.ipp_fit <- function(object, type = "trend", at = NULL, dimyx = NULL, nsim = 99, ...) {
  check_no_dots(...)
  model <- as_model(object)
  rules <- mechanism_rules(model$mechanism)
  check_choice(type, c("trend", "conditional", "intensity", "scale", rules$surfaces))
  nsim <- check_count(nsim, min = 2)
  sample <- if (is.null(at)) {
    check_planar(model$space, "An image", "Give places in `at`.")
    image_sample(model, output_mask(model$space, dimyx))
  } else {
    list(places = as_locations(at, model$space), shaped = identity)
  }
  places <- sample$places
  X <- as_batch(fit_pattern(object))
  if (type == "intensity" && object$specification$conditional) {
    abort_unsupported('type = "intensity"', "Fit with the number of points free.")
  }
  values <- switch(type,
    trend = trend_at(model, places),
    scale = rules$scale(exp(log_weight_at(model, places)), model$space),
    conditional = papangelou(model, X, places, nsim),
    intensity = law_intensity(model, places, nsim),
    retention = retention_at(model, places),
    removed = lapply(hidden_intensity(model, X, places, nsim), `*`, 1 - retention_at(model, places))
  )
  with_error(values, sample$shaped)
}

# The `places` at which to read a surface, and how those values are `shaped` into an image. Where
# the trend has edges, a pixel has the mean of its pieces, so that no thin feature is lost.
image_sample <- function(model, mask) {
  trend <- model$mechanism$trend
  partition <- trend_partition(trend, model$space)
  if (length(stepwise_sources(trend)) == 0 && !partition$jumps) {
    return(list(places = mask_centres(mask), shaped = function(values) mask_image(values, mask)))
  }
  parts <- pixel_pieces(partition, mask)
  total <- function(values) sums_by(values * parts$areas * !parts$beyond, parts$pixel, sum(mask$m))
  list(places = parts$places, shaped = function(values) mask_image(total(values) / total(1), mask))
}

#' @rdname predict.ipp_fit
#' @export
coef.ipp_fit <- function(object, ...) {
  table_coefficients(parameter_table(object$model$template, object$model$mechanism))
}

#' @rdname predict.ipp_fit
#' @export
nobs.ipp_fit <- function(object, ...) {
  if (object$method == "likelihood") as.integer(object$used) else point_count(fit_pattern(object))
}

#' @rdname predict.ipp_fit
#' @export
update.ipp_fit <- function(object, ...) {
  check_format(object, "object")
  changes <- list(...)
  names(changes) <- unlist(Map(change_name, changes, rlang::names2(changes)))
  unknown <- setdiff(names(changes), c(names(formals(ipp_fit)), "trend"))
  do.call(check_no_dots, changes[unknown])
  arguments <- c(list(X = object$pattern), object$specification)
  arguments$refined <- NULL
  old <- arguments$mechanism
  arguments[names(changes)] <- changes
  if (!is.null(arguments$trend)) {
    arguments$mechanism <- with_trend(check_mechanism(arguments$mechanism), arguments$trend)
    arguments$trend <- NULL
  }
  methods <- fit_methods(as_template(arguments$template), check_mechanism(arguments$mechanism))
  if (!"method" %in% names(changes) && !arguments$method %in% methods) arguments$method <- NULL
  # A new formula may use the covariates of the old one.
  covariates <- check_covariates(arguments$covariates)
  if (!identical(arguments$mechanism, old)) {
    kept <- setdiff(names(old$trend$covariates), names(covariates))
    arguments$covariates <- c(covariates, old$trend$covariates[kept])
  }
  do.call("ipp_fit", arguments)
}

change_name <- function(value, name) {
  classes <- c(
    ppp = "X", pp3 = "X", ipp_pattern = "X",
    ipp_template = "template", interact = "template", ipp_mechanism = "mechanism",
    formula = "trend", ipp_trend = "trend", ipp_control = "control"
  )
  if (nzchar(name)) name else c(classes[intersect(class(value), names(classes))], "(unnamed)")[[1]]
}
