# Points are a list of `x` and `y` in the plane, and elsewhere of a matrix `coords`. A batch holds
# the points of several patterns end to end, with their `counts`. Either may have marks
# (`space-marks.R`).

check_pattern <- function(X, name = deparse(substitute(X)), solid = FALSE, typed = FALSE,
                          sized = FALSE) {
  force(name)
  wanted <- if (solid) {
    "a pattern of class ppp, pp3 or ipp_pattern"
  } else {
    "a planar point pattern of class ppp"
  }
  if (!missing(X) && inherits(X, c("data.frame", "matrix", "sfc", "SpatVector"))) {
    if (is_sf(X)) sf_geometry(X, "POINT", name)
    abort_argument(name, wanted, X, "Coordinates need a window: use `as_pattern(x, space)`.")
  }
  check_class(X, c("ppp", if (solid) c("pp3", "ipp_pattern")), wanted, name)
  X <- own_pattern(X)
  check_space(space_of(X), paste0("Window(", name, ")"), solid)
  points <- check_locations(X, space_of(X), name)
  rejected <- attr(X, "rejects")$n
  if (!is.null(rejected)) {
    abort_inhompp(c(
      "{.arg {name}} was made with {rejected} point{?s} outside its window.",
      i = 'Enlarge the window, or accept their loss with {.code attr({name}, "rejects") <- NULL}.'
    ))
  }
  if (sized) {
    points <- c(points, sized_fields(X$marks, name, typed))
  } else if (typed) {
    points$marks <- marks_as_types(X$marks, name)
  } else if (!is.null(X$marks)) {
    inform_plainly("The marks of `", name, "` are ignored.", class = "marks")
  }
  new_pattern(points, space_of(X))
}

space_of <- function(X) unclass(X)$window %||% X$space

point_count <- function(points) nrow(points$coords) %||% length(points$x)

point_matrix <- function(points) points$coords %||% cbind(points$x, points$y)

# Some of the points, as a batch of one pattern.
take_points <- function(points, rows) {
  taken <- if (is.null(points$coords)) {
    list(x = points$x[rows], y = points$y[rows])
  } else {
    list(coords = points$coords[rows, , drop = FALSE])
  }
  if (!is.null(points$class_of)) {
    taken <- c(taken, list(classes = points$classes, class_of = points$class_of[rows]))
  }
  marks <- mark_fields(points)
  for (name in names(marks)) if (name %in% pointwise_marks) marks[[name]] <- marks[[name]][rows]
  c(taken, marks, counts = point_count(taken))
}

# `rows` number the points in messages.
check_locations <- function(points, space, name, rows = seq_len(point_count(points))) {
  coords <- point_matrix(points)
  force(rows)
  if (ncol(coords) != length(frame_size(space))) {
    abort_inhompp(c(
      "{.arg {name}} has {ncol(coords)} coordinate{?s}, which does not suit the
       {space_text(space)}.",
      i = "Give {length(frame_size(space))}."
    ))
  }
  coords <- check_finite(coords, name, rows)
  points <- matrix_points(coords, space)
  outside <- !inside_space(points, space)
  if (any(outside)) {
    abort_inhompp(c(
      "{.arg {name}} has {points_text(outside, rows)} outside the window, the first at
       {place_text(points, which(outside)[1])}.",
      i = "The window is the {space_text(space)}. Enlarge it, or remove the points."
    ))
  }
  if (is_shell(space)) onto_shell(coords) else points
}

# The matrix `coords` as doubles, if all are finite. `rows` number the points in messages.
check_finite <- function(coords, name, rows) {
  storage.mode(coords) <- "double"
  unknown <- !is.finite(rowSums(coords))
  if (any(unknown)) {
    abort_inhompp(c(
      "{.arg {name}} has a missing or infinite coordinate at {points_text(unknown, rows)}.",
      i = "Fill in the coordinates, or remove the points."
    ))
  }
  coords
}

# Points on a shell may have been rounded, and distances along it assume that they are not.
onto_shell <- function(coords) {
  lengths <- sqrt(rowSums(coords^2))
  list(coords = unname(coords) / ifelse(abs(lengths - 1) > 1e-14, lengths, 1))
}

# Reads the locations in the argument `name`, whichever call they were given to: see
# `as_coordinates()`. In the plane they may lie `anywhere`, if so asked, and otherwise must be in
# the space. Their other columns are reported, but for those that the caller has `used`.
as_locations <- function(at, space, name = deparse(substitute(at)), anywhere = FALSE, used = NULL) {
  force(name)
  if (missing(at)) abort_inhompp("{.arg {name}} is missing. Give a matrix with a row a place.")
  coords <- as_coordinates(at, space, name)
  ignored <- setdiff(attr(coords, "ignored"), used)
  if (length(ignored) > 0) {
    inform_inhompp(
      "Only the coordinates of {.arg {name}} are used, and not {.val {ignored}}.", class = "unused"
    )
  }
  if (anywhere && !is_solid(space) && ncol(coords) == 2 && all(is.finite(coords))) {
    return(list(x = as.double(coords[, 1]), y = as.double(coords[, 2])))
  }
  check_locations(list(coords = coords), space, name)
}

