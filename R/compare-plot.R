#' @rdname ipp_compare
#' @export
plot.ipp_comparison <- function(x, nsim = 99, seed = NULL, ...) {
  check_no_dots(...)
  check_format(x, "x")
  nsim <- check_count(nsim, min = 2)
  X <- fit_pattern(x$reference)
  simulations <- with_seed(seed, lapply(x$fits, simulate, nsim))
  profile_of <- neighbour_profiler(unmarked_fit(x$reference))
  rows <- if (is.null(profile_of)) 1 else 3
  saved <- graphics::par(
    mfcol = c(rows, 1 + length(x$fits)), mar = c(0.5, 0.5, 2.5, 0.5), mgp = c(2, 0.6, 0)
  )
  on.exit(graphics::par(saved))
  observed <- if (rows > 1) profile_of(X)
  bands <- lapply(simulations[rows > 1], function(patterns) {
    apply(
      vapply(patterns, profile_of, observed), 1:2, stats::quantile, c(0.025, 0.5, 0.975),
      na.rm = TRUE
    )
  })
  patterns <- c(list(data = X), lapply(simulations, function(patterns) own_pattern(patterns[[1]])))
  for (k in seq_along(patterns)) {
    graphics::par(mar = c(0.5, 0.5, 2.5, 0.5))
    plot(
      patterns[[k]], main = names(patterns)[k], pch = 16, cex = min(0.7, 9 / sqrt(point_count(X)))
    )
    for (measure in colnames(observed)[-1]) plot_band(observed, bands, k - 1, measure)
  }
  invisible(x)
}

# A function that gives a pattern's mean spacing and alignment in groups of the intensity, or NULL
# if the `reference` fit has no planar trend.
neighbour_profiler <- function(reference) {
  model <- reference$model
  if (is_solid(model$space) || point_count(fit_pattern(reference)) < 10) {
    return(NULL)
  }
  level <- function(x, y) raw_log_weight(model$mechanism, list(x = x, y = y), model$space)
  intensity <- function(X) model$template$parameters$beta * exp(log_weight_at(model, X))
  at_data <- intensity(reference$pattern)
  if (max(at_data) < 1.001 * min(at_data)) {
    return(NULL)
  }
  breaks <- unique(stats::quantile(at_data, 1:4 / 5, type = 1, names = FALSE))
  group_of <- function(lambda) {
    factor(findInterval(lambda, breaks, left.open = TRUE), 0:length(breaks))
  }
  centres <- tapply(at_data, group_of(at_data), stats::median)
  step <- min(frame_size(model$space)) / 50
  slope <- function(values, range, at) {
    ends <- list(pmax(values - step, range[1]), pmin(values + step, range[2]))
    (at(ends[[2]]) - at(ends[[1]])) / (ends[[2]] - ends[[1]])
  }
  function(X) {
    lambda <- intensity(X)
    nearest <- spatstat.geom::nnwhich(X)
    way <- complex(real = X$x[nearest] - X$x, imaginary = X$y[nearest] - X$y)
    uphill <- complex(
      real = slope(X$x, model$space$xrange, function(x) level(x, X$y)),
      imaginary = slope(X$y, model$space$yrange, function(y) level(X$x, y))
    )
    means <- function(values) c(tapply(values, group_of(lambda), mean, na.rm = TRUE))
    alignment <- Re((way / uphill)^2) / Mod(way / uphill)^2
    cbind(
      intensity = centres, spacing = means(Mod(way) * sqrt(lambda)), alignment = means(alignment)
    )[!is.na(centres), , drop = FALSE]
  }
}

# The data's `measure` against band `k`, or with `k` = 0 alone.
plot_band <- function(observed, bands, k, measure) {
  graphics::par(mar = c(3.2, 3.2, 0.5, 0.5))
  lambda <- observed[, "intensity"]
  limits <- range(
    observed[, measure], lapply(bands, function(band) band[, , measure]),
    if (measure == "alignment") 0, finite = TRUE
  )
  graphics::plot(
    lambda, observed[, measure], type = "n", log = "x", ylim = limits, xlab = "local intensity",
    ylab = measure
  )
  if (k > 0) {
    band <- matrix(bands[[k]][, , measure], 3)
    graphics::polygon(
      c(lambda, rev(lambda)), c(band[1, ], rev(band[3, ])), col = "#cfe0f0", border = NA
    )
    graphics::lines(lambda, band[2, ], col = "#2166ac", lwd = 2)
  }
  if (measure == "alignment") graphics::abline(h = 0, col = "grey60", lty = 3)
  graphics::lines(lambda, observed[, measure], type = "o", pch = 16)
}
