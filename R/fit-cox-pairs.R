# The pairs of a pattern are binned once by distance, so that no step of a Cox fit passes over them.

# The objectives are sums over the `coarse` bins, so more would slow every step of the search. The
# pairs are first counted in `fine` ones, which keep their distances nearly exact.
pair_bins <- c(coarse = 256, fine = 4096)

# The expected pairs change slowly with the distance, so they are computed at only this many radii,
# and interpolated.
profile_radii <- 24

# The fewest pixels of the lag grid that `rmax` must span.
fewest_rmax_pixels <- 4

# The rays over which the expected pairs are averaged under scaling. More are slower and less noisy.
scaled_rays <- 4096

# A pair table holds the ordered pairs of `X` within `rmax`, in the model's own distance:
#   edges, rings, areas   the edges of the bins, their `ring_nodes()`, and their areas as rings
#   counts                the number of pairs in each bin
#   composite             the number expected with no clustering, from the fitted intensity alone
#   palm                  the number expected with no clustering, about the points of the data
#   k                     the estimate of K at the outer edge of each bin, if `with_k`
#   n, area               the number of points, and the area of the stage
new_pair_table <- function(X, weighting, stage, rmax, with_k) {
  fine <- ring_edges(rmax, pair_bins[["fine"]])
  edges <- ring_edges(rmax, pair_bins[["coarse"]])
  areas <- pi * diff(edges^2)
  n <- point_count(X)
  area <- space_measure(stage$space)
  points <- stage$to(as_batch(X))
  lambda <- staged_weighting(weighting, stage, n / area)
  sums <- (if (is_stretched(weighting$mechanism)) scaled_pair_sums else plain_pair_sums)(
    points, lambda, stage, rmax
  )
  # In a mechanism's own distance the rings of a lattice run together, but for the duplicates.
  spread <- function(cumulative) spread_pairs(cumulative, cox_lattice(X), if (stage$own) 2 else Inf)
  expected <- lapply(sums$profiles, function(values) {
    areas * stats::approx(sums$radii, values, bin_middles(edges), rule = 2)$y
  })
  within <- spread(function(r) round(sums$within(r)))(fine[-1])
  counts <- shared_counts(diff(c(0, within)), bin_middles(fine), bin_middles(edges))
  # Scaled distances have no edge weights, so there a ring counts by what it would expect.
  k <- if (with_k && !is.null(sums[["k"]])) {
    spread(sums$k)(edges[-1])
  } else if (with_k) {
    cumsum(counts * areas / expected$composite)
  }
  fields <- list(
    edges = edges, rings = ring_nodes(edges), areas = areas, counts = counts,
    k = k * n / (n - 1), n = n, area = area
  )
  structure(c(fields, expected), class = "ipp_pair_table")
}

# The `counts` at the distances `from`, moved to the distances `to`. Each is shared between the two
# nearest, since plain bins would move the distances of lattice data all one way.
shared_counts <- function(counts, from, to) {
  place <- stats::approx(to, seq_along(to), from, rule = 2)$y
  below <- pmin(floor(place), length(to) - 1)
  sums_by(counts * c(1 + below - place, place - below), c(below, below + 1), length(to))
}

