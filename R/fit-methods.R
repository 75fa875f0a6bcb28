#' Methods for fits
#'
#' @description
#' Maps what a fit predicts, plots it, gives its coefficients, and fits it again with changes.
#'
#' ```r
#' fit <- ipp_fit(spatstat.data::residualspaper$Fig1, strauss(r = 0.2), by_trend(~y))
#' plot(predict(fit))
#' coef(update(fit, ~ . + x))
#' ```
#'
#' @details
#' `predict()` gives a surface of the fitted model:
#'
#' * `"trend"`: \eqn{\beta} times the weight of the mechanism. This is the intensity only if there
#'   is no interaction;
#' * `"conditional"`: the [conditional_intensity()] given the data;
#' * `"intensity"`: the expected number of points per unit area. It is the mean conditional
#'   intensity over `nsim` simulations, and its attribute `mc_se` is the Monte Carlo error;
#' * `"count"`: the expected number of points in `window`;
#' * `"scale"`: the local scale \eqn{c}, which is 1 unless the mechanism is scaling;
#' * `"retention"`: under thinning, the chance \eqn{p} of being kept;
#' * `"removed"`: under thinning, the expected intensity of the removed points, given the data.
#'
#' The trend also has standard errors, and can be predicted in another `window` or with other
#' `covariates`. So can what equals it: the intensity and the count of a Poisson fit, or of a Cox
#' fit that is not scaled. The errors come from [vcov()][vcov.ipp_fit] by the delta method.
#' Intervals are pointwise, and symmetric on the log scale.
#'
#' Where the trend has edges, each pixel of an image has the mean over its area.
#' Under thinning the weight is \eqn{p}, and `"conditional"` and `"removed"` are simulated too.
#'
#' `coef()` gives `log_beta`, then `log_gamma` or `log_eta`, then \eqn{\theta} under the names of
#' the design's columns. One that the template has taken gets the prefix `theta_`. `summary()` adds
#' the accuracy of the fit and its best candidates to the printed result. `plot()` draws the trend
#' with the data, and the objective, \eqn{\beta} and the interaction against `r`. `update()` fits
#' again with some arguments changed.
#'
#' @section Plots that check a trend:
#' * `which = "effect"`: the trend against one variable, with a pointwise 95% band. Each other
#'   variable is held at its mean over the window, or at its commonest level.
#' * `"partial"`: that effect on the log scale, beside the partial residuals. They add to it the log
#'   ratio of the points seen to those expected near each value, outside any border. Where the two
#'   curves part, the formula has the wrong shape in that variable. One that is not in the trend has
#'   an effect of 0.
#' * `"qq"`: quantiles of the smoothed [residuals()][residuals.ipp_fit] against their means over
#'   `nsim` simulations, each fitted again. The band holds the middle 95% of those. Data that spread
#'   more than the band are more clustered than the fit.
#'
#' With types, the first two have a panel for each, and the third is not available.
#' `plot(predict(fit))` has a panel for each type too, on one scale of colours.
#'
#' `plot()` invisibly returns what it drew: a named list with an image or a data frame for each kind
#' of panel. A single kind that is not one of these three comes by itself.
#'
#' @param window A window, in any form that [inhompp] lists. By default that of the fit.
#' @param covariates A list of maps to replace those of the same names, or a data frame of values
#'   with a row for each place. That needs no places if it has every variable of the trend. Each
#'   must hold the kind of value that it replaces.
#' @param se `TRUE` for a list of the `estimate` and its `se`.
#' @param interval `"none"`, or `"confidence"` for the two limits: columns, or images. With
#'   `se = TRUE` they are the list's `confidence`.
#' @param level A number between 0 and 1.
#' @param locations,ngrid,eps As for `ppm()`: places, which may lie outside the window, or a mask;
#'   another name for `dimyx`; and the size of a pixel. `type` may be `"cif"` or `"lambda"`.
#'   With types, `locations` that have marks get only the value of their own type. With sizes, a
#'   value is for all sizes together, or for the `marks` of the `locations`, per unit of the data's
#'   law of sizes.
#' @param covariate Names of variables, by default all those of the trend. For `"partial"`, also one
#'   map.
#' @param evaluate `FALSE` to return the call, and not the fit.
#' @param envir Where to find the variables of a formula that is given as text.
#' @param object,x An [ipp_fit()].
#' @param type One of the strings above.
#' @param at Places in the window, as for [conditional_intensity()], or `NULL` for an image.
#' @param dimyx One or two whole numbers: the rows and columns of the image.
#' @param nsim A whole number, at least 2.
#' @param seed A whole number, or `NULL` to go on from R's random state.
#' @param which Some of `"trend"`, `"conditional"`, `"retention"`, `"removed"`, the three below,
#'   `"profile"` and
#'   `"theta"`, which shows the search of a joint likelihood fit. By default the trend, and then
#'   those of the last two that the fit has, else the conditional intensity. Outside the plane the
#'   trend is just the data. For the [cox_templates], `"interaction"` is the fitted pair correlation
#'   beside that of the data. Its band holds the middle 95% of the fits to `nsim` simulations. For a
#'   Gibbs template it is the factor by which two points, with no other near, multiply the density.
#'   Its pointwise 95% band comes from [vcov()][vcov.ipp_fit], and is missing where that is `NA`.
#' @param ... For `update()`, arguments of [ipp_fit()]. A pattern, template, mechanism or trend
#'   formula needs no name, and in a formula `.` stands for the old one. For `plot()`,
#'   [graphical arguments][plots], and those of [spatstat.geom::plot.im()] if it draws a map.
#' @return `predict()` returns an `im`, or with `at` a numeric vector. Plots that lie too far apart
#'   for one image get an `imlist`, unless `dimyx` is given. `coef()` returns a named
#'   numeric vector, and `update()` a fit. `nobs()` is the number of points that `logLik()` is of:
#'   all of them, but for those in the border of a likelihood fit.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' fit <- ipp_fit(pines, strauss(r = seq(0.01, 0.05, 0.005)), by_trend(~x))
#' summary(fit)
#' plot(fit)
#' predict(fit, at = c(0.5, 0.5), se = TRUE)
#' plot(fit, c("effect", "partial"))
#' coef(update(fit, ~ . + y))
#' @export
predict.ipp_fit <- function(object, type = "trend", at = NULL, dimyx = NULL, nsim = 99, ...,
                            window = NULL, covariates = NULL, se = FALSE, interval = "none",
                            level = 0.95, locations = NULL, ngrid = NULL, eps = NULL, seed = NULL) {
  check_spatstat_dots(..., .counterparts = prediction_counterparts)
  object <- check_fit(object)
  model <- object$model
  # spatstat has the window in second place.
  if (inherits(type, c("owin", "tess")) && is.null(window)) {
    window <- type
    type <- "trend"
  }
  surfaces <- mechanism_rules(model$mechanism)$surfaces
  type <- prediction_type(type)
  check_choice(type, c("trend", "conditional", "intensity", "count", "scale", surfaces))
  interval <- completed_choice(interval, c("none", "confidence", "prediction"))
  check_spatstat_value(interval, c(prediction = "Count the points of `simulate(fit)`."), "interval")
  check_choice(interval, c("none", "confidence"))
  check_level(level)
  nsim <- check_count(nsim, min = 2)
  uncertain <- check_flag(se) || interval != "none"
  check_once(rep("dimyx", sum(lengths(list(dimyx, ngrid)) > 0)))
  if (is.null(at %||% locations)) locations <- table_locations(object, covariates)
  target <- prediction_target(model, at, locations, window, names(covariates))
  known <- as.character(names(fit_covariates(object)))
  model <- with_covariates(model, covariates, target$places, known)
  sample <- prediction_sample(model, target, type, dimyx %||% ngrid, eps)
  if (type != "scale") sample <- marked_sample(sample, model$template)
  check_prediction(object, type, c(se = uncertain, covariates = !is.null(covariates)), sample)
  prediction <- with_seed(seed, if (uncertain) {
    parts <- trend_uncertainty(object, model, sample, vcov(object), level)
    uncertain_prediction(parts, se, interval)
  } else if (is_trend_type(object, type)) {
    values <- sampled_trend(object, model, sample)
    if (type == "intensity") values <- list(mean = values, error = 0 * values)
    with_error(values, sample$shaped)
  } else if (type == "count") {
    simulated_count(object, if (!is.null(window)) sample$space, nsim)
  } else {
    with_error(model_surface(object, type, sample$places, nsim), sample$shaped)
  })
  types <- template_types(model$template)
  if (has_types(object)) with_shared_scale(prediction, types) else prediction
}

