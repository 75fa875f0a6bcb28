# Double integrals over a window, of functions of the lag, which is the vector between two places.
# They are sums over pixels, by FFT, of masses that come from the partition.

# The pixels along a side of a square window, unless short lags need more. They move an estimate by
# about 1%.
usual_lag_side <- 64

# The most pixels along such a side or along the longest lag, which bounds the cost of each FFT.
most_lag_side <- 512

# The shortest lag that is read from a grid, in pixels. A pixel blurs the lags that are not longer
# than its diagonal.
shortest_lag <- 1.5

# The fewest pixels across a thin window. Fewer would blur its edges, unless they follow the axes.
fewest_across <- 16

# The directions over which a circle of lags is averaged. On the usual grid, the places on a circle
# of ten pixels' radius are then about a pixel apart.
lag_directions <- 64

# A grid with about `side` squared pixels in the window and at least so many `across` it, for lags
# up to `reach`. Its fields are
#   step            a pixel's size, along x and y
#   places, areas   for each piece of the partition, once cut by the pixels: its centroid and area
#   pixels          the pixel of each piece, and `sheets` on which they are laid: see `new_sheets()`
#   shares          a share of each of some `points` for its four nearest pixels. On the sheets
#                   those pixels follow the pieces'
new_lag_grid <- function(weighting, side, reach, points = NULL, across = fewest_across) {
  space <- weighting$space
  root <- sqrt(space_measure(space))
  step <- max(min(root / side, space_width(space) / across), c(root, reach) / most_lag_side)
  step <- frame_size(space) / pmax(round(frame_size(space) / step), 2)
  grid <- grid_pieces(trend_partition(weighting$mechanism$trend, space), step)
  near <- bilinear_pixels(points$x / step[1] - 0.5, points$y / step[2] - 0.5)
  sheets <- new_sheets(Map(c, grid$pixels, near[c("x", "y")]), reach / step)
  c(grid, list(step = step, sheets = sheets, shares = near$share))
}

# A matrix of the values of `fun`, with a row for each of the grid's places. If the `trend` is a
# step function, `fun` is evaluated only once for each class of pieces on which that is constant.
on_lag_grid <- function(grid, trend, fun) {
  places <- grid$places
  if (!is_stepwise_trend(trend)) {
    return(as.matrix(fun(places)))
  }
  used <- places$classes$area > 0
  rows <- pmax(cumsum(used), 1)[places$class_of]
  as.matrix(fun(take_rows(places$classes, used)))[rows, , drop = FALSE]
}

# The weights of bilinear interpolation at places `x` and `y`, which are measured in pixels. Returns
# the four nearest pixels of each as `x` and `y`, and the weight of each as `share`.
bilinear_pixels <- function(x, y) {
  u <- x - floor(x)
  v <- y - floor(y)
  list(
    x = c(outer(floor(x), c(0, 1, 0, 1), "+")), y = c(outer(floor(y), c(0, 0, 1, 1), "+")),
    share = c((1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v)
  )
}

# The number of the grid's points in each cell of its sheets.
point_sums <- function(grid) sheet_sums(grid$sheets, c(0 * grid$areas, grid$shares))

# The `cell`s and `share`s that average a function on the grid over a circle of lags, for each of
# the `radii`. The radius varies fastest. A lag that is longer than the window has no share.
circle_cells <- function(grid, radii) {
  angles <- 2 * pi * (seq_len(lag_directions) - 0.5) / lag_directions
  x <- outer(radii, cos(angles)) / grid$step[1]
  y <- outer(radii, sin(angles)) / grid$step[2]
  lags <- bilinear_pixels(c(x), c(y))
  dim <- grid$sheets$dim
  is_kept <- abs(lags$x) <= grid$sheets$longest[1] & abs(lags$y) <= grid$sheets$longest[2]
  list(
    cell = 1 + lags$x %% dim[1] + dim[1] * (lags$y %% dim[2]),
    share = lags$share * is_kept / lag_directions, count = length(radii)
  )
}

# The integral of a(u) b(u + h) over u, as a matrix with a cell for each lag h. `a` and `b` are
# Fourier transforms of `sheet_sums()`, the second with copies.
lag_products <- function(grid, a, b) Re(inverse_fft(Conj(a) * b)) / prod(grid$step)

# The mean of a matrix of `values` at lags, over each of the `circles` of `circle_cells()`.
circle_means <- function(values, circles) {
  pmax(.rowSums(values[circles$cell] * circles$share, circles$count, 4 * lag_directions), 0)
}

bin_middles <- function(edges) edges[-1] - diff(edges) / 2
