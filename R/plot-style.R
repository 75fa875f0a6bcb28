#' Graphical arguments
#'
#' @description
#' The plots of this package take the usual graphical arguments, leave [par()][graphics::par] as
#' they found it, and invisibly return the data that they drew. An argument for which a plot has no
#' use, such as `lty` for a map, gets a warning.
#'
#' ```r
#' fit <- ipp_fit(spatstat.data::swedishpines, strauss(r = 7))
#' plot(fit, "interaction", main = "(a)", col = "black", lwd = 1)
#' ```
#'
#' @details
#' * `main`, `sub`, `xlab` and `ylab` replace the titles. On a page of several panels `main` is the
#'   title of the page, and `main = ""` removes those of the panels.
#' * `xlim`, `ylim` and `log` set the axes. The limits crop a map, and `log = TRUE` puts its colours
#'   on a logarithmic scale. A matrix of types refuses all three.
#' * `col`, `lwd`, `lty` and `pch` have a value for each curve or group. For a map or a matrix,
#'   `col` is a scale of colours. `zlim` gives the values at the ends of a map's scale.
#' * `cex` scales all the text and the symbols. In the plot of a pattern it scales only the points.
#' * `mar`, `cex.axis`, `family` and the other parameters for margins and text are as in `par()`. So
#'   are those for axes, though a grid of small panels takes only `las`.
#'
#' Where a page has both maps and curves, `col` is for the maps, and the labels and limits of the
#' axes are for the curves.
#'
#' Groups have the colours of Okabe and Ito, which a colour-blind reader can tell apart. Past seven
#' groups the colours repeat, with other lines or symbols. Text is made smaller in a small figure.
#' @name plots
NULL

# Calls `fun` with a list of `arguments` when the function that has this `frame` ends, before any
# calls that were set up earlier.
call_on_exit <- function(fun, arguments, frame) {
  call <- as.call(list(do.call, fun, arguments, quote = TRUE))
  do.call(on.exit, list(call, add = TRUE, after = FALSE), envir = frame)
}

# Sets graphical parameters until the function that has this `.frame` ends. A new layout changes
# the size of the text, so that is put back too.
local_par <- function(..., .frame = parent.frame()) {
  settings <- list(...)
  is_layout <- names(settings) %in% c("mfrow", "mfcol")
  names <- c(if (any(is_layout)) c("mfrow", "cex", "mex"), names(settings)[!is_layout])
  # Margins that are put back in inches would stop following the size of the text.
  names[names == "mai"] <- "mar"
  call_on_exit(graphics::par, lapply(stats::setNames(nm = unique(names)), graphics::par), .frame)
  graphics::par(settings)
}

# The graphical parameters that every plot with text can heed, and those that need full axes.
text_parameters <- c(
  "cex.axis", "cex.lab", "cex.main", "cex.sub", "col.axis", "col.lab", "col.main", "col.sub",
  "family", "fg", "font", "font.axis", "font.lab", "font.main", "font.sub"
)
axis_parameters <- c(
  "adj", "ann", "bty", "lab", "las", "lend", "ljoin", "mgp", "tck", "tcl", "xaxs", "xaxt", "xpd",
  "yaxs", "yaxt"
)

# Whether all these `arguments` are named, and are ones that a plot of curves knows.
is_curve_style <- function(arguments) all(rlang::names2(arguments) %in% style_names())

style_names <- function() {
  c("main", "sub", "xlab", "ylab", "xlim", "ylim", "log", "col", names(graphics::par()))
}

# Returns the style of a plot: the user's graphical `arguments`, with a record of which of them have
# been read by `style_value()`. When the calling function ends, a warning names those that nothing
# read. An unknown name is an error, unless the plot `passes_on` such arguments.
local_style <- function(arguments, passes_on = FALSE, frame = parent.frame()) {
  if (!passes_on) {
    do.call(check_no_dots, arguments[!rlang::names2(arguments) %in% style_names()], quote = TRUE)
  }
  arguments <- arguments[!vapply(arguments, is.null, NA)]
  check_style(arguments, passes_on)
  style <- list(given = arguments, read = new.env())
  call_on_exit(warn_about_unread, list(style), frame)
  style
}

# Stops if one of the graphical `arguments` has a value that no plot can use. With `has_maps`, `log`
# may be a flag for their colours.
check_style <- function(arguments, has_maps) {
  log <- arguments[["log"]] %||% ""
  if (!has_maps || !rlang::is_bool(log)) check_choice(log, c("", "x", "y", "xy", "yx"))
  check_number(arguments[["cex"]], above = 0, several = has_maps, optional = TRUE, name = "cex")
  check_number(arguments[["lwd"]], min = 0, several = TRUE, optional = TRUE, name = "lwd")
  for (name in intersect(c("xlim", "ylim", "zlim"), names(arguments))) {
    limits <- arguments[[name]]
    if (!is.numeric(limits) || length(limits) != 2 || !all(is.finite(limits))) {
      abort_argument(name, "two finite numbers", limits)
    }
  }
}

warn_about_unread <- function(style) {
  unread <- setdiff(names(style$given), c("", names(style$read)))
  has_failed <- isTRUE(returnValue(default = TRUE))
  if (length(unread) > 0 && !has_failed) {
    warn_inhompp("This plot has no use for {.arg {unread}}.", "unused")
  }
}

# The user's value of the graphical argument `name` in a `style`, or else the `default`.
style_value <- function(style, name, default = NULL) {
  assign(name, TRUE, style$read)
  style$given[[name]] %||% default
}

