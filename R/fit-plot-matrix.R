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
  unusable <- intersect(names(style$given), c("xlim", "ylim", "log"))
  if (length(unusable) > 0) {
    abort_inhompp(c("A matrix of types has no {.arg {unusable}}.", i = "Leave that out."))
  }
  colours_of <- effect_colours(style_value(style, "col"))
  known <- cells[!cells$unknown, ]
  sizes <- abs(c(known$value, stats::median(known$low), stats::median(known$high)))
  top <- min(max(sizes[is.finite(sizes)], deepest[1]), deepest[2])
  key <- matrix_key(top, shown, any(cells$unknown), ends, colours_of)
  count <- length(types)
  starts <- (seq_len(max(cells$layer)) - 1) * (count + layer_gap)
  local_figure(style)
  local_par(xpd = NA)
  line <- line_height()
  size <- matrix_text_size(count * length(starts))
  type_size <- fitting_size(types, most_label_share * min(graphics::par("fin")), size)
  room <- text_width(types, type_size) + line
  labelled <- c("xlab", "ylab") %in% names(style$given)
  set_margins(style, c(room + line * labelled, line * matrix_margins[c("top", "right")]))
  key_size <- size * matrix_key_size
  right <- matrix_width(count, max(starts), key, key_size)
  graphics::plot.window(c(0, right), c(0, count), asp = 1, xaxs = "i", yaxs = "i")
  type_size <- min(type_size, 1 / graphics::yinch(line))
  places <- cbind(match(cells$i, types), match(cells$j, types))
  x <- starts[cells$layer] + pmin(places[, 1], places[, 2]) - 1
  y <- count - pmax(places[, 1], places[, 2])
  draw_cells(x, y, cells, top, colours_of, style_value(style, "lwd", 1)[1])
  graphics::text(0, count - seq_len(count) + 0.5, types, pos = 2, offset = 0.3, cex = type_size)
  graphics::text(
    outer(seq_len(count) - 0.5, starts, `+`), -graphics::yinch(0.3 * line), types, srt = 90,
    adj = 1, cex = type_size
  )
  if (length(starts) > 1) {
    heading_size <- fitting_size(headings, count / graphics::xinch(), size)
    graphics::text(starts, count, headings, adj = c(0, -0.5), cex = heading_size)
  }
  for (name in c("xlab", "ylab")) draw_title(style, name, NULL, line = room / line - 0.3)
  explanation <- paste(c(note, "Framed: clear at 5%, for all pairs together."), collapse = " ")
  draw_figure_line(style, "main", main, matrix_margins[["main"]])
  draw_figure_line(style, "sub", explanation, matrix_margins[["sub"]], matrix_key_size)
  graphics::legend(
    right, count, names(key), fill = key, xjust = 1, bty = "n", cex = key_size, x.intersp = 0.5
  )
}

# The gap between two layers, in cells.
layer_gap <- 0.5

# In lines: the margins above a matrix and to its right, and where its two titles go.
matrix_margins <- c(top = 4, right = 0.5, main = 2.4, sub = 1.2)

# The size of the key and of the explanation, beside that of other text.
matrix_key_size <- 0.8

# The size of the text about a matrix with so many `columns`: full for ten, and 0.85 for twenty.
matrix_text_size <- function(columns) min(1, 5 / sqrt(columns + 15))

# The width in cells of a plot whose last matrix of `count` types begins at `start`. The `key`, in
# text of this `size`, lies in the empty corner, and the plot is widened until it covers no cell.
matrix_width <- function(count, start, key, size) {
  box <- size * c(text_width(names(key)), 0) + size * line_height() * c(2.5, length(key) + 0.5)
  region <- graphics::par("pin")
  sides <- min(region / c(start + count, count)) * seq(1, 0.3, by = -0.02)
  widths <- pmax(start + pmin(ceiling(box[2] / sides), count) + box[1] / sides, start + count)
  c(widths[widths * sides <= region[1] * (1 + rounding_slack)], max(widths))[1]
}

# Writes the title called `name`, "main" or "sub", on a `line` above the plot and in the middle of
# the figure. It is the user's in a `style` or else the `default`, and `size` scales it.
draw_figure_line <- function(style, name, default, line, size = 1) {
  text <- style_value(style, name, default)
  look <- graphics::par(paste0(c("cex.", "col.", "font."), name))
  size <- fitting_size(text, graphics::par("fin")[1], size * look[[1]], font = look[[3]])
  graphics::mtext(
    text, line = line, at = graphics::grconvertX(0.5, "nfc"), cex = size * graphics::par("cex"),
    col = look[[2]], font = look[[3]]
  )
}

# The colours of the key to a matrix, under the names of their labels.
matrix_key <- function(top, shown, has_unknown, ends, colours_of) {
  shares <- c(1, 0.5, 0, -0.5, -1)
  labels <- paste(short_text(shown(top * shares)), c(ends[1], "", "", "", ends[2]))
  c(stats::setNames(colours_of(shares), labels), if (has_unknown) c(`? unknown` = "white"))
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

# The gap about a cell, and the width of the strip that shows a limit, as shares of its side.
cell_inset <- 0.04
limit_strip <- 0.18

# Draws a unit square for each of the `cells`, with its lower left corner at `x` and `y`, and with
# as much text as can be read. The value `top` gets the deepest colour, and `width` is that of the
# frames.
draw_cells <- function(x, y, cells, top, colours_of, width) {
  strip <- function(from, to, values, ...) {
    colours <- colours_of(replace(values, cells$unknown, NA) / top)
    graphics::rect(x + from, y + cell_inset, x + to, y + 1 - cell_inset, col = colours, ...)
  }
  edges <- c(cell_inset, 1 - cell_inset)
  strip(edges[1], edges[2], cells$value, border = NA)
  strip(edges[1], edges[1] + limit_strip, cells$low, border = NA)
  strip(edges[2] - limit_strip, edges[2], cells$high, border = NA)
  strip(
    edges[1], edges[2], NA * cells$value, border = ifelse(cells$clear, "black", "grey85"),
    lwd = width * ifelse(cells$clear, 2, 1)
  )
  fitting <- function(texts) min((1 - 3 * cell_inset) / max(graphics::strwidth(texts)), 1)
  choices <- lapply(list(cells$long, cells$short, character(nrow(cells))), function(texts) {
    replace(texts, cells$unknown, "?")
  })
  least <- min(least_text_size / graphics::par("cex"), 1)
  texts <- Find(function(texts) fitting(texts) >= least, choices, nomatch = choices[[3]])
  graphics::text(x + 0.5, y + 0.5, texts, cex = min(fitting(texts), 0.7 / graphics::strheight("?")))
}
