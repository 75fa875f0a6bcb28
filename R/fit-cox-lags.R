# Integrals of a pair correlation: over rings, and over the pairs of places of a lag grid.

# The matrix of integrals of f(u) f(v)' excess(|u - v|) over pairs of places within `reach`. The
# vector f has a row of `values` for each of the grid's places.
pair_integral <- function(grid, values, excess, reach) {
  edges <- ring_edges(reach)
  circles <- circle_cells(grid, bin_middles(edges))
  dim <- grid$sheets$dim
  kernel <- sums_by(circles$share * ring_integrals(excess, edges), circles$cell, prod(dim))
  laid <- function(...) {
    apply(values * grid$areas, 2, sheet_sums, sheets = grid$sheets, ..., simplify = FALSE)
  }
  masses <- laid()
  spectrum <- stats::fft(array(kernel, dim))
  spread <- function(mass) Re(inverse_fft(stats::fft(mass) * spectrum))
  columns <- function(matrices) matrix(unlist(matrices), ncol = length(matrices))
  spreads <- lapply(laid(with_copies = TRUE), spread)
  between <- crossprod(columns(masses), columns(spreads)) / prod(grid$step)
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
