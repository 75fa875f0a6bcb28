# The effect of a covariate, its partial residuals, and a Q-Q plot of smoothed residuals. Each panel
# is computed as a data frame, which `plot_diagnostic()` draws and `plot()` returns.

diagnostic_panels <- c("effect", "partial", "qq")

# The pixels along a side of the window on which a covariate is read, and the values of it at which
# a curve is computed. Both are fine enough for a plot, and the time grows with their product.
diagnostic_side <- 128
effect_points <- 128

# A smoothed partial residual is left out where fewer points than this are expected, since the log
# ratio of so small a count is mostly noise.
least_expected_points <- 2

# The number of `quantiles` in a Q-Q plot, the pixels along a `side` of its residual images, and the
# `nsim` that thinning uses for each image. They are small because every simulation needs an image.
qq_sizes <- c(quantiles = 50, side = 64, nsim = 20)

# A named list with a data frame for each diagnostic panel in `which`, and for each covariate.
diagnostic_tables <- function(fit, which, covariate, nsim, seed) {
  which <- intersect(which, diagnostic_panels)
  if (length(which) == 0) {
    return(list())
  }
  check_planar(fit$model$space, paste0('`which = "', which[1], '"`'), "Use `ipp_envelope()`.")
  if (has_types(fit)) {
    abort_unsupported(
      paste0('which = "', which[1], '"'), "It has types. Use `predict()` or `residuals()`."
    )
  }
  nsim <- check_count(nsim, min = 2)
  tables <- list()
  if (any(which != "qq")) {
    maps <- chosen_covariates(fit, covariate, "effect" %in% which)
    delayedAssign("variance", band_variance(fit, nsim, seed))
    for (name in names(maps)) {
      if ("effect" %in% which) tables[[paste("effect", name)]] <- effect_table(fit, name, variance)
      if ("partial" %in% which) {
        tables[[paste("partial", name)]] <- partial_table(fit, name, maps[[name]], nsim)
      }
    }
  }
  if ("qq" %in% which) tables$qq <- qq_table(fit, nsim, seed)
  tables
}

# The names of the coordinates and the maps that the formula of a fit's trend uses.
trend_variables <- function(fit) {
  trend <- fit$model$mechanism$trend
  intersect(all.vars(trend$formula), c("x", "y", names(Filter(is_map, trend$covariates))))
}

# The maps that the argument `covariate` asks for, as a named list with NULL for a coordinate. If
# `in_trend`, as for a plot of effects, each must be a variable of the trend.
chosen_covariates <- function(fit, covariate, in_trend) {
  known <- c(list(x = NULL, y = NULL), Filter(is_map, fit_covariates(fit)))
  if (is_map(covariate) && !in_trend) {
    return(list(covariate = as_covariate(covariate, "covariate")))
  }
  used <- trend_variables(fit)
  if (length(used) == 0 && (in_trend || is.null(covariate))) {
    abort_inhompp(c(
      "The trend of this fit has no variable.",
      i = 'With {.code which = "partial"}, {.arg covariate} may be "x", "y" or a map.'
    ))
  }
  covariate <- covariate %||% used
  check_choice(covariate, if (in_trend) used else names(known), several = TRUE)
  Map(function(map, name) if (!is.null(map)) as_covariate(map, name), known[covariate], covariate)
}

# The values at some `places` of a `map`, or if that is NULL of the coordinate `name`.
variable_at <- function(map, name, places, space) {
  if (is.null(map)) places[[name]] else covariate_values(map, name, places, space)
}

# Quadrature `places` and their `areas` for the window of a fit. No piece crosses an edge of the
# trend, or of another `map`.
window_sample <- function(fit, map = NULL) {
  space <- fit$model$space
  trend <- fit$model$mechanism$trend
  partition <- if (is_stepwise(map) && !any(vapply(trend$covariates, identical, NA, map))) {
    stepwise_partition(c(stepwise_sources(trend), list(map)), space)
  } else {
    trend_partition(trend, space)
  }
  grid_pieces(partition, rep(sqrt(space_measure(space)) / diagnostic_side, 2))
}

