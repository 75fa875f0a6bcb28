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
  covariate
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

covariate_values <- function(covariate, name, points, space) {
  if (inherits(covariate, "im")) {
    image_values(covariate, points, space)
  } else if (inherits(covariate, "owin")) {
    inside_space(points, covariate)
  } else if (is.function(covariate)) {
    function_values(covariate, name, points)
  } else {
    rep(covariate, length(points$x))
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

function_values <- function(fun, name, points) {
  if (length(points$x) == 0) {
    return(numeric())
  }
  advice <- "It must take vectors x and y, and return one value for each place. Try `Vectorize()`."
  values <- try_user_code(fun(points$x, points$y), paste0("`", name, "`"), advice)
  if (!is.atomic(values) || length(values) != length(points$x)) {
    abort_inhompp(c(
      "{.arg {name}} returned {length(values)} value{?s} for {length(points$x)} place{?s}.",
      i = "{advice}"
    ))
  }
  if (is.factor(values)) values else as.vector(values)
}
