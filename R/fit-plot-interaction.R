# The fitted interaction against distance.

# The probabilities at the two limits of a pointwise 95% band.
band_tails <- c(0.025, 0.975)

# The pointwise 95% band of `curves`, a data frame with a row for each simulation. The result has a
# row for each limit. Quantiles of type 6 leave a new curve the stated chance to fall outside.
simulated_band <- function(curves) vapply(curves, stats::quantile, c(0, 0), band_tails, type = 6)

# The variance behind a plot's band. A plot takes any `nsim` from 2, but `vcov()` needs more.
band_variance <- function(fit, nsim, seed) {
  vcov(fit, nsim = max(nsim, least_variance_nsim), seed = seed)
}

# A curve runs to this multiple of the reach, so that its return to 1 can be seen.
plotted_reach <- 1.15

# What `plot_interaction()` draws for a fit: see `new_interaction_curve()`.
interaction_curve <- function(fit, nsim, seed) UseMethod("interaction_curve")

# The factor by which two points at each distance, with no other near, multiply the density. The
# band is pointwise, and normal on the log scale. A term with no variance adds nothing to it.
#' @export
interaction_curve.ipp_gibbs_fit <- function(fit, nsim, seed) {
  template <- fit$model$template
  rules <- template_rules(template)
  if (!has_terms(template)) {
    abort_unsupported('which = "interaction"', "A Poisson fit has none. Plot `pcf_inhom(X, fit)`.")
  }
  r <- pair_distances(template, plotted_reach * rules$reach)
  terms <- pair_terms(template, r, space_rank(fit$model$space))
  logs <- weighted_terms(terms, template_psi(template))
  band <- NULL
  # Simulations of dense clumps take minutes, and say nothing of the estimate's error.
  clumped <- fit$method != "likelihood" && overshoots(template, fit$model$space)
  if (has_free_strength(fit$specification$template) && !clumped) {
    variance <- band_variance(fit, nsim, seed)
    band <- t(exp(curve_limits(fit, terms, seq_along(free_terms(fit)), logs, variance, band_tails)))
    if (all(rules$capped) && !fit$specification$conditional) band <- pmin(band, 1)
  }
  label <- if (isTRUE(rules$pairwise)) "factor for a pair" else "factor for a lone pair"
  new_interaction_curve("Pair interaction", label, r, exp(logs), band)
}

# A curve has a `title` and a `label`, and a `value` at each `r`, which is 1 for no interaction. It
# may have a `band`, with a row for each limit, and `observed` values in a table of two columns.
new_interaction_curve <- function(title, label, r, value, band = NULL, observed = NULL) {
  structure(mget(names(formals())), class = "ipp_interaction_curve")
}

# The values of a curve from `interaction_curve()`, as a data frame.
interaction_table <- function(curve) UseMethod("interaction_table")

#' @export
interaction_table.ipp_interaction_curve <- function(curve) {
  table <- data.frame(r = curve$r, fit = curve$value)
  if (!is.null(curve$band)) table[c("lo", "hi")] <- t(curve$band)
  table
}

# Draws a curve from `interaction_curve()`, in the user's `style`.
plot_interaction <- function(curve, fit, style) UseMethod("plot_interaction")

#' @export
plot_interaction.ipp_interaction_curve <- function(curve, fit, style) {
  # A band that shoots up at the shortest distances would flatten the rest.
  top <- max(curve$value, curve$observed[[2]], least_interaction_top, na.rm = TRUE)
  pen <- styled_pens(style, curve_colour)
  shown <- c(fit = TRUE, `95% band` = !is.null(curve$band), data = !is.null(curve$observed))
  symbol <- if (shown[["data"]]) style_value(style, "pch", 16)[1] else NA
  dots <- new_pens(lwd = 1, lty = 0, pch = symbol)
  open_panel(
    curve$r, c(curve$value, curve$band, 0.5), style, main = curve$title,
    xlab = range_label(fit, "r"), ylab = curve$label,
    ylim = c(0, min(max(top, curve$band, na.rm = TRUE), 2 * top)),
    key = if (sum(shown) > 1) new_key(names(which(shown)), rbind(pen, band_pen(pen), dots)[shown, ])
  )
  draw_curve(curve$r, curve$value, pen, if (!is.null(curve$band)) asplit(curve$band, 1))
  draw_baseline(1)
  if (shown[["data"]]) draw_curve(curve$observed[[1]], curve$observed[[2]], dots)
  graphics::box()
}

# The axis of an interaction runs at least this high, so that the line at 1 is clear of the frame.
least_interaction_top <- 1.2