# Stops if a prediction of this `type` cannot give what was `asked`. Only the trend has standard
# errors, and a meaning beyond the window and the covariates of the fit.
check_prediction <- function(fit, type, asked, sample) {
  if (type == "intensity" && fit$specification$conditional) {
    abort_unsupported('type = "intensity"', "Fit with the number of points free.")
  }
  asked <- c(asked, outside = !sample$inside)
  if (any(asked) && !is_trend_type(fit, type)) {
    lacks <- c(
      se = "has no standard error", covariates = "cannot take other covariates",
      outside = "is not defined outside the window"
    )
    abort_inhompp(c(
      paste0("For this fit, the type {.val {type}} ", lacks[names(which(asked))[1]], "."),
      i = 'Use {.code type = "trend"}.'
    ), "unsupported")
  }
}

# The values at some `places` of a prediction that is not simply the trend. If they are simulated,
# the result is a list of their `mean` and its Monte Carlo `error`.
model_surface <- function(fit, type, places, nsim) {
  model <- fit$model
  X <- as_batch(fit_pattern(fit))
  switch(type,
    scale = mechanism_rules(model$mechanism)$scale(exp(log_weight_at(model, places)), model$space),
    conditional = papangelou(model, X, places, nsim),
    intensity = law_intensity(model, places, nsim),
    retention = retention_at(model, places),
    removed = lapply(hidden_intensity(model, X, places, nsim), `*`, 1 - retention_at(model, places))
  )
}

