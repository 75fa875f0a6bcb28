#' Plots of an envelope, and of a test that has one
#'
#' @description
#' Draws the curve of the data over the band of the simulations, with their mean dashed. Dots mark
#' where the data leave the band.
#'
#' ```r
#' plot(envelope_test(ipp_fit(spatstat.data::swedishpines), nsim = 39))
#' ```
#'
#' @details
#' The plot of a test shows each curve less the mean of the simulations. Where the test also used
#' the distances to nearest neighbours, they have a second panel.
#'
#' @param x The result of [ipp_envelope()], [envelope_test()] or [mark_test()].
#' @param ... [Graphical arguments][plots]. With a formula or any other argument, spatstat draws the
#'   envelope, as in `plot(x, . - r ~ r)`.
#' @return Invisibly, a data frame with `r`, the observed curve `obs`, the mean `mmean` and the
#'   limits `lo` and `hi`. That of a test also names each `curve`. For all pairs of types it is as
#'   for other [curves]. Where spatstat draws one envelope, the result is that of its method.
#' @examples
#' fit <- ipp_fit(spatstat.data::swedishpines)
#' plot(ipp_envelope(fit, nsim = 39, seed = 1))
#' plot(envelope_test(fit, nsim = 39, seed = 1))
#' @export
plot.ipp_envelope <- function(x, ...) {
  if (!is_curve_style(list(...)) || !all(envelope_columns %in% names(x))) {
    return(invisible(NextMethod()))
  }
  style <- local_style(list(...))
  table <- as.data.frame(x)
  draw_envelope(
    table, style, xlab = envelope_distance_label(x), ylab = attr(x, "ylab"), xlim = attr(x, "alim")
  )
  invisible(table)
}

envelope_columns <- c("r", "obs", "mmean", "lo", "hi")

#' @rdname plot.ipp_envelope
#' @export
plot.ipp_test <- function(x, ...) {
  envelope <- x[["envelope"]]
  if (is.null(envelope)) {
    abort_inhompp(c(
      "This test has no envelope to plot.",
      i = "{.fn tidy} gives its result, and {.fn ipp_envelope} the envelopes of a fit."
    ), "unsupported")
  }
  if (!inherits(envelope, "ipp_envelope") || !is_curve_style(list(...))) {
    return(invisible(plot(envelope, ...)))
  }
  table <- data.frame(curve = attr(envelope, "fname")[1], unclass(envelope)[envelope_columns])
  table <- rbind(table, attr(envelope, "nearest")$band[names(table)])
  curves <- unique(table$curve)
  style <- local_style(list(...))
  style <- local_page(style, panel_layout(length(curves)))
  for (curve in curves) {
    band <- table[table$curve == curve, ]
    title <- if (curve == curves[1]) paste("p =", number_text(x$p.value, 2))
    draw_envelope(
      band, style, band$mmean, xlab = envelope_distance_label(envelope),
      ylab = paste0(curve, "(r) less the simulations' mean"), main = title %||% "Nearest neighbours"
    )
  }
  invisible(table)
}

envelope_distance_label <- function(envelope) {
  paste(c("r", summary(spatstat.geom::unitname(envelope))$axis), collapse = " ")
}

# Draws a `band`, a table with the `envelope_columns`, less a `centre`. `...` has arguments of
# `open_panel()`.
draw_envelope <- function(band, style, centre = 0, has_key = TRUE, ...) {
  values <- band[setdiff(envelope_columns, "r")] - centre
  pens <- styled_pens(style, c("black", curve_colour), c(1.5, 1), 1:2, alike = FALSE)
  labels <- c("data", "mean", "envelope")
  key <- if (has_key) new_key(labels, rbind(pens, band_pen(pens[2, ])))
  open_panel(band$r, unlist(values), style, key = key, ...)
  draw_curve(band$r, values$mmean, pens[2, ], values[c("lo", "hi")])
  draw_curve(band$r, values$obs, pens[1, ])
  outside <- which(band$obs < band$lo | band$obs > band$hi)
  dots <- new_pens(highlight_colour, 1, 0, style_value(style, "pch", 16)[1])
  draw_curve(band$r[outside], values$obs[outside], dots, cex = 0.6)
  graphics::box()
}
