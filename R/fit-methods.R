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
#' @param which Some of `"trend"`, `"conditional"`, `"retention"`, `"removed"`, `"profile"` and
#'   `"theta"`, which shows the search of a joint likelihood fit. By default the trend, and then
#'   those of the last two that the fit has, else the conditional intensity. Outside the plane the
#'   trend is just the data.
#' @param ... For `update()`, arguments of [ipp_fit()]. A pattern, template, mechanism or trend
#'   formula needs no name, and in a formula `.` stands for the old one. For `plot()`, arguments
#'   of [spatstat.geom::plot.im()].
#' @return `predict()` returns an `im`, or with `at` a numeric vector. `coef()` returns a named
#'   numeric vector, `nobs()` the number of points, and `update()` a fit.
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
  check_choice(type, c("trend", "conditional", "intensity", "scale", thinning_surfaces(model)))
  nsim <- check_count(nsim, min = 2)
  if (is.null(at) && is_solid(model$space)) {
    abort_inhompp(c("Outside the plane there are no images.", i = "Give places in {.arg at}."))
  }
  mask <- if (is.null(at)) output_mask(model$space, dimyx)
  sample <- if (is.null(at)) {
    image_sample(model, mask)
  } else {
    list(places = as_locations(at, model$space), shaped = identity)
  }
  places <- sample$places
  shaped <- sample$shaped
  weight_to <- function(power) exp(power * log_weight_at(model, places))
  values <- switch(type,
    trend = model$template$parameters$beta * mean_retention(model) * weight_to(1),
    scale = if (is_scaled(model$mechanism)) {
      weight_to(-1 / space_rank(model$space))
    } else {
      rep(1, point_count(places))
    },
    retention = retention_at(model, places),
    fitted_intensity(object, type, places, nsim)
  )
  if (is.list(values)) {
    structure(shaped(values$mean), mc_se = shaped(values$error))
  } else {
    shaped(values)
  }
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

thinning_surfaces <- function(model) if (is_thinned(model$mechanism)) c("retention", "removed")

# Values, or where they are simulated, a list of their `mean` and its `error`.
fitted_intensity <- function(fit, type, places, nsim) {
  model <- fit$model
  X <- as_batch(fit_pattern(fit))
  if (is_thinned(model$mechanism)) {
    return(switch(type,
      conditional = thinned_conditional(model, X, places, nsim),
      intensity = thinned_intensity(model, places, nsim),
      removed = lapply(
        hidden_intensity(model, X, places, nsim), `*`, 1 - retention_at(model, places)
      )
    ))
  }
  if (type == "conditional") {
    return(drop(batch_intensities(model, X, places)))
  }
  if (fit$specification$conditional) {
    abort_unsupported('type = "intensity"', "Fit with the number of points free.")
  }
  mean_over_simulations(
    fit_simulator(fit), places, nsim, function(batch) batch_intensities(model, batch, places)
  )
}

#' @rdname predict.ipp_fit
#' @export
coef.ipp_fit <- function(object, ...) {
  model_coefficients(object$model$template, object$parameters$theta)
}

model_coefficients <- function(template, theta) {
  rules <- template_rules(template)
  logs <- log(unlist(template$parameters[c("beta", rules$strength)], use.names = FALSE))
  c(stats::setNames(logs, paste0("log_", c("beta", strength_names(rules)))), theta)
}

#' @rdname predict.ipp_fit
#' @export
nobs.ipp_fit <- function(object, ...) point_count(fit_pattern(object))

#' @rdname predict.ipp_fit
#' @export
update.ipp_fit <- function(object, ...) {
  check_format(object, "object")
  changes <- list(...)
  names(changes) <- unlist(Map(change_name, changes, rlang::names2(changes)))
  unknown <- setdiff(names(changes), c(names(formals(ipp_fit)), "trend"))
  do.call(check_no_dots, changes[unknown])
  arguments <- c(list(X = object$pattern), object$specification)
  old <- arguments$mechanism
  arguments[names(changes)] <- changes
  if (!is.null(arguments$trend)) {
    arguments$mechanism <- with_trend(check_mechanism(arguments$mechanism), arguments$trend)
    arguments$trend <- NULL
  }
  if (is_thinned(check_mechanism(arguments$mechanism)) && !"method" %in% names(changes)) {
    arguments$method <- NULL
  }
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

with_trend <- function(mechanism, trend) {
  if (rlang::is_formula(trend) && "." %in% all.vars(trend)) {
    old <- mechanism$trend$formula %||% rlang::new_formula(NULL, 1, emptyenv())
    home <- list2env(as.list(environment(old)), parent = environment(trend))
    trend <- stats::update(old, trend)
    environment(trend) <- home
  }
  if (mechanism$name == "homogeneous") mechanism$name <- "trend"
  if (is_transformed(mechanism)) mechanism$axes <- mechanism$axes %||% c("x", "y")
  mechanism[c("trend", "theta")] <- list(as_trend(trend), NULL)
  mechanism
}
