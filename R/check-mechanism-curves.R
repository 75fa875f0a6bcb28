# The curves that `mechanism_test()` compares: the template's K in each quadrat, as a mechanism
# would have it, and its alignment with the trend.
# See "A test of mechanism" in docs/methods-inference.md.

# The pairs of a pattern as a mechanism sees them. Each pair comes once, and has
#   quadrat    the one that holds its middle
#   step       the way from one point to the other in the template, as a complex number
#   mass       its part of the sum that gives K, with the correction for the edge
# `gradients` has the direction in which the trend rises in each quadrat, in the same axes.
new_template_pairs <- function(quadrat, step, mass, gradients) {
  list(quadrat = quadrat, step = step, mass = mass, gradients = gradients)
}

# The quadrat of the middle of each of some `pairs`. No pair counts in two, so their curves are
# nearly independent.
pair_quadrats <- function(halves, pairs) {
  middles <- function(values) (values[pairs$i] + values[pairs$j]) / 2
  halves$numbers_at(
    cbind(middles(halves$X$x), middles(halves$X$y)), middles(log(halves$weights))
  )
}

# The pairs of `X` within a `radius` of their first point. That may be one number, or one for each
# point, and then the first is the one whose radius is longer. They have the `step` between their
# points, and the sum of the isotropic `edge` weights at both.
close_pairs <- function(X, radius) {
  radius <- pmin(rep_len(radius, X$n), sqrt(sum(frame_size(X$window)^2)))
  ranks <- rank(radius, ties.method = "first")
  found <- lapply(split(seq_len(X$n), ceiling(2 * log2(radius))), function(rows) {
    near <- spatstat.geom::crosspairs(X[rows], X, max(radius[rows]), what = "ijd")
    i <- rows[near$i]
    take_rows(list(i = i, j = near$j, d = near$d), ranks[i] > ranks[near$j] & near$d <= radius[i])
  })
  pairs <- Reduce(bind_rows, found)
  places <- complex(real = X$x, imaginary = X$y)
  if (X$window$type == "mask") X$window <- as_polygon(X$window)
  clearance <- spatstat.geom::bdist.points(X)
  edge_at <- function(ends) {
    weights <- rep(1, length(ends))
    is_cut <- pairs$d > clearance[ends]
    if (any(is_cut)) {
      centres <- X[ends[is_cut]]
      weights[is_cut] <- spatstat.explore::edge.Ripley(centres, cbind(pairs$d[is_cut]))
    }
    weights
  }
  c(
    pairs,
    list(step = places[pairs$j] - places[pairs$i], edge = edge_at(pairs$i) + edge_at(pairs$j))
  )
}

# Each function below returns the `new_template_pairs()` of the `halves` up to the distance `reach`.
# Each quadrat has the level of intensity that its own count gives it. So an error in the estimated
# trend varies between the quadrats as much as it does between the halves.

thinned_pairs <- function(halves, reach) {
  pairs <- close_pairs(halves$X, reach)
  quadrat <- pair_quadrats(halves, pairs)
  weights <- sqrt(halves$weights[pairs$i] * halves$weights[pairs$j]) * halves$excess[quadrat]
  new_template_pairs(quadrat, pairs$step, pairs$edge / weights, quadrat_gradients(halves))
}

scaled_pairs <- function(halves, reach) {
  roots <- sqrt(halves$weights)
  pairs <- close_pairs(halves$X, reach / roots / sqrt(min(halves$excess)))
  quadrat <- pair_quadrats(halves, pairs)
  factors <- (roots[pairs$i] + roots[pairs$j]) / 2 * sqrt(halves$excess[quadrat])
  new_template_pairs(quadrat, factors * pairs$step, pairs$edge, quadrat_gradients(halves))
}

# The map stretches along axes that are turned by this `angle`, and a quadrat's own level stretches
# it along the gradient.
transformed_pairs <- function(halves, reach, angle) {
  stage <- new_stage(transformed_weighting(halves, angle))
  places <- stage$map$back(point_matrix(halves$X))
  mapped <- new_pattern(snap_inside(matrix_points(places, stage$space), stage$space), stage$space)
  pairs <- close_pairs(mapped, reach / min(halves$excess, 1))
  quadrat <- pair_quadrats(halves, pairs)
  gradients <- quadrat_gradients(halves, places)
  along <- gradients[quadrat] * Re(pairs$step / gradients[quadrat])
  step <- pairs$step + (halves$excess[quadrat] - 1) * along
  new_template_pairs(quadrat, step, pairs$edge, gradients)
}

# The weighting of the `halves` as that of a transformation at this `angle`. A level of a factor
# that holds no point gets a small weight, since a map needs a positive one.
transformed_weighting <- function(halves, angle) {
  weighting <- halves$weighting
  trend <- weighting$mechanism$trend
  if (!is.null(trend$void)) trend$void$offset <- vanishing_log_weight
  mechanism <- by_transformation(trend, angle = angle)
  weighting$mechanism <- replace(mechanism, "theta", weighting$mechanism["theta"])
  weighting
}

# The curves start where the sparse half should have so many pairs, and have so many distances.
least_sparse_pairs <- 10
mechanism_steps <- 24

# The curves of the `pairs` of some `halves`, up to the distance `reach`. The sparse half should
# have this `share` of the pairs. They have the distances `r`, and with a row for each quadrat
#   k           K
#   alignment   the same with each pair times the cosine of twice its angle to the trend's gradient
quadrat_curves <- function(halves, pairs, reach, share = 1 / 2) {
  distances <- Mod(pairs$step)
  start <- sort(distances)[ceiling(least_sparse_pairs / share)]
  r <- seq(min(start, reach / 2, na.rm = TRUE), reach, length.out = mechanism_steps)
  count <- length(halves$counts)
  cell <- pairs$quadrat + count * findInterval(distances, r, left.open = TRUE)
  curves_of <- function(masses) {
    sums <- matrix(sums_by(masses, cell, count * (length(r) + 1)), count)[, seq_along(r)]
    t(apply(sums, 1, cumsum)) / (halves$counts * halves$intensity)
  }
  turns <- pairs$step / pairs$gradients[pairs$quadrat]
  cosines <- Re(turns^2) / Mod(turns)^2
  list(
    r = r, k = curves_of(pairs$mass),
    alignment = curves_of(pairs$mass * replace(cosines, !is.finite(cosines), 0))
  )
}

# For each quadrat, the gradient of the plane that fits the log weights of its points at these
# `places`, as a complex number. Where the weight is constant, it is the gradient over all points.
quadrat_gradients <- function(halves, places = point_matrix(halves$X)) {
  gradient_of <- function(rows) {
    centred <- scale(cbind(places, log(halves$weights))[rows, , drop = FALSE], scale = FALSE)
    slope <- if (any(abs(centred[, 3]) > rounding_slack)) qr.coef(qr(centred[, 1:2]), centred[, 3])
    complex(real = slope[1] %||% NA, imaginary = slope[2] %||% NA)
  }
  rows <- seq_along(halves$numbers)
  gradients <- vapply(
    split(rows, factor(halves$numbers, seq_along(halves$counts))), gradient_of, 0i
  )
  gradients[is.na(gradients)] <- gradient_of(rows)
  replace(gradients, is.na(gradients) | gradients == 0, 1)
}
