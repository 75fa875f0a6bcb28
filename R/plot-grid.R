# Many small panels of curves on shared scales. They are drawn within one plot, so any number of
# them fits on a page, and none needs margins of its own. Each panel has a unit square.

# The gap about each panel, as a share of its side.
panel_gap <- 0.05

# The most of a panel's height that its title can take.
most_heading_share <- 0.3

# The names of the rows or the columns may take this share of the figure.
most_name_share <- 0.25

# The lines of margin for the ticks of an axis, for its title, and for the title of the plot.
grid_margins <- c(ticks = 0.6, label = 1.5, main = 2)

# An axis shows all its numbers on a panel whose side has this many lines of text. On a smaller
# panel it shows only the first and the last, and not every panel has one.
least_axis_lines <- 4.5

# A grid with more panels than this counts as many curves, of which a few may be wild.
most_untrimmed_panels <- 16

# The share of the values at either end that the default scale of many curves may leave out.
trimmed_share <- 0.01

# The size of the text in a grid of this `shape`: full for four panels a side, and 0.6 for twenty.
grid_text_size <- function(shape) min(1, 3.2 / sqrt(max(shape) + 6))

# The lower left corner of the `k`th panel, counted along the rows of a grid of this `shape`.
panel_corner <- function(k, shape) c((k - 1) %% shape[2], shape[1] - 1 - (k - 1) %/% shape[2])

# Draws the `curves`, a data frame with
#   panel      a number, which counts along the rows of the grid
#   x, y       the curve, and `line` which one it is if a panel has several
#   reference  perhaps a dashed curve, and `lo` and `hi` perhaps a band
# The panels lie in a matrix with the labels `rows` and `columns`, or else have `titles`. The user's
# `style` may replace `main`, `xlab` and `ylab`. With `trim`, the default scale of many curves
# leaves out a few wild values. A `baseline` is the height that stands for no effect.
draw_curve_grid <- function(curves, style, rows = NULL, columns = NULL, titles = NULL,
                            trim = FALSE, main = NULL, xlab = NULL, ylab = NULL, baseline = NULL) {
  count <- max(curves$panel)
  shape <- if (is.null(rows)) rev(panel_layout(count)) else lengths(list(rows, columns))
  scales <- grid_scales(curves, style, trim)
  local_figure(style)
  layout <- grid_layout(shape, scales, rows, columns, style, main)
  set_margins(style, layout$margins)
  graphics::plot.window(c(0, shape[2]), c(0, shape[1]), xaxs = "i", yaxs = "i")
  sides <- graphics::par("pin") / rev(shape)
  title_size <- fitting_size(
    titles, sides[1], min(layout$size, most_heading_share * sides[2] / line_height())
  )
  heading <- if (is.null(titles)) 0 else title_size * line_height() / sides[2]
  scales[[1]]$span <- 1 - 2 * panel_gap
  scales[[2]]$span <- 1 - 2 * panel_gap - heading
  pens <- grid_pens(style, shape, scales[[1]]$has_levels, has_overlaid_curves(curves))
  for (panel in split(curves, curves$panel)) {
    corner <- panel_corner(panel$panel[1], shape)
    draw_panel(panel, corner, scales, pens, baseline)
    if (!is.null(titles)) {
      graphics::text(
        corner[1] + 0.5, corner[2] + 1 - panel_gap - heading / 2, titles[panel$panel[1]],
        cex = title_size
      )
    }
  }
  for (side in 1:2) draw_grid_axis(side, scales[[side]], shape, count, layout)
  if (!is.null(rows)) draw_grid_names(rows, columns, layout)
  draw_title(style, "xlab", xlab, line = layout$lines[1])
  draw_title(style, "sub", NULL, line = layout$lines[1] + 1)
  draw_title(style, "ylab", ylab, line = layout$lines[2])
  draw_title(style, "main", main, line = layout$lines[3])
}

