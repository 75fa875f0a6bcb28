# Covariates. Images, zones and Voronoi cells are stepwise: constant between their edges. The
# others are functions of the coordinates, and single numbers.

# Reads the argument `covariates` as a named list, whichever call it was given to. An entry is read
# by `as_covariate()` when a trend needs it.
check_covariates <- function(covariates) {
  covariates <- as_sf(covariates)
  if (length(covariates) == 0) {
    return(list())
  }
  if (inherits(covariates, "SpatRaster")) {
    covariates <- lapply(stats::setNames(nm = names(covariates)), function(name) covariates[[name]])
  }
  if (inherits(covariates, "sf")) {
    columns <- setdiff(names(covariates), c(attr(covariates, "sf_column"), "x", "y"))
    covariates <- lapply(stats::setNames(nm = columns), function(name) covariates[name])
  }
  plain <- is.list(covariates) & !inherits(covariates, c("data.frame", "ppp")) & !is_map(covariates)
  if (!plain || !rlang::is_named(covariates) || any(names(covariates) %in% c("x", "y"))) {
    abort_argument(
      "covariates", "a named list, with no entry called x or y", covariates,
      if (is.data.frame(covariates)) {
        smoothing_advice
      } else {
        "Each entry is an image, a function(x, y), polygons or a number."
      }
    )
  }
  repeated <- unique(names(covariates)[duplicated(names(covariates))])
  if (length(repeated) > 0) {
    abort_inhompp(c("{.arg covariates} has {.var {repeated}} more than once.", i = "Keep one."))
  }
  unclass(covariates)
}

# Tells the user of the `covariates` that are not among the `variables` of a trend. It is a warning
# if one is probably misspelt: if it is a variable but for its case, or is not among any names that
# are `known`.
report_unused <- function(covariates, variables, known = NULL) {
  given <- names(Filter(Negate(is_pattern), check_covariates(covariates)))
  unused <- setdiff(given, variables)
  if (length(unused) == 0) {
    return(invisible())
  }
  text <- "The trend does not use {.var {unused}}, given in {.arg covariates}."
  absent <- setdiff(variables, given)
  alike <- absent[tolower(absent) %in% tolower(unused)]
  if (length(alike) > 0) {
    warn_inhompp(c(text, i = "It uses {.var {alike}}, which was not given there."), "unused")
  } else if (!is.null(known) && !all(unused %in% known)) {
    warn_inhompp(c(text, i = "Its variables are {.var {variables}}."), "unused")
  } else {
    inform_inhompp(text, class = "unused")
  }
}

is_surface <- function(x) is.function(x) || inherits(x, c("im", "SpatRaster"))

# Whether `x` has a value at every place.
is_map <- function(x) {
  is_surface(x) || is_sf(x) || inherits(x, c("owin", "tess", "ipp_zones", "SpatVector"))
}

is_stepwise <- function(x) inherits(x, c("im", "owin", "ipp_zones", "ipp_cells"))

smoothing_advice <- paste(
  "A covariate must be known throughout the window. From values `z` at the points of `X`, make a",
  "surface with `spatstat.explore::Smooth(X %mark% z)`, or for a factor with",
  "`spatstat.geom::nnmark(X %mark% z)`."
)

abort_at_points <- function(name) {
  abort_inhompp(c("Covariate {.var {name}} is known only at points.", i = "{smoothing_advice}"))
}

# Reads one covariate as an image, a window, zones, a function or a number.
as_covariate <- function(covariate, name) {
  if (inherits(covariate, "ipp_unkept")) {
    abort_inhompp(c(
      "The fit was given a covariate {.var {name}}, but could not keep it.",
      i = "Give it again in {.arg covariates}."
    ))
  }
  covariate <- as_sf(covariate)
  if (inherits(covariate, "units")) covariate <- units::drop_units(covariate)
  if (inherits(covariate, "SpatRaster")) {
    return(image_from_raster(covariate, name))
  }
  if (inherits(covariate, "tess")) {
    return(zones_from_tessellation(covariate))
  }
  if (is_sf(covariate)) {
    return(zones_from_sf(covariate, name))
  }
  check_plain_covariate(covariate, name)
  detach_function(covariate)
}

