# Covariates: images, functions of (x, y), windows (inside or not) and single numbers.

check_covariates <- function(covariates) {
  if (length(covariates) == 0) {
    return(list())
  }
  plain <- is.list(covariates) && !inherits(covariates, c("data.frame", "im", "owin", "ppp"))
  if (!plain || !rlang::is_named(covariates) || any(names(covariates) %in% c("x", "y"))) {
    abort_argument(
      "covariates", "a named list, with no entry called x or y", covariates,
      "Each entry is an image, a function(x, y), a window or a number."
    )
  }
  unclass(covariates)
}

as_covariate <- function(covariate, name) {
  if (inherits(covariate, "SpatRaster")) {
    return(image_from_raster(covariate, name))
  }
  single <- is.numeric(covariate) && length(covariate) == 1
  if (!single && !is_surface(covariate) && !inherits(covariate, "owin")) {
    abort_argument(
      name, "an image, a function(x, y), a window or one number", covariate,
      "A covariate must be known throughout the window, not only at the points."
    )
  }
  detach_function(covariate)
}

image_from_raster <- function(raster, name) {
  if (terra::nlyr(raster) != 1) {
    abort_argument(name, "a raster with one layer", raster, "Choose one with `[[`.")
  }
  size <- dim(raster)[1:2]
  # terra lists cells by rows from the top, and spatstat by columns from the bottom.
  cells <- matrix(seq_len(prod(size)), size[1], byrow = TRUE)[rev(seq_len(size[1])), ]
  values <- terra::values(raster, dataframe = TRUE)[[1]][cells]
  dim(values) <- size
  extent <- unname(as.vector(terra::ext(raster)))
  spatstat.geom::im(values, xrange = extent[1:2], yrange = extent[3:4])
}

space_variables <- function(points, space) {
  if (is_solid(space)) solid_variables(points, space) else list(x = points$x, y = points$y)
}

# In a planar ball or band, `d` is a covariate.
depth_covariate <- function(shape) {
  force(shape)
  structure(function(x, y) solid_depth(cbind(x, y), shape), class = c("ipp_depth", "function"))
}

covariate_values <- function(covariate, name, points, space) {
  if (inherits(covariate, "im")) {
    image_values(covariate, points, space)
  } else if (inherits(covariate, "owin")) {
    inside_space(points, covariate)
  } else if (is.function(covariate)) {
    function_values(covariate, name, space_variables(points, space)[coordinate_names(space)])
  } else {
    rep(covariate, point_count(points))
  }
}

# An image made for a polygon has no value on pixels whose centre is just outside, though part of
# them is inside. Those take the value of an adjacent pixel. Every other gap stays missing.
image_values <- function(image, points, space) {
  values <- spatstat.geom::lookup.im(image, points$x, points$y, naok = TRUE)
  gaps <- which(is.na(values))
  if (length(gaps) > 0) {
    pixels <- spatstat.geom::nearest.raster.point(points$x[gaps], points$y[gaps], image, FALSE)
    gaps <- gaps[!inside_space(pixels, space)]
  }
  if (length(gaps) > 0) {
    values[gaps] <- spatstat.geom::lookup.im(
      image, points$x[gaps], points$y[gaps],
      naok = TRUE, strict = FALSE
    )
  }
  values
}

function_values <- function(fun, name, coordinates) {
  count <- length(coordinates[[1]])
  if (count == 0) {
    return(numeric())
  }
  advice <-
    "It must take a vector for each coordinate, and return one value a place. Try `Vectorize()`."
  values <- try_user_code(do.call(fun, unname(coordinates)), paste0("`", name, "`"), advice)
  if (!is.atomic(values) || length(values) != count) {
    abort_inhompp(c(
      "{.arg {name}} returned {length(values)} value{?s} for {count} place{?s}.",
      i = "{advice}"
    ))
  }
  if (is.factor(values)) values else as.vector(values)
}
