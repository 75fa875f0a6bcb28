# Pixel grids for the test of association. Each is made from the coarsest by a number of
# `halvings` of its pixels. Values on a grid are a matrix with a row for each x, and its opposite
# sides are joined.

max_association_pixels <- 2^21

association_grid <- function(space, halvings) {
  size <- frame_size(space)
  coarsest <- stats::nextn(pmin(pmax(round(8 * sqrt(size / rev(size))), 1), 64))
  c(grid_tiling(space, coarsest * 2^halvings), halvings = halvings)
}

# The shortest distance that the pixels resolve after so many `halvings`.
shortest_reach <- function(space, halvings) {
  sqrt(2) * max(association_grid(space, 0)$step) / 2^halvings
}

most_halvings <- function(space) {
  floor(log(max_association_pixels / prod(association_grid(space, 0)$counts), 4))
}

# The centres of the pixels, as `points`, of those that are `inside` the window.
grid_centres <- function(grid, space) {
  along <- function(axis) {
    frame_origin(space)[axis] + grid$step[axis] * (seq_len(grid$counts[axis]) - 0.5)
  }
  points <- list(x = rep(along(1), grid$counts[2]), y = rep(along(2), each = grid$counts[1]))
  inside <- inside_space(points, space)
  list(points = take_points(points, inside), inside = matrix(inside, grid$counts[1]))
}

pixel_counts <- function(points, grid, space) {
  pixel <- function(at, axis) {
    pmin(pmax(floor((at - frame_origin(space)[axis]) / grid$step[axis]), 0), grid$counts[axis] - 1)
  }
  number <- 1 + pixel(points$x, 1) + grid$counts[1] * pixel(points$y, 2)
  matrix(tabulate(number, prod(grid$counts)), grid$counts[1])
}

# The sums of `values` over the pixels of a coarser grid.
coarsen <- function(values, grid) {
  factor <- nrow(values) / grid$counts[1]
  if (factor == 1) {
    return(values)
  }
  fold <- function(values) t(matrix(colSums(matrix(values, factor)), ncol = ncol(values)))
  fold(fold(values))
}

# The Gaussian smooths of two sets of values, which share one transform.
smooth_both <- function(first, second, deviation, grid) {
  transfer <- gaussian_transfer(grid$counts, deviation / grid$step)
  both <- inverse_fft(stats::fft(first + 1i * second) * transfer)
  list(Re(both), Im(both))
}

# Shifts, a row each, between two places drawn from the intensity `values`. They favour those that
# leave the occupied part of the window overlapping itself.
draw_shifts <- function(count, values, grid) {
  place <- function() {
    pixels <- sample.int(length(values), count, TRUE, values)
    arrayInd(pixels, dim(values)) + stats::runif(2 * count)
  }
  (place() - place()) * rep(grid$step, each = count)
}

shift_lengths <- function(shifts, space) {
  sizes <- abs(t(shifts))
  sqrt(colSums(pmin(sizes, frame_size(space) - sizes)^2))
}

# The entries of a cross-correlation that are nearest to these shifts.
shift_entries <- function(shifts, grid) {
  lag <- function(axis) round(shifts[, axis] / grid$step[axis]) %% grid$counts[axis]
  1 + lag(1) + grid$counts[1] * lag(2)
}
