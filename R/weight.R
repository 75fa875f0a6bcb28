# A weighting is a mechanism with all its parameters, placed in a window. Its `log_normaliser`
# makes the weight average 1 there. A model is a weighting with a template.

new_weighting <- function(mechanism, space, boundary = "free", log_normaliser = NULL) {
  list(
    mechanism = mechanism, space = space, boundary = boundary,
    log_normaliser = log_normaliser %||% log_mean_weight(mechanism, space)
  )
}

# A known intensity, which is not normalised.
known_weighting <- function(surface, name, space) {
  if (is_surface(surface)) {
    mechanism <- resolve_mechanism(by_trend(surface_trend(surface, name)), space, NULL)
    return(new_weighting(mechanism, space, log_normaliser = 0))
  }
  if (!is.numeric(surface) || length(surface) != 1) {
    abort_argument(name, "a number, an image or a function(x, y)", surface)
  }
  value <- check_number(surface, above = 0, name = name)
  new_weighting(homogeneous(), space, log_normaliser = -log(value))
}

raw_log_weight <- function(mechanism, points, space) {
  # Each simulation's refit of a polynomial is read at the same few places.
  parts <- if (is.null(points[["shared"]])) {
    trend_parts(mechanism$trend, points, space)
  } else {
    remembered(list(mechanism$trend, points), trend_parts(mechanism$trend, points, space))
  }
  logs <- unthreaded(parts$design %*% as.double(mechanism$theta))
  `dim<-`((logs + parts$offset) * trend_power(mechanism, space), NULL)
}

is_faulty <- function(log_weight, positive) {
  is.na(log_weight) | log_weight == Inf | (positive & log_weight == -Inf)
}

# The log weight at `points`, checked. At `data` points, and where the weight sets the
# distances, zero is a fault too.
log_weight_at <- function(weighting, points, data = FALSE, positive = data) {
  mechanism <- weighting$mechanism
  values <- raw_log_weight(mechanism, points, weighting$space) - normaliser_at(weighting, points)
  if (!is.finite(sum(values))) {
    faulty <- is_faulty(values, positive || mechanism_rules(mechanism)$positive)
    check_trend_at(mechanism$trend, points, weighting$space, faulty, data)
  }
  values
}

# Over the points of the data that are `used`.
total_log_weight <- function(weighting, X, used = rep(TRUE, point_count(X))) {
  if (weighting$mechanism$trend$kind == "constant") {
    return(-sum(used) * weighting$log_normaliser)
  }
  sum(log_weight_at(weighting, take_points(X, used), data = TRUE))
}

log_weighted_mean <- function(log_values, weights) {
  top <- max(log_values)
  top + log(sum(weights * exp(log_values - top)) / sum(weights))
}

# Calls `compute(nodes, last)` on ever finer quadratures. It gives values that are `watched`, and a
# `weighting` for which a partition is refined. The last result has that `partition`, or on a solid
# the `coarser` result before it.
refine_nodes <- function(space, trend, tolerance, compute) UseMethod("refine_nodes")

#' @export
refine_nodes.ipp_space <- function(space, trend, tolerance, compute) {
  last <- NULL
  for (side in c(32, 64, 128, 256)) {
    nodes <- solid_nodes(space_shape(space), unlist(variable_groups(trend, space)), side)
    result <- compute(c(matrix_points(nodes$coords, space), nodes["weight"]), last)
    if (has_settled(result, last, tolerance) || side == 256) break
    last <- result
  }
  c(result, list(coarser = last))
}

#' @export
refine_nodes.owin <- function(space, trend, tolerance, compute) {
  partition <- trend_partition(trend, space)
  if (is_radial(trend, partition)) {
    result <- refine_nodes.ipp_space(space, trend, tolerance, compute)
    return(replace(result, c("coarser", "partition"), list(NULL, partition)))
  }
  last <- NULL
  for (round in 1:4) {
    result <- c(compute(trend_nodes(trend, partition), last), list(partition = partition))
    # A partition that was refined for one weight also serves another that is close to it.
    if (has_settled(result, last, 0.02)) break
    last <- result
    for (own in type_weightings(result$weighting)) {
      partition <- weight_partition(own, partition, quiet = isFALSE(result$converged))
    }
    if (identical(partition[c("pieces", "nodes")], result$partition[c("pieces", "nodes")])) break
  }
  result
}

