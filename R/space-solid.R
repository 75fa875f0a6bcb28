#' Spaces other than planar windows
#'
#' @description
#' For patterns on a line, in a volume or on a sphere. Give one of these as the `space` of
#' [ipp_model()] or [as_pattern()], in place of a spatstat window.
#'
#' ```r
#' simulate(ipp_model(hard_core(0.1, 200), space = box_space(0:1, 0:1, 0:1)))
#' ```
#'
#' @details
#' Boxes, balls and bands have 1 to 16 dimensions. The circle and the sphere have radius 1, and a
#' ball is centred on the origin. A *band* is a strip in the plane, and by default a cylinder in
#' three dimensions. It runs from 0 to `length` along its first `along` axes, and lies within
#' `radius` of the subspace that they span.
#'
#' A trend's formula sees the coordinates `x`, `y` and `z`, or `x1`, `x2`, ... past three
#' dimensions. Except in a box it also sees `d`: the distance to the centre or to the central
#' subspace, or the angle to the pole. On the sphere `z` is the cosine of `d`. A function in a
#' trend gets one argument for each coordinate. Images and estimated trends need a planar window.
#'
#' In two dimensions a box, ball or band is an `owin`, and its patterns are `ppp`. The disc is
#' then the regular polygon of 2048 sides that just contains it. Patterns in a three-dimensional
#' box are `pp3`, and all others are [ipp_pattern][as_pattern]s.
#'
#' @param ... Increasing pairs of numbers: the range along each axis.
#' @param dim A whole number: the number of coordinates.
#' @param along A whole number below `dim`: how many axes run along the band.
#' @param radius,length Positive numbers.
#' @param distance `"geodesic"` to measure along the surface, or `"chordal"` to go straight.
#' @param pole Numbers, one for each coordinate: a vector that points to the pole.
#' @return A list of class `ipp_space`, or in two dimensions an `owin`.
#' @examples
#' model <- ipp_model(strauss(0.2, 100, 0.01), by_transformation(~d, -2), sphere_space())
#' plot(simulate(model, seed = 1)[[1]])
#' simulate(ipp_model(hard_core(0.1, 200), space = box_space(0:1, 0:1, 0:1)))[[1]]
#' @name spaces
NULL

max_dimension <- 16

#' @rdname spaces
#' @export
box_space <- function(...) {
  ranges <- list(...)
  if (!length(ranges) %in% seq_len(max_dimension)) {
    abort_inhompp(c(
      "A box needs from 1 to {max_dimension} ranges, not {length(ranges)}.",
      i = "For the unit cube, use {.code box_space(c(0, 1), c(0, 1), c(0, 1))}."
    ))
  }
  for (k in seq_along(ranges)) {
    name <- paste0("..", k)
    if (length(check_increasing(ranges[[k]], name = name)) != 2) {
      abort_argument(name, "a lower and an upper end", ranges[[k]])
    }
  }
  ends <- matrix(as.double(unlist(ranges)), 2)
  as_planar(new_solid("box", ends[1, ], ends[2, ]))
}

#' @rdname spaces
#' @export
ball_space <- function(dim = 2, radius = 1) {
  dim <- check_count(dim, max = max_dimension)
  as_planar(new_solid("ball", radius = check_number(radius, above = 0), round = dim))
}

#' @rdname spaces
#' @export
band_space <- function(dim = 2, along = 1, length = 1, radius = 1) {
  dim <- check_count(dim, min = 2, max = max_dimension)
  along <- check_count(along, max = dim - 1)
  high <- rep(check_number(length, above = 0), along)
  as_planar(new_solid("band", 0 * high, high, check_number(radius, above = 0), dim - along))
}

#' @rdname spaces
#' @export
circle_space <- function(distance = "geodesic", pole = c(1, 0)) {
  new_shell("circle", 2, distance, pole)
}

#' @rdname spaces
#' @export
sphere_space <- function(distance = "geodesic", pole = c(0, 0, 1)) {
  new_shell("sphere", 3, distance, pole)
}

# A box from `low` to `high` in the first axes, times a ball about the origin in `round` others.
new_solid <- function(kind, low = NULL, high = NULL, radius = 0, round = 0) {
  fields <- list(
    kind = kind, along = length(low), radius = radius,
    low = c(low, rep(-radius, round)), high = c(high, rep(radius, round))
  )
  structure(fields, class = "ipp_space")
}

