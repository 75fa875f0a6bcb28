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
  style <- local_style(list(...), passes_on = length(surfaces) > 0)
  types <- type_count(x$model$template)
  map_panels <- length(surfaces) * if (solid) 1 else map_count(types, x$model$space, style)
  curve_panels <- length(c(curves, tables)) + 2 * "theta" %in% which + !is.null(pairs)
  style <- local_page(style, panel_layout(map_panels + curve_panels))
  # On a page of both, the arguments for axes are for the curves, and `col` is for the maps.
  for_axes <- c("xlab", "ylab", "xlim", "ylim", if (is.character(style$given[["log"]])) "log")
  map_style <- style_without(style, if (curve_panels > 0) for_axes)
  maps <- lapply(stats::setNames(nm = surfaces), plot_surface, x, solid, map_style)
  if (map_panels > 0) style <- style_without(style, setdiff(c("col", "log"), for_axes))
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
  table <- fit$theta_profile
  panel <- function(values, labels, ...) {
    pens <- styled_pens(style, "black", 1, seq_len(ncol(values)))
    open_panel(table$theta, values, style, xlab = quote(theta), key = new_key(labels, pens), ...)
    for (k in seq_len(ncol(values))) draw_curve(table$theta, values[, k], pens[k, ], type = "s")
    graphics::abline(v = fit$parameters$theta, lty = 3)
    if (!all(table$reduced)) {
      graphics::points(
        table$theta[table$reduced], values[table$reduced, 1], pch = style_value(style, "pch", 16),
        col = highlight_colour
      )
    }
  }
  panel(cbind(table$statistic), NULL, ylab = "u", main = "Statistic")
  curves <- cbind(replace(table$objective, table$objective == -Inf, NA), table$poisson)
  panel(
    curves, c("full", "Poisson part"), ylab = "change in log likelihood",
    main = "Profile likelihood"
  )
}

# Draws one `column` of the profile against the first of the `profiled` parameters, with a line for
# each combination of the others.
plot_profile <- function(fit, profiled, column, style) {
  profile <- searched_profile(fit)
  profile <- profile[is.finite(profile$objective), ]
  method <- if (is.null(fit[["range_profile"]])) fit$method else "pseudolikelihood"
  rules <- template_rules(fit$model$template)
  along <- profiled[1]
  titles <- c(objective = paste("Log", method), beta = "Activity")
  logged <- all(!column %in% names(titles), !is.null(rules$radius), profile[[column]] > 0)
  others <- profile[profiled[-1]]
  groups <- split(profile, if (length(others) > 0) others else 1, drop = TRUE, sep = ", ")
  count <- length(groups)
  pens <- styled_pens(
    style, if (count > 1) group_colours(count) else "black", 1, group_lines(count),
    group_symbols(count)
  )
  has_key <- count > 1 && count <= most_keyed_groups && column == "objective"
  open_panel(
    profile[[along]], profile[[column]], style,
    xlab = if (along %in% c(rules$spans, rules$core)) range_label(fit, along) else along,
    ylab = as.name(column),
    main = if (column %in% names(titles)) titles[[column]] else "Interaction",
    log = if (logged) "y" else "",
    key = if (has_key) new_key(paste(toString(names(others)), "=", names(groups)), pens)
  )
  if (!column %in% names(titles)) draw_baseline(1)
  graphics::abline(v = fit$parameters[[along]], lty = 2, col = "grey40")
  for (k in seq_len(count)) draw_curve(groups[[k]][[along]], groups[[k]][[column]], pens[k, ])
}

# The axis label for a distance called `name`. It gives the unit, and says if the distance is in the
# template's space.
range_label <- function(fit, name) {
  paste0(
    if (has_own_distance(fit$model$mechanism)) "template's ", name, unit_label(fit$model$space)
  )
}

# The unit of length of a `space` in brackets, to follow the label of an axis, or "" if it has none.
unit_label <- function(space) sub("^ (units of )?(.*)", " (\\2)", unit_text(space))
