# Windows, and their form in the engine, whose origin is the lower left corner of the frame.

check_space <- function(space, name = deparse(substitute(space))) {
  check_class(space, "owin", "a window of class owin, such as `spatstat.geom::square(1)`", name)
  size <- frame_size(space)
  if (!all(size > 1e-50 & size < 1e50) || !(spatstat.geom::area(space) > 0)) {
    abort_inhompp(c(
      "{.arg {name}} has no area, or one too extreme to compute with.",
      i = "Give a window whose sides are between 1e-50 and 1e50."
    ))
  }
  space
}

check_boundary <- function(boundary, space) {
  check_choice(boundary, c("free", "periodic"))
  if (boundary == "periodic" && space$type != "rectangle") {
    abort_inhompp(c(
      "A periodic {.arg boundary} needs a rectangular window.",
      i = 'Use {.code boundary = "free"}, or the frame of the window.'
    ))
  }
  boundary
}

frame_origin <- function(space) c(space$xrange[1], space$yrange[1])

frame_size <- function(space) c(diff(space$xrange), diff(space$yrange))

same_space <- function(a, b) {
  shape <- function(space) unclass(space)[c("xrange", "yrange", "bdry", "m")]
  isTRUE(all.equal(shape(a), shape(b), tolerance = 1e-13, check.attributes = FALSE))
}

# Distances within a few units in the last place of the largest coordinate are ties.
tie_tolerance <- function(space) {
  8 * .Machine$double.eps * max(abs(c(space$xrange, space$yrange)))
}

engine_points <- function(points, space) {
  list(x = points$x - space$xrange[1], y = points$y - space$yrange[1], counts = points$counts)
}

engine_window <- function(space, boundary = "free") {
  outline <- switch(space$type,
    polygonal = list(rings = lapply(space$bdry, engine_points, space)),
    mask = list(pixels = pixel_tiling(space, space), inside = as.vector(t(space$m)))
  )
  shape <- if (boundary == "periodic") "torus" else space$type
  c(list(shape = shape, size = frame_size(space), tolerance = tie_tolerance(space)), outline)
}

inside_space <- function(points, space) {
  spatstat.geom::inside.owin(points$x, points$y, space)
}

space_text <- function(space, boundary = "free") {
  kind <- c(rectangle = "rectangle", polygonal = "polygon in", mask = "mask in")[[space$type]]
  range_text <- function(range) paste0("[", paste(number_text(range, 7), collapse = ", "), "]")
  paste(
    if (boundary == "periodic") "torus" else kind,
    range_text(space$xrange), "x", range_text(space$yrange)
  )
}
