# A mosaic is a window with its plots turned square to the axes and laid side by side. It is the
# same however the map lies, and fills much of its frame. It has
#   space                      the window so laid out
#   to(points), from(points)   the way there and back

# The gap between two plots of a mosaic, as a share of the widest. A default kernel is narrower, so
# it does not reach from one plot into the next.
mosaic_gap <- 0.5

# The mosaic of a planar window. Plots `within` a distance of each other move as one.
new_mosaic <- function(space, within = 0) {
  if (space$type == "rectangle") {
    return(list(space = space, to = identity, from = identity))
  }
  plots <- window_plots(space, within)
  sizes <- vapply(plots, `[[`, numeric(2), "size")
  corners <- shelved_corners(sizes + mosaic_gap * max(sizes[2, ]))
  laid <- lapply(seq_along(plots), function(k) {
    list(axes = diag(2), size = sizes[, k], corner = corners[, k])
  })
  rings <- as_polygon(space)$bdry
  mosaic <- window_of_rings(Map(function(ring, k) {
    moved_points(ring[c("x", "y")], rep(k, length(ring$x)), plots, laid)
  }, rings, ring_plots(rings, plots, space)))
  mosaic <- spatstat.geom::rescue.rectangle(mosaic)
  list(
    space = mosaic,
    to = function(points) {
      moved <- moved_points(points, plot_numbers(points, plots, space), plots, laid)
      snap_inside(moved, mosaic)
    },
    from = function(points) moved_points(points, plot_numbers(points, laid, mosaic), laid, plots)
  )
}

# The lower left corner of each of some rectangles, in a column, when they are put on shelves that
# make about a square. `sizes` has their sides in the same form.
shelved_corners <- function(sizes) {
  longest <- max(sizes[1, ], sqrt(sum(sizes[1, ] * sizes[2, ])))
  corners <- 0 * sizes
  corner <- c(0, 0)
  top <- 0
  for (k in seq_len(ncol(sizes))) {
    if (corner[1] >= longest * (1 - 1e-6)) corner <- c(0, top)
    corners[, k] <- corner
    top <- max(top, corner[2] + sizes[2, k])
    corner[1] <- corner[1] + sizes[1, k]
  }
  corners
}

# The `points`, each moved from its plot in the list `from` to that of the same number in `to`.
moved_points <- function(points, numbers, from, to) {
  coords <- point_matrix(points)
  for (rows in split(seq_along(numbers), numbers)) {
    k <- numbers[rows[1]]
    local <- sweep(coords[rows, , drop = FALSE], 2, from[[k]]$corner) %*% from[[k]]$axes
    coords[rows, ] <- sweep(tcrossprod(local, to[[k]]$axes), 2, to[[k]]$corner, "+")
  }
  c(list(x = coords[, 1], y = coords[, 2]), mark_fields(points))
}
