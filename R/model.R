#' A point process model
#'
#' @description
#' Builds a model whose parameters you know, so that you can [simulate()][simulate.ipp_model] it. It
#' joins a [template][templates], which says how points interact, a [mechanism][mechanisms], which
#' makes the pattern uneven, and a window. To estimate the parameters, use [ipp_fit()].
#'
#' ```r
#' model <- ipp_model(strauss(r = 0.05, beta = 250, gamma = 0.3), by_trend(~x, theta = 1))
#' simulate(model)
#' ```
#'
#' @details
#' A pattern \eqn{y} of \eqn{n} points has the density
#' \deqn{f(y) \propto \beta^n \exp(\psi \cdot u(y)) \prod_i w(y_i).}
#' Here \eqn{w} is the mechanism's weight, and \eqn{u} is the template's [statistic][ipp_statistic],
#' such as the number of close pairs. \eqn{\psi} holds the logarithms of the template's strengths:
#' \eqn{\log \gamma} or \eqn{\log \eta}.
#'
#' Under [by_thinning()] that is the density before thinning, with \eqn{w = 1}. The [cox_templates]
#' have no such density.
#'
#' A model is plain data, so it can be saved or sent to another process.
#'
#' @param template A [template][templates] with all its parameters.
#' @param mechanism A [mechanism][mechanisms] with all its parameters.
#' @param space An `owin`: a rectangle, a polygon with or without holes, or a mask. Or an `sf`
#'   object of polygons, or one of the other [spaces].
#' @param boundary What lies outside the space:
#'   * `"free"`: nothing, so repelling points gather at the edge;
#'   * `"clipped"`: more of the process, as for a plot that is cut from a larger stand. A likelihood
#'     then treats the points of a margin as missing. With the number of points fixed, it is free;
#'   * `"periodic"`: the opposite side of a rectangle or box.
#' @param covariates A named list for the trend's formula. Each entry is one of:
#'   * an `im` or a terra `SpatRaster`, of numbers or categories. If it was clipped to the window,
#'     slivers along the edge take the nearest pixel. Any other gap is an error;
#'   * an `owin`, or `sf` polygons with no column that varies: true inside;
#'   * a `tess`, or `sf` polygons with one column of values, which must cover the window;
#'   * a `function(x, y)`, or one number. A feature of a function may be missed if it has under a
#'     ten-thousandth of the window's area, so give such a feature as a polygon.
#'
#'   Reference systems and units of length must agree with the window's, where both have one. A fit
#'   drops a level that is not in the window. A level with no point gets an intensity of 0.
#' @return A list of class `ipp_model`.
#' @seealso [simulate.ipp_model()], [ipp_statistic()], [ipp_fit()]
#' @examples
#' model <- ipp_model(strauss(r = 0.05, beta = 250, gamma = 0.3), by_scaling(~x, theta = 1))
#' model
#' plot(simulate(model, seed = 1)[[1]], main = "")
#' @export
ipp_model <- function(template, mechanism = homogeneous(), space = spatstat.geom::square(1),
                      boundary = "free", covariates = NULL) {
  template <- as_template(template)
  space <- check_space(space, solid = TRUE)
  template <- with_types(in_units_of(template, space))
  check_boundary(boundary, space)
  check_complete_template(template)
  template <- with_given_law(template)
  mechanism <- mechanism_with_marks(check_mechanism(mechanism), template)
  if (!is.null(mechanism[["size_formula"]]) && is.null(size_law(template)[["trend"]])) {
    abort_unsupported(
      "marks", "In a model, only `by_trend()` and `by_thinning()` can see the sizes."
    )
  }
  mechanism <- resolve_mechanism(mechanism, space, covariates)
  report_unused(covariates, mechanism_variables(mechanism))
  check_complete_mechanism(mechanism)
  check_setting(template, mechanism, space, boundary)
  model <- new_model(template, new_weighting(mechanism, space, boundary))
  check_model(model)
  model
}

