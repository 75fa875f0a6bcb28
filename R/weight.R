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
    return(new_weighting(by_trend(surface_trend(surface, name)), space, log_normaliser = 0))
  }
  if (!is.numeric(surface) || length(surface) != 1) {
    abort_argument(name, "a number, an image or a function(x, y)", surface)
  }
  value <- check_number(surface, above = 0, name = name)
  new_weighting(homogeneous(), space, log_normaliser = -log(value))
}

raw_log_weight <- function(mechanism, points, space) {
  parts <- trend_parts(mechanism$trend, points, space)
  trend_power(mechanism, space) * (drop(parts$design %*% as.double(mechanism$theta)) + parts$offset)
}

is_faulty <- function(log_weight, positive) {
  is.na(log_weight) | log_weight == Inf | (positive & log_weight == -Inf)
}

# The log weight at `points`, checked. At `data` points, and where the weight sets the
# distances, zero is a fault too.
log_weight_at <- function(weighting, points, data = FALSE, positive = data) {
  mechanism <- weighting$mechanism
  values <- raw_log_weight(mechanism, points, weighting$space) - weighting$log_normaliser
  faulty <- is_faulty(values, positive || has_own_distance(mechanism))
  check_trend_at(mechanism$trend, points, weighting$space, faulty, data)
  values
}

log_weighted_mean <- function(log_values, weights) {
  top <- max(log_values)
  top + log(sum(weights * exp(log_values - top)) / sum(weights))
}

# Calls `compute` on ever finer tilings until its `$watched` values agree to `tolerance`.
refine_tiling <- function(trend, space, tolerance, compute) {
  last <- NULL
  for (side in c(32, 64, 128, 256)) {
    tiling <- if (is_solid(space)) side else trend_tiling(trend, space, side)
    if (identical(tiling, last$tiling)) next
    nodes <- trend_nodes(trend, space, tiling, side)
    result <- c(compute(nodes, last), list(tiling = tiling))
    if (!is.null(last) && isTRUE(max(abs(result$watched - last$watched)) < tolerance)) break
    last <- result
  }
  result
}

# Polar coordinates also serve a planar disc, if the trend depends only on `d`.
trend_nodes <- function(trend, space, tiling, side) {
  shape <- space_shape(space)
  polar <- shape$kind == "ball" && identical(variable_groups(trend, space), list(3L))
  if (!is_solid(space) && !polar) {
    return(tiling_nodes(tiling, space))
  }
  nodes <- solid_nodes(shape, unlist(variable_groups(trend, space)), side)
  c(matrix_points(nodes$coords, space), nodes["weight"])
}

log_mean_weight <- function(mechanism, space) {
  # Each map of a composition is normalised already, on a frame if not on the space.
  whole <- is_solid(space) || space$type == "rectangle"
  if (mechanism$trend$kind == "constant" || (mechanism$trend$kind == "composite" && whole)) {
    return(0)
  }
  raw <- new_weighting(mechanism, space, log_normaliser = 0)
  mean <- refine_tiling(mechanism$trend, space, 1e-6, function(nodes, last) {
    list(watched = log_weighted_mean(log_weight_at(raw, nodes), nodes$weight))
  })$watched
  if (!is.finite(mean)) {
    abort_inhompp(c("{.arg trend} is zero throughout the window.", i = "Check its units."), "trend")
  }
  mean
}

# The constant in front of the trend, or under scaling in front of the scale.
weighting_alpha <- function(weighting) {
  power <- if (is_scaled(weighting$mechanism)) space_rank(weighting$space) else -1
  exp(weighting$log_normaliser / power)
}
