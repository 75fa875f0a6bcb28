# The frame of a plot: its layout on the page, its axes, its titles and its key. Text is made
# smaller where it would not fit, and a key lies above its panel, where it can hide no curve.

# The rows and columns of a nearly square layout for this many `panels`.
panel_layout <- function(panels) {
  rows <- floor(sqrt(panels))
  c(rows, ceiling(panels / rows))
}

# Divides the page into rows and columns of this `shape`, until the calling function ends. Returns
# the `style` for the panels. The user's `main` is then the title of the page, and the panels keep
# theirs, unless it is empty.
local_page <- function(style, shape, by_column = FALSE, frame = parent.frame()) {
  if (prod(shape) == 1) {
    return(style)
  }
  # Three panels in a row would be slivers on a page that is not wide.
  if (all(shape == c(1, 3)) && !by_column && is_square_page()) shape <- c(2, 2)
  layout <- if (by_column) list(mfcol = shape) else list(mfrow = shape)
  do.call(local_par, c(layout, .frame = frame))
  main <- style$given[["main"]]
  if (is.null(main) || identical(main, "")) {
    return(style)
  }
  local_par(oma = c(0, 0, 2, 0), .frame = frame)
  call_on_exit(draw_page_title, list(style), frame)
  style_without(style, "main")
}

is_square_page <- function() graphics::par("din")[1] < 1.5 * graphics::par("din")[2]

draw_page_title <- function(style) {
  local_text(style)
  draw_title(style, "main", NULL, graphics::par("din")[1], line = 0.5, outer = TRUE)
}

# A figure with room for fewer lines of text than this along a side gets smaller text, down to the
# least size that is still easy to read in print.
least_figure_lines <- 20
least_figure_text <- 0.6

# Sets the size and the look of text by a `style`, until the function with this `frame` ends.
local_text <- function(style, frame = parent.frame()) {
  fitting <- min(graphics::par("fin")) / (least_figure_lines * graphics::par("cin")[2])
  size <- min(graphics::par("cex"), max(fitting, least_figure_text))
  size <- size * style_value(style, "cex", 1)[1]
  do.call(local_par, c(style_values(style, text_parameters), cex = size, .frame = frame))
}

# Moves to the next figure, and calls `local_text()` for it. Margins are set later, by
# `set_margins()`, when the size of the figure and its labels is known.
local_figure <- function(style, frame = parent.frame()) {
  local_par(mar = numeric(4), .frame = frame)
  graphics::plot.new()
  local_text(style, frame)
}

# Sets the margins of a figure to so many `inches`, or to the user's in a `style`. Margins never
# take all of the figure.
set_margins <- function(style, inches) {
  inches <- style_value(style, "mai") %||% inches
  if (!is.null(style_value(style, "mar"))) inches <- style_value(style, "mar") * line_height()
  taken <- c(sum(inches[c(1, 3)]), sum(inches[c(2, 4)])) / rev(graphics::par("fin"))
  graphics::par(mai = inches / pmax(taken / most_margin_share, 1))
}

most_margin_share <- 0.9

# The height of a line of the margins, in inches.
line_height <- function() graphics::par("cin")[2] * graphics::par("cex") * graphics::par("mex")

# The width in inches of the widest of some `texts`.
text_width <- function(texts, size = 1, ...) {
  max(graphics::strwidth(texts %||% "", "inches", cex = size, ...), 0)
}

# A text may take this share of the room that it has.
text_share <- 0.96

# The `size` for some `texts`, or the largest at which they fit in so many inches of `room`.
fitting_size <- function(texts, room, size = 1, ...) {
  size * min(1, text_share * room / text_width(texts, size, ...))
}

# Writes the title called `name`, such as "main" or "xlab": the user's in a `style`, or else the
# `default`. It is made to fit in so many inches of `room`, unless the user gave its size. `...` has
# arguments of `title()`.
draw_title <- function(style, name, default, room = title_room(name), ...) {
  text <- style_value(style, name, default)
  if (is.null(text) || !graphics::par("ann")) {
    return()
  }
  kind <- sub("^[xy]", "", name)
  size_name <- paste0("cex.", kind)
  size <- graphics::par(size_name)
  if (!is.list(text) && is.null(style$given[[size_name]])) {
    size <- fitting_size(text, room, size, font = graphics::par(paste0("font.", kind)))
  }
  arguments <- c(stats::setNames(list(text, size), c(name, size_name)), list(...))
  do.call(graphics::title, arguments, quote = TRUE)
}