# The sums behind a pair table up to `rmax`, for ordinary distances and the intensity `lambda`:
#   within(r), k(r)   the number of pairs within each `r`, and the estimate of K there
#   radii, profiles   at those distances, the `composite` and `palm` expected pairs per unit area
plain_pair_sums <- function(points, lambda, stage, rmax) {
  area <- space_measure(stage$space)
  sums <- function(masses, r, correction) {
    engine(
      "pair_sums",
      window = stage$window, patterns = points, masses = masses, r = r, correction = correction
    )
  }
  at_points <- exp(log_weight_at(lambda, batch_from_engine(points, stage$space)))
  side <- max(usual_lag_side, fewest_rmax_pixels * sqrt(area) / rmax)
  grid <- new_lag_grid(lambda, side, rmax, points)
  values <- exp(on_lag_grid(grid, lambda$mechanism$trend, function(at) log_weight_at(lambda, at)))
  masses <- function(...) stats::fft(sheet_sums(grid$sheets, values * grid$areas, ...))
  neighbours <- masses(with_copies = TRUE)
  # Pixels blur the shortest lags. The profiles are exact at 0, and about linear from there.
  shortest <- min(shortest_lag * max(grid$step), rmax / 2)
  radii <- seq(shortest, rmax, length.out = profile_radii)
  circles <- circle_cells(grid, radii)
  profile <- function(centres, at_zero) {
    c(at_zero, circle_means(lag_products(grid, centres, neighbours), circles))
  }
  list(
    within = function(r) area * sums(rep(1, points$counts), r, "none"), radii = c(0, radii),
    profiles = list(
      composite = profile(masses(), sum(values^2 * grid$areas)),
      palm = profile(stats::fft(point_sums(grid)), sum(at_points))
    ),
    k = function(r) sums(1 / at_points, r, "isotropic") * area / sum(1 / at_points)
  )
}

# The sums behind a pair table, for scaled distances: the number of pairs `within` each `r`, and at
# some `radii` the `profiles` of expected pairs per unit area. The rays start at places spread by
# the intensity `lambda` for the `composite` profile, and at the `points` for the `palm` one.
scaled_pair_sums <- function(points, lambda, stage, rmax) {
  n <- points$counts
  within <- function(r) {
    n * engine(
      "scaled_k",
      window = stage$window, mechanisms = list(stage$mechanism), patterns = points,
      masses = rep(1, n), r = r, border = 0, approximate = FALSE
    )
  }
  grid <- new_lag_grid(lambda, usual_lag_side, 0)
  values <- exp(on_lag_grid(grid, lambda$mechanism$trend, function(at) log_weight_at(lambda, at)))
  ranked <- order(grid$pixels$y, grid$pixels$x)
  shares <- cumsum(proportions((values * grid$areas)[ranked]))
  even <- (seq_len(scaled_rays) - 0.5) / scaled_rays
  centres <- list(
    composite = take_points(stage$to(grid$places), ranked[findInterval(even, shares) + 1]),
    palm = take_points(points, order(points$x)[ceiling(even * n)])
  )
  radii <- rmax * 0:profile_radii / profile_radii
  pair_density <- n^2 / space_measure(stage$space)
  list(
    within = within, radii = radii,
    profiles = lapply(centres, function(starts) pair_density * scaled_circles(starts, stage, radii))
  )
}

# For each of the `radii`, the mean scaled area within the window of a thin scaled ring about the
# `centres`, as a share of the area of a whole ordinary ring. One ray is followed from each centre.
scaled_circles <- function(centres, stage, radii) {
  angle <- golden_angle * seq_along(centres$x)
  along <- function(t) list(x = centres$x + t * cos(angle), y = centres$y + t * sin(angle))
  # A ray that has left the frame does not come back.
  far <- 2 * sum(frame_size(stage$space))
  travelled <- 0
  scale <- stage_scale(stage, centres)
  shares <- 1
  for (k in seq_along(radii)[-1]) {
    step <- radii[k] - radii[k - 1]
    midway <- along(travelled + step * scale / 2)
    travelled <- pmin(travelled + step * stage_scale(stage, midway), far)
    ends <- along(travelled)
    scale <- stage_scale(stage, ends)
    shares[k] <- mean(is_on_stage(ends, stage) * travelled / scale) / radii[k]
  }
  shares
}

# The most by which the pairs within any distance exceed those of a Poisson process, in standard
# deviations. Twice the Palm count less the composite one takes out what single points explain.
clustering_score <- function(pairs) {
  share <- (pairs$n - 1) / pairs$n
  expected <- share * cumsum(pairs$composite) / 2
  observed <- pmax(cumsum(pairs$counts - 2 * share * pairs$palm) / 2 + 2 * expected, tiny_positive)
  deviance <- 2 * (observed * log(observed / expected) - observed + expected)
  sqrt(max(deviance[observed > expected & expected > 0], 0))
}
