# A trend is a list with a `kind`: constant, formula, surface, smooth, voronoi or composite. At any
# place it gives a row of the design and an offset, both on the log scale.

new_trend <- function(kind, ...) {
  structure(list(kind = kind, ...), class = "ipp_trend")
}

as_trend <- function(trend) {
  if (inherits(trend, "ipp_trend")) {
    trend
  } else if (rlang::is_formula(trend, lhs = FALSE)) {
    new_trend("formula", formula = trend)
  } else if (is_surface(trend)) {
    surface_trend(trend, "trend")
  } else {
    abort_argument(
      "trend",
      "a one-sided formula, an image, a function(x, y), `smooth_trend()` or `voronoi_trend()`",
      trend
    )
  }
}

# A known surface. `name` is the argument that it came in, for messages.
surface_trend <- function(surface, name) {
  if (inherits(surface, "SpatRaster")) surface <- image_from_raster(surface, name)
  if (inherits(surface, "im") && !surface$type %in% c("real", "integer")) {
    abort_argument(name, "a numeric image", surface, "Put a factor in `covariates` instead.")
  }
  new_trend("surface", surface = detach_function(surface), name = name)
}

is_nonparametric <- function(trend) trend$kind %in% c("smooth", "voronoi")

# The trend with its surface estimated from `points`, if it is of a kind that needs that.
estimate_trend <- function(trend, points, space) {
  if (is_typed(trend) && is_nonparametric(trend)) {
    own <- function(k) estimate_trend(unmarked_trend(trend), type_points(points, k), space)
    return(replace(trend, "by_type", list(lapply(seq_along(trend$types), own))))
  }
  switch(trend$kind,
    smooth = estimate_smooth(trend, points, space),
    voronoi = estimate_voronoi(trend, points, space),
    trend
  )
}

# The value of a trend that is not a formula.
trend_values <- function(trend, points, space) UseMethod("trend_values", as_kind(trend$kind))

#' @export
trend_values.ipp_constant <- function(trend, points, space) rep(1, point_count(points))

#' @export
trend_values.ipp_surface <- function(trend, points, space) {
  covariate_values(trend$surface, trend$name, points, space)
}

typed_values <- function(trend, points, space) {
  kinds <- trend_kinds(trend, points)
  values <- numeric(length(kinds))
  for (k in unique(kinds)) {
    values[kinds == k] <- trend_values(type_trend(trend, k), take_points(points, kinds == k), space)
  }
  values
}

trend_parts <- function(trend, points, space) {
  if (trend$kind == "formula") {
    return(formula_parts(trend, points, space))
  }
  values <- if (is_typed(trend)) {
    typed_values(trend, points, space)
  } else {
    trend_values(trend, points, space)
  }
  if (!is.numeric(values)) abort_argument(trend$name, "a function that returns numbers", values)
  list(design = matrix(0, length(values), 0), offset = suppressWarnings(log(as.double(values))))
}

# Stops with the cause and the place, if the trend is `faulty` at any of `points`.
check_trend_at <- function(trend, points, space, faulty, data = FALSE) {
  if (!any(faulty)) {
    return(invisible())
  }
  first <- take_points(points, which(faulty)[1])
  where <- if (data) {
    paste0(points_text(faulty), " of ", length(faulty), ", first at ", place_text(first))
  } else {
    paste0(
      place_text(first),
      if (is.null(points$weight)) " in the window" else paste(", and", share_text(points, faulty))
    )
  }
  if (is_typed(trend)) trend <- type_trend(trend, trend_kinds(trend, first))
  fault <- switch(trend$kind,
    formula = formula_fault(trend, first, space),
    surface_fault(trend, trend_values(trend, first, space))
  )
  abort_fault(fault, where)
}

abort_fault <- function(fault, where) {
  abort_inhompp(c("{fault$what} at {where}.", i = "{fault$advice}"), "trend")
}

surface_fault <- function(trend, value) {
  if (trend$kind == "smooth") {
    return(list(
      what = paste("The kernel estimate with bandwidth", number_text(trend$chosen), "is zero"),
      advice = 'Give `smooth_trend()` a larger `bandwidth`, or `kernel = "gaussian"`.'
    ))
  }
  state <- if (is.na(value)) "missing" else c("negative", "zero", "infinite")[sign(value) + 2]
  list(
    what = paste0("`", trend$name, "` is ", state),
    advice = "Make it positive and finite there, or restrict the window to where it is."
  )
}

trend_text <- function(trend) {
  bandwidth <- trend$chosen %||% trend$bandwidth
  switch(trend$kind,
    constant = "constant",
    formula = paste("~", paste(deparse(trend$formula[[2]], 500), collapse = "")),
    surface = if (is.function(trend$surface)) "(a known function)" else "(a known image)",
    smooth = paste0(
      "(", kernel_labels[[trend$kernel]], " kernel estimate",
      if (!is.null(bandwidth)) paste(", bandwidth", number_text(bandwidth)), ")"
    ),
    voronoi = "(Voronoi estimate)",
    composite = paste(vapply(rev(trend$steps), step_text, ""), collapse = ", then ")
  )
}

step_text <- function(mechanism) {
  theta <- if (length(mechanism$theta) > 0) paste0("(", parameters_text(mechanism["theta"]), ")")
  paste(c(trend_text(mechanism$trend), theta), collapse = " ")
}

# Stops unless what a trend reads belongs to the space.
check_sources <- function(space, trend) UseMethod("check_sources")

# Images, windows and estimates from the pattern are planar.
#' @export
check_sources.ipp_space <- function(space, trend) {
  if (is_nonparametric(trend) || length(stepwise_sources(trend)) > 0) {
    advice <- cli::format_inline("Use a formula in {.var {variable_names(space)}}, or a function.")
    check_planar(space, paste("The trend", trend_text(trend)), advice, "trend")
  }
}

#' @export
print.ipp_trend <- function(x, ...) {
  say("Trend ", trend_text(x))
  invisible(x)
}
