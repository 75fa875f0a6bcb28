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
  if (has_types(fit) && "qq" %in% which) {
    abort_unsupported('which = "qq"', "It has types. Use `residuals()`.")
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
  sample <- marked_sample(sample, model$template)
  table <- typed_values_table(data[[name]], template_types(model$template))
  table$fit <- c(sample$shaped(sampled_trend(fit, model, sample)))
  if (!is.null(variance) && !anyNA(variance[1, 1])) {
    limits <- trend_uncertainty(fit, model, sample, variance, shown_conf_level)$limits
    table[c("lo", "hi")] <- lapply(limits, c)
  }
  structure(table, panel = "effect", variable = name)
}

# A data frame with each `value`, and with any `types` each of those for each `type` in turn.
typed_values_table <- function(value, types) {
  if (is.null(types)) {
    return(data.frame(value))
  }
  data.frame(
    type = rep(factor(types, types), each = length(value)), value = rep(value, length(types))
  )
}

# The bandwidth that smooths partial residuals: Silverman's rule for a covariate's values `seen` at
# the points. It is at least a hundredth of its range `everywhere`, about one step of the curve.
partial_bandwidth <- function(seen, everywhere) {
  max(if (length(seen) > 1) stats::bw.nrd0(seen), diff(range(everywhere)) / 100)
}

# A function that says whether each of some places clears the border of a `fit`.
border_test <- function(fit) {
  if (!isTRUE(fit[["border"]] > 0)) {
    return(function(places) TRUE)
  }
  stage <- new_region(fit_pattern(fit), first_step_weighting(fit))$stage
  function(places) in_region(stage, list(border = fit$border), places)
}

# The partial residuals of the variable `name`. At each `value` the table has the centred log effect
# `fit`, the numbers of points `seen` and `expected`, and `partial`, which is `fit` plus the log
# ratio of those. For a numeric variable the numbers are weighted by a Gaussian kernel. They leave
# out the fit's border, where neighbours that lie outside the window are missing.
partial_table <- function(fit, name, map, nsim) {
  space <- fit$model$space
  if (!is.null(map)) check_sources(space, new_trend("formula", covariates = list(covariate = map)))
  sample <- window_sample(fit, map)
  is_modelled <- border_test(fit)
  expected <- sample$areas * is_modelled(sample$places) *
    for_types(fit$model, sample$places, function(places) residual_intensity(fit, places, nsim))
  everywhere <- variable_at(map, name, sample$places, space)
  seen <- variable_at(map, name, fit_pattern(fit), space)
  if (anyNA(everywhere) || anyNA(seen) || length(unique(everywhere)) < 2) {
    abort_inhompp("{.var {name}} must be known throughout the window, and must vary in it.")
  }
  table <- typed_values_table(value_grid(everywhere), template_types(fit$model$template))
  table$fit <- 0
  if (name %in% trend_variables(fit)) {
    table <- effect_table(fit, name)
    table$fit <- log(table$fit)
  }
  types <- as.integer(table[["type"]] %||% rep(1, nrow(table)))
  table$fit <- table$fit - stats::ave(
    table$fit, types, FUN = function(logs) mean(logs[is.finite(logs)])
  )
  width <- if (is.numeric(seen)) partial_bandwidth(seen, everywhere)
  near <- function(values, masses) {
    vapply(seq_len(nrow(table)), function(k) {
      value <- table$value[k]
      weights <- if (is.null(width)) values == value else exp(-((values - value) / width)^2 / 2)
      sum(masses[, types[k]] * weights)
    }, 0)
  }
  X <- fit_pattern(fit)
  table$seen <- near(seen, is_modelled(X) * outer(point_types(X), seq_len(max(types)), "=="))
  table$expected <- near(everywhere, cbind(expected))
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
