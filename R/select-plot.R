#' @rdname ipp_select
#' @export
plot.ipp_selection <- function(x, nsim = 39, seed = NULL, ...) {
  style <- local_style(list(...))
  check_format(x, "x")
  fit <- check_fit(x$best)
  curve <- if (has_interaction(fit$model$template)) {
    interaction_curve(fit, check_count(nsim, min = 2), seed)
  } else {
    new_interaction_curve("No interaction", "g(r)", c(0, max(x$envelope$r)), c(1, 1))
  }
  simulation <- simulate(fit, 1, seed)[[1]]
  patterns <- list(Data = fit$pattern, `Simulated from the best model` = simulation)
  style <- local_page(style, c(2, 3))
  graphics::layout(rbind(rep(1:2, each = 3), rep(3:5, each = 2)), heights = c(1.2, 1))
  size <- min(1, 14 / sqrt(point_count(fit_pattern(fit))))
  for (name in names(patterns)) plot_compared(patterns[[name]], name, size, style)
  plot_interaction(curve, fit, style)
  plot_departure(x, "L", "Pairs", style)
  plot_departure(x, "G", "Nearest neighbours", style)
  invisible(list(
    patterns = unname(patterns), interaction = interaction_table(curve), envelope = x$envelope
  ))
}

# Draws one curve of the data and its global envelope, less the mean of the simulations.
plot_departure <- function(selection, curve, title, style) {
  band <- stats::na.omit(selection$envelope[selection$envelope$curve == curve, ])
  draw_envelope(
    band, style, band$mmean, has_key = FALSE, main = title,
    xlab = paste0("r", unit_label(space_of(fit_pattern(selection$best)))),
    ylab = paste0(curve, "(r) less the model's mean")
  )
}