# The inches that the title called `name` can take, if it is centred on its side of the panel.
title_room <- function(name) {
  is_upright <- name == "ylab"
  margins <- graphics::par("mai")[if (is_upright) c(1, 3) else c(2, 4)]
  graphics::par("pin")[1 + is_upright] + 2 * min(margins)
}

# In lines: the margins of a panel, what a title adds to them, and where `mgp` puts its axes.
panel_margins <- c(3.4, 3.6, 0.6, 1)
panel_title_lines <- 1.6
panel_axis_lines <- c(2.2, 0.7, 0)

# Starts a panel for the values `x` and `y`, whose graphical parameters last until the calling
# function ends. The user's `style` replaces the titles, the limits and `log`. Any `key` is from
# `new_key()`. Any `levels` are named positions, which take the place of numbers on the x axis.
open_panel <- function(x, y, style, main = NULL, xlab = NULL, ylab = NULL, xlim = NULL, ylim = NULL,
                       log = "", key = NULL, levels = NULL, has_y_axis = TRUE,
                       frame = parent.frame()) {
  log <- style_value(style, "log", log)
  xlim <- axis_limits(x, "x", style, log, xlim)
  ylim <- axis_limits(y, "y", style, log, ylim)
  local_figure(style, frame)
  settings <- utils::modifyList(list(mgp = panel_axis_lines), style_values(style, axis_parameters))
  do.call(local_par, c(settings, .frame = frame))
  key <- arranged_key(key)
  labels <- arranged_levels(levels, xlim)
  has_sub <- !is.null(style_value(style, "sub"))
  # Horizontal numbers on the y axis are wider than a line.
  numbers <- if (graphics::par("las") %in% 1:2) text_width(format(pretty(ylim))) / line_height()
  beside <- max(numbers - 1, 0)
  above <- key$lines + panel_title_lines * !is.null(style_value(style, "main", main))
  set_margins(style, line_height() * (panel_margins + c(labels$lines + has_sub, beside, above, 0)))
  graphics::plot.window(xlim, ylim, log)
  if (is.null(levels)) graphics::axis(1) else draw_levels(levels, labels)
  if (has_y_axis) graphics::axis(2)
  graphics::box()
  line <- graphics::par("mgp")[1]
  draw_title(style, "main", main, line = key$lines + 0.7)
  draw_title(style, "xlab", xlab, line = line + labels$lines)
  draw_title(style, "sub", NULL, line = line + labels$lines + 1)
  draw_title(style, "ylab", ylab, line = line + beside)
  draw_key(key)
  edges <- c(graphics::grconvertX(0:1, "npc"), graphics::grconvertY(0:1, "npc"))
  do.call(on.exit, list(as.call(list(clip_to_panel, edges)), add = TRUE), envir = frame)
}

# Lets the user add lines out to the `edges` of a panel. Once the margins have been put back, R
# would cut them off at those.
clip_to_panel <- function(edges) {
  if (all(graphics::par("pin") > 0)) do.call(graphics::clip, as.list(edges))
}

# The limits of the `axis` "x" or "y": the user's in a `style`, or else the `default`, or else the
# range of the `values`. If `log` names the axis, limits that reach 0 are raised to the least
# positive value, but the user's own are never changed.
axis_limits <- function(values, axis, style, log, default = NULL) {
  name <- paste0(axis, "lim")
  given <- style_value(style, name)
  values <- values[is.finite(values)]
  limits <- given %||% default %||% if (length(values) > 0) range(values) else 0:1
  if (!grepl(axis, log) || min(limits) > 0) {
    return(limits)
  }
  if (!is.null(given) || !any(values > 0)) {
    abort_inhompp(c(
      "A logarithmic axis needs positive values, and {.arg {name}} reaches 0 or less.",
      i = "Leave out {.arg log}, or give positive limits."
    ))
  }
  c(min(values[values > 0]), max(limits))
}

