# The effect of a covariate, its partial residuals, and a Q-Q plot of smoothed residuals. Each panel
# is first a table.

diagnostic_panels <- c("effect", "partial", "qq")

# The tables of the panels in `which`, by title.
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
    readers <- chosen_covariates(fit, covariate, "effect" %in% which)
    delayedAssign("variance", vcov(fit, nsim = max(nsim, 10), seed = seed))
    for (name in names(readers)) {
      if ("effect" %in% which) tables[[paste("effect", name)]] <- effect_table(fit, name, variance)
      if ("partial" %in% which) {
        tables[[paste("partial", name)]] <- partial_table(fit, name, readers[[name]], nsim)
      }
    }
  }
  if ("qq" %in% which) tables$qq <- qq_table(fit, nsim, seed)
  tables
}

trend_variables <- function(fit) {
  trend <- fit$model$mechanism$trend
  intersect(all.vars(trend$formula), c("x", "y", names(Filter(is_map, trend$covariates))))
}

# A named list of maps, with NULL for a coordinate. An effect needs one that is in the trend.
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

variable_at <- function(map, name, places, space) {
  if (is.null(map)) places[[name]] else covariate_values(map, name, places, space)
}

# Places with `areas` that follow the edges of the trend, and of another `map`.
window_sample <- function(fit, map = NULL) {
  space <- fit$model$space
  trend <- fit$model$mechanism$trend
  partition <- if (is_stepwise(map) && !any(vapply(trend$covariates, identical, NA, map))) {
    stepwise_partition(c(stepwise_sources(trend), list(map)), space)
  } else {
    trend_partition(trend, space)
  }
  pixel_pieces(partition, output_mask(space, image_size(space, 128)))
}

# Values of the variable `name` across its range, with each other one at its mean or its commonest
# level over the window.
effect_data <- function(fit, name) {
  sample <- window_sample(fit)
  maps <- c(list(x = NULL, y = NULL), Filter(is_map, fit$model$mechanism$trend$covariates))
  values <- Map(variable_at, maps, names(maps), list(sample$places), list(fit$model$space))
  data <- lapply(values, function(own) {
    if (is.numeric(own)) {
      return(stats::weighted.mean(own, sample$areas))
    }
    own[which.max(stats::ave(sample$areas, own, FUN = sum))]
  })
  own <- values[[name]]
  data[[name]] <- value_grid(own)
  do.call(data.frame, c(data, check.names = FALSE))
}

value_grid <- function(values) {
  if (is.numeric(values)) seq(min(values), max(values), length.out = 128) else sort(unique(values))
}

effect_table <- function(fit, name, variance = NULL) {
  data <- effect_data(fit, name)
  model <- with_covariates(fit$model, data, nrow(data))
  sample <- list(places = as.list(data[c("x", "y")]), shaped = identity, inside = TRUE)
  table <- data.frame(value = data[[name]], fit = sampled_trend(fit, model, sample))
  if (!is.null(variance) && !anyNA(variance[1, 1])) {
    table[c("lo", "hi")] <- trend_uncertainty(fit, model, sample, variance, 0.95)$limits
  }
  structure(table, panel = "effect", variable = name)
}

# The fitted log effect, and that plus the log ratio of the points seen to those expected at each
# value. A number is smoothed by a Gaussian kernel, as far as that expects two points.
partial_table <- function(fit, name, map, nsim) {
  space <- fit$model$space
  if (!is.null(map)) check_sources(space, new_trend("formula", covariates = list(covariate = map)))
  sample <- window_sample(fit, map)
  expected <- residual_intensity(fit, sample$places, nsim) * sample$areas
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
  width <- if (is.numeric(seen)) {
    max(if (length(seen) > 1) stats::bw.nrd0(seen), diff(range(everywhere)) / 100)
  }
  near <- function(values, masses) {
    vapply(seq_len(nrow(table)), function(k) {
      value <- table$value[k]
      sum(masses * if (is.null(width)) values == value else exp(-((values - value) / width)^2 / 2))
    }, 0)
  }
  table$seen <- near(seen, 1)
  table$expected <- near(everywhere, expected)
  table$partial <- table$fit + log(table$seen / table$expected)
  table$partial[table$expected < 2 * !is.null(width)] <- NA
  structure(table, panel = "partial", variable = name)
}

# Quantiles of the smoothed residuals, beside those of the same fit to each of its simulations.
qq_table <- function(fit, nsim, seed) {
  shares <- stats::ppoints(50)
  dimyx <- image_size(fit$model$space, 64)
  bandwidth <- residual_bandwidth(fit, NULL)
  quantiles <- function(fit) {
    smooth <- residuals(fit, bandwidth, dimyx, nsim = 20)$smooth
    stats::quantile(smooth$v, shares, na.rm = TRUE, names = FALSE)
  }
  specification <- for_replicates(chosen_specification(fit), fit)
  simulated <- bootstrap_values(fit, nsim, seed, seq_along(shares), function(X) {
    and_then(fit_task(X, specification), quantiles)
  })
  simulated <- simulated[is.finite(rowSums(simulated)), ]
  if (nrow(simulated) < nsim) {
    warn_inhompp(
      "{nsim - nrow(simulated)} of {nsim} simulations could not be fitted, and are left out.",
      "convergence"
    )
  }
  band <- vapply(simulated, stats::quantile, c(0, 0), c(0.025, 0.975), type = 6)
  table <- data.frame(
    share = shares, data = with_seed(seed, quantiles(fit)), mean = colMeans(simulated),
    lo = band[1, ], hi = band[2, ]
  )
  structure(table, panel = "qq")
}

plot_diagnostic <- function(table) {
  saved <- graphics::par(mar = c(4, 4.5, 3, 1))
  on.exit(graphics::par(saved))
  name <- attr(table, "variable")
  switch(attr(table, "panel"),
    effect = plot_curves(
      table$value, table["fit"], table[intersect(c("lo", "hi"), names(table))],
      main = paste("Effect of", name), xlab = name, ylab = "fitted trend"
    ),
    partial = plot_curves(
      table$value, table[c("fit", "partial")], list(), c("fit", "data"),
      main = paste("Partial residuals of", name), xlab = name, ylab = "effect on the log trend"
    ),
    qq = plot_curves(
      table$mean, table[c("mean", "data")], table[c("lo", "hi")], c("simulations", "data"),
      main = "Q-Q plot of smoothed residuals", xlab = "mean quantile of simulations",
      ylab = "quantile"
    )
  )
}

# The first of the `curves` is the fit's, and has the `band`. Levels get marks in place of lines.
plot_curves <- function(x, curves, band, legend = NULL, ...) {
  levels <- !is.numeric(x)
  at <- if (levels) seq_along(x) else x
  colours <- c("#2166ac", "black")[seq_along(curves)]
  limits <- range(unlist(curves), unlist(band), finite = TRUE)
  if (!is.null(legend)) limits[2] <- limits[2] + 0.12 * diff(limits)
  graphics::plot(
    range(at) + levels * c(-0.5, 0.5), limits, type = "n", xaxt = if (levels) "n" else "s", ...
  )
  if (levels) graphics::axis(1, at, as.character(x))
  if (length(band) > 0 && levels) {
    graphics::segments(at, band$lo, at, band$hi, col = "#cfe0f0", lwd = 10, lend = 1)
  } else if (length(band) > 0) {
    graphics::polygon(c(at, rev(at)), c(band$lo, rev(band$hi)), col = "#cfe0f0", border = NA)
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