# A data frame in which the variable `name` runs across its range. Each other variable of the trend
# is held at its mean over the window, or at its commonest level.
effect_data <- function(fit, name) {
  sample <- window_sample(fit)
  maps <- c(list(x = NULL, y = NULL), Filter(is_map, fit$model$mechanism$trend$covariates))
  values <- Map(variable_at, maps, names(maps), list(sample$places), list(fit$model$space))
  data <- lapply(values, function(variable) {
    if (is.numeric(variable)) {
      return(stats::weighted.mean(variable, sample$areas))
    }
    variable[which.max(stats::ave(sample$areas, variable, FUN = sum))]
  })
  data[[name]] <- value_grid(values[[name]])
  do.call(data.frame, c(data, check.names = FALSE))
}

# An even grid across the range of numeric `values`, or else their distinct levels.
value_grid <- function(values) {
  if (!is.numeric(values)) {
    return(sort(unique(values)))
  }
  seq(min(values), max(values), length.out = effect_points)
}

# The fitted trend, `fit`, at each `value` of the variable `name`. Given the `variance` of the
# coefficients, the table also has pointwise 95% limits, `lo` and `hi`.
effect_table <- function(fit, name, variance = NULL) {
  data <- effect_data(fit, name)
  sample <- list(places = as.list(data[c("x", "y")]), shaped = identity, inside = TRUE)
  model <- with_covariates(fit$model, data, sample$places)
  if (is_sized(model$template)) {
    # The covariates have a value for each place, and so again for each class of size.
    sample <- marked_sample(sample, model$template)
    rows <- rep(seq_len(nrow(data)), kind_count(model$template))
    model <- with_covariates(fit$model, data[rows, , drop = FALSE], sample$places)
  }
  table <- data.frame(value = data[[name]], fit = sample$shaped(sampled_trend(fit, model, sample)))
  if (!is.null(variance) && !anyNA(variance[1, 1])) {
    table[c("lo", "hi")] <- trend_uncertainty(fit, model, sample, variance, shown_conf_level)$limits
  }
  structure(table, panel = "effect", variable = name)
}

# The bandwidth that smooths partial residuals: Silverman's rule for a covariate's values `seen` at
# the points. It is at least a hundredth of its range `everywhere`, about one step of the curve.
partial_bandwidth <- function(seen, everywhere) {
  max(if (length(seen) > 1) stats::bw.nrd0(seen), diff(range(everywhere)) / 100)
}

# The partial residuals of the variable `name`. At each `value` the table has the centred log effect
# `fit`, the numbers of points `seen` and `expected`, and `partial`, which is `fit` plus the log
# ratio of those. For a numeric variable the numbers are weighted by a Gaussian kernel.
partial_table <- function(fit, name, map, nsim) {
  space <- fit$model$space
  if (!is.null(map)) check_sources(space, new_trend("formula", covariates = list(covariate = map)))
  sample <- window_sample(fit, map)
  expected <- sample$areas *
    for_types(fit$model, sample$places, function(places) residual_intensity(fit, places, nsim))
  everywhere <- variable_at(map, name, sample$places, space)
  seen <- variable_at(map, name, fit_pattern(fit), space)
  if (anyNA(everywhere) || anyNA(seen) || length(unique(everywhere)) < 2) {
    abort_inhompp("{.var {name}} must be known throughout the window, and must vary in it.")
  }
  table <- if (name %in% trend_variables(fit)) {
    effect <- effect_table(fit, name)
    logs <- log(effect$fit)
    data.frame(value = effect$value, fit = logs - mean(logs[is.finite(logs)]))
  } else {
    data.frame(value = value_grid(everywhere), fit = 0)
  }
  width <- if (is.numeric(seen)) partial_bandwidth(seen, everywhere)
  near <- function(values, masses) {
    vapply(seq_len(nrow(table)), function(k) {
      value <- table$value[k]
      sum(masses * if (is.null(width)) values == value else exp(-((values - value) / width)^2 / 2))
    }, 0)
  }
  table$seen <- near(seen, 1)
  table$expected <- near(everywhere, expected)
  table$partial <- table$fit + log(table$seen / table$expected)
  if (!is.null(width)) table$partial[table$expected < least_expected_points] <- NA
  structure(table, panel = "partial", variable = name)
}

