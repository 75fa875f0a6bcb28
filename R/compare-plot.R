#' @rdname ipp_compare
#' @export
plot.ipp_comparison <- function(x, nsim = 99, seed = NULL, ...) {
  style <- local_style(list(...))
  check_format(x, "x")
  nsim <- check_count(nsim, min = 2)
  reference <- check_fit(x$reference)
  X <- own_pattern(x$fits[[1]]$pattern)
  simulations <- with_seed(seed, lapply(lapply(x$fits, check_fit), simulate, nsim))
  profile_of <- neighbour_profiler(unmarked_fit(reference))
  observed <- bands <- NULL
  if (!is.null(profile_of)) {
    observed <- profile_of(X)
    bands <- lapply(simulations, function(patterns) {
      profiles <- vapply(patterns, profile_of, observed)
      apply(profiles, 1:2, stats::quantile, c(0.025, 0.5, 0.975), na.rm = TRUE)
    })
  }
  means <- setdiff(colnames(observed), "intensity")
  style <- local_page(style, c(1 + length(means), 1 + length(x$fits)), by_column = TRUE)
  patterns <- c(list(data = X), lapply(simulations, function(patterns) own_pattern(patterns[[1]])))
  for (k in seq_along(patterns)) {
    plot_compared(patterns[[k]], names(patterns)[k], min(0.7, 9 / sqrt(point_count(X))), style)
    for (name in means) plot_band(observed, bands, k - 1, name, style)
  }
  invisible(list(patterns = patterns, curves = band_table(observed, bands, means)))
}

# A data frame with the `observed` value of each of the `means` at each intensity, beside its median
# and its band under each fit.
band_table <- function(observed, bands, means) {
  cases <- expand.grid(mean = means, mechanism = names(bands), stringsAsFactors = FALSE)
  do.call(rbind, Map(function(mechanism, mean) {
    band <- matrix(bands[[mechanism]][, , mean], 3)
    data.frame(
      mechanism, mean, intensity = observed[, "intensity"], data = observed[, mean],
      fit = band[2, ],
      lo = band[1, ], hi = band[3, ], row.names = NULL
    )
  }, cases$mechanism, cases$mean, USE.NAMES = FALSE))
}

# Draws the pattern `X` under a `title`, with symbols of about this `size`.
plot_compared <- function(X, title, size, style) {
  local_text(style)
  local_par(mar = c(0.5, 0.5, 2.5, 0.5))
  if (identical(style$given[["main"]], "")) title <- style_value(style, "main")
  count <- length(type_fields(X)$types)
  if (is_solid(space_of(X))) {
    return(do.call(plot, c(list(X, main = title, cex = size), style_values(style, "pch"))))
  }
  if (is.null(size_fields(X))) {
    symbols <- rep_len(style_value(style, "pch", group_symbols(max(count, 1))), max(count, 1))
    look <- list(pch = symbols)
    if (count > 0) look <- list(cols = group_colours(count), chars = symbols)
    return(do.call(plot, c(list(X, main = title, cex = size), look)))
  }
  plot(X$window, main = title)
  graphics::points(
    X$x, X$y, cex = size * symbol_factors(X), pch = style_value(style, "pch", 1),
    col = if (count > 0) group_colours(count)[point_types(X)] else "black"
  )
}

# The plot splits the points into this many groups by their intensity, and needs two in each.
intensity_groups <- 5

# A function of a pattern that returns a matrix with a row for each group of intensities: its median
# `intensity` in the data, and the pattern's mean `spacing` and `alignment` there. It is NULL if the
# `reference` fit has no planar trend, or too few points.
neighbour_profiler <- function(reference) {
  model <- reference$model
  if (is_solid(model$space) || point_count(fit_pattern(reference)) < 2 * intensity_groups) {
    return(NULL)
  }
  intensity <- function(X) total_beta(model$template) * exp(log_weight_at(model, X))
  at_data <- intensity(reference$pattern)
  if (max(at_data) < 1.001 * min(at_data)) {
    return(NULL)
  }
  shares <- seq_len(intensity_groups - 1) / intensity_groups
  breaks <- unique(stats::quantile(at_data, shares, type = 1, names = FALSE))
  group_of <- function(lambda) {
    factor(findInterval(lambda, breaks, left.open = TRUE), 0:length(breaks))
  }
  centres <- tapply(at_data, group_of(at_data), stats::median)
  function(X) {
    lambda <- intensity(X)
    nearest <- spatstat.geom::nnwhich(X)
    way <- complex(real = X$x[nearest] - X$x, imaginary = X$y[nearest] - X$y)
    means <- function(values) c(tapply(values, group_of(lambda), mean, na.rm = TRUE))
    turn <- way / uphill_directions(model, X)
    cbind(
      intensity = centres, spacing = means(Mod(way) * sqrt(lambda)),
      alignment = means(Re(turn^2) / Mod(turn)^2)
    )[!is.na(centres), , drop = FALSE]
  }
}

# The gradient of the model's log trend at the points of `X`, as complex numbers. The differences
# are taken over a fiftieth of the frame each way, so that they span the pixels of an image.
uphill_directions <- function(model, X) {
  space <- model$space
  log_trend <- function(x, y) raw_log_weight(model$mechanism, list(x = x, y = y), space)
  step <- min(frame_size(space)) / 50
  slope <- function(values, range, at) {
    ends <- list(pmax(values - step, range[1]), pmin(values + step, range[2]))
    (at(ends[[2]]) - at(ends[[1]])) / (ends[[2]] - ends[[1]])
  }
  complex(
    real = slope(X$x, space$xrange, function(x) log_trend(x, X$y)),
    imaginary = slope(X$y, space$yrange, function(y) log_trend(X$x, y))
  )
}

# Draws the data's mean with this `name` over the band of fit `k`, or alone if `k` is 0. All `bands`
# share one vertical scale.
plot_band <- function(observed, bands, k, name, style) {
  lambda <- observed[, "intensity"]
  limits <- range(
    observed[, name], lapply(bands, function(band) band[, , name]), if (name == "alignment") 0,
    finite = TRUE
  )
  open_panel(lambda, limits, style, log = "x", xlab = "local intensity", ylab = name)
  if (k > 0) {
    band <- matrix(bands[[k]][, , name], 3)
    draw_curve(lambda, band[2, ], styled_pens(style, curve_colour), list(band[1, ], band[3, ]))
  }
  if (name == "alignment") draw_baseline(0)
  draw_curve(lambda, observed[, name], new_pens(lwd = 1, pch = style_value(style, "pch", 16)[1]))
}
