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