# The list of those of the graphical arguments `names` that a `style` has.
style_values <- function(style, names) {
  lapply(stats::setNames(nm = intersect(names, names(style$given))), style_value, style = style)
}

# A `style` for the part of a plot to which the arguments `names` do not apply.
style_without <- function(style, names) {
  style$given <- style$given[!rlang::names2(style$given) %in% names]
  style
}

# The names of the user's arguments in a `style` that are passed on, as to `plot.im()`.
foreign_arguments <- function(style) {
  names <- rlang::names2(style$given)
  is_palette <- is.atomic(style$given[["col"]] %||% "")
  c(setdiff(names, c(style_names(), "zlim")), if (!is_palette) "col")
}

curve_colour <- "#2166ac"
highlight_colour <- "#D55E00"

# Okabe and Ito's colours, which a colour-blind reader can tell apart. Their yellow is left out,
# since it is faint on white.
group_palette <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00", "#000000")

# A colour for each of `count` groups. Past seven the colours repeat, and `group_lines()` or
# `group_symbols()` tells the groups of one colour apart.
group_colours <- function(count) rep_len(group_palette, count)

group_lines <- function(count) by_palette_round(c("solid", "22", "4212", "62", "12"), count)

group_symbols <- function(count) by_palette_round(c(16, 2, 3, 15, 1, 4, 17, 0), count)

# One of the `values` for each of `count` groups. It changes each time that the colours repeat.
by_palette_round <- function(values, count) {
  rep_len(rep(values, each = length(group_palette)), count)
}

# The names of R's line types, from 0.
line_types <- c("blank", "solid", "dashed", "dotted", "dotdash", "longdash", "twodash")

# A pen says how a curve is drawn. This returns a data frame with a row for each pen, of `col`,
# `lwd`, `lty` and `pch`. Lines are held as names and symbols as numbers, so that rows can be bound.
new_pens <- function(col = "black", lwd = 2, lty = 1, pch = NA) {
  if (is.numeric(lty)) lty <- line_types[ifelse(lty > 0, 2 + (lty - 1) %% 6, 1)]
  if (is.character(pch)) pch <- vapply(substr(pch, 1, 1), utf8ToInt, 0, USE.NAMES = FALSE)
  data.frame(col, lwd, lty = replace(lty, is.na(lty), "blank"), pch, row.names = NULL)
}

# The pens from `new_pens(...)`, with the user's `style` in place of those defaults. Lines are not
# added to pens that have none, nor symbols. Colours are recycled, unless the pens are not `alike`,
# as those of a fit and its data are not: then a pen past the user's colours keeps its own.
styled_pens <- function(style, ..., alike = TRUE) {
  pens <- as.list(new_pens(...))
  count <- length(pens$col)
  usable <- c("col", "lwd", if (any(pens$lty != "blank")) "lty", if (!all(is.na(pens$pch))) "pch")
  given <- style_values(style, usable)
  if (!alike) given$col <- c(given[["col"]], pens$col[seq_len(count) > length(given[["col"]])])
  do.call(new_pens, utils::modifyList(pens, lapply(given, rep_len, count)))
}

# The shade of the band of a curve that has this `colour`. It is opaque unless `translucent`, since
# some devices cannot draw through a colour.
band_colour <- function(colour, translucent = FALSE) {
  if (translucent) {
    return(grDevices::adjustcolor(colour, 0.25))
  }
  grDevices::adjustcolor(colour, 1, 0.22, 0.22, 0.22, offset = c(0.78, 0.78, 0.78, 0))
}

# The pen that stands in a key for the band of a curve with this `pen`.
band_pen <- function(pen) new_pens(band_colour(pen$col), lwd = 8)

# The limits of a band, cut off at the panel's edges. An axis cannot show infinity, nor a
# logarithmic one 0.
within_panel <- function(values) {
  edges <- range(graphics::grconvertY(0:1, "npc"))
  pmin(pmax(values, edges[1]), edges[2])
}

# Draws the curve `y` against `x` with a `pen`, over any `band`, a list of its two limits. The band
# has a gap wherever a limit is missing. With a pen that has no line, as for the levels of a factor,
# the band is a bar at each `x`. `...` has further arguments of `lines()`.
draw_curve <- function(x, y, pen, band = NULL, translucent = FALSE, type = "o", ...) {
  if (length(band) > 0) {
    lo <- within_panel(band[[1]])
    hi <- within_panel(band[[2]])
    shade <- band_colour(pen$col, translucent)
    is_known <- !is.na(lo + hi)
    has_bars <- pen$lty == "blank" && !is.na(pen$pch)
    if (has_bars) graphics::segments(x, lo, x, hi, col = shade, lwd = 5 * pen$lwd, lend = 1)
    for (run in if (!has_bars) split(which(is_known), cumsum(!is_known)[is_known])) {
      graphics::polygon(c(x[run], rev(x[run])), c(lo[run], rev(hi[run])), col = shade, border = NA)
    }
  }
  if (graphics::par("xlog")) x[x <= 0] <- NA
  if (graphics::par("ylog")) y[y <= 0] <- NA
  graphics::lines(x, y, type, col = pen$col, lwd = pen$lwd, lty = pen$lty, pch = pen$pch, ...)
}

# Draws the line at this `height` that stands for no effect.
draw_baseline <- function(height) graphics::abline(h = height, col = "grey60", lty = 3)

# The size of the symbols on a map of so many points.
symbol_size <- function(count) min(0.7, 12 / sqrt(count))
