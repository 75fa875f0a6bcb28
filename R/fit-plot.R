#' @rdname predict.ipp_fit
#' @export
plot.ipp_fit <- function(x, which = NULL, ..., nsim = 99, seed = NULL, covariate = NULL) {
  x <- check_fit(x)
  profiled <- profiled_names(x)
  searches <- c(if (length(profiled) > 0) "profile", if (!is.null(x$theta_profile)) "theta")
  solid <- is_solid(x$model$space)
  images <- c("trend", if (!solid) c("conditional", mechanism_rules(x$model$mechanism)$surfaces))
  others <- c("profile", "theta", "interaction", diagnostic_panels)
  which <- which %||% intersect(default_panels(x, searches), c(images, others))
  check_choice(which, c(images, others), several = TRUE)
  check_searches(which, searches)
  surfaces <- intersect(which, images)
  table <- fit_table(x)
  logged <- table$key[table$scale == "log" & !startsWith(table$label, "beta[")]
  curves <- if ("profile" %in% which) c("objective", utils::head(logged, most_profile_panels))
  pairs <- if ("interaction" %in% which) interaction_curve(x, check_count(nsim, min = 2), seed)
  tables <- diagnostic_tables(x, which, covariate, nsim, seed)
  types <- type_count(x$model$template)
  map_panels <- length(surfaces) * if (solid) 1 else map_count(types, x$model$space, list(...))
  panels <- map_panels + length(c(curves, tables)) + 2 * "theta" %in% which + !is.null(pairs)
  if (panels > 1) {
    local_par(mfrow = panel_layout(panels))
  }
  maps <- lapply(stats::setNames(nm = surfaces), function(type) plot_surface(x, type, solid, ...))
  style <- curve_style(list(...), length(surfaces) > 0)
  for (column in curves) plot_profile(x, profiled, column, style)
  if ("theta" %in% which) plot_theta(x, style)
  if (!is.null(pairs)) plot_interaction(pairs, x, style)
  lapply(tables, plot_diagnostic, style)
  invisible(plotted_data(x, which, maps, pairs, tables))
}

# What `plot()` of a fit returns: the data of each of the panels `which`. Those of a lone panel are
# not put in a list, unless they are one of the diagnostic `tables`.
plotted_data <- function(fit, which, maps, pairs, tables) {
  drawn <- c(maps, Filter(length, list(
    profile = if ("profile" %in% which) searched_profile(fit),
    theta = if ("theta" %in% which) fit$theta_profile,
    interaction = if (!is.null(pairs)) interaction_table(pairs)
  )))
  if (length(drawn) == 1 && length(tables) == 0) drawn[[1]] else c(drawn, tables)
}

# The most parameters that get a panel in the plot of a profile. With the objective that makes six,
# which a page can still show at a readable size.
most_profile_panels <- 5

# Stops if `which` asks for the panel of a search, "profile" or "theta", that the fit did not make.
check_searches <- function(which, searches) {
  for (absent in setdiff(intersect(which, c("profile", "theta")), searches)) {
    abort_inhompp(c(
      "This fit has no {absent} to plot.",
      i = "A profile needs several values of {.arg r}, and theta a joint likelihood fit with one."
    ))
  }
}

# The panels that `plot()` draws if `which` is not given. `searches` names those of "profile" and
# "theta" that the fit has.
default_panels <- function(fit, searches) UseMethod("default_panels")

#' @export
default_panels.ipp_gibbs_fit <- function(fit, searches) c("trend", searches %||% "conditional")

# Draws the search of a joint likelihood fit in two panels, as in Figure 7 of Jensen and Nielsen:
# the template's statistic and the profile likelihood, each against theta.
plot_theta <- function(fit, style) {
  local_par(mar = c(4, 4.5, 3, 1))
  table <- fit$theta_profile
  colour <- curve_colours(style, "black")
  panel <- function(values, ...) {
    open_panel(table$theta, values, style, xlab = quote(theta), ...)
    graphics::matlines(table$theta, values, type = "s", col = colour, lty = 1:2)
    graphics::abline(v = fit$parameters$theta, lty = 3)
    if (!all(table$reduced)) {
      graphics::points(table$theta[table$reduced], values[table$reduced, 1], pch = 16, col = 2)
    }
  }
  panel(cbind(table$statistic), ylab = "u", main = "Statistic")
  curves <- cbind(replace(table$objective, table$objective == -Inf, NA), table$poisson)
  panel(curves, ylab = "change in log likelihood", main = "Profile likelihood")
  graphics::legend(
    "bottomleft", c("full", "Poisson part"), col = colour, lty = 1:2, bg = "white", cex = 0.8
  )
}

# Draws one `column` of the profile against the first of the `profiled` parameters, with a line for
# each combination of the others.
plot_profile <- function(fit, profiled, column, style) {
  local_par(mar = c(4, 4.5, 3, 1))
  profile <- searched_profile(fit)
  profile <- profile[is.finite(profile$objective), ]
  method <- if (is.null(fit[["range_profile"]])) fit$method else "pseudolikelihood"
  rules <- template_rules(fit$model$template)
  along <- profiled[1]
  titles <- c(objective = paste("Log", method), beta = "Activity")
  logged <- all(!column %in% names(titles), !is.null(rules$radius), profile[[column]] > 0)
  open_panel(
    profile[[along]], profile[[column]], style,
    xlab = if (along %in% c(rules$spans, rules$core)) range_label(fit, along) else along,
    ylab = as.name(column),
    main = if (column %in% names(titles)) titles[[column]] else "Interaction",
    log = if (logged) "y" else ""
  )
  if (!column %in% names(titles)) graphics::abline(h = 1, col = "grey70")
  graphics::abline(v = fit$parameters[[along]], lty = 2, col = "grey40")
  groups <- split(profile, if (length(profiled) > 1) profile[profiled[-1]] else 1, sep = ", ")
  colours <- curve_colours(
    style, if (length(groups) > 1) group_colours(length(groups)) else "black"
  )
  for (k in seq_along(groups)) {
    graphics::lines(groups[[k]][c(along, column)], type = "o", pch = 16, col = colours[k])
  }
  if (length(groups) %in% 2:8 && column == "objective") {
    graphics::legend(
      "bottom", names(groups), col = colours, lty = 1, title = toString(profiled[-1]),
      bty = "n"
    )
  }
}

# The axis label for a distance called `name`. It gives the unit, and says if the distance is in the
# template's space.
range_label <- function(fit, name) {
  unit <- sub("^ (units of )?(.*)", " (\\2)", unit_text(fit$model$space))
  paste0(if (has_own_distance(fit$model$mechanism)) "template's ", name, unit)
}
