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
  maps <- length(surfaces) *
    if (solid) 1 else type_count(x$model$template) * length(plotted_windows(x$model$space))
  panels <- maps + length(c(curves, tables)) + 2 * "theta" %in% which + !is.null(pairs)
  if (panels > 1) {
    saved <- graphics::par(mfrow = panel_layout(panels))
    on.exit(graphics::par(saved))
  }
  for (type in surfaces) plot_surface(x, type, solid, ...)
  style <- curve_style(list(...), length(surfaces) > 0)
  for (column in curves) plot_profile(x, profiled, column, style)
  if ("theta" %in% which) plot_theta(x, style)
  if (!is.null(pairs)) plot_interaction(pairs, x, style)
  lapply(tables, plot_diagnostic, style)
  invisible(if (length(tables) > 0) tables else plotted_table(x, which, pairs) %||% x)
}

# The data frame behind a plot of one kind of curve, or NULL for any other plot.
plotted_table <- function(fit, which, pairs) {
  if (length(which) == 1) {
    switch(which,
      profile = searched_profile(fit), theta = fit$theta_profile,
      interaction = interaction_table(pairs)
    )
  }
}

# The most parameters that get a panel in the plot of a profile. With the objective that makes six,
# which a page can still show at a readable size.
most_profile_panels <- 5

# The pixels along a side of a plotted surface, which is about what a panel on a screen can show.
plotted_side <- 256

# Stops if `which` asks for the panel of a search, "profile" or "theta", that the fit did not make.
check_searches <- function(which, searches) {
  for (absent in setdiff(intersect(which, c("profile", "theta")), searches)) {
    abort_inhompp(c(
      "This fit has no {absent} to plot.",
      i = "A profile needs several values of {.arg r}, and theta a joint likelihood fit with one."
    ))
  }
}

# The rows and columns of a nearly square layout for this many `panels`.
panel_layout <- function(panels) {
  rows <- floor(sqrt(panels))
  c(rows, ceiling(panels / rows))
}

# The panels that `plot()` draws if `which` is not given. `searches` names those of "profile" and
# "theta" that the fit has.
default_panels <- function(fit, searches) UseMethod("default_panels")

#' @export
default_panels.ipp_gibbs_fit <- function(fit, searches) c("trend", searches %||% "conditional")

# Draws the search of a joint likelihood fit in two panels, as in Figure 7 of Jensen and Nielsen:
# the template's statistic and the profile likelihood, each against theta.
plot_theta <- function(fit, style) {
  saved <- graphics::par(mar = c(4, 4.5, 3, 1))
  on.exit(graphics::par(saved))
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

surface_titles <- c(
  trend = "Fitted trend", conditional = "Conditional intensity", retention = "Chance of being kept",
  removed = "Removed intensity"
)

# Draws the prediction of this `type` under the data, with a panel for each type of point. Outside
# the plane there is no image, and `only_data` is TRUE.
plot_surface <- function(fit, type, only_data, ...) {
  saved <- graphics::par(mar = c(1, 1, 3, 3))
  on.exit(graphics::par(saved))
  if (only_data) {
    return(plot(fit_pattern(fit), main = "Data"))
  }
  space <- fit$model$space
  dimyx <- if (length(plotted_windows(space)) == 1) image_size(space, plotted_side)
  image <- predict(fit, type, dimyx = dimyx)
  defaults <- list(
    main = surface_titles[[type]], col = grDevices::hcl.colors(160, "YlGnBu", rev = TRUE)[8:110]
  )
  if (!has_types(fit)) {
    return(plot_with_points(image, fit$pattern, defaults, ...))
  }
  for (k in seq_along(image)) {
    titled <- replace(defaults, "main", paste0(defaults$main, ": ", names(image)[k]))
    plot_with_points(image[[k]], type_pattern(fit$pattern, k), titled, ...)
  }
}

# Plots that fill less than this share of their frame would be specks in one panel.
least_plotted_share <- 1 / 32

# A page can show about this many maps.
most_plotted_windows <- 16

# The list of the windows that get a panel each.
plotted_windows <- function(space) {
  windows <- if (filled_share(space) < least_plotted_share) distant_windows(space)
  is_needed <- length(image_windows(space)) > 1
  if (is_needed || length(windows) %in% 2:most_plotted_windows) windows else list(space)
}

# Draws `images` under the points of `X`, with a panel for each of its `plotted_windows()` and one
# scale of colours. Arguments in `...` replace the `defaults` for `plot.im()`.
plot_with_points <- function(images, X, defaults, ...) {
  arguments <- utils::modifyList(defaults, list(...))
  windows <- plotted_windows(X$window)
  if (length(windows) == 1) {
    return(plot_map(images, X, X$window, arguments))
  }
  arguments$zlim <- arguments$zlim %||% range(image_pixels(images))
  for (k in seq_along(windows)) {
    window <- windows[[k]]
    image <- if (spatstat.geom::is.im(images)) images[spatstat.geom::Frame(window)] else images[[k]]
    titled <- replace(arguments, "main", paste0(arguments$main, ", plot ", k))
    plot_map(image, clip_batch(as_batch(X), window), window, titled)
  }
}

# Draws one `image` under some `points`. If the window has units, a line below it gives its size.
plot_map <- function(image, points, window, arguments) {
  do.call(spatstat.geom::plot.im, c(list(image), arguments))
  graphics::points(
    points$x, points$y, pch = if (is.null(size_fields(points))) 16 else 1,
    cex = min(0.7, 12 / sqrt(length(points$x))) * symbol_factors(points)
  )
  if (nzchar(unit_text(window))) {
    size <- paste0(paste(number_text(frame_size(window)), collapse = " x "), unit_text(window))
    graphics::text(mean(image$xrange), image$yrange[1], size, pos = 1, cex = 0.8, xpd = NA)
  }
}

# Draws one `column` of the profile against the first of the `profiled` parameters, with a line for
# each combination of the others.
plot_profile <- function(fit, profiled, column, style) {
  saved <- graphics::par(mar = c(4, 4.5, 3, 1))
  on.exit(graphics::par(saved))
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
  colours <- curve_colours(style, seq_along(groups))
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
