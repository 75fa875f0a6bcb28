# Pieces are trapezoids with upright sides, in the engine's coordinates. They are held as a list of
# columns: `left` and `right`; `bottom_left`, `bottom_right`, `top_left` and `top_right`; whether
# each is `inside` the window, and its `class`. A share `u` runs across a piece, and `v` up it.

tile_pieces <- function(tiling) {
  x <- tiling_lines(tiling)[[1]]
  y <- tiling_lines(tiling)[[2]]
  bottom <- rep(y[-length(y)], each = length(x) - 1)
  top <- rep(y[-1], each = length(x) - 1)
  ones <- rep(1, length(top))
  list(
    left = rep(x[-length(x)], length(y) - 1), right = rep(x[-1], length(y) - 1),
    bottom_left = bottom, bottom_right = bottom, top_left = top, top_right = top,
    inside = ones, class = ones
  )
}

frame_piece <- function(space) tile_pieces(grid_tiling(space, c(1, 1)))

piece_count <- function(pieces) length(pieces$left)

# These two serve any list of columns, some of which may be matrices.
take_rows <- function(columns, rows) {
  lapply(columns, function(column) {
    if (is.matrix(column)) column[rows, , drop = FALSE] else column[rows]
  })
}

bind_rows <- function(first, second) {
  Map(function(a, b) if (is.matrix(a)) rbind(a, b) else c(a, b), first, second[names(first)])
}

# In this form a level side stays exactly level.
along_side <- function(left, right, u) left + u * (right - left)

piece_bottoms <- function(pieces, u) along_side(pieces$bottom_left, pieces$bottom_right, u)

piece_heights <- function(pieces, u) {
  along_side(pieces$top_left - pieces$bottom_left, pieces$top_right - pieces$bottom_right, u)
}

piece_areas <- function(pieces) (pieces$right - pieces$left) * piece_heights(pieces, 0.5)

# The shares have a value for each piece, or several such runs end to end.
piece_places <- function(pieces, u, v) {
  list(
    x = along_side(pieces$left, pieces$right, u),
    y = piece_bottoms(pieces, u) + v * piece_heights(pieces, u)
  )
}

piece_shares <- function(pieces, places) {
  share <- function(part, whole) pmin(pmax(part / pmax(whole, 1e-300), 0), 1)
  u <- share(places$x - pieces$left, pieces$right - pieces$left)
  list(u = u, v = share(places$y - piece_bottoms(pieces, u), piece_heights(pieces, u)))
}

piece_centroids <- function(pieces) {
  u <- piece_heights(pieces, 2 / 3) / pmax(2 * piece_heights(pieces, 0.5), 1e-300)
  piece_places(pieces, u, 0.5)
}

# The same shares of every piece, a share after another, drawn toward its centroid by `inset`.
piece_probes <- function(pieces, u, v, inset = 0) {
  count <- piece_count(pieces)
  places <- piece_places(pieces, rep(u, each = count), rep(v, each = count))
  Map(function(at, centre) at + inset * (centre - at), places, piece_centroids(pieces))
}

# The part of each piece between two shares across it, and two shares up it.
piece_parts <- function(pieces, left, right, bottom, top) {
  lower <- list(piece_places(pieces, left, bottom), piece_places(pieces, right, bottom))
  upper <- list(piece_places(pieces, left, top), piece_places(pieces, right, top))
  pieces[1:6] <- list(
    lower[[1]]$x, lower[[2]]$x, lower[[1]]$y, lower[[2]]$y, upper[[1]]$y, upper[[2]]$y
  )
  pieces
}

# Each piece in two at the share `u`, and in two at `v`. A share of 1 is no cut.
quarter_pieces <- function(pieces, u, v) {
  ends <- list(
    left = c(0 * u, u, 0 * u, u), right = c(u, 1 + 0 * u, u, 1 + 0 * u),
    bottom = c(0 * v, 0 * v, v, v), top = c(v, v, 1 + 0 * v, 1 + 0 * v)
  )
  kept <- which(ends$left < 1 & ends$bottom < 1)
  parent <- rep(seq_along(u), 4)[kept]
  list(
    pieces = do.call(piece_parts, c(list(take_rows(pieces, parent)), take_rows(ends, kept))),
    parent = parent
  )
}

# Pieces no larger than the tiles of a square window of the same area, with `side` tiles a side.
divide_pieces <- function(pieces, space, side) {
  filled <- space_measure(space) / prod(frame_size(space))
  step <- square_tiling(space, 32)$step * 32 / side * if (filled < 0.25) sqrt(filled) else 1
  climb <- abs(pieces$bottom_right - pieces$bottom_left)
  length <- pmax((pieces$right - pieces$left) / step[1], climb / step[2])
  height <- pmax(piece_heights(pieces, 0), piece_heights(pieces, 1)) / step[2]
  # A window that is all thin strands would get too many.
  for (coarsening in 2^(0:60)) {
    across <- pmax(ceiling(length / coarsening - 1e-6), 1)
    up <- pmax(ceiling(height / coarsening - 1e-6), 1)
    if (sum(across * up - 1) <= 16 * side^2) break
  }
  if (all(across * up == 1)) {
    return(pieces)
  }
  parent <- rep(seq_along(across), across * up)
  position <- sequence(across * up) - 1
  across <- across[parent]
  up <- up[parent]
  column <- position %% across
  row <- position %/% across
  piece_parts(
    take_rows(pieces, parent), column / across, (column + 1) / across, row / up, (row + 1) / up
  )
}

# `count` places spread evenly over the pieces, with the `piece` of each.
spread_over <- function(pieces, count) {
  totals <- cumsum(piece_areas(pieces))
  steps <- seq_len(count)
  piece <- findInterval((steps - 0.5) / count * totals[length(totals)], totals) + 1
  # Roberts's low-discrepancy sequence.
  places <- piece_places(
    take_rows(pieces, piece), (steps * 0.7548776662466927) %% 1, (steps * 0.5698402909980532) %% 1
  )
  c(places, list(piece = piece))
}

# The piece that holds each place, or 0.
locate_pieces <- function(pieces, places, space) {
  engine("locate", pieces = pieces[1:6], at = places[c("x", "y")], size = frame_size(space))
}
