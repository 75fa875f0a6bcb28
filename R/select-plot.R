#' @rdname ipp_select
#' @export
plot.ipp_selection <- function(x, nsim = 39, seed = NULL, ...) {
  style <- curve_style(list(...), FALSE)
  check_format(x, "x")
  fit <- check_fit(x$best)
  curve <- if (has_interaction(fit$model$template)) {
    interaction_curve(fit, check_count(nsim, min = 2), seed)
  } else {
    new_interaction_curve("No interaction", "g(r)", c(0, max(x$envelope$r)), c(1, 1))
  }
  simulation <- simulate(fit, 1, seed)[[1]]
  patterns <- list(Data = fit$pattern, `Simulated from the best model` = simulation)
  local_par(mfrow = c(1, 1), mar = c(0.5, 0.5, 2.5, 0.5))
  graphics::layout(rbind(rep(1:2, each = 3), rep(3:5, each = 2)), heights = c(1.2, 1))
  size <- min(1, 14 / sqrt(point_count(fit_pattern(fit))))
  for (name in names(patterns)) plot(patterns[[name]], main = name, pch = 16, cex = size)
  plot_interaction(curve, fit, style)
  graphics::par(mar = c(4, 4.5, 3, 1))
  plot_departure(x, "L", "Pairs", style)
  plot_departure(x, "G", "Nearest neighbours", style)
  invisible(list(
    patterns = unname(patterns), interaction = interaction_table(curve), envelope = x$envelope
  ))
}

# Draws one curve of the data and its global envelope, less the mean of the simulations.
plot_departure <- function(selection, curve, title, style) {
  band <- stats::na.omit(selection$envelope[selection$envelope$curve == curve, ])
  values <- band[c("obs", "lo", "hi")] - band$mmean
  unit <- sub("^ (units of )?(.*)", " (\\2)", unit_text(space_of(fit_pattern(selection$best))))
  open_panel(
    band$r, unlist(values), style, main = title, xlab = paste0("r", unit),
    ylab = paste0(curve, "(r) less the model's mean")
  )
  draw_curve(band$r, 0 * band$r, values[c("lo", "hi")], curve_colours(style, curve_colour))
  graphics::lines(band$r, values$obs)
  outside <- band$obs < band$lo | band$obs > band$hi
  graphics::points(band$r[outside], values$obs[outside], pch = 16, col = "#b2182b")
  graphics::box()
}