has_settled <- function(result, last, tolerance) {
  !is.null(last) && isTRUE(max(abs(result$watched - last$watched)) < tolerance)
}

# Polar coordinates also serve a planar disc, if the trend is a smooth function of `d`.
is_radial <- function(trend, partition) {
  space <- partition$space
  space_shape(space)$kind == "ball" && identical(variable_groups(trend, space), list(3L)) &&
    !partition$jumps
}

# The partition, refined until the integral of the weight has a small error.
weight_partition <- function(weighting, partition, quiet = FALSE) {
  mechanism <- weighting$mechanism
  settled <- is_stepwise_trend(mechanism$trend) || !is_refinable(partition)
  if (settled || !is.finite(weighting$log_normaliser)) {
    return(partition)
  }
  if (resolves_polynomial(partition, weighting)) {
    return(partition)
  }
  values_at <- function(places, class) {
    logs <- raw_log_weight(mechanism, partition_places(partition, places, class), partition$space)
    cbind(exp(pmin(logs - weighting$log_normaliser, 300)))
  }
  label <- if (!quiet) trend_text(mechanism$trend)
  found <- refine_pieces(
    partition$pieces, partition$space, values_at, label,
    may_jump = partition$jumps || mechanism$trend$kind == "composite"
  )
  partition$nodes <- NULL
  replace(partition, c("pieces", "stalled"), found[c("pieces", "stalled")])
}

# Where the midpoint rule errs by a share d of a piece, Gauss's errs by about d^2 / 7.5.
is_resolved <- function(masses, errors) isTRUE(sum(masses * errors^2) < 3e-6 * sum(masses))

resolves_polynomial <- function(partition, weighting) {
  source <- list(space = partition$space, read = function(points) {
    raw_log_weight(weighting$mechanism, points, partition$space) - weighting$log_normaliser
  })
  field <- polynomial_field(source, trend_degree(weighting$mechanism$trend))
  if (is.null(field)) {
    return(FALSE)
  }
  nodes <- trend_nodes(weighting$mechanism$trend, partition)
  fours <- lapply(engine_points(nodes, partition$space)[c("x", "y")], matrix, ncol = 4)
  means <- rowMeans(matrix(engine("field_at", field = field, at = fours), ncol = 4))
  middles <- engine("field_at", field = field, at = lapply(fours, rowMeans))
  is_resolved(rowSums(matrix(nodes$weight, ncol = 4)) * means, middles / means - 1)
}

log_mean_weight <- function(mechanism, space) {
  # Each map of a composition is normalised already, on a frame if not on the space.
  whole <- is_whole_shape(space)
  if (mechanism$trend$kind == "constant" || (mechanism$trend$kind == "composite" && whole)) {
    return(0)
  }
  raw <- new_weighting(mechanism, space, log_normaliser = 0)
  if (is_typed(mechanism$trend)) {
    return(vapply(type_weightings(raw), function(own) log_mean_weight(own$mechanism, space), 0))
  }
  mean <- refine_nodes(space, mechanism$trend, 1e-6, function(nodes, last) {
    mean <- log_weighted_mean(log_weight_at(raw, nodes), nodes$weight)
    list(watched = mean, weighting = new_weighting(mechanism, space, log_normaliser = mean))
  })$watched
  if (!is.finite(mean)) {
    abort_inhompp(c("{.arg trend} is zero throughout the window.", i = "Check its units."), "trend")
  }
  mean
}

# The constant in front of the trend, or under scaling in front of the scale.
weighting_alpha <- function(weighting) {
  exp(-weighting$log_normaliser / mechanism_rules(weighting$mechanism)$power(weighting$space))
}

# The weighting that sets the distances: this one, or else a flat one.
weighting_geometry <- function(weighting) {
  if (!is.null(mechanism_rules(weighting$mechanism)$distance)) {
    return(weighting)
  }
  new_weighting(homogeneous(), weighting$space, weighting$boundary)
}

may_vanish <- function(weighting) {
  !mechanism_rules(weighting$mechanism)$positive &&
    !is.null(function_reader(weighting$mechanism$trend, weighting$space))
}

is_supported <- function(weighting, points) {
  !raw_log_weight(weighting$mechanism, points, weighting$space) %in% -Inf
}
