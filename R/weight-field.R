# Worker threads never call R, so a weight reaches the engine as a field: a constant, a
# log-linear formula, pixels, or a grid that is interpolated.

# Under scaling a planar field is the reciprocal of the scale, which is the root of the weight.
engine_mechanism <- function(weighting, positive = has_own_distance(weighting$mechanism)) {
  scaled <- is_scaled(weighting$mechanism)
  field <- if (is_solid(weighting$space)) {
    solid_field(weighting, positive)
  } else {
    engine_field(weighting, if (scaled) 1 / 2 else 1, positive)
  }
  list(scaled = scaled, nu = weighting$mechanism$nu, field = field)
}

# The weight to the given `power`. Beyond `known`, values that are missing are no fault.
engine_field <- function(weighting, power = 1, positive = FALSE, known = weighting$space) {
  trend <- weighting$mechanism$trend
  space <- weighting$space
  log_values <- function(points, inside) {
    power * completed_log_weight(weighting, points, inside, positive, known)
  }
  sources <- trend_sources(trend)
  if (trend$kind == "constant") {
    list(kind = "constant", values = exp(-power * weighting$log_normaliser))
  } else if (length(sources$images) > 0) {
    tiling <- trend_tiling(trend, space, if (sources$others) 512 else 2)
    cover <- tiling_cover(tiling, space)
    inside <- function() if (identical(known, space)) cover$area > 0 else inside_space(cover, known)
    list(kind = "pixels", tiling = tiling, values = exp(log_values(cover, inside)))
  } else {
    interpolated_field(weighting, function(tiling) {
      corners <- tiling_corners(tiling, space)
      log_values(corners, function() inside_space(corners, known))
    })
  }
}

# Segments between points may leave a concave window, so the field must fill the frame. Where
# the trend has no value out there, it takes that of the nearest place inside.
completed_log_weight <- function(weighting, points, inside, positive, known) {
  values <- raw_log_weight(weighting$mechanism, points, known) - weighting$log_normaliser
  faulty <- is_faulty(values, positive) | (positive & abs(values) > 300)
  if (any(faulty)) {
    inside <- inside()
    check_trend_at(weighting$mechanism$trend, points, known, faulty & (inside | !any(inside)))
    nearest <- nearest_of(take_points(points, inside), take_points(points, faulty), weighting$space)
    values[faulty] <- values[inside][nearest]
  }
  values
}

# Refines a grid until bilinear interpolation errs by less than 1e-4, or it is 512 tiles a side.
interpolated_field <- function(weighting, log_values_on) {
  space <- weighting$space
  own <- weighting$mechanism$trend$estimate$tiling
  fits <- !is.null(own) && isTRUE(all.equal(own$step * own$counts, frame_size(space)))
  for (tiling in if (fits) list(own) else lapply(2^(6:9), square_tiling, space = space)) {
    logs <- matrix(log_values_on(tiling), tiling$counts[1] + 1)
    rise <- c(logs[nrow(logs), 1], logs[1, ncol(logs)]) - logs[1]
    plane <- logs[1] + outer(seq(0, 1, length.out = nrow(logs)) * rise[1],
      seq(0, 1, length.out = ncol(logs)) * rise[2], "+")
    if (isTRUE(max(abs(logs - plane)) < 1e-7)) {
      return(list(kind = "log_linear", values = c(logs[1], rise / frame_size(space))))
    }
    values <- exp(logs)
    if (fits || interpolation_error(values) + interpolation_error(t(values)) < 1e-4) break
  }
  list(kind = "smooth", tiling = tiling, values = as.vector(values))
}

# The largest relative error of linear interpolation down the columns, from second differences.
interpolation_error <- function(values) {
  size <- pmax(values[-c(1, nrow(values)), ], 0.01 * mean(values), 1e-300)
  max(abs(diff(values, differences = 2)) / size) / 8
}
