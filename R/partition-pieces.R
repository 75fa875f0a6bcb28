# Pieces are trapezoids with upright sides, in the engine's coordinates. They are held as a list of
# columns: `left` and `right`; `bottom_left`, `bottom_right`, `top_left` and `top_right`; whether
# each is `inside` the window, and its `class`. A share `u` runs across a piece, and `v` up it.

tile_pieces <- function(tiling) {
  lines <- tiling_lines(tiling)
  x <- lines[[1]]
  y <- lines[[2]]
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

piece_heights <- function(pieces, u) {
  (1 - u) * (pieces$top_left - pieces$bottom_left) + u * (pieces$top_right - pieces$bottom_right)
}

piece_areas <- function(pieces) (pieces$right - pieces$left) * piece_heights(pieces, 0.5)

piece_shares <- function(pieces, places) {
  engine("piece_shares", pieces = pieces[1:6], at = places[c("x", "y")])
}

# The same shares of every piece, a share after another, drawn toward its centroid by `inset`.
piece_probes <- function(pieces, u, v, inset = 0) {
  engine("piece_probes", pieces = pieces[1:6], u = u, v = v, inset = inset)[c("x", "y")]
}

piece_centroids <- function(pieces) piece_probes(pieces, 0.5, 0.5, 1)

spread_over <- function(pieces, count) {
  engine("spread_over", pieces = pieces[1:6], count = count)[c("x", "y")]
}

# The engine's `parts`, which keep the class of their `parent` among `pieces`.
with_classes <- function(parts, pieces) {
  parts$pieces[c("inside", "class")] <- take_rows(pieces[c("inside", "class")], parts$parent)
  parts
}

# Each piece in two at the share `u`, and in two at `v`. A share of 1 is no cut.
quarter_pieces <- function(pieces, u, v) {
  with_classes(engine("divide", pieces = pieces[1:6], u = u, v = v), pieces)
}

# The sides of tiles like those of a square window of the same area, with `side` tiles a side.
tile_step <- function(space, side) {
  filled <- filled_share(space)
  square_tiling(space, 32)$step * 32 / side * if (filled < 0.25) sqrt(filled) else 1
}

# Pieces no larger than those.
divide_pieces <- function(pieces, space, side) {
  step <- tile_step(space, side)
  parts <- engine("divide", pieces = pieces[1:6], step = step, spare = 16 * side^2)
  with_classes(parts, pieces)$pieces
}

# The piece that holds each place, or 0.
locate_pieces <- function(pieces, places, space) {
  engine("locate", pieces = pieces[1:6], at = places[c("x", "y")], size = frame_size(space))
}