#' @rdname predict.ipp_fit
#' @export
coef.ipp_fit <- function(object, ...) {
  model <- as_model(object)
  table_coefficients(parameter_table(model$template, model$mechanism))
}

#' @rdname predict.ipp_fit
#' @export
nobs.ipp_fit <- function(object, ...) {
  if (object$method == "likelihood") as.integer(object$used) else point_count(fit_pattern(object))
}

#' @rdname predict.ipp_fit
#' @export
update.ipp_fit <- function(object, ..., evaluate = TRUE, envir = parent.frame()) {
  object <- check_fit(object)
  changes <- without_counterparts(..., .counterparts = fitting_counterparts)
  if (!check_flag(evaluate)) {
    return(as.call(c(quote(stats::update), list(object), changes)))
  }
  written <- vapply(changes, is_formula_text, NA)
  changes[written] <- lapply(changes[written], stats::as.formula, envir)
  names(changes) <- unlist(Map(change_name, changes, rlang::names2(changes)))
  given <- object$specification
  arguments <- c(
    list(X = with_ignored_marks(object)), given[intersect(names(given), names(formals(ipp_fit)))]
  )
  arguments <- with_new_trend(with_arguments(arguments, changes), object)
  # As in spatstat, a new interaction of its own keeps the types.
  if (has_types(object) && inherits(arguments$template, "interact")) {
    template <- as_template(arguments$template)
    arguments$template <- if (is_multitype(template)) template else with_any_types(template)
  }
  methods <- fit_methods(as_template(arguments$template), check_mechanism(arguments$mechanism))
  if (!"method" %in% names(changes) && !arguments$method %in% methods) arguments$method <- NULL
  # A new formula may use the covariates of the old fit.
  covariates <- check_covariates(arguments$covariates)
  same <- identical(arguments$mechanism, given$mechanism)
  old <- c(given$mechanism$trend$covariates, object[["spare"]])
  old <- old[setdiff(names(old), names(covariates))]
  if (!same) arguments$covariates <- c(covariates, old)
  check_same_units(arguments, object)
  # What was said of the pattern when it was first fitted is not said again.
  is_known <- identical(arguments$X, with_ignored_marks(object))
  said <- c("unused", if (is_known) c("rounding", if (!has_marks(object)) "marks"))
  fit <- suppressMessages(do.call("ipp_fit", arguments), classes = paste0("inhompp_message_", said))
  report_unused(covariates, mechanism_variables(fit$model$mechanism))
  if (same) fit$spare <- spare_covariates(c(covariates, old), given$mechanism)
  if (identical(arguments$template, given$template)) fit$specification$chosen <- given$chosen
  fit
}