# Stops unless the template can go with this mechanism, space and boundary.
check_setting <- function(template, mechanism, space, boundary) UseMethod("check_setting")

#' @export
check_setting.ipp_gibbs <- function(template, mechanism, space, boundary) {
  mechanism_rules(mechanism)$check(template, space, boundary)
}

# Stops if the trend is faulty, which would otherwise show only at the first simulation.
check_model <- function(model) UseMethod("check_model", model$template)

#' @export
check_model.ipp_gibbs <- function(model) engine_model(model)

# What a model's simulator and its intensity dispatch on.
model_law <- function(model) UseMethod("model_law", model$template)

#' @export
model_law.ipp_gibbs <- function(model) mechanism_rules(model$mechanism)

# A model is a `template` with all its parameters, and the fields of a `weighting`, which may be
# taken from another model. The model of a fit may have a `filling`: the number of points in the
# data, over the total beta times the measure of the space. It tells a pilot chain when to give up.
new_model <- function(template, weighting, filling = NULL) {
  fields <- c(
    list(template = template),
    weighting[c("mechanism", "space", "boundary", "log_normaliser")],
    list(filling = filling, format_version = format_version)
  )
  structure(fields, class = "ipp_model")
}

check_complete_template <- function(template) {
  absent <- c(names(Filter(is.null, template$parameters)), unname(template$options[["by_pair"]]))
  if (length(absent) > 0) {
    abort_inhompp(c(
      "{.arg template} has no value for {.arg {absent}}.",
      i = "A model needs every parameter. Give them to {.fn {template$name}}, or use {.fn ipp_fit}."
    ))
  }
  several <- names(which(lengths(template$parameters[names(template_rules(template)$grid)]) > 1))
  if (length(several) > 0) {
    abort_inhompp(c(
      "{.arg template} has several values of {.arg {several}}.",
      i = "A model takes one. Only {.fn ipp_fit} profiles over several."
    ))
  }
}

check_complete_mechanism <- function(mechanism) {
  trend <- mechanism$trend
  if (has_free_theta(mechanism)) {
    abort_inhompp(c(
      "{.arg mechanism} has no value for {.arg theta}.",
      i = "Give one for each of {.val {trend$columns}}, or estimate them with {.fn ipp_fit}."
    ))
  }
  if (length(free_orientation(mechanism)) > 0) {
    abort_inhompp(c(
      "{.arg mechanism} has no value for {.arg {free_orientation(mechanism)}}.",
      i = "A model needs every parameter. Only {.fn ipp_fit} estimates one that is {.code NULL}."
    ))
  }
  if (any(lengths(mechanism_setting(mechanism)) > 1)) {
    abort_inhompp(c(
      "{.arg mechanism} has several values of {.arg {names(mechanism_setting(mechanism))}}.",
      i = "A model takes one. Only {.fn ipp_fit} profiles over several."
    ))
  }
  if (is_nonparametric(trend) &&
        is.null(trend$estimate %||% trend$surface %||% trend[["by_type"]])) {
    abort_inhompp(c(
      "The trend of {.arg mechanism} must be estimated from a pattern.",
      i = "Use {.fn ipp_fit}, or give a known surface."
    ))
  }
}

# The user's `model`, or the model of a fit, in the current format.
as_model <- function(model, name = deparse(substitute(model))) {
  check_class(model, c("ipp_model", "ipp_fit"), "a model from `ipp_model()` or a fit", name)
  check_format(check_models_places(model), name)
  upgraded_model(if (inherits(model, "ipp_fit")) model$model else model)
}

# Returns the `object`, unless it is a fit given the places or the fit of a study.
check_models_places <- function(object) {
  if (inherits(object, "ipp_places_fit")) {
    abort_inhompp(c(
      "This needs a model of where the points lie, and the fit takes their places as given.",
      i = "See {.code ?given_places} for what it can do, or fit without {.arg conditional}."
    ), "unsupported")
  }
  if (inherits(object, "ipp_study_fit")) {
    abort_inhompp(c(
      "This needs the model of one pattern, and the fit is of a study.",
      i = "See {.code ?studies} for what it can do. Its {.code $models} has each pattern's."
    ), "unsupported")
  }
  object
}

