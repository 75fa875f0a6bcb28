# The heat map of pairs of types, which fits and tests share.

# The strength that gets the deepest colour is kept within these bounds. The lower keeps weak
# interactions pale, and the upper stops one extreme pair from making all the others so.
deepest_strengths <- c(2, 10)

# Draws a triangular matrix of the pairs of `types`, and one more beside it for each further layer.
# `cells` has a row for each pair and layer:
#   i, j, layer        where it goes
#   value, low, high   its effect, which is 0 for none, and any limits, which colour its sides
#   clear, unknown     whether it stands out among all pairs, and whether it has no information
#   long, short        its text, and one for when that does not fit
# The value with the deepest colour is kept within the bounds `deepest`, and the key labels a value
# by `shown()` of it. `headings` name the layers, and `note` explains the sides.
# `ends` name the two ends of the key. The `col` of the user's `style` is a scale of colours.
draw_pair_matrix <- function(cells, types, deepest, shown, main, style, headings = NULL,
                             note = NULL, ends = c("attract", "repel")) {
  unusable <- intersect(names(style), c("xlim", "ylim", "log"))
  if (length(unusable) > 0) {
    abort_inhompp(c("A matrix of types has no {.arg {unusable}}.", i = "Leave that out."))
  }
  do.call(local_par, style[intersect(names(style), settable_parameters)])
  colours_of <- effect_colours(style[["col"]])
  count <- length(types)
  layers <- max(cells$layer)
  size <- min(1, 5 / sqrt(count * layers + 15))
  widest <- max(graphics::strwidth(types, "inches", cex = size))
  type_size <- size * min(1, min(graphics::par("fin")) / 3.5 / widest)
  room <- widest * type_size / size + 0.2
  local_par(mai = c(room + 0.25 * c("xlab", "ylab") %in% names(style), 0.8, 0.2), xpd = NA)
  starts <- (seq_len(layers) - 1) * (count + 0.5)
  graphics::plot.new()
  graphics::plot.window(c(0, max(starts) + count), c(0, count), asp = 1, xaxs = "i", yaxs = "i")
  type_size <- min(type_size, 0.75 / graphics::strheight("M"))
  known <- cells[!cells$unknown, ]
  sizes <- abs(c(known$value, stats::median(known$low), stats::median(known$high)))
  top <- min(max(sizes[is.finite(sizes)], deepest[1]), deepest[2])
  places <- cbind(match(cells$i, types), match(cells$j, types))
  x <- starts[cells$layer] + pmin(places[, 1], places[, 2]) - 1
  draw_cells(x, count - pmax(places[, 1], places[, 2]), cells, top, colours_of)
  graphics::text(0, count - seq_len(count) + 0.5, types, pos = 2, offset = 0.3, cex = type_size)
  graphics::text(
    outer(seq_len(count) - 0.5, starts, `+`), -graphics::yinch(0.06), types, srt = 90, adj = 1,
    cex = type_size
  )
  if (layers > 1) graphics::text(starts, count, headings, adj = c(0, -0.5), cex = size)
  explanation <- style[["sub"]] %||%
    paste(c(note, "Framed: clear at 5%, for all pairs together."), collapse = " ")
  graphics::title(
    xlab = style[["xlab"]], ylab = style[["ylab"]], line = room / graphics::par("csi")
  )
  draw_fitted_line(style[["main"]] %||% main, 2.6, 1.2, font = 2)
  draw_fitted_line(explanation, 1.4, 0.75)
  draw_matrix_key(top, shown, any(cells$unknown), 0.8 * size, ends, colours_of)
}

# Writes a `text` above the plot at this `size`, or smaller if it would pass the figure's edges.
draw_fitted_line <- function(text, line, size, ...) {
  width <- graphics::strwidth(text, "inches", ...)
  size <- min(size, 0.96 * graphics::par("fin")[1] / width)
  centre <- graphics::grconvertX(0.5, "nfc")
  graphics::mtext(text, line = line, at = centre, cex = size * graphics::par("cex"), ...)
}

draw_matrix_key <- function(top, shown, has_unknown, size, ends, colours_of) {
  shares <- c(1, 0.5, 0, -0.5, -1)
  labels <- paste(short_text(shown(top * shares)), c(ends[1], "", "", "", ends[2]))
  graphics::legend(
    "topright", legend = c(labels, if (has_unknown) "? unknown"), bty = "n", cex = size,
    fill = c(colours_of(shares), if (has_unknown) "white")
  )
}

short_text <- function(values) number_text(signif(values, 2))

# Returns a function that gives a colour for each of some shares, from the first of the `colours` at
# -1 to the last at 1. By default that is from blue for repulsion to red for attraction.
effect_colours <- function(colours = NULL) {
  scale <- grDevices::hcl.colors(161, "Blue-Red 3")[26:136]
  if (!is.null(colours)) scale <- grDevices::colorRampPalette(colours)(length(scale))
  function(shares) scale[56 + round(55 * pmin(pmax(shares, -1), 1))]
}

# The smallest size of text that can be read in print.
least_text_size <- 0.5

# Draws a unit square for each of the `cells`, with its lower left corner at `x` and `y`, and with
# as much text as can be read. The value `top` gets the deepest colour.
draw_cells <- function(x, y, cells, top, colours_of) {
  strip <- function(from, to, values, ...) {
    colours <- colours_of(replace(values, cells$unknown, NA) / top)
    graphics::rect(x + from, y + 0.04, x + to, y + 0.96, col = colours, ...)
  }
  strip(0.04, 0.96, cells$value, border = NA)
  strip(0.04, 0.22, cells$low, border = NA)
  strip(0.78, 0.96, cells$high, border = NA)
  strip(
    0.04, 0.96, NA * cells$value, border = ifelse(cells$clear, "black", "grey85"),
    lwd = ifelse(cells$clear, 2, 1)
  )
  fitting <- function(texts) min(0.88 / max(graphics::strwidth(texts)), 1)
  choices <- lapply(list(cells$long, cells$short, character(nrow(cells))), function(texts) {
    replace(texts, cells$unknown, "?")
  })
  texts <- Find(function(texts) fitting(texts) >= least_text_size, choices, nomatch = choices[[3]])
  graphics::text(x + 0.5, y + 0.5, texts, cex = min(fitting(texts), 0.7 / graphics::strheight("?")))
}
