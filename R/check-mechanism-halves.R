# The dense and the sparse half of a pattern, and their quadrats.

# Each half of a pattern has a quadrat for so many `points`, but at `least` and at `most` so many.
# With the least, a quadrat must have the `fewest` points.
half_quadrats <- c(points = 40, least = 4, most = 16, fewest = 20)

# The fewest points that the test needs in each half.
least_half_count <- half_quadrats[["least"]] * half_quadrats[["fewest"]]

# A quadrat's own count changes its intensity by at most this factor either way.
most_excess <- 4

# So many places for each quadrat integrate the intensity over it.
nodes_per_quadrat <- 1024

# The halves of the pattern `X` under a `weighting`, and their quadrats:
#   X, weighting, intensity   those two, and the mean intensity
#   weights                   the weight at each point
#   numbers_at(coords, logs)  the quadrat of each of some places, which have these log weights
#   numbers, counts           the quadrat of each point, and the points of each quadrat
#   is_dense                  for each quadrat, whether it is in the dense half
#   excess                    for each, its points over the number that the trend expects
#   contrast                  the median weight in the dense half, over that in the sparse one
new_halves <- function(X, weighting) {
  logs <- log_weight_at(weighting, X, data = TRUE)
  threshold <- balanced_cut(logs, 1 / 2)
  sizes <- tabulate(1 + (logs > threshold), 2)
  check_halves(sizes)
  quadrats <- pmin(
    pmax(round(sizes / half_quadrats[["points"]]), half_quadrats[["least"]]),
    half_quadrats[["most"]]
  )
  numbers_at <- function(coords, at_places) {
    coords <- rbind(point_matrix(X), coords)
    half <- 1 + (c(logs, at_places) > threshold)
    numbers <- (half - 1) * quadrats[1]
    for (k in 1:2) {
      rows <- which(half == k)
      numbers[rows] <- numbers[rows] +
        quadrat_numbers(coords[rows, , drop = FALSE], rows <= X$n, quadrats[k])
    }
    numbers[-seq_len(X$n)]
  }
  numbers <- numbers_at(point_matrix(X), logs)
  nodes <- spread_over(window_pieces(X$window), nodes_per_quadrat * sum(quadrats))
  nodes <- Map(`+`, nodes[c("x", "y")], frame_origin(X$window))
  at_nodes <- log_weight_at(weighting, nodes)
  shares <- sums_by(exp(at_nodes), numbers_at(point_matrix(nodes), at_nodes), sum(quadrats))
  counts <- tabulate(numbers, sum(quadrats))
  list(
    X = X, weighting = weighting, intensity = X$n / space_measure(X$window), weights = exp(logs),
    numbers_at = numbers_at, numbers = numbers, counts = counts,
    is_dense = rep(c(FALSE, TRUE), quadrats),
    excess = pmin(pmax(counts / (X$n * proportions(shares)), 1 / most_excess), most_excess),
    contrast = exp(diff(tapply(logs, logs > threshold, stats::median)))[[1]]
  )
}

# Stops unless the sparse and the dense half have enough points. `sizes` has their numbers.
check_halves <- function(sizes) {
  if (sizes[2] == 0) {
    abort_inhompp(c(
      "{.arg trend} is the same at all the points, so there is no dense and no sparse part.",
      i = "Give a trend that varies, such as {.code ~ x + y} or {.code ~ s(x, y)}."
    ), "trend")
  }
  if (min(sizes) < least_half_count) {
    abort_too_few(
      paste("The sparse and the dense part of `X` have", sizes[1], "and", sizes[2], "points.")
    )
  }
}

abort_too_few <- function(cause) {
  abort_inhompp(c(
    "{cause}",
    i = "The test needs at least {2 * least_half_count} points: {least_half_count} in each part.",
    i = "With fewer, give {.fn ipp_compare} a template."
  ), "too_few")
}
