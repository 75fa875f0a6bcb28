# A weighting is a mechanism with all its parameters, placed in a window. Its `log_normaliser`
# makes the weight average 1 there. A model is a weighting with a template.

new_weighting <- function(mechanism, space, boundary = "free", log_normaliser = NULL) {
  list(
    mechanism = mechanism, space = space, boundary = boundary,
    log_normaliser = log_normaliser %||% log_mean_weight(mechanism, space)
  )
}

# The weighting of a model.
as_weighting <- function(model) {
  new_weighting(model$mechanism, model$space, model$boundary, model$log_normaliser)
}

# The `weighting` with another `nu` or `retention`, which does not change its weight.
with_weighting_setting <- function(weighting, setting) {
  weighting$mechanism <- with_setting(weighting$mechanism, setting)
  weighting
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

# The log of the weight at `points`, before it is normalised.
raw_log_weight <- function(mechanism, points, space) {
  parts <- trend_parts(mechanism$trend, points, space)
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

# The constant in front of the trend, or under scaling in front of the scale.
weighting_alpha <- function(weighting) {
  exp(-weighting$log_normaliser / mechanism_rules(weighting$mechanism)$power(weighting$space))
}

# The weighting that sets the distances: this one, or else a flat one.
weighting_geometry <- function(weighting) {
  if (has_own_distance(weighting$mechanism)) {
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
