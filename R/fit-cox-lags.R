# Double integrals over a window, of functions of the lag, which is the vector between two places.
# They are sums over pixels, by FFT, of masses that come from the partition.

# The pixels along a side of a grid, unless short lags need more. They move an estimate by about 1%.
usual_lag_side <- 64

# The most pixels along a side, which bounds the time and memory of each FFT.
most_lag_side <- 512

# The directions over which a circle of lags is averaged. On the usual grid, the places on a circle
# of ten pixels' radius are then about a pixel apart.
lag_directions <- 64

# A grid with about `side` squared pixels in the frame, or more if the window fills under half of
# that. It is padded so that no lag up to `reach` wraps around. Its fields are
#   step, counts, padded    along x and y: a pixel's size, and their number without and with padding
#   places, areas, pixel    for each piece of the partition, once cut by the pixels: its centroid,
#                           its area, and the index of its pixel
new_lag_grid <- function(weighting, side, reach) {
  space <- weighting$space
  filled <- space_measure(space) / prod(frame_size(space))
  tiling <- square_tiling(space, min(side / sqrt(min(2 * filled, 1)), most_lag_side))
  lines <- tiling_lines(tiling)
  partition <- trend_partition(weighting$mechanism$trend, space)
  pieces <- cut_within(partition$pieces, space, x = lines[[1]], y = lines[[2]])$pieces
  centroids <- piece_centroids(pieces)
  padded <- stats::nextn(tiling$counts + pmin(ceiling(reach / tiling$step), tiling$counts) + 2)
  along <- Map(findInterval, centroids, lines, all.inside = TRUE)
  list(
    step = tiling$step, counts = tiling$counts, padded = padded,
    places = partition_places(partition, centroids, pieces$class), areas = piece_areas(pieces),
    pixel = along$x + padded[1] * (along$y - 1)
  )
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

# The sum of the `values` in each pixel, as a matrix of the padded grid's size.
pixel_sums <- function(grid, values, pixel = grid$pixel) {
  matrix(sums_by(values, pixel, prod(grid$padded)), grid$padded[1])
}

# The weights of bilinear interpolation at places `x` and `y`, which are measured in pixels from the
# first. Returns the index of each of the four nearest pixels as `cell`, and its weight as `share`.
bilinear_cells <- function(grid, x, y) {
  sides <- function(at, count) {
    count <- as.integer(count)
    first <- as.integer(floor(at)) %% count
    list(first, replace(first + 1L, first == count - 1L, 0L))
  }
  columns <- sides(x, grid$padded[1])
  rows <- lapply(sides(y, grid$padded[2]), function(row) 1L + row * as.integer(grid$padded[1]))
  cell <- function(right, up) columns[[1 + right]] + rows[[1 + up]]
  u <- x - floor(x)
  v <- y - floor(y)
  list(
    cell = c(cell(0, 0), cell(1, 0), cell(0, 1), cell(1, 1)),
    share = c((1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v)
  )
}

# The number of `points` in each pixel, as a matrix. A point is shared among its four nearest
# pixels.
point_sums <- function(grid, points) {
  cells <- bilinear_cells(grid, points$x / grid$step[1] - 0.5, points$y / grid$step[2] - 0.5)
  pixel_sums(grid, cells$share, cells$cell)
}

# The `cell`s and `share`s that average a function on the grid over a circle of lags, for each of
# the `radii`. The radius varies fastest. A lag that is longer than the frame has no share.
circle_cells <- function(grid, radii) {
  angles <- 2 * pi * (seq_len(lag_directions) - 0.5) / lag_directions
  x <- outer(radii, cos(angles)) / grid$step[1]
  y <- outer(radii, sin(angles)) / grid$step[2]
  cells <- bilinear_cells(grid, x, y)
  within <- abs(x) < grid$counts[1] & abs(y) < grid$counts[2]
  replace(cells, "share", list(cells$share * c(within) / lag_directions))
}

# For each of the `radii`, the integral of a(u) b(u + h) over u, averaged over the lags h of that
# length. `a` and `b` are Fourier transforms of pixel sums, and `circles` is from `circle_cells()`.
circle_products <- function(grid, a, b, circles, radii) {
  products <- Re(stats::fft(Conj(a) * b, inverse = TRUE)) / prod(grid$padded, grid$step)
  pmax(rowSums(matrix(products[circles$cell] * circles$share, length(radii))), 0)
}

# The matrix of integrals of f(u) f(v)' excess(|u - v|) over pairs of places within `reach`. The
# vector f has a row of `values` for each of the grid's places.
pair_integral <- function(grid, values, excess, reach) {
  edges <- ring_edges(reach)
  circles <- circle_cells(grid, bin_middles(edges))
  kernel <- pixel_sums(grid, circles$share * ring_integrals(excess, edges), circles$cell)
  masses <- apply(values * grid$areas, 2, pixel_sums, grid = grid, simplify = FALSE)
  spectrum <- stats::fft(kernel) / prod(grid$padded)
  spread <- function(mass) Re(stats::fft(stats::fft(mass) * spectrum, inverse = TRUE))
  columns <- function(matrices) matrix(unlist(matrices), ncol = length(matrices))
  between <- crossprod(columns(masses), columns(lapply(masses, spread))) / prod(grid$step)
  # The pixel sums miss the variation of f within a pixel, which counts at the lag of 0.
  within <- crossprod(values, values * grid$areas) - crossprod(columns(masses)) / prod(grid$step)
  (between + t(between)) / 2 + kernel[1] * within
}

# The edges of `count` rings that fill a disc of radius `reach`. They narrow toward 0, where a pair
# correlation changes fastest. The usual count trades the cost of each integral against the shortest
# scale that it resolves: the first ring ends at 1 / 16384 of the reach.
ring_edges <- function(reach, count = 128) reach * (0:count / count)^2

# The integral of a function of the distance over each ring between the `edges`.
ring_integrals <- function(fun, edges, rings = ring_nodes(edges)) {
  terms <- fun(rings$r) * rings$weight
  terms[rings$inner] + terms[-rings$inner]
}

# The two-point Gauss rule for each ring between the `edges`: the distances `r`, their `weight`s,
# and the positions of the `inner` node of each ring. The outer nodes follow those, in the same
# order.
ring_nodes <- function(edges) {
  widths <- diff(edges)
  r <- edges[-1] - c(outer(widths, gauss_shares$u[2:1]))
  list(r = r, weight = pi * r * widths, inner = seq_along(widths))
}

bin_middles <- function(edges) edges[-1] - diff(edges) / 2