# Quantiles of the smoothed residuals. At each probability `share` the table has that of the `data`,
# and the `mean` and the 95% band of those of simulations, each of which is fitted again.
qq_table <- function(fit, nsim, seed) {
  shares <- stats::ppoints(qq_sizes[["quantiles"]])
  space <- fit$model$space
  dimyx <- if (length(image_windows(space)) == 1) image_size(space, qq_sizes[["side"]])
  bandwidth <- residual_bandwidth(fit, NULL)
  quantiles <- function(fit) {
    smooth <- residuals(fit, bandwidth, dimyx, nsim = qq_sizes[["nsim"]])$smooth
    stats::quantile(image_pixels(smooth), shares, names = FALSE)
  }
  effort <- new_effort(fit$specification$control, normalised = FALSE)
  refit <- refitter(fit, chosen_specification(fit), effort)
  simulated <- successful_rows(bootstrap_values(fit, nsim, seed, seq_along(shares), function(X) {
    quantiles(new_fit(refit(X)))
  }))
  band <- simulated_band(simulated)
  table <- data.frame(
    share = shares, data = with_seed(seed, quantiles(fit)), mean = colMeans(simulated),
    lo = band[1, ], hi = band[2, ]
  )
  structure(table, panel = "qq")
}

plot_diagnostic <- function(table, style) {
  saved <- graphics::par(mar = c(4, 4.5, 3, 1))
  on.exit(graphics::par(saved))
  name <- attr(table, "variable")
  switch(attr(table, "panel"),
    effect = plot_curves(
      table$value, table["fit"], table[intersect(c("lo", "hi"), names(table))], style,
      main = paste("Effect of", name), xlab = name, ylab = "fitted trend"
    ),
    partial = plot_curves(
      table$value, table[c("fit", "partial")], list(), style, c("fit", "data"),
      main = paste("Partial residuals of", name), xlab = name, ylab = "effect on the log trend"
    ),
    qq = plot_curves(
      table$mean, table[c("mean", "data")], table[c("lo", "hi")], style, c("simulations", "data"),
      main = "Q-Q plot of smoothed residuals", xlab = "mean quantile of simulations",
      ylab = "quantile"
    )
  )
}

# Draws the columns of `curves` against `x`, over a `band` with the limits `lo` and `hi` of the
# first. If `x` holds the levels of a factor, it draws marks in place of lines.
plot_curves <- function(x, curves, band, style, legend = NULL, ...) {
  levels <- !is.numeric(x)
  at <- if (levels) seq_along(x) else x
  colours <- c(style[["col"]] %||% "#2166ac", "black")[seq_along(curves)]
  limits <- range(unlist(curves), unlist(band), finite = TRUE)
  if (!is.null(legend)) limits[2] <- limits[2] + 0.12 * diff(limits)
  open_panel(
    at, unlist(c(curves, band)), style, xlim = range(at) + levels * c(-0.5, 0.5), ylim = limits,
    xaxt = if (levels) "n" else "s", ...
  )
  if (levels) graphics::axis(1, at, as.character(x))
  if (length(band) > 0 && levels) {
    graphics::segments(at, band$lo, at, band$hi, col = "#cfe0f0", lwd = 10, lend = 1)
  } else if (length(band) > 0) {
    outline <- within_panel(c(band$lo, rev(band$hi)))
    graphics::polygon(c(at, rev(at)), outline, col = "#cfe0f0", border = NA)
  }
  marks <- if (levels) c(16, 4)
  graphics::matlines(
    at, as.matrix(curves), type = if (levels) "p" else "l", lty = 1, lwd = 2, col = colours,
    pch = marks
  )
  if (!is.null(legend)) {
    graphics::legend(
      "top", legend, col = colours, lty = 1 - levels, lwd = 2, pch = marks, bty = "n", horiz = TRUE
    )
  }
}