# Labels that stand upright, and a key, may each take this share of a figure's height.
most_label_share <- 0.28

# How the names of some `levels` are written on an x axis with these `limits`: their `size`, whether
# they are `upright`, and the further `lines` of margin that they need.
arranged_levels <- function(levels, limits) {
  width <- graphics::par("fin")[1] - line_height() * sum(panel_margins[c(2, 4)])
  spacing <- width * min(diff(sort(levels)) / abs(diff(limits)), 1)
  size <- graphics::par("cex.axis")
  lying <- fitting_size(names(levels), spacing, size)
  if (lying >= least_lying_size * size) {
    return(list(size = lying, upright = FALSE, lines = 0))
  }
  room <- most_label_share * graphics::par("fin")[2]
  size <- fitting_size(names(levels), room, min(size, spacing / line_height()))
  lines <- text_width(names(levels), size) / line_height()
  list(size = size, upright = TRUE, lines = max(lines - 1, 0))
}

# Labels are turned upright before they shrink to less than this share of their size.
least_lying_size <- 0.75

draw_levels <- function(levels, labels) {
  if (length(levels) == 0) {
    return()
  }
  graphics::axis(
    1, levels, names(levels), cex.axis = labels$size, las = if (labels$upright) 2 else 0,
    gap.axis = -1
  )
}

# A key to more curves than this could not be read.
most_keyed_groups <- 21

# The key to some `pens`, with one of the `labels` for each.
new_key <- function(labels, pens) {
  # The spaces keep a label clear of the next column.
  list(labels = sprintf("%s  ", labels), pens = pens)
}

# The sizes of text that a key tries in turn, the length of its sample lines in characters, and the
# width in characters of all that goes with a label.
key_sizes <- seq(0.9, 0.4, by = -0.05)
key_sample_length <- 1.8
key_entry_padding <- 3.2

# A `key` with the `size` of its text, its `columns`, and the `lines` of margin that it needs.
arranged_key <- function(key) {
  count <- length(key$labels)
  if (count == 0) {
    return(list(lines = 0))
  }
  figure <- graphics::par("fin")
  letter <- graphics::par("cin")[1] * graphics::par("cex")
  widths <- key_sizes * (text_width(key$labels) + key_entry_padding * letter)
  rows <- ceiling(count / pmax(floor(text_share * figure[1] / widths), 1))
  fits <- widths <= figure[1] & rows * key_sizes * line_height() <= most_label_share * figure[2]
  # One row of slightly smaller text takes less room than two rows.
  is_one_row <- fits & rows == 1 & key_sizes >= least_lying_size
  k <- c(which(is_one_row), which(fits), length(key_sizes))[1]
  c(key, list(
    size = key_sizes[k], columns = ceiling(count / rows[k]), lines = rows[k] * key_sizes[k] + 0.2
  ))
}

# Draws a key from `arranged_key()` above the panel, as near to its middle as the figure allows.
draw_key <- function(key) {
  if (key$lines == 0) {
    return()
  }
  letter <- graphics::par("cin")[1] * graphics::par("cex")
  width <- key$columns * key$size * (text_width(key$labels) + key_entry_padding * letter)
  figure <- graphics::par("fin")[1]
  middle <- min(mean(graphics::par("plt")[1:2]), 1 - width / figure / 2)
  height <- graphics::grconvertY(1, "npc", "inches") + key$lines * line_height() / 2
  pens <- key$pens
  graphics::legend(
    graphics::grconvertX(middle, "nfc"), graphics::grconvertY(height, "inches"), key$labels,
    col = pens$col, lwd = pens$lwd, lty = pens$lty, pch = pens$pch, pt.lwd = 1, cex = key$size,
    ncol = key$columns, xjust = 0.5, yjust = 0.5, bty = "n", xpd = NA, x.intersp = 0.6,
    seg.len = if (all(pens$lty == "blank")) 0.5 else key_sample_length
  )
}
