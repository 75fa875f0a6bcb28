# How the tables of `diagnostic_tables()` are drawn.

plot_diagnostic <- function(table, style) {
  name <- attr(table, "variable")
  if (!is.null(table[["type"]])) {
    return(plot_by_type(table, name, style))
  }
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

# Draws a `table` of the effect or the partial residuals of the variable `name`, with a panel a
# type.
plot_by_type <- function(table, name, style) {
  is_effect <- attr(table, "panel") == "effect"
  x <- if (is.numeric(table$value)) table$value else as.factor(table$value)
  curves <- data.frame(panel = as.integer(table$type), x, y = table$fit)
  curves <- cbind(curves, table[intersect(c("lo", "hi"), names(table))])
  curves$reference <- table[["partial"]]
  partial <- paste("Fit and partial residuals", if (is.factor(x)) "(crosses)" else "(dashed)", "of")
  draw_curve_grid(
    curves, style, titles = levels(table$type), xlab = name,
    main = paste(if (is_effect) "Effect of" else partial, name),
    ylab = if (is_effect) "fitted trend" else "effect on the log trend"
  )
}

# Draws the columns of `curves` against `x`, over a `band` with the limits `lo` and `hi` of the
# first. If `x` holds the levels of a factor, it draws symbols in place of lines. Any
# `labels` name the curves in a key, and `...` has the titles.
plot_curves <- function(x, curves, band, style, labels = NULL, ...) {
  has_levels <- !is.numeric(x)
  at <- if (has_levels) seq_along(x) else x
  used <- seq_along(curves)
  pens <- styled_pens(
    style, c(curve_colour, "black")[used], lty = if (has_levels) 0 else used,
    pch = if (has_levels) c(16, 4)[used] else NA, alike = FALSE
  )
  open_panel(
    at, unlist(c(curves, band)), style, xlim = range(at) + has_levels * c(-0.5, 0.5),
    key = new_key(labels, pens), levels = if (has_levels) stats::setNames(at, x), ...
  )
  for (k in used) draw_curve(at, curves[[k]], pens[k, ], if (k == 1) band)
}
