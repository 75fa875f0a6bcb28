# The partition of a planar window, which gives a trend's integrals, bounds, draws, maps and images:
#   pieces    trapezoids that fill the window, and that no edge of it or of a covariate crosses
#   classes   for the pieces in which all such covariates agree: a place `x`, `y`, and their `area`
#   space     the window
#   jumps     whether a function was seen to jump
#   stalled   whether refining it has failed, with a warning, so that there is no use in more

new_partition <- function(pieces, classes, space) {
  fields <- list(pieces = pieces, classes = classes, space = space, jumps = FALSE, stalled = FALSE)
  structure(fields, class = "ipp_partition")
}

# About the bytes that a piece takes on its way through a fit.
piece_bytes <- 400

# The parts of `pieces` that are in the window, each with its `parent`. `...` has more to cut along.
cut_pieces <- function(pieces, space, ..., layers = list(), window = engine_window(space)) {
  run <- function(limit) {
    engine(
      "cut", window = window, pieces = pieces[1:6], layers = layers, ..., limit = limit,
      label = "Cutting up the window"
    )
  }
  # Asking the system for its memory takes longer than most cuts.
  cut <- tryCatch(run(2^18), inhompp_error_too_many_pieces = function(error) {
    run(memory_limit() / piece_bytes)
  })
  replace(cut, "pieces", list(c(cut$pieces, cut[c("inside", "class")])))
}

partition_of_cut <- function(cut, space) {
  classes <- list(x = cut$x + space$xrange[1], y = cut$y + space$yrange[1], area = cut$area)
  new_partition(cut$pieces, classes, space)
}

# The same for parts that keep the class of their parent.
cut_within <- function(pieces, space, ..., window = engine_window(spatstat.geom::Frame(space))) {
  with_classes(cut_pieces(pieces, space, ..., window = window), pieces)
}

# About `side` squared tiles, cut to the window.
window_pieces <- function(space, side = 32) {
  remembered(list(space, side), {
    pieces <- tile_pieces(square_tiling(space, side))
    if (space$type != "rectangle") {
      pieces <- divide_pieces(cut_pieces(pieces, space)$pieces, space, side)
    }
    list(pieces = pieces)
  })$pieces
}

# Places from the engine's coordinates, a run of `pieces` after another. Covariates that are
# constant on classes are read at those, so a place on an edge gets the value of its own piece.
partition_places <- function(partition, places, class = partition$pieces$class) {
  list(
    x = places$x + partition$space$xrange[1], y = places$y + partition$space$yrange[1],
    classes = partition$classes, class_of = rep_len(class, length(places$x))
  )
}

is_refinable <- function(partition) !is_fine(partition) && !partition$stalled

# Pixels so many that one value serves for each, whatever else varies.
is_fine <- function(partition) sum(partition$classes$area > 0) > 5e4

class_nodes <- function(partition) {
  classes <- partition$classes
  if (min(classes$area, 1) <= 0) classes <- take_rows(classes, classes$area > 0)
  list(x = classes$x, y = classes$y, weight = classes$area)
}

gauss_shares <- list(u = 0.5 + c(-1, 1, -1, 1) / sqrt(12), v = 0.5 + c(-1, -1, 1, 1) / sqrt(12))

# A quadrature rule: four Gauss points in each piece.
piece_nodes <- function(partition) {
  pieces <- partition$pieces
  if (is_fine(partition)) {
    places <- piece_centroids(pieces)
    return(c(partition_places(partition, places), list(weight = piece_areas(pieces))))
  }
  heights <- piece_heights(pieces, rep(gauss_shares$u, each = piece_count(pieces)))
  c(
    partition_places(partition, piece_probes(pieces, gauss_shares$u, gauss_shares$v)),
    list(weight = (pieces$right - pieces$left) * heights / 4)
  )
}

# The partition cut by the pixels of a `mask`: the `places` and `areas` of its pieces, and the
# `pixel` of each, counted as in `mask_centres()`. The nearest pixel stands in for one outside.
# Pixels that give the window under `side` squared pieces are cut further.
pixel_pieces <- function(partition, mask, side = 0) {
  space <- partition$space
  lines <- tiling_lines(pixel_tiling(mask, space))
  pieces <- cut_within(partition$pieces, space, x = lines[[1]], y = lines[[2]])$pieces
  inside <- which(mask$m)
  if (2 * length(inside) < side^2) {
    step <- rep(sqrt(space_measure(space)) / side, 2)
    pieces <- with_classes(
      engine("divide", pieces = pieces[1:6], step = step, spare = 16 * side^2), pieces
    )$pieces
  }
  centroids <- piece_centroids(pieces)
  places <- partition_places(partition, centroids, pieces$class)
  along <- Map(findInterval, centroids, lines, all.inside = TRUE)
  pixel <- match(along$y + mask$dim[1] * (along$x - 1), inside)
  beyond <- is.na(pixel)
  if (any(beyond)) {
    pixel[beyond] <- nearest_of(mask_centres(mask), take_points(places, beyond), space)
  }
  list(places = places, areas = piece_areas(pieces), pixel = pixel, beyond = beyond)
}

# The partition cut by a grid whose pixels have this `step`: the `places` and `areas` of its pieces,
# and the `pixels` that hold them, as whole numbers `x` and `y` from the corner of the frame.
grid_pieces <- function(partition, step) {
  pieces <- partition$pieces
  lows <- pmin(pieces$bottom_left, pieces$bottom_right)
  highs <- pmax(pieces$top_left, pieces$top_right)
  pieces <- cut_within(
    pieces, partition$space,
    x = crossing_lines(pieces$left, pieces$right, step[1]), y = crossing_lines(lows, highs, step[2])
  )$pieces
  centroids <- piece_centroids(pieces)
  list(
    places = partition_places(partition, centroids, pieces$class), areas = piece_areas(pieces),
    pixels = Map(`%/%`, centroids, step)
  )
}

# The multiples of `step` that lie in or next to any of the intervals from `lows` to `highs`.
crossing_lines <- function(lows, highs, step) {
  ranked <- order(lows)
  lasts <- cummax(ceiling(highs / step)[ranked])
  firsts <- pmax(floor(lows / step)[ranked], c(-Inf, utils::head(lasts, -1) + 1))
  counts <- pmax(lasts - firsts + 1, 0)
  step * (rep(firsts, counts) + sequence(counts) - 1)
}

# One fit or simulation asks for the same partition or zones many times. Each new one starts
# afresh, since a function may read variables that have changed.
partitions <- new.env(parent = emptyenv())

forget_partitions <- function() partitions$known <- NULL

remembered <- function(key, code, store = partitions,
                       is_small = function(value) piece_count(value[["pieces"]]) < 3e6) {
  for (k in seq_along(store$known)) {
    entry <- store$known[[k]]
    if (identical(entry$key, key)) {
      store$known <- c(list(entry), store$known[-k])
      return(entry$value)
    }
  }
  force(code)
  if (is_small(code)) {
    store$known <- c(list(list(key = key, value = code)), store$known)
    length(store$known) <- min(length(store$known), 8)
  }
  code
}
