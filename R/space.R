# Windows, and their form in the engine, whose origin is the lower left corner of the frame.

# Reads the window in the argument `name`, whichever call it was given to. If it may be `solid`, any
# space will do. It must be on the same map as the space that it is `like`, if there is one.
check_space <- function(space, name = deparse(substitute(space)), solid = FALSE, like = NULL) {
  force(name)
  space <- as_window(space, name)
  if (solid && inherits(space, "box3")) space <- space_of_box(space)
  wanted <- paste0(
    "a window of class owin, such as `spatstat.geom::square(1)`, or polygons from sf or terra",
    if (solid) ", or one of `?spaces`"
  )
  check_class(space, c("owin", if (solid) "ipp_space"), wanted, name)
  if (!is_solid(space) && any(grepl("^degree", unlist(space$units[1:2])))) abort_unprojected(name)
  sizes <- c(frame_size(space), sqrt(space_measure(space)))
  if (!isTRUE(all(sizes > 1e-50 & sizes < 1e50))) {
    abort_inhompp(c(
      "{.arg {name}} has no area, or one too extreme to compute with.",
      i = "Give a window whose sides are between 1e-50 and 1e50."
    ))
  }
  if (!is.null(like)) check_same_map(space, like, name)
  space
}

check_boundary <- function(boundary, space) {
  check_choice(boundary, c("free", "clipped", "periodic"))
  is_box <- space_shape(space)$kind == "box" && is_whole_shape(space)
  if (boundary == "periodic" && !is_box) {
    abort_inhompp(c(
      "A periodic {.arg boundary} needs a rectangular window, or a box.",
      i = 'Use {.code boundary = "free"}, or the frame of the window.'
    ))
  }
  boundary
}

has_edge <- function(space, boundary) boundary != "periodic" && !is_shell(space)

has_outside <- function(space, boundary) boundary == "clipped" && !is_shell(space)

# Whether it is planar, and no torus, ball or band.
is_plain_window <- function(space, boundary) {
  !is_solid(space) && space_shape(space)$kind == "box" && boundary != "periodic"
}

# Whether a map of its frame, or of its shape, takes the space onto itself.
is_whole_shape <- function(space) is_solid(space) || space$type == "rectangle"

# About the widest border that leaves most of the space.
space_room <- function(space) {
  if (is_solid(space)) {
    return(0.3 * min(frame_size(space)) / space_rank(space))
  }
  0.6 * space_measure(space) / spatstat.geom::perimeter(as_polygon(space))
}

check_planar <- function(space, what, advice, class = "input") {
  if (is_solid(space)) {
    abort_inhompp(
      c("{what} needs a planar window, not the {space_text(space)}.", i = "{advice}"), class
    )
  }
}

frame_origin <- function(space) {
  if (is_solid(space)) space$low else c(space$xrange[1], space$yrange[1])
}

frame_top <- function(space) {
  if (is_solid(space)) space$high else c(space$xrange[2], space$yrange[2])
}

frame_size <- function(space) {
  space <- unclass(space)
  x <- space[["xrange"]]
  if (is.null(x)) space$high - space$low else c(x[2] - x[1], space$yrange[2] - space$yrange[1])
}

space_measure <- function(space) {
  if (!identical(space, measured$space)) {
    measured$size <- if (is_solid(space)) solid_measure(space) else spatstat.geom::area(space)
    measured$space <- space
  }
  measured$size
}

# One space is measured many times over.
measured <- new.env(parent = emptyenv())

same_space <- function(a, b) {
  shape <- function(space) {
    if (is_solid(space)) space else unclass(space)[c("xrange", "yrange", "bdry", "m")]
  }
  isTRUE(all.equal(shape(a), shape(b), tolerance = 1e-13, check.attributes = FALSE))
}

contains_space <- function(outer, inner) {
  if (!is_solid(outer) && !is_solid(inner)) {
    return(spatstat.geom::is.subset.owin(inner, outer))
  }
  same_kind(outer, inner) && all(outer$low <= inner$low, outer$high >= inner$high)
}

same_kind <- function(a, b) {
  form <- function(space) {
    if (is_solid(space)) c(space$kind, space$distance, space$pole, space$along, length(space$low))
  }
  identical(form(a), form(b))
}

# Distances within a few units in the last place of the largest coordinate are ties.
tie_tolerance <- function(space) {
  8 * .Machine$double.eps * max(abs(c(frame_origin(space), frame_top(space))))
}

engine_points <- function(points, space) {
  places <- if (is_solid(space)) {
    list(coords = t(points$coords) - space$low, dim = length(space$low))
  } else {
    list(x = points$x - space$xrange[1], y = points$y - space$yrange[1])
  }
  c(places, list(counts = points$counts), type_fields(points)["type"], size_fields(points)["size"])
}

