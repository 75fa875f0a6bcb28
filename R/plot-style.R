# What all plots share: the user's graphical arguments, the colours, and the drawing of a curve.

# Sets graphical parameters until the calling function ends. A new layout changes the size of the
# text, so that is put back too.
local_par <- function(...) {
  settings <- list(...)
  is_layout <- names(settings) %in% c("mfrow", "mfcol")
  names <- c(names(settings)[is_layout], if (any(is_layout)) c("cex", "mex"), names(settings))
  # Margins that are put back in inches would stop following the size of the text.
  names[names == "mai"] <- "mar"
  saved <- lapply(stats::setNames(nm = unique(names)), graphics::par)
  restore <- as.call(list(graphics::par, saved))
  do.call(on.exit, list(restore, add = TRUE, after = FALSE), envir = parent.frame())
  graphics::par(settings)
}

# Whether all these `arguments` are named, and are ones that a plot of curves knows.
is_curve_style <- function(arguments) all(rlang::names2(arguments) %in% style_names())

style_names <- function() {
  c("main", "sub", "xlab", "ylab", "xlim", "ylim", "log", "col", names(graphics::par()))
}

# The user's `arguments` as they apply to curves. Where a page also has maps, the arguments are for
# those, and the curves keep their own.
curve_style <- function(arguments, has_maps) {
  if (has_maps) {
    return(list())
  }
  do.call(check_no_dots, arguments[!rlang::names2(arguments) %in% style_names()], quote = TRUE)
  check_choice(arguments[["log"]] %||% "", c("", "x", "y", "xy", "yx"), name = "log")
  arguments
}

# Starts a panel for the values `x` and `y`. The user's `style` replaces the defaults in `...`.
open_panel <- function(x, y, style, ...) {
  arguments <- utils::modifyList(list(...), style[names(style) != "col"])
  is_default <- !c("xlim", "ylim") %in% names(style)
  arguments$xlim <- axis_limits(x, "x", arguments, is_default[1])
  arguments$ylim <- axis_limits(y, "y", arguments, is_default[2])
  do.call(graphics::plot, c(list(NA_real_, NA_real_, type = "n"), arguments), quote = TRUE)
}

# The limits of the `axis` "x" or "y" under some graphical `arguments`, for these `values`. Any
# limits among those are the user's, unless they are a default.
axis_limits <- function(values, axis, arguments, is_default = is.null(arguments[[name]])) {
  name <- paste0(axis, "lim")
  limits <- arguments[[name]] %||% range(values, finite = TRUE)
  if (any(grepl(axis, arguments[["log"]])) && min(limits) <= 0) {
    limits <- positive_limits(limits, values, name, is_default)
  }
  limits
}

# `limits` that reach 0, raised to the least positive of the `values` for a logarithmic axis. The
# user's own limits, in the argument called `name`, are not changed.
positive_limits <- function(limits, values, name, is_default) {
  positive <- values[is.finite(values) & values > 0]
  if (!is_default || length(positive) == 0) {
    abort_inhompp(c(
      "A logarithmic axis needs positive values, and {.arg {name}} reaches 0 or less.",
      i = "Leave out {.arg log}, or give positive limits."
    ))
  }
  c(min(positive), max(limits))
}

# The colours of as many curves as there are `defaults`.
curve_colours <- function(style, defaults) rep_len(style[["col"]] %||% defaults, length(defaults))

# The limits of a band, cut off at the panel's edges. An axis cannot show infinity, nor a
# logarithmic one 0.
within_panel <- function(values) {
  edges <- range(graphics::grconvertY(0:1, "npc"))
  pmin(pmax(values, edges[1]), edges[2])
}

curve_colour <- "#2166ac"

# The shade of the band of a curve that has this `colour`. It is opaque unless `translucent`, since
# some devices cannot draw through a colour.
band_colour <- function(colour, translucent = FALSE) {
  if (translucent) {
    return(grDevices::adjustcolor(colour, 0.25))
  }
  grDevices::adjustcolor(colour, 1, 0.22, 0.22, 0.22, offset = c(0.78, 0.78, 0.78, 0))
}

# Draws the curve `y` against `x` over any `band`, a list of its two limits. The band has a gap
# wherever a limit is missing. If `x` stands for `levels`, marks and bars are drawn instead. `...`
# has graphical parameters for the curve.
draw_curve <- function(x, y, band = NULL, colour = curve_colour, levels = FALSE,
                       translucent = FALSE, lwd = 2, pch = 16, ...) {
  if (length(band) > 0) {
    lo <- within_panel(band[[1]])
    hi <- within_panel(band[[2]])
    shade <- band_colour(colour, translucent)
    is_known <- !is.na(lo + hi)
    if (levels) graphics::segments(x, lo, x, hi, col = shade, lwd = 5 * lwd, lend = 1)
    for (run in if (!levels) split(which(is_known), cumsum(!is_known)[is_known])) {
      graphics::polygon(c(x[run], rev(x[run])), c(lo[run], rev(hi[run])), col = shade, border = NA)
    }
  }
  graphics::lines(x, y, type = if (levels) "p" else "l", col = colour, lwd = lwd, pch = pch, ...)
}

# A colour for each of `count` groups. Up to seven are Okabe and Ito's, which a colour-blind reader
# can tell apart. More are steps of viridis.
group_colours <- function(count) {
  palette <- grDevices::palette.colors(8, "Okabe-Ito")[c(6, 7, 4, 8, 3, 2, 1)]
  unname(if (count <= length(palette)) palette[seq_len(count)] else grDevices::hcl.colors(count))
}

# The rows and columns of a nearly square layout for this many `panels`.
panel_layout <- function(panels) {
  rows <- floor(sqrt(panels))
  c(rows, ceiling(panels / rows))
}

# The `limits` of a vertical axis, raised so that a legend of one line fits above the curves.
with_legend_room <- function(limits) limits + c(0, 0.12 * diff(limits))

# The size of the symbols on a map of so many points.
symbol_size <- function(count) min(0.7, 12 / sqrt(count))

# The lower left corner of the `k`th panel, counted along the rows of a grid of unit squares with
# this `shape`.
panel_corner <- function(k, shape) c((k - 1) %% shape[2], shape[1] - 1 - (k - 1) %/% shape[2])
