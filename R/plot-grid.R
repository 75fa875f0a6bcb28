# Many small panels of curves on shared scales. They are drawn within one plot, so any number of
# them fits on a page, and none needs margins of its own.

# The gap about each panel, as a share of its side.
panel_gap <- 0.05

# Up to so many panels along a side each get an axis. With more, only the first does.
most_panel_axes <- 4

# Draws the `curves`, a data frame with
#   panel      a number, which counts along the rows of the grid
#   x, y       the curve, and `line` which one it is if a panel has several
#   reference  perhaps a dashed curve, and `lo` and `hi` perhaps a band
# The panels lie in a matrix with the labels `rows` and `columns`, or else have `titles`. `...` has
# the `main`, `xlab` and `ylab` that the user's `style` may replace. With `trim`, the default scale
# of many curves leaves out a few wild values.
draw_curve_grid <- function(curves, style, rows = NULL, columns = NULL, titles = NULL,
                            trim = FALSE, ...) {
  texts <- utils::modifyList(
    list(...), style[intersect(names(style), c("main", "sub", "xlab", "ylab"))]
  )
  shape <- if (is.null(rows)) rev(panel_layout(max(curves$panel))) else lengths(list(rows, columns))
  size <- min(1, 3.2 / sqrt(max(shape) + 6))
  room <- function(labels) max(graphics::strwidth(labels %||% "", "inches", cex = size))
  size <- size * min(1, min(graphics::par("fin")) / 4 / max(room(rows), room(columns), 1e-6))
  is_upright <- room(columns) > 0.6 * graphics::par("fin")[1] / shape[2]
  line <- graphics::par("csi")
  do.call(local_par, c(style[intersect(names(style), settable_parameters)], list(
    mai = c(3.2 * line, 3.4 * line, 2.6 * line + is_upright * room(columns), room(rows) + 0.15)
  )))
  graphics::plot.new()
  graphics::plot.window(c(0, shape[2]), c(0, shape[1]), xaxs = "i", yaxs = "i")
  heading <- if (is.null(titles)) 0 else min(1.3 * graphics::strheight("M", cex = size), 0.35)
  scales <- grid_scales(curves, style, heading, trim)
  colours <- curve_colours(style, c(curve_colour, "black"))
  for (panel in split(curves, curves$panel)) {
    corner <- panel_corner(panel$panel[1], shape)
    draw_panel(panel, corner, scales, colours, max(2 / sqrt(max(shape)), 0.7))
    if (!is.null(titles)) draw_panel_title(titles[panel$panel[1]], corner, heading, size)
  }
  for (side in 1:2) draw_grid_axis(side, scales[[side]], rev(shape)[side], size)
  size <- min(size, 0.8 / graphics::strheight("M"))
  if (!is.null(rows)) {
    graphics::text(
      shape[2], shape[1] - seq_along(rows) + 0.5, rows, pos = 4, offset = 0.2, cex = size, xpd = NA
    )
    graphics::text(
      seq_along(columns) - 0.5, shape[1] + graphics::yinch(0.04), columns, cex = size, xpd = NA,
      srt = 90 * is_upright, adj = if (is_upright) c(0, 0.5) else c(0.5, 0)
    )
  }
  graphics::title(xlab = texts[["xlab"]], ylab = texts[["ylab"]], line = 2.1)
  graphics::title(sub = texts[["sub"]], line = 2.2, adj = 1)
  graphics::title(texts[["main"]], line = 1.3 + is_upright * room(columns) / line)
}

# The graphical parameters that can be set for a whole plot, and that change no layout.
settable_parameters <- c(
  "cex", "cex.axis", "cex.lab", "cex.main", "cex.sub", "col.axis", "col.lab", "col.main", "col.sub",
  "family", "fg", "font", "font.axis", "font.lab", "font.main", "font.sub", "las"
)

