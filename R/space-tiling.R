# Tilings of a window's frame, in the engine's coordinates. Tiles are numbered along x first.

grid_tiling <- function(space, counts) {
  list(origin = c(0, 0), step = frame_size(space) / counts, counts = counts)
}

# About `side` squared tiles that are about square.
square_tiling <- function(space, side) {
  size <- frame_size(space)
  grid_tiling(space, pmin(pmax(round(side * sqrt(size / rev(size))), 2), side^2 / 2))
}

# The pixels of an image or a mask.
pixel_tiling <- function(raster, space) {
  step <- c(raster$xstep, raster$ystep)
  corner <- c(raster$xcol[1], raster$yrow[1]) - step / 2
  list(origin = corner - frame_origin(space), step = step, counts = rev(raster$dim))
}

# The pixels of an image that meet the frame, cut evenly until they are no larger than `step`.
aligned_tiling <- function(image, space, step) {
  pixels <- pixel_tiling(image, space)
  step <- pixels$step / ceiling(pixels$step / step - 1e-6)
  origin <- pixels$origin + floor(1e-6 - pixels$origin / step) * step
  list(origin = origin, step = step, counts = ceiling((frame_size(space) - origin) / step - 1e-6))
}

# The corners of the tiles, in the user's coordinates.
tiling_corners <- function(tiling, space) {
  line <- function(axis, range) {
    pmin(range[1] + tiling$origin[axis] + tiling$step[axis] * 0:tiling$counts[axis], range[2])
  }
  x <- line(1, space$xrange)
  y <- line(2, space$yrange)
  list(x = rep(x, length(y)), y = rep(y, each = length(x)))
}

# The area that the window covers of each tile, and its centroid in the user's coordinates.
tiling_cover <- function(tiling, space) {
  cover <- engine("cover", window = engine_window(space), tiling = tiling)
  list(
    x = cover$x + space$xrange[1], y = cover$y + space$yrange[1],
    area = cover$area, whole = cover$whole == 1
  )
}

# A quadrature rule for the window: four Gauss points in each whole tile, and the centroid of
# each cut one.
tiling_nodes <- function(tiling, space) {
  cover <- tiling_cover(tiling, space)
  split <- cover$whole & length(cover$area) <= 1e5
  single <- !split & cover$area > 0
  shift <- tiling$step / sqrt(12)
  list(
    x = c(outer(cover$x[split], shift[1] * c(-1, 1, -1, 1), "+"), cover$x[single]),
    y = c(outer(cover$y[split], shift[2] * c(-1, -1, 1, 1), "+"), cover$y[single]),
    weight = c(rep(cover$area[split] / 4, 4), cover$area[single])
  )
}

# For each of `at`, the position of the nearest of `points`.
nearest_of <- function(points, at, space) {
  engine("nearest", points = engine_points(points, space), at = engine_points(at, space))
}

# The mask on which images are returned. `dimyx` gives its rows and columns.
output_mask <- function(space, dimyx) {
  dimyx <- check_number(
    dimyx,
    min = 1, max = max_pixels_a_side, whole = TRUE, several = TRUE, optional = TRUE
  )
  if (length(dimyx) > 2) abort_argument("dimyx", "one or two numbers", dimyx)
  check_memory(100 * prod(rep_len(dimyx %||% 1, 2)), "The image", "Lower `dimyx`.")
  mask <- spatstat.geom::as.mask(space, dimyx = dimyx)
  if (!any(mask$m)) {
    abort_inhompp(c("No pixel has its centre in the window.", i = "Raise {.arg dimyx}."))
  }
  mask
}

mask_centres <- function(mask) {
  list(x = mask$xcol[col(mask$m)[mask$m]], y = mask$yrow[row(mask$m)[mask$m]])
}

# An image from one value for each of `mask_centres()`.
mask_image <- function(values, mask) {
  pixels <- array(NA_real_, mask$dim)
  pixels[mask$m] <- values
  spatstat.geom::im(
    pixels, mask$xcol, mask$yrow,
    xrange = mask$xrange, yrange = mask$yrange, unitname = spatstat.geom::unitname(mask)
  )
}