new_pattern <- function(points, space) {
  if (is_solid(space)) {
    colnames(points$coords) <- coordinate_names(space)
    fields <- list(coords = points$coords, space = space)
    fields$marks <- pattern_marks(points)
    return(structure(fields, class = "ipp_pattern"))
  }
  points <- c(list(x = as.double(points$x), y = as.double(points$y)), mark_fields(points))
  with_points(empty_pattern(space), points)
}

empty_pattern <- local({
  empty <- NULL
  function(window) {
    empty <<- empty %||% unclass(spatstat.geom::ppp(numeric(), numeric(), check = FALSE))
    replace(empty, "window", list(window))
  }
})

# This is many times quicker than building a `ppp` anew.
with_points <- function(empty, points) {
  fields <- unclass(empty)
  fields[c("n", "x", "y")] <- list(length(points$x), points$x, points$y)
  marks <- pattern_marks(points)
  fields$marks <- marks
  fields$markformat <- if (is.null(marks)) "none" else if (is.list(marks)) "dataframe" else "vector"
  `class<-`(fields, "ppp")
}

as_batch <- function(X) {
  points <- if (is.null(X$coords)) list(x = X$x, y = X$y) else list(coords = unname(X$coords))
  c(points, mark_fields(X), counts = point_count(X))
}

# The pattern that each point of a batch belongs to.
batch_owners <- function(batch) rep.int(seq_along(batch$counts), batch$counts)

clip_batch <- function(batch, space) keep_points(batch, inside_space(batch, space))

keep_points <- function(batch, kept) {
  counts <- tabulate(batch_owners(batch)[kept], length(batch$counts))
  utils::modifyList(take_points(batch, kept), list(counts = counts))
}

# A list of planar `places` as one set.
joined_places <- function(places) {
  if (length(places) == 1) {
    places[[1]]
  } else {
    do.call(Map, c(list(c), lapply(places, `[`, c("x", "y"))))
  }
}

# One batch from planar `batches` of equally many patterns: each has the points of all its
# namesakes.
superposed_batches <- function(batches) {
  if (length(batches) == 1) {
    return(batches[[1]])
  }
  points <- take_points(joined_places(batches), order(unlist(lapply(batches, batch_owners))))
  replace(points, "counts", list(Reduce(`+`, lapply(batches, `[[`, "counts"))))
}

# One batch for each pattern.
split_batch <- function(batch) {
  starts <- cumsum(batch$counts) - batch$counts
  lapply(seq_along(starts), function(k) take_points(batch, starts[k] + seq_len(batch$counts[k])))
}

# The column sums of `values` over each pattern, a row a pattern.
batch_sums <- function(batch, values) {
  values <- as.matrix(values)
  sums <- matrix(0, length(batch$counts), ncol(values))
  sums[batch$counts > 0, ] <- if (nrow(sums) == 1) {
    colSums(values)
  } else {
    rowsum(values, batch_owners(batch), reorder = FALSE)
  }
  sums
}

batch_to_list <- function(batch, space) {
  patterns <- if (is_solid(space)) {
    lapply(split_batch(batch), user_pattern, space)
  } else {
    lapply(split_batch(batch), with_points, empty = new_pattern(NULL, space))
  }
  names(patterns) <- paste("Simulation", seq_along(patterns))
  if (is_solid(space)) patterns else spatstat.geom::as.solist(patterns)
}

# Where point `k` of `points` is.
place_text <- function(points, k = 1) {
  paste0("(", paste(number_text(point_matrix(take_points(points, k)), 7), collapse = ", "), ")")
}

# Rounding, or a polygon in place of a curve, may leave a mapped point just outside its space.
snap_inside <- function(points, space) {
  points <- clamp_to_frame(points, space)
  outside <- if (!is_whole_shape(space)) which(!inside_space(points, space))
  for (k in outside) {
    steps <- rep(2^(-45:-3), each = 16)
    near <- list(
      x = points$x[k] + steps * cos(1:16 * pi / 8) * frame_size(space)[1],
      y = points$y[k] + steps * sin(1:16 * pi / 8) * frame_size(space)[2]
    )
    first <- which.max(inside_space(near, space))
    points$x[k] <- near$x[first]
    points$y[k] <- near$y[first]
  }
  points
}

clamp_to_frame <- function(points, space) {
  places <- if (is.null(points[["coords"]])) {
    clamp_points(points, space$xrange, space$yrange)
  } else {
    matrix_points(t(pmin(pmax(t(points$coords), frame_origin(space)), frame_top(space))), space)
  }
  c(places, mark_fields(points), list(counts = points$counts))
}

# The side of the square, or cube, that each point of `X` has to itself on average.
mean_spacing <- function(X) pooled_spacing(list(X))

# The mean spacing over all of a list of `patterns`.
pooled_spacing <- function(patterns) {
  spaces <- lapply(patterns, space_of)
  room <- sum(vapply(spaces, space_measure, 0)) / sum(vapply(patterns, point_count, 0))
  room^(1 / space_rank(spaces[[1]]))
}
