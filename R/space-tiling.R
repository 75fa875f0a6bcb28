# Tilings of a window's frame, in the engine's coordinates. Tiles are numbered along x first.

grid_tiling <- function(space, counts) {
  list(origin = c(0, 0), step = frame_size(space) / counts, counts = counts)
}

# About `side` squared tiles that are about square.
square_tiling <- function(space, side) {
  size <- frame_size(space)
  grid_tiling(space, pmin.int(pmax.int(round(side * sqrt(size / size[2:1])), 2), side^2 / 2))
}

# The pixels of an image or a mask.
pixel_tiling <- function(raster, space) {
  step <- c(raster$xstep, raster$ystep)
  corner <- c(raster$xcol[1], raster$yrow[1]) - step / 2
  list(origin = corner - frame_origin(space), step = step, counts = rev(raster$dim))
}

# The places of the upright lines, and of the level ones.
tiling_lines <- function(tiling) {
  lapply(1:2, function(axis) tiling$origin[axis] + tiling$step[axis] * 0:tiling$counts[axis])
}

# The corners of the tiles, in the user's coordinates.
tiling_corners <- function(tiling, space) {
  lines <- tiling_lines(tiling)
  x <- pmin(space$xrange[1] + lines[[1]], space$xrange[2])
  y <- pmin(space$yrange[1] + lines[[2]], space$yrange[2])
  list(x = rep(x, length(y)), y = rep(y, each = length(x)))
}

clamp_points <- function(points, xrange, yrange) {
  clamp <- function(at, range) {
    within <- isTRUE(min(at, Inf) >= range[1] && max(at, -Inf) <= range[2])
    if (within) at else pmin(pmax(at, range[1]), range[2])
  }
  list(x = clamp(points$x, xrange), y = clamp(points$y, yrange))
}

is_near_edge <- function(points, space, distance) !in_flat_region(points, space, border = distance)

# For each of `at`, the position of the nearest of `points`.
nearest_of <- function(points, at, space) {
  engine("nearest", points = engine_points(points, space), at = engine_points(at, space))
}

# Rows and columns that give the window about `side` squared pixels, as far as 2048 a side allows.
image_size <- function(space, side) {
  filled <- space_measure(space) / prod(frame_size(space))
  pmin(rev(square_tiling(space, min(side / sqrt(min(4 * filled, 1)), 2048))$counts), 2048)
}

# The mask on which images are returned. `dimyx` gives its rows and columns.
output_mask <- function(space, dimyx) {
  dimyx <- check_number(
    dimyx,
    min = 1, max = max_pixels_a_side, whole = TRUE, several = TRUE, optional = TRUE
  )
  if (length(dimyx) > 2) abort_argument("dimyx", "one or two numbers", dimyx)
  if (space$type != "mask" && 16 * space_measure(space) < prod(frame_size(space))) {
    dimyx <- dimyx %||% image_size(space, 128)
  }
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
