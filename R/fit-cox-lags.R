# Double integrals over a window, of what depends on the lag between two places. They are sums over
# pixels, by FFT, of masses that come from the partition.

# A grid with about `side` squared pixels in the frame, padded so that no lag up to `reach` wraps:
#   step, counts, padded    along x and y
#   places, areas, pixel    the partition's pieces, cut by the pixels
new_lag_grid <- function(weighting, side, reach) {
  space <- weighting$space
  filled <- space_measure(space) / prod(frame_size(space))
  tiling <- square_tiling(space, min(side / sqrt(min(2 * filled, 1)), 512))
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

# `fun` of the grid's places, with a row each. Where nothing varies within a class, it is read once.
on_lag_grid <- function(grid, trend, fun) {
  places <- grid$places
  if (!is_stepwise_trend(trend)) {
    return(as.matrix(fun(places)))
  }
  used <- places$classes$area > 0
  rows <- pmax(cumsum(used), 1)[places$class_of]
  as.matrix(fun(take_rows(places$classes, used)))[rows, , drop = FALSE]
}

pixel_sums <- function(grid, values, pixel = grid$pixel) {
  matrix(sums_by(values, pixel, prod(grid$padded)), grid$padded[1])
}

# The four cells of the padded grid about each place, in pixels from the first, and their shares.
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

# The engine's `points`, each shared among the nearest pixels.
point_sums <- function(grid, points) {
  cells <- bilinear_cells(grid, points$x / grid$step[1] - 0.5, points$y / grid$step[2] - 0.5)
  pixel_sums(grid, cells$share, cells$cell)
}

# The cells that give the mean over a circle of lags, for each of `radii`, which vary fastest.
circle_cells <- function(grid, radii, directions = 64) {
  angles <- 2 * pi * (seq_len(directions) - 0.5) / directions
  x <- outer(radii, cos(angles)) / grid$step[1]
  y <- outer(radii, sin(angles)) / grid$step[2]
  cells <- bilinear_cells(grid, x, y)
  within <- abs(x) < grid$counts[1] & abs(y) < grid$counts[2]
  replace(cells, "share", list(cells$share * c(within) / directions))
}

# The mean over directions of the integral of a(u) b(u + h), where |h| is each of `radii`. `a` and
# `b` are the transforms of pixel sums.
circle_products <- function(grid, a, b, circles, radii) {
  products <- Re(stats::fft(Conj(a) * b, inverse = TRUE)) / prod(grid$padded, grid$step)
  pmax(rowSums(matrix(products[circles$cell] * circles$share, length(radii))), 0)
}

# The integral of f(u) f(v)' excess(|u - v|), where f has a column of `values` on the grid's pieces.
pair_integral <- function(grid, values, excess, reach) {
  edges <- reach * (0:128 / 128)^2
  circles <- circle_cells(grid, bin_middles(edges))
  kernel <- pixel_sums(grid, circles$share * ring_integrals(excess, edges), circles$cell)
  masses <- apply(values * grid$areas, 2, pixel_sums, grid = grid, simplify = FALSE)
  spectrum <- stats::fft(kernel) / prod(grid$padded)
  spread <- function(mass) Re(stats::fft(stats::fft(mass) * spectrum, inverse = TRUE))
  columns <- function(matrices) matrix(unlist(matrices), ncol = length(matrices))
  between <- crossprod(columns(masses), columns(lapply(masses, spread))) / prod(grid$step)
  # Pairs within one pixel see how f varies there.
  within <- crossprod(values, values * grid$areas) - crossprod(columns(masses)) / prod(grid$step)
  (between + t(between)) / 2 + kernel[1] * within
}

# The integral of a function of the distance over each ring between the `edges`.
ring_integrals <- function(fun, edges, rings = ring_nodes(edges)) {
  terms <- fun(rings$r) * rings$weight
  terms[rings$inner] + terms[-rings$inner]
}

ring_nodes <- function(edges) {
  widths <- diff(edges)
  r <- edges[-1] - c(outer(widths, gauss_shares$u[2:1]))
  list(r = r, weight = pi * r * widths, inner = seq_along(widths))
}

bin_middles <- function(edges) edges[-1] - diff(edges) / 2
