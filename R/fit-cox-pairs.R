# The pairs of a pattern, binned once by the model's own distance. Pairs are ordered.
#   edges, rings, areas   of the bins, their nodes, and their areas as rings
#   counts                the pairs in each
#   composite, palm       those expected with no clustering, of all places and about the points
#   k                     the estimate of K at the outer edges, if it was asked for
#   n, area               of the pattern and its stage
new_pair_table <- function(X, weighting, stage, rmax, with_k) {
  fine <- rmax * (0:4096 / 4096)^2
  edges <- fine[seq(1, 4097, by = 16)]
  areas <- pi * diff(edges^2)
  n <- point_count(X)
  area <- space_measure(stage$space)
  points <- stage$to(as_batch(X))
  lambda <- staged_weighting(weighting, stage, n / area)
  sums <- if (is_stretched(weighting$mechanism)) scaled_pair_sums else plain_pair_sums
  sums <- sums(points, lambda, stage, fine[-1], if (with_k) edges[-1])
  expected <- lapply(sums$profiles, function(values) {
    areas * stats::approx(sums$radii, values, bin_middles(edges), rule = 2)$y
  })
  counts <- shared_counts(round(diff(c(0, sums$within))), bin_middles(fine), bin_middles(edges))
  # Scaled distances have no edge weights, so there a ring counts by what it would expect.
  k <- if (with_k) sums$k %||% cumsum(counts * areas / expected$composite)
  fields <- list(
    edges = edges, rings = ring_nodes(edges), areas = areas, counts = counts,
    k = k * n / (n - 1), n = n, area = area
  )
  structure(c(fields, expected), class = "ipp_pair_table")
}

# Each of the `counts` at `from` is shared between the two nearest of `to`. Plain bins would move
# the distances of lattice data all one way.
shared_counts <- function(counts, from, to) {
  place <- stats::approx(to, seq_along(to), from, rule = 2)$y
  below <- pmin(floor(place), length(to) - 1)
  sums_by(counts * c(1 + below - place, place - below), c(below, below + 1), length(to))
}

# The pairs `within` each r, at some `radii` the `profiles` of the expected pairs per unit area of
# lag, and `k` at any distances `for_k`.
plain_pair_sums <- function(points, lambda, stage, r, for_k) {
  area <- space_measure(stage$space)
  sums <- function(masses, r, correction) {
    engine(
      "pair_sums",
      window = stage$window, patterns = points, masses = masses, r = r, correction = correction
    )
  }
  at_points <- exp(log_weight_at(lambda, batch_from_engine(points, stage$space)))
  grid <- new_lag_grid(lambda, max(64, 4 * sqrt(area) / max(r)), max(r))
  values <- exp(on_lag_grid(grid, lambda$mechanism$trend, function(at) log_weight_at(lambda, at)))
  masses <- stats::fft(pixel_sums(grid, values * grid$areas))
  # Pixels blur the shortest lags. The profiles are exact at 0, and about linear from there.
  radii <- seq(min(1.5 * max(grid$step), max(r) / 2), max(r), length.out = 24)
  circles <- circle_cells(grid, radii)
  profile <- function(own, first) c(first, circle_products(grid, own, masses, circles, radii))
  list(
    within = area * sums(rep(1, points$counts), r, "none"), radii = c(0, radii),
    profiles = list(
      composite = profile(masses, sum(values^2 * grid$areas)),
      palm = profile(stats::fft(point_sums(grid, points)), sum(at_points))
    ),
    k = if (!is.null(for_k)) sums(1 / at_points, for_k, "isotropic") * area / sum(1 / at_points)
  )
}

scaled_pair_sums <- function(points, lambda, stage, r, for_k, rays = 4096) {
  n <- points$counts
  within <- n * engine(
    "scaled_k",
    window = stage$window, mechanisms = list(stage$mechanism), patterns = points,
    masses = rep(1, n), r = r, border = 0, approximate = FALSE
  )
  grid <- new_lag_grid(lambda, 64, 0)
  values <- exp(on_lag_grid(grid, lambda$mechanism$trend, function(at) log_weight_at(lambda, at)))
  ranked <- order(grid$pixel)
  shares <- cumsum(proportions((values * grid$areas)[ranked]))
  even <- (seq_len(rays) - 0.5) / rays
  centres <- list(
    composite = take_points(stage$to(grid$places), ranked[findInterval(even, shares) + 1]),
    palm = take_points(points, order(points$x)[ceiling(even * n)])
  )
  radii <- max(r) * 0:24 / 24
  level <- n^2 / space_measure(stage$space)
  list(
    within = within, radii = radii,
    profiles = lapply(centres, function(own) level * scaled_circles(own, stage, radii))
  )
}

# The mean scaled measure within the window of a thin scaled ring about the `centres`, as a share of
# that of a whole ordinary ring. A ray is followed from each centre.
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
  observed <- pmax(cumsum(pairs$counts - 2 * share * pairs$palm) / 2 + 2 * expected, 1e-300)
  deviance <- 2 * (observed * log(observed / expected) - observed + expected)
  sqrt(max(deviance[observed > expected & expected > 0], 0))
}
