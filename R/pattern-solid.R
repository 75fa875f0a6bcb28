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
  space <- x$space
  with_style <- function(fun, ...) do.call(fun, utils::modifyList(list(...), style))
  style <- list(...)
  types <- type_fields(x)$types
  palette <- if (!is.null(types)) group_colours(length(types))
  colours <- palette[type_marks(x)] %||% "black"
  factors <- rep_len(symbol_factors(x), point_count(x))
  if (length(space$low) > 3) {
    with_style(graphics::pairs, x$coords, main = main, pch = 16, cex = 0.4 * factors, col = colours)
  } else if (length(space$low) == 1) {
    graphics::plot(c(space$low, space$high), 0:1, type = "n", yaxt = "n", xlab = "x", ylab = "")
    with_style(graphics::points, x$coords[, 1], rep(0.5, point_count(x)), pch = "|", col = colours)
    graphics::title(main)
  } else {
    view <- solid_view(space)
    outline <- solid_outline(space, view) %*% view
    graphics::plot(outline[, 1:2], type = "l", col = "grey55", asp = 1, axes = FALSE, ann = FALSE)
    graphics::title(main)
    seen <- x$coords %*% view
    depth <- order(seen[, 3])
    seen <- seen[depth, , drop = FALSE]
    shades <- fog(seen, outline, space)
    if (!is.null(palette)) shades <- tinted(shades, colours[depth])
    with_style(
      graphics::points, seen[, 1], seen[, 2], pch = 16, cex = 0.7 * factors[depth], col = shades
    )
    if (is_shell(space)) graphics::points(space$pole %*% view[, 1:2], pch = 3, cex = 1.5, col = 2)
  }
  if (!is.null(palette) && is.null(style[["col"]])) {
    graphics::legend("topright", types, col = palette, pch = 16, bty = "n", xpd = NA)
  }
  invisible(x)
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
