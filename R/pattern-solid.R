# Patterns outside the plane: how they are held, printed and plotted.

# The package works on `ppp` and `ipp_pattern`. Users see a `pp3` where there can be one.
user_pattern <- function(points, space) {
  if (!is_solid(space) || space$kind != "box" || length(space$low) != 3) {
    return(new_pattern(points, space))
  }
  box <- do.call(spatstat.geom::box3, Map(c, space$low, space$high))
  X <- spatstat.geom::pp3(points$coords[, 1], points$coords[, 2], points$coords[, 3], box)
  marks <- pattern_marks(points)
  if (!is.null(marks)) spatstat.geom::marks(X) <- marks
  X
}

own_pattern <- function(X) {
  if (!inherits(X, "pp3")) {
    return(X)
  }
  own <- new_pattern(list(coords = as.matrix(spatstat.geom::coords(X))), space_of_box(X$domain))
  if (any(X$ctype == "mark")) {
    marks <- lapply(as.list(X$data[, X$ctype == "mark", drop = FALSE]), unname)
    own$marks <- if (length(marks) == 1) marks[[1]] else list2DF(marks)
  }
  own
}

#' @export
npoints.ipp_pattern <- function(x) nrow(x$coords)

#' @export
print.ipp_pattern <- function(x, ...) {
  say("Pattern of ", point_count(x), " points in the ", space_text(x$space))
  if (is.factor(x$marks)) {
    say("Types: ", toString(paste0(levels(x$marks), " (", table(x$marks), ")")))
  }
  invisible(x)
}

#' @rdname as_pattern
#' @export
plot.ipp_pattern <- function(x, main = "", ...) {
  style <- local_style(list(main = main, ...), passes_on = TRUE)
  draw_solid_pattern(x, style)
  invisible(x)
}

#' @export
as.data.frame.ipp_pattern <- function(x, ...) {
  table <- stats::setNames(as.data.frame(x$coords), coordinate_names(x$space))
  marks <- x[["marks"]]
  if (is.data.frame(marks)) table[names(marks)] <- marks else table$marks <- marks
  table
}

# Draws a pattern `X` that is not in the plane. The user's `style` is for its points, and may
# replace the title `main`.
draw_solid_pattern <- function(X, style, main = NULL) {
  space <- X$space
  dimension <- length(space$low)
  types <- type_fields(X)$types
  count <- max(length(types), 1)
  pens <- new_pens(
    if (is.null(types)) "black" else group_colours(count), 1, 0,
    if (dimension == 1 && count <= length(group_palette)) "|" else group_symbols(count)
  )
  kinds <- as.integer(type_marks(X) %||% rep(1, point_count(X)))
  symbols <- list(
    col = pens$col[kinds], pch = pens$pch[kinds], cex = rep_len(symbol_factors(X), point_count(X))
  )
  given <- style_values(style, c("col", "pch", "cex", "bg", foreign_arguments(style)))
  # The default dots and ticks have no line whose width could change.
  if (!is.null(given[["pch"]]) || count > length(group_palette)) {
    given$lwd <- style_value(style, "lwd")
  }
  style <- style_without(style, "cex")
  if (!is.null(given[["pch"]])) pens$pch <- new_pens(pch = given[["pch"]][1])$pch
  has_key <- !is.null(types) && is.null(given[["col"]]) && length(given[["pch"]]) <= 1
  key <- if (has_key) new_key(types, pens)
  if (dimension > 3) {
    symbols$cex <- 0.4 * symbols$cex
    given <- c(given, style_values(style, c("xlim", "ylim", "log", text_parameters)))
    symbols$main <- style_value(style, "main", main)
    arguments <- c(list(X$coords), utils::modifyList(symbols, given))
    do.call(graphics::pairs, arguments, quote = TRUE)
  } else if (dimension == 1) {
    open_panel(c(space$low, space$high), 0:1, style, main, "x", key = key, has_y_axis = FALSE)
    places <- list(X$coords[, 1], rep(0.5, point_count(X)))
    do.call(graphics::points, c(places, utils::modifyList(symbols, given)))
  } else {
    draw_perspective(X, symbols, given, key, style, main)
  }
}