# Stops unless a covariate that needs no conversion has a value at every place.
check_plain_covariate <- function(covariate, name) {
  is_column <- all(is.atomic(covariate), length(covariate) > 1, is.null(dim(covariate)))
  if (is_column || inherits(covariate, "ppp")) abort_at_points(name)
  if (!is_map(covariate) && !(is.numeric(covariate) && length(covariate) == 1)) {
    abort_argument(
      name, "an image, a function(x, y), a window, a tessellation, sf polygons or one number",
      covariate, "Make an image of a matrix with `spatstat.geom::im()`."
    )
  }
}

# A covariate that is not needed yet, as plain data that a fit can keep. Where that cannot be had, a
# marker stays under its name, so that no formula looks for it in the workspace.
kept_covariate <- function(covariate) {
  if (inherits(covariate, "SpatRaster")) {
    is_small <- terra::nlyr(covariate) == 1 && terra::ncell(covariate) <= most_kept_cells
    covariate <- if (is_small && terra::hasValues(covariate)) image_from_raster(covariate, "data")
  }
  covariate <- as_sf(covariate)
  usable <- is_map(covariate) || is.numeric(covariate)
  if (usable) detach_function(covariate) else structure(list(), class = "ipp_unkept")
}

# A raster holds a pointer, so it is kept as an image. A larger one than this would take seconds to
# read, and would swell every saved fit.
most_kept_cells <- 4e6

# A window as an image or as zones, which are true inside it.
as_layer <- function(covariate) {
  if (!inherits(covariate, "owin")) {
    covariate
  } else if (covariate$type == "mask") {
    image_from_mask(covariate)
  } else {
    remembered(covariate, zones_from_windows(list(covariate), TRUE, FALSE))
  }
}

# In a planar ball or band, `d` is a covariate.
depth_covariate <- function(shape) {
  force(shape)
  structure(function(x, y) solid_depth(cbind(x, y), shape), class = c("ipp_depth", "function"))
}

covariate_values <- function(covariate, name, points, space) {
  if (is.function(covariate)) {
    function_values(covariate, name, space_variables(points, space)[coordinate_names(space)])
  } else if (!is_stepwise(covariate)) {
    rep(covariate, point_count(points))
  } else if (is.null(points$class_of)) {
    layer_values(as_layer(covariate), points, space)
  } else if (length(points$class_of) >= length(points$classes$x)) {
    layer_values(as_layer(covariate), points$classes, space)[points$class_of]
  } else {
    used <- unique(points$class_of)
    values <- layer_values(as_layer(covariate), take_rows(points$classes, used), space)
    values[match(points$class_of, used)]
  }
}

layer_values <- function(layer, points, space) {
  if (inherits(layer, "im")) {
    image_values(layer, points, space)
  } else if (inherits(layer, "ipp_zones")) {
    zone_values(layer, points, space)
  } else {
    layer$values[nearest_of(layer, points, space)]
  }
}

# The partition that the stepwise `covariates` make of `pieces`.
cut_by_covariates <- function(pieces, covariates, space, ...) {
  layers <- lapply(unname(covariates), as_layer)
  pixelled <- vapply(layers, inherits, TRUE, "im")
  grids <- lapply(layers[pixelled], function(image) tiling_lines(image_tiling(image, space)))
  lines <- function(axis) sort(unique(unlist(lapply(grids, `[[`, axis))))
  outlines <- lapply(layers[!pixelled], function(layer) {
    if (inherits(layer, "ipp_zones")) engine_zones(layer, space) else engine_points(layer, space)
  })
  cut <- cut_pieces(pieces, space, layers = outlines, x = lines(1), y = lines(2), ...)
  partition_of_cut(cut, space)
}

function_values <- function(fun, name, coordinates) {
  count <- length(coordinates[[1]])
  if (count == 0) {
    return(numeric())
  }
  advice <-
    "It must take a vector for each coordinate, and return one value a place. Try `Vectorize()`."
  # spatstat's functions of place make a pattern of the places, and some of ours coincide.
  values <- withCallingHandlers(
    try_user_code(do.call(fun, unname(coordinates)), paste0("`", name, "`"), advice),
    warning = function(cause) {
      if (grepl("duplicated points", conditionMessage(cause))) invokeRestart("muffleWarning")
    }
  )
  if (!is.atomic(values) || length(values) != count) {
    abort_inhompp(c(
      "{.arg {name}} returned {length(values)} value{?s} for {count} place{?s}.",
      i = "{advice}"
    ))
  }
  if (is.factor(values)) values else as.vector(values)
}