# The pattern of a `fit` as the user gave it, with any marks that its model ignores.
with_ignored_marks <- function(fit) {
  marks <- fit[["ignored_marks"]]
  if (is.null(marks)) fit$pattern else with_marks(fit$pattern, marks)
}

# Stops if the `arguments` of an update have a pattern in other units than the `fit`, and keep a
# value that was given in the old ones.
check_same_units <- function(arguments, fit) {
  given <- fit$specification
  is_kept <- function(name) identical(arguments[[name]], given[[name]])
  template <- given$template
  strength <- template_rules(template)$strength
  shape <- template$parameters[setdiff(names(template$parameters), c(strength, "power"))]
  trend <- given$mechanism$trend
  kept <- c(
    if (is_kept("template")) list(shape, template$options[["given"]][c("r", "hc")]),
    if (is_kept("border")) list(given$border), if (is_kept("control")) list(given$control$rmax),
    if (is_kept("mechanism")) {
      list(given$mechanism$theta, trend[["bandwidth"]], Filter(is.function, trend_sources(trend)))
    }
  )
  units <- list(if (is_pattern(arguments$X)) unit_of(arguments$X$window), unit_of(fit$model$space))
  if (length(unlist(kept)) > 0 && units_differ(units[[1]], units[[2]])) {
    abort_inhompp(c(
      "{.arg X} is in {units[[1]]$text}, but the fit has values that were given in
       {units[[2]]$text}.",
      i = "Convert the pattern with {.fn spatstat.geom::rescale}, or call {.fn ipp_fit} afresh."
    ), c("reference", "input"))
  }
}

# Whether `x` is a formula written as a string, which is how `step()` gives its changes.
is_formula_text <- function(x) rlang::is_string(x) && grepl("~", x, fixed = TRUE)

# The `arguments` of an update of `fit`, with their `trend` moved into the mechanism. A pattern on
# the left of that formula becomes `X`.
with_new_trend <- function(arguments, fit) {
  trend <- arguments$trend
  arguments$trend <- NULL
  old <- fit$specification$mechanism
  if (rlang::is_formula(trend, lhs = TRUE)) {
    if (!identical(trend[[2]], quote(.))) arguments$X <- response_of(trend, arguments$covariates)
    trend <- trend[-2]
  }
  if (is.function(arguments$mechanism)) {
    arguments$mechanism <- joined_mechanism(arguments$mechanism, old$trend$formula %||% old$trend)
  }
  if (is.null(trend)) {
    return(arguments)
  }
  mechanism <- check_mechanism(arguments$mechanism)
  # A term can be taken out of a polynomial only once that is written out.
  if (rlang::is_formula(trend) && "-" %in% all.names(trend) && !is.null(mechanism$trend$formula)) {
    mechanism$trend$formula <- written_out(mechanism$trend$formula)
  }
  replace(arguments, "mechanism", list(with_trend(mechanism, trend)))
}

# The argument of `ipp_fit()` that a `value` given to `update()` replaces: its `name` if it has one,
# and otherwise the argument that takes its class.
change_name <- function(value, name) {
  classes <- c(
    ppp = "X", pp3 = "X", ipp_pattern = "X",
    ipp_template = "template", interact = "template", ipp_mechanism = "mechanism",
    formula = "trend", ipp_trend = "trend", ipp_control = "control", `function` = "mechanism"
  )
  if (nzchar(name)) name else c(classes[intersect(class(value), names(classes))], "(unnamed)")[[1]]
}