# For each axis of the panels of some `curves`, its `limits`, its `ticks` and their `labels`, and
# the function `place` that takes values to a share of a panel's side. The top `heading` is left
# free.
grid_scales <- function(curves, style, heading, trim) {
  heights <- unlist(curves[intersect(c("y", "reference", "lo", "hi"), names(curves))])
  # A few wild values, as of rare types at short distances, would flatten all the other curves.
  is_many <- max(curves$panel) > most_panel_axes^2 || length(unique(curves[["line"]])) > 1
  usual <- stats::quantile(
    heights[is.finite(heights)], trim * is_many * c(0.01, -0.01) + 0:1, names = FALSE
  )
  usual <- usual + c(-1, 1) * diff(usual) / 2
  list(
    new_grid_scale(curves$x, "x", style, 0),
    new_grid_scale(pmin(pmax(heights, usual[1]), usual[2]), "y", style, heading)
  )
}

new_grid_scale <- function(values, axis, style, heading) {
  levels <- levels(values)
  limits <- if (is.null(levels)) axis_limits(values, axis, style) else c(0.5, length(levels) + 0.5)
  if (!all(is.finite(limits))) limits <- 0:1
  if (diff(limits) == 0) limits <- limits + c(-1, 1) * max(abs(limits[1]), 1) / 10
  is_logged <- any(grepl(axis, style[["log"]])) && is.null(levels)
  warp <- if (is_logged) function(values) log10(pmax(values, tiny_positive)) else as.double
  ticks <- seq_along(levels)
  if (is.null(levels)) ticks <- grDevices::axisTicks(warp(range(limits)), is_logged, nint = 3)
  list(
    limits = limits, ticks = ticks,
    labels = levels %||% format(ticks, trim = TRUE, drop0trailing = TRUE),
    has_levels = !is.null(levels),
    place = function(values) {
      shares <- (warp(values) - warp(limits[1])) / diff(warp(limits))
      panel_gap + shares * (1 - 2 * panel_gap - heading)
    }
  )
}

# Draws the rows of one `panel`, whose lower left `corner` is given, with lines of this `width`.
draw_panel <- function(panel, corner, scales, colours, width) {
  at <- function(values, axis) corner[axis] + scales[[axis]]$place(values)
  frame <- c(at(scales[[1]]$limits, 1), at(scales[[2]]$limits, 2))
  graphics::rect(frame[1], frame[3], frame[2], frame[4], border = "grey80")
  do.call(graphics::clip, as.list(frame))
  whole <- c(graphics::grconvertX(0:1, "ndc"), graphics::grconvertY(0:1, "ndc"))
  on.exit(do.call(graphics::clip, as.list(whole)))
  lines <- split(panel, panel[["line"]] %||% 1, drop = TRUE)
  colour <- grDevices::adjustcolor(colours[1], max(min(2 / sqrt(length(lines)), 1), 0.2))
  for (line in lines) {
    band <- if (!is.null(line[["lo"]])) lapply(line[c("lo", "hi")], at, 2)
    draw_curve(at(line$x, 1), at(line$y, 2), band, colour, scales[[1]]$has_levels, lwd = width)
  }
  if (!is.null(line[["reference"]])) {
    draw_curve(
      at(line$x, 1), at(line$reference, 2), NULL, colours[2], scales[[1]]$has_levels, lty = 2,
      lwd = width / 2, pch = 4
    )
  }
}

# Writes the whole `title` of the panel at a `corner`, at this `size` or as large as fits.
draw_panel_title <- function(title, corner, heading, size) {
  size <- min(size, 0.95 / graphics::strwidth(title), 0.8 * heading / graphics::strheight("M"))
  graphics::text(corner[1] + 0.5, corner[2] + 1 - panel_gap - heading / 2, title, cex = size)
}

# Draws a `scale` on this `side` of a grid that has so many panels along it.
draw_grid_axis <- function(side, scale, panels, size) {
  is_few <- panels <= most_panel_axes
  kept <- if (is_few || scale$has_levels) seq_along(scale$ticks) else c(1, length(scale$ticks))
  for (start in if (is_few) seq_len(panels) - 1 else 0) {
    graphics::axis(
      side, start + scale$place(scale$ticks[kept]), scale$labels[kept], gap.axis = 0.1,
      cex.axis = size * graphics::par("cex.axis"), mgp = c(2, 0.4, 0), tcl = -0.25,
      las = if (is_few) graphics::par("las") else 2
    )
  }
}
