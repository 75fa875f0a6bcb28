# What rounding does to points and to the distances between them. See `lattice_of()`.

# The simulated `batch` as it would have been recorded on the `lattice`: each point at its site, and
# with no duplicates if the data have none. A fixed `count` of each pattern is kept, even if that
# takes some duplicates.
recorded_batch <- function(batch, lattice, space, count = NULL) {
  if (length(batch$x) == 0) {
    return(batch)
  }
  sites <- lattice_sites(batch, lattice, space)
  at_sites <- lattice$origins[, sites$plot, drop = FALSE] +
    lattice$basis %*% complex_columns(sites$index)
  batch <- moved_inside(batch, at_sites, space)
  if (!lattice$merged) {
    return(batch)
  }
  is_repeat <- duplicated(site_keys(sites$index, site_groups(sites, batch, lattice)))
  if (is.null(count)) {
    return(keep_points(batch, !is_repeat))
  }
  ranked <- order(batch_owners(batch), is_repeat)
  keep_points(batch, replace(is_repeat, ranked, sequence(batch$counts) <= count))
}

# The `points` moved to some `places`, a column each, but for those that would leave the window.
moved_inside <- function(points, places, space) {
  moved <- clamp_points(list(x = places[1, ], y = places[2, ]), space$xrange, space$yrange)
  inside <- inside_space(moved, space)
  points$x[inside] <- moved$x[inside]
  points$y[inside] <- moved$y[inside]
  points
}

# The number of points that there were for each one that is left after any merging. If sites are
# taken independently, with the chance that the data show, each holds a Poisson count.
merged_factor <- function(lattice) {
  taken <- min(lattice$crowding, 0.9)
  if (lattice$merged && taken > 0) -log1p(-taken) / taken else 1
}

# The pattern `X` with each point at a random place in the cell of its site, if it is coarsely
# rounded. A grid of pixels can then no longer beat against the lattice.
unrounded <- function(X) {
  lattice <- coarse_lattice(X)
  if (is.null(lattice)) {
    return(X)
  }
  offsets <- with_seed(1, matrix(stats::runif(2 * X$n, -0.5, 0.5), 2))
  moved_inside(X, rbind(X$x, X$y) + lattice$basis %*% offsets, X$window)
}

# Beyond this many steps, the sites in a disc have its area to within about a thousandth.
most_ring_steps <- 60

# The *rings* of a lattice, which are its sites at each `distance` from one of them, starting with
# that site itself. The `area` is that of all sites up to each ring, and `end` is the next distance.
lattice_rings <- function(lattice) {
  steps <- sqrt(colSums(lattice$basis^2))
  reach <- most_ring_steps * min(steps)
  along <- lapply(
    steps, function(step) (step * seq(-ceiling(reach / step), ceiling(reach / step)))^2
  )
  distances <- sort(sqrt(outer(along[[1]], along[[2]], "+")))
  lasts <- which(diff(distances) > ring_slack * min(steps) & distances[-1] <= reach)
  list(distance = distances[lasts], end = distances[lasts + 1], area = lasts * lattice$cell)
}

# Distances that differ by less than this share of a step are taken to be one ring.
ring_slack <- 1e-3

# Returns a function that stands for the `cumulative` count of pairs within each distance, as if the
# pairs of each ring were spread over its area. Only the first so many `rings` are spread. Where
# duplicates were merged, a site is given as many pairs as one of the next ring has.
spread_pairs <- function(cumulative, lattice, rings = Inf) {
  if (is.null(lattice)) {
    return(cumulative)
  }
  rings <- lapply(lattice$rings, utils::head, max(rings, 2))
  function(r) {
    used <- seq_len(max(min(sum(rings$area < pi * max(r)^2) + 1, length(rings$area)), 2))
    areas <- rings$area[used]
    counts <- cumulative((rings$distance + rings$end)[used] / 2)
    missing <- 0
    if (lattice$merged) missing <- diff(counts[1:2]) * areas[1] / diff(areas[1:2]) - counts[1]
    values <- stats::approx(c(0, areas), c(0, counts + missing), pi * r^2)$y
    beyond <- is.na(values)
    if (any(beyond)) values[beyond] <- pmax(cumulative(r[beyond]), max(counts)) + missing
    values
  }
}

# The words that give a lattice's step.
lattice_text <- function(lattice, space) {
  steps <- unique(number_text(sqrt(colSums(lattice$basis^2)), 3))
  paste0("a grid of ", paste(steps, collapse = " by "), unit_text(space))
}
