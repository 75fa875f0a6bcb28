# The fitted interaction against distance.

interaction_curve <- function(fit, nsim, seed) UseMethod("interaction_curve")

#' @export
interaction_curve.ipp_fit <- function(fit, nsim, seed) {
  abort_unsupported(
    'which = "interaction"', "It draws the fits of `?cox_templates`. Plot `pcf_inhom(X, fit)`."
  )
}

# A curve has a `title` and a `label`, and a `value` at each `r`, which is 1 for no interaction. It
# may have a `band`, with a row for each limit, and `observed` values in a table of two columns.
new_interaction_curve <- function(title, label, r, value, band = NULL, observed = NULL) {
  structure(mget(names(formals())), class = "ipp_interaction_curve")
}

plot_interaction <- function(curve, fit) {
  saved <- graphics::par(mar = c(4, 4.5, 3, 1))
  on.exit(graphics::par(saved))
  # A band that shoots up at the shortest distances would flatten the rest.
  top <- max(curve$value, curve$observed[[2]], 1.2, na.rm = TRUE)
  graphics::plot(
    curve$r, curve$value, type = "n", main = curve$title, xlab = range_label(fit, "r"),
    ylab = curve$label, ylim = c(0, min(max(top, curve$band, na.rm = TRUE), 2 * top))
  )
  if (!is.null(curve$band)) {
    graphics::polygon(
      c(curve$r, rev(curve$r)), c(curve$band[1, ], rev(curve$band[2, ])), col = "#cfe0f0", border = NA
    )
  }
  graphics::abline(h = 1, col = "grey60", lty = 3)
  graphics::lines(curve$r, curve$value, col = "#2166ac", lwd = 2)
  if (!is.null(curve$observed)) graphics::points(curve$observed, pch = 16, cex = 0.8)
  shown <- c(TRUE, !is.null(curve$band), !is.null(curve$observed))
  graphics::legend(
    "topright", c("fit", "95% band", "data")[shown], col = c("#2166ac", "#cfe0f0", "black")[shown],
    lwd = c(2, 8, NA)[shown], pch = c(NA, NA, 16)[shown], bty = "n"
  )
  graphics::box()
}