# How the text about a grid of this `shape` is set:
#   size, name_size   the size of the numbers, and of the names of the `rows` and the `columns`
#   upright           whether the labels of the x `axis`, and the names of the `columns`, are turned
#   las               the direction of the numbers on the axes, as in `par()`
#   margins, lines    the margins in inches, and the lines of `xlab`, `ylab` and `main`
grid_layout <- function(shape, scales, rows, columns, style, main) {
  size <- grid_text_size(shape)
  line <- line_height()
  figure <- graphics::par("fin")
  name_size <- fitting_size(c(rows, columns), most_name_share * min(figure), size)
  numbers <- vapply(scales, function(scale) {
    text_width(scale$labels, size * graphics::par("cex.axis"))
  }, 0)
  left <- numbers[2] + line * sum(grid_margins[c("ticks", "label")])
  right <- text_width(rows, name_size) + line * grid_margins[["ticks"]]
  width <- (figure[1] - left - right) / shape[2]
  lying <- fitting_size(columns, width, name_size)
  shown <- if (scales[[1]]$has_levels) length(scales[[1]]$labels) else 2
  upright <- c(axis = shown * numbers[1] > width, columns = lying < least_lying_size * name_size)
  las <- style_value(style, "las", if (upright[["axis"]]) 2 else 1)
  upright[["axis"]] <- las >= 2
  if (!upright[["columns"]]) name_size <- lying
  above <- if (upright[["columns"]]) text_width(columns, name_size) else line * !is.null(columns)
  below <- (if (upright[["axis"]]) numbers[1] else size * line) + line * grid_margins[["ticks"]]
  bottom <- grid_margins[["label"]] + !is.null(style_value(style, "sub"))
  top <- grid_margins[[if (is.null(style_value(style, "main", main))) "ticks" else "main"]]
  list(
    size = size, name_size = name_size, upright = upright, las = las,
    margins = c(below + line * bottom, left, above + line * top, right),
    lines = c(below / line, numbers[2] / line + 1, above / line + grid_margins[["ticks"]])
  )
}

# Writes the names of the `rows` to the right of a grid, and those of the `columns` above it.
draw_grid_names <- function(rows, columns, layout) {
  size <- min(layout$name_size, graphics::par("pin") / lengths(list(columns, rows)) / line_height())
  graphics::text(
    length(columns), rev(seq_along(rows)) - 0.5, rows, pos = 4, offset = 0.2, cex = size, xpd = NA
  )
  is_upright <- layout$upright[["columns"]]
  graphics::text(
    seq_along(columns) - 0.5, length(rows) + graphics::yinch(line_height() / 5), columns,
    cex = size, xpd = NA, srt = 90 * is_upright, adj = if (is_upright) c(0, 0.5) else c(0.5, 0)
  )
}

# The pens of the curves and of the reference, which are thinner in a grid of a larger `shape`. The
# reference is the thinner of the two, unless it has to show over many curves that are `overlaid`.
grid_pens <- function(style, shape, has_levels, overlaid) {
  widths <- max(2 / sqrt(max(shape)), 0.7) * if (overlaid) c(0.6, 1.2) else c(1, 0.6)
  pens <- styled_pens(
    style, c(curve_colour, "black"), widths, if (has_levels) 0 else 1:2,
    if (has_levels) c(16, 4) else NA, alike = FALSE
  )
  # One line type for both would leave only the colour to tell them apart.
  if (!has_levels && length(style_value(style, "lty")) == 1) pens$lty[2] <- "dashed"
  pens
}

has_overlaid_curves <- function(curves) length(unique(curves[["line"]])) > 1

# The scales of the x and the y axis of the panels of some `curves`: see `new_grid_scale()`.
grid_scales <- function(curves, style, trim) {
  columns <- intersect(c("y", "reference", "lo", "hi"), names(curves))
  heights <- unlist(curves[columns], use.names = FALSE)
  heights <- heights[is.finite(heights)]
  # A few wild values, as of rare types at short distances, would flatten all the other curves.
  if (trim && (max(curves$panel) > most_untrimmed_panels || has_overlaid_curves(curves))) {
    usual <- stats::quantile(heights, c(trimmed_share, 1 - trimmed_share), names = FALSE)
    usual <- usual + c(-1, 1) * diff(usual) / 2
    heights <- pmin(pmax(heights, usual[1]), usual[2])
  }
  list(new_grid_scale(curves$x, "x", style), new_grid_scale(heights, "y", style))
}