# A Gibbs model as the jobs of the engine take it. Its `beta` is the total of all kinds, which have
# their `shares` of it.
engine_model <- function(model, stage = new_stage(model)) {
  check_torus_balls(model$template, model, stage$mechanism)
  c(engine_marks(model$template, stage), list(
    window = stage$window, mechanism = stage$mechanism,
    template = engine_template(check_gibbs(model$template, "chain")),
    beta = total_beta(model$template), psi = template_psi(model$template),
    price = step_price(model$template, stage)
  ))
}

# About what a step of a `template`'s chain costs on a `stage`, in steps of a plain Strauss chain.
# It is dearer where attraction brings many neighbours, and where distances vary from place to
# place. It is far dearer where balls do too.
step_price <- function(template, stage) {
  rules <- template_rules(template)
  varies <- stage$own && !stage$transformed
  for_distances <- if (!varies) 1 else if (is.null(rules$radius)) 2 else 8
  for_attraction <- if (is_attractive(template)) 2 else 1
  rules$price * for_attraction * for_distances
}

# Stops if two of the template's balls could meet on both sides of a torus.
check_torus_balls <- function(template, weighting, mechanism) {
  radius <- template_rules(template)$radius
  if (any(radius > 1) && is_shell(weighting$space)) {
    abort_argument("r", "at most 1 on the circle or the sphere", radius)
  }
  if (is.null(radius) || weighting$boundary != "periodic") {
    return(invisible())
  }
  space <- weighting$space
  values <- mechanism$field$values
  if (is_log_field(mechanism$field)) {
    places <- engine_points(tiling_corners(grid_tiling(space, c(64, 64)), space), space)
    values <- engine("field_at", field = mechanism$field, at = places)
  }
  limit <- min(frame_size(space)) / 4 * if (mechanism$scaled) min(values) else 1
  if (any(radius > limit)) {
    abort_inhompp(c(
      "On this torus, balls with {.arg r} above {number_text(limit)} would wrap round.",
      i = 'Lower {.arg r}, or use {.code boundary = "free"}.'
    ))
  }
}

model_text <- function(model) {
  paste0(template_rules(model$template)$label, " process, ", mechanism_text(model$mechanism))
}

#' @export
print.ipp_model <- function(x, ...) {
  model <- as_model(x)
  say(model_text(model))
  say("Space: ", space_text(model$space, model$boundary))
  say_about_outside(model)
  shown <- Filter(length, model_parameters(model))
  if (is.null(shown$theta)) shown$alpha <- NULL
  tabled <- vapply(shown, is.array, TRUE) | names(shown) == "beta" & is_multitype(model$template)
  if (!all(tabled)) say(parameters_text(shown[!tabled]))
  for (name in names(shown)[tabled]) {
    say(name, ":")
    print(shown[[name]], digits = 4)
  }
  lapply(size_law_text(model$template), say)
  say_about_theta(model$mechanism)
  invisible(x)
}

# A sentence on the sizes with which the points of a `template` are born, or NULL if they have none.
size_law_text <- function(template) {
  law <- size_law(template)
  if (!is.null(law)) {
    paste0(
      "Sizes run from ", paste(number_text(range(law$atoms), 3), collapse = " to "),
      ". Ranges are those of two points of size ", number_text(law$mean, 3), "."
    )
  }
}

say_about_outside <- function(model) {
  if (has_margin(model, model$template)) say("The process goes on outside the window.")
}

say_about_theta <- function(mechanism) {
  origin <- mechanism$trend$origin
  if (!is.null(origin)) {
    say("In the trend, x and y are measured from ", place_text(list(coords = rbind(origin))), ".")
  }
  if (length(mechanism$theta) > 0) for (note in mechanism_rules(mechanism)$theta_note) say(note)
}