new_shell <- function(kind, dim, distance, pole) {
  pole <- check_number(pole, several = TRUE)
  if (length(pole) != dim || all(pole == 0)) {
    abort_argument("pole", paste(dim, "numbers that are not all zero"), pole)
  }
  space <- new_solid(kind, radius = 1, round = dim)
  space$distance <- check_choice(distance, c("geodesic", "chordal"))
  pole <- pole / max(abs(pole))
  space$pole <- pole / sqrt(sum(pole^2))
  space
}

# The same solid with other ends along its first axes, and another radius.
resize_solid <- function(space, low, high, radius) {
  new_solid(space$kind, low, high, radius, length(space$low) - space$along)
}

# In two dimensions a solid is a window, which remembers a shape that is not a box.
as_planar <- function(shape) {
  if (length(shape$low) != 2) {
    return(shape)
  }
  angles <- 2 * pi * (1:2048 - 0.5) / 2048
  corners <- shape$radius / cos(pi / 2048) * cbind(cos(angles), sin(angles))
  ranges <- Map(c, shape$low, shape$high)
  window <- if (shape$kind == "ball") {
    corners <- pmin(pmax(corners, -shape$radius), shape$radius)
    spatstat.geom::owin(ranges[[1]], ranges[[2]], poly = corners, check = FALSE)
  } else {
    spatstat.geom::owin(ranges[[1]], ranges[[2]])
  }
  if (shape$kind != "box") attr(window, "ipp_shape") <- shape
  window
}

is_solid <- function(space) inherits(space, "ipp_space")

is_shell <- function(space) is_solid(space) && !is.null(space$pole)

# The solid that a space is. A window is the box of its frame, unless it still has its shape.
space_shape <- function(space) {
  if (is_solid(space)) {
    return(space)
  }
  shape <- attr(space, "ipp_shape")
  outline <- function(window) unclass(window)[c("xrange", "yrange", "bdry")]
  if (!is.null(shape) && identical(outline(space), outline(as_planar(shape)))) {
    return(shape)
  }
  ends <- rbind(space$xrange, space$yrange)
  new_solid("box", ends[, 1], ends[, 2])
}

round_axes <- function(shape) setdiff(seq_along(shape$low), seq_len(shape$along))

space_rank <- function(space) length(frame_size(space)) - is_shell(space)

# The measure of a ball that meets no edge.
ball_measure <- function(space, r) {
  rank <- space_rank(space)
  if (!is_shell(space)) {
    return(pi^(rank / 2) / gamma(rank / 2 + 1) * r^rank)
  }
  angle <- if (space$distance == "geodesic") pmin(r, pi) else 2 * asin(pmin(r / 2, 1))
  if (rank == 1) 2 * angle else 4 * pi * sin(angle / 2)^2
}

solid_measure <- function(space) {
  if (is_shell(space)) {
    return(ball_measure(space, pi))
  }
  round <- length(round_axes(space))
  prod(frame_size(space)[seq_len(space$along)]) *
    pi^(round / 2) / gamma(round / 2 + 1) * space$radius^round
}

# The `d` of formulas, at the rows of `coords`.
solid_depth <- function(coords, shape) {
  if (!is_shell(shape)) {
    return(sqrt(rowSums(coords[, round_axes(shape), drop = FALSE]^2)))
  }
  chord <- function(sign) sqrt(colSums((t(coords) + sign * shape$pole)^2))
  2 * atan2(chord(-1), chord(1))
}

inside_solid <- function(coords, space) {
  if (is_shell(space)) {
    return(abs(sqrt(rowSums(coords^2)) - 1) < 1e-6)
  }
  framed <- colSums(t(coords) < space$low | t(coords) > space$high) == 0
  framed & solid_depth(coords, space) <= space$radius * (1 + 1e-12)
}

coordinate_names <- function(space) {
  dim <- length(frame_size(space))
  if (dim <= 3) c("x", "y", "z")[seq_len(dim)] else paste0("x", seq_len(dim))
}

solid_text <- function(space, boundary) {
  dim <- length(space$low)
  ranges <- range_text(space$low, space$high)[seq_len(space$along)]
  ranges <- paste(ranges, collapse = " x ")
  round <- paste("of radius", number_text(space$radius, 7), "in", dim, "dimensions")
  switch(space$kind,
    box = paste0(
      if (boundary == "periodic") "periodic ", c("interval ", "box ")[min(dim, 2)], ranges
    ),
    ball = paste("ball", round),
    band = paste("band", round, "along", ranges),
    paste("unit", space$kind, "with", space$distance, "distance")
  )
}

#' @export
print.ipp_space <- function(x, ...) {
  say("The ", space_text(x))
  invisible(x)
}

space_of_box <- function(box) box_space(box$xrange, box$yrange, box$zrange)