# An axis runs past its limits by this share of their range, as R's own do.
axis_overhang <- 0.04

# The scale of an `axis` for these `values`: its `ticks` and their `labels`, and the function
# `share` that takes values to between 0 and 1.
new_grid_scale <- function(values, axis, style) {
  levels <- levels(values)
  log <- if (is.null(levels)) style_value(style, "log", "") else ""
  default <- if (!is.null(levels)) c(0.5, length(levels) + 0.5)
  limits <- axis_limits(as.double(values), axis, style, log, default)
  is_logged <- grepl(axis, log)
  warp <- if (is_logged) function(values) log10(pmax(values, tiny_positive)) else as.double
  ends <- warp(limits)
  if (diff(ends) == 0) ends <- ends + c(-1, 1) * max(abs(ends[1]), 1) / 10
  ends <- ends + c(-1, 1) * axis_overhang * diff(ends)
  ticks <- seq_along(levels)
  # Three intervals can leave a single round number within the limits, which gives no scale.
  for (intervals in c(3, 5)) {
    if (is.null(levels) && length(ticks) < 2) {
      ticks <- grDevices::axisTicks(range(ends), is_logged, nint = intervals)
    }
  }
  list(
    ticks = ticks, labels = levels %||% format(ticks, trim = TRUE, drop0trailing = TRUE),
    has_levels = !is.null(levels), share = function(values) (warp(values) - ends[1]) / diff(ends)
  )
}

# Where some `values` lie on a `scale`, from the edge of a panel's square.
scale_places <- function(scale, values) panel_gap + scale$span * scale$share(values)

# The opacity of each of so many curves that lie over one another.
overlaid_opacity <- function(count) max(min(2 / sqrt(count), 1), 0.2)

# Draws the rows of one `panel`, whose lower left `corner` is given.
draw_panel <- function(panel, corner, scales, pens, baseline) {
  at <- function(values, axis) corner[axis] + scale_places(scales[[axis]], values)
  frame <- rep(corner + panel_gap, each = 2) + c(0, scales[[1]]$span, 0, scales[[2]]$span)
  graphics::rect(frame[1], frame[3], frame[2], frame[4], border = "grey80")
  do.call(graphics::clip, as.list(frame))
  whole <- c(graphics::grconvertX(0:1, "ndc"), graphics::grconvertY(0:1, "ndc"))
  on.exit(do.call(graphics::clip, as.list(whole)))
  if (!is.null(baseline)) draw_baseline(at(baseline, 2))
  lines <- split(panel, panel[["line"]] %||% 1, drop = TRUE)
  pen <- pens[1, ]
  pen$col <- grDevices::adjustcolor(pen$col, overlaid_opacity(length(lines)))
  for (line in lines) {
    band <- if (!is.null(line[["lo"]])) lapply(line[c("lo", "hi")], at, 2)
    draw_curve(at(line$x, 1), at(line$y, 2), pen, band)
  }
  if (!is.null(line[["reference"]])) draw_curve(at(line$x, 1), at(line$reference, 2), pens[2, ])
}

# Draws a `scale` on this `side` of a grid of this `shape`, which holds `count` panels.
draw_grid_axis <- function(side, scale, shape, count, layout) {
  panels <- rev(shape)[side]
  lines <- graphics::par("pin")[side] / panels / (layout$size * line_height())
  kept <- seq_along(scale$ticks)
  if (lines < least_axis_lines && !scale$has_levels) kept <- unique(range(kept))
  is_upright <- layout$las %in% if (side == 1) 2:3 else 1:2
  for (start in seq(0, panels - 1, by = ceiling(least_axis_lines / lines))) {
    # Under a column that is one panel short, the axis moves up to its last panel.
    is_short <- side == 1 && (shape[1] - 1) * shape[2] + start >= count
    graphics::axis(
      side, start + scale_places(scale, scale$ticks[kept]), scale$labels[kept],
      pos = panel_gap + is_short, cex.axis = layout$size * graphics::par("cex.axis"),
      mgp = c(0, if (is_upright) 0.4 else layout$size - 0.7, 0), tcl = -0.25,
      las = layout$las, gap.axis = if (is_upright) -1 else 0.5
    )
  }
}
