# The engine's jobs on the types of points whose places are fixed.

# The bytes that the engine takes for each neighbour of each point, in all its lists together.
neighbour_bytes <- 48

# The inputs that those jobs share, for the pattern `X` in the distance of a `weighting`.
labelled_input <- function(X, weighting = new_weighting(homogeneous(), space_of(X))) {
  stage <- new_stage(weighting_geometry(weighting))
  limit <- if (point_count(X)^2 * neighbour_bytes > 2e7) memory_limit() else Inf
  c(stage[c("window", "mechanism")], list(
    points = stage$to(X), labels = type_fields(X)$type, types = length(type_fields(X)$types),
    most_neighbours = limit / neighbour_bytes
  ))
}

# The numbers `i` and `j` of each pair of so many types, with `i` at most `j`, in the engine's
# order.
unordered_pairs <- function(count) {
  list2DF(list(i = rep(seq_len(count), count:1), j = sequence(count:1, seq_len(count))))
}

# The order of the points of `X` along narrow strips. The engine is twice as quick with a large
# pattern in this order, since neighbours are then near each other in memory.
strip_order <- function(X) {
  coords <- point_matrix(X)
  across <- rank(coords[, min(2, ncol(coords))], ties.method = "first")
  order(ceiling(across / (8 * sqrt(nrow(coords)))), coords[, 1])
}