# Draws a pattern `X` of two or three dimensions in the outline of its space, with the far points
# first. `symbols` has the default `col`, `pch` and `cex` of each point, and `given` the user's.
draw_perspective <- function(X, symbols, given, key, style, main) {
  space <- X$space
  view <- solid_view(space)
  outline <- solid_outline(space, view) %*% view
  seen <- X$coords %*% view
  shades <- fog(seen, outline, space)
  symbols$col <- if (is.null(type_fields(X))) shades else tinted(shades, symbols$col)
  symbols$cex <- 0.7 * symbols$cex
  depth <- order(seen[, 3])
  symbols <- lapply(utils::modifyList(symbols, given), function(values) {
    if (length(values) == length(depth)) values[depth] else values
  })
  local_figure(style)
  key <- arranged_key(key)
  set_margins(style, map_margins(style, line_height() / 2) + c(0, 0, key$lines * line_height(), 0))
  graphics::plot.window(
    axis_limits(outline[, 1], "x", style, ""), axis_limits(outline[, 2], "y", style, ""), asp = 1
  )
  draw_title(style, "main", main, line = key$lines + 0.7)
  draw_map_labels(style, 0.3)
  draw_key(key)
  graphics::lines(outline[, 1:2], col = "grey55", lwd = style_value(style, "lwd", 1))
  do.call(graphics::points, c(list(seen[depth, 1], seen[depth, 2]), symbols))
  if (is_shell(space)) {
    graphics::points(space$pole %*% view[, 1:2], pch = 3, cex = 1.5, col = highlight_colour)
  }
}

# Columns that point to the right, up, and toward the viewer.
solid_view <- function(space) {
  if (length(space$low) == 2) {
    return(cbind(diag(2), 0))
  }
  toward <- c(cos(0.45) * c(sin(0.5), -cos(0.5)), sin(0.45))
  up <- c(-sin(0.45) * c(sin(0.5), -cos(0.5)), cos(0.45))
  view <- cbind(c(cos(0.5), sin(0.5), 0), up, toward)
  if (is_shell(space)) pole_basis(space)[, 3:1] %*% view else view
}

fog <- function(seen, outline, space) {
  if (is_shell(space)) {
    return(ifelse(seen[, 3] < 0, "grey80", "black"))
  }
  reach <- range(outline[, 3], space$radius * c(-1, 1), na.rm = TRUE)
  grDevices::grey(0.8 * pmin(pmax((reach[2] - seen[, 3]) / diff(reach), 0), 1))
}

# Colours that are as pale as the greys `shades`.
tinted <- function(shades, colours) {
  pale <- grDevices::col2rgb(shades) / 255
  grDevices::rgb(t(pale + (1 - pale) * grDevices::col2rgb(colours) / 255))
}

# Lines that suggest the solid, with rows of NA between them.
solid_outline <- function(space, view) {
  turn <- seq(0, 2 * pi, length.out = 121)
  ring <- space$radius * cbind(cos(turn), sin(turn))
  if (space$along == 0) {
    return(ring %*% t(view[, 1:2]))
  }
  if (space$along == 1) {
    sides <- lapply(
      c(16, 46, 76, 106), function(k) rbind(c(0, ring[k, ]), c(space$high[1], ring[k, ]), NA)
    )
    return(do.call(rbind, c(sides, list(cbind(0, ring), NA, cbind(space$high[1], ring)))))
  }
  corners <- unname(as.matrix(expand.grid(Map(c, space$low, space$high))))
  corners[c(1, 2, 4, 3, 1, 5, 6, 8, 7, 5, NA, 2, 6, NA, 3, 7, NA, 4, 8), ]
}

#' @export
marks.ipp_pattern <- function(x, ...) x[["marks"]]