engine_window <- function(space, boundary = "free") {
  if (is_solid(space)) {
    return(list(
      shape = "solid", low = 0 * space$low, high = frame_size(space), along = space$along,
      form = space$distance %||% if (boundary == "periodic") boundary else "filled",
      pole = space$pole, tolerance = tie_tolerance(space)
    ))
  }
  outline <- switch(space$type,
    polygonal = list(rings = lapply(space$bdry, engine_points, space)),
    mask = list(pixels = pixel_tiling(space, space), inside = as.vector(t(space$m)))
  )
  shape <- if (boundary == "periodic") "torus" else space$type
  c(list(shape = shape, size = frame_size(space), tolerance = tie_tolerance(space)), outline)
}

# A part of `space`, in the engine's coordinates for the whole.
engine_part <- function(part, space) {
  window <- engine_window(space)
  if (is_solid(space)) {
    window[c("low", "high")] <- list(part$low - space$low, part$high - space$low)
    return(window)
  }
  rings <- lapply(as_polygon(part)$bdry, engine_points, space)
  c(window[c("size", "tolerance")], list(shape = "polygonal", rings = rings))
}

inside_space <- function(points, space) {
  if (is_solid(space)) {
    return(inside_solid(points$coords, space))
  }
  # spatstat is far slower, but has the last word on a place at the edge.
  inside <- is_plainly_inside(list(x = points$x, y = points$y), space)
  rest <- which(!inside | is.na(inside))
  if (length(rest) > 0) {
    inside[rest] <- spatstat.geom::inside.owin(points$x[rest], points$y[rest], space)
  }
  inside
}

is_plainly_inside <- function(points, space) {
  within <- function(at, range) at >= range[1] & at <= range[2]
  switch(space$type,
    rectangle = within(points$x, space$xrange) & within(points$y, space$yrange),
    mask = logical(length(points$x)),
    polygonal = in_flat_region(points, space, extent = "layout")
  )
}

# Whether each place is in a region of the window, with ordinary distances.
in_flat_region <- function(points, space, ...) {
  flat <- list(field = list(kind = "constant", values = 1))
  at <- engine_points(points, space)
  engine("in_region", window = engine_window(space), mechanism = flat, at = at, ...) == 1
}

# spatstat takes far longer to outline a mask.
as_polygon <- function(space) {
  if (space$type != "mask") {
    return(spatstat.geom::as.polygonal(space))
  }
  corners <- batch_from_engine(engine("outline", window = engine_window(space)), space)
  ring <- rep(seq_along(corners$counts), corners$counts)
  rings <- unname(Map(list, x = split(corners$x, ring), y = split(corners$y, ring)))
  polygon_of(rings, space$xrange, space$yrange, space$units)
}

# The window within `rings` that are known to be sound.
polygon_of <- function(rings, xrange, yrange, units = NULL) {
  frame <- unclass(spatstat.geom::owin(xrange, yrange, unitname = units))
  `class<-`(append(replace(frame, "type", "polygonal"), list(bdry = rings), 3), "owin")
}

# The unit of length with a space before it, or nothing if it has no name.
unit_text <- function(space) {
  unit <- if (!is_solid(space)) spatstat.geom::unitname(space)
  if (is.null(unit) || unit$singular == "unit") {
    return("")
  }
  if (unit$multiplier == 1) {
    paste0(" ", unit$plural)
  } else {
    paste(" units of", number_text(unit$multiplier), unit$plural)
  }
}

range_text <- function(low, high) paste0("[", number_text(low, 7), ", ", number_text(high, 7), "]")

space_text <- function(space, boundary = "free") {
  shape <- space_shape(space)
  if (is_solid(space) || shape$kind != "box") {
    return(solid_text(shape, boundary))
  }
  kind <- c(rectangle = "rectangle", polygonal = "polygon in", mask = "mask in")[[space$type]]
  ranges <- paste(range_text(shape$low, shape$high), collapse = " x ")
  paste0(if (boundary == "periodic") "torus" else kind, " ", ranges, unit_text(space))
}

matrix_points <- function(coords, space) {
  if (is_solid(space)) {
    list(coords = unname(coords))
  } else {
    list(x = as.vector(coords[, 1]), y = as.vector(coords[, 2]))
  }
}

# A batch from the engine. Shifting back may round a point just out of the frame.
batch_from_engine <- function(batch, space) {
  if (is_solid(space)) {
    coords <- pmin(matrix(batch$coords, length(space$low)) + space$low, space$high)
    return(c(list(coords = t(coords), counts = batch$counts), mark_fields(batch)))
  }
  along <- function(at, range) {
    if (range[1] != 0) at <- at + range[1]
    if (max(at, -Inf) > range[2]) pmin(at, range[2]) else at
  }
  places <- list(x = along(batch$x, space$xrange), y = along(batch$y, space$yrange))
  c(places, list(counts = batch$counts), mark_fields(batch))
}
