# The plots of a window: its separate parts, each in the smallest rectangle that holds it at any
# angle. Default distances and grids come from these, and so do not depend on how the map lies.
# Each plot has these fields:
#   hull     the corners of its convex hull, a row each
#   axes     the directions of its rectangle's sides, a column each, with the longer first
#   size     the lengths of those sides
#   corner   the place from which both sides start

# Parts that are closer than this share of the narrower one's width are one plot, as where a path
# or a stream crosses it.
joined_gap <- 0.1

# The list of the plots of a planar window, largest first. Those `within` a distance are one.
window_plots <- function(space, within = 0) {
  if (!identical(space, surveyed$space)) {
    rings <- Filter(function(ring) ring_area(ring) > 0, as_polygon(space)$bdry)
    surveyed$plots <- joined_plots(lapply(rings, function(ring) new_plot(cbind(ring$x, ring$y))), 0)
    surveyed$space <- space
  }
  if (within > 0) joined_plots(surveyed$plots, within) else surveyed$plots
}

# The plots of the last window, since each simulation of a check may ask for them.
surveyed <- new.env(parent = emptyenv())

# The area within a ring, which is negative for a hole.
ring_area <- function(ring) {
  x <- ring$x - ring$x[1]
  y <- ring$y - ring$y[1]
  sum(x * c(y[-1], 0) - y * c(x[-1], 0)) / 2
}

# The directions of at most this many edges of a hull, the longest, are tried for its rectangle.
most_tried_edges <- 200

# The plot about some `corners`. Its rectangle has a side along an edge of their hull. Of rectangles
# with the same area, as all three of a triangle may have, the narrowest is taken.
new_plot <- function(corners) {
  hull <- corners[grDevices::chull(corners), , drop = FALSE]
  local <- sweep(hull, 2, hull[1, ])
  edges <- local[c(seq_len(nrow(hull))[-1], 1), , drop = FALSE] - local
  lengths <- sqrt(rowSums(edges^2))
  tried <- utils::head(order(-signif(lengths, 6)), most_tried_edges)
  along <- edges[tried, , drop = FALSE] / lengths[tried]
  across <- cbind(-along[, 2], along[, 1])
  extent <- function(directions) {
    apply(tcrossprod(local, directions), 2, function(at) diff(range(at)))
  }
  sizes <- cbind(extent(along), extent(across))
  areas <- sizes[, 1] * sizes[, 2]
  is_least <- areas <= min(areas) * (1 + 1e-6)
  best <- which.min(ifelse(is_least, pmin(sizes[, 1], sizes[, 2]), Inf))
  axis <- if (sizes[best, 1] >= sizes[best, 2]) along[best, ] else across[best, ]
  axes <- cbind(axis, c(-axis[2], axis[1]), deparse.level = 0)
  ends <- apply(local %*% axes, 2, range)
  list(
    hull = hull, axes = axes, size = ends[2, ] - ends[1, ],
    corner = hull[1, ] + drop(axes %*% ends[1, ])
  )
}

# The four corners of a plot's rectangle, anticlockwise, once each side has moved out by `margin`.
plot_corners <- function(plot, margin = 0) {
  steps <- cbind(c(0, 1, 1, 0), c(0, 0, 1, 1)) * rep(plot$size + 2 * margin, each = 4) - margin
  tcrossprod(steps, plot$axes) + rep(plot$corner, each = 4)
}

# The widest gap between the rectangles of two plots, across any of their sides.
plot_gap <- function(a, b) {
  beyond <- function(plot, other) {
    ends <- apply(sweep(plot_corners(other), 2, plot$corner) %*% plot$axes, 2, range)
    max(ends[1, ] - plot$size, -ends[2, ])
  }
  max(beyond(a, b), beyond(b, a))
}

# The `plots`, with any two joined that nearly touch or are `within` a distance, until none are.
joined_plots <- function(plots, within) {
  areas <- function(plots) vapply(plots, function(plot) prod(plot$size), 0)
  # The centre and the radius of a disc that holds all that can be joined to a plot.
  disc_of <- function(plot) {
    radius <- (sqrt(sum(plot$size^2)) / 2 + joined_gap * plot$size[2] + within) * sqrt(2)
    c(plot$corner + drop(plot$axes %*% plot$size) / 2, radius)
  }
  discs <- vapply(plots, disc_of, numeric(3))
  is_left <- rep(TRUE, length(plots))
  for (k in order(-areas(plots))) {
    while (is_left[k]) {
      apart <- sqrt(colSums((discs[1:2, , drop = FALSE] - discs[1:2, k])^2))
      is_near <- apart < discs[3, ] + discs[3, k]
      joined <- Filter(function(other) {
        narrower <- min(plots[[k]]$size[2], plots[[other]]$size[2])
        plot_gap(plots[[k]], plots[[other]]) < max(joined_gap * narrower, within)
      }, setdiff(which(is_near & is_left), k))
      if (length(joined) == 0) break
      plots[[k]] <- new_plot(do.call(rbind, lapply(plots[c(k, joined)], `[[`, "hull")))
      discs[, k] <- disc_of(plots[[k]])
      is_left[joined] <- FALSE
    }
  }
  plots[is_left][order(-signif(areas(plots[is_left]), 6))]
}

# The width from which default distances are taken: that of the widest plot, or the shortest side
# of a rectangle or a solid.
space_width <- function(space) {
  if (is_whole_shape(space)) {
    return(min(frame_size(space)))
  }
  max(vapply(window_plots(space), function(plot) plot$size[2], 0))
}

# For each of the `points` of a window, the position of its plot among the `plots`.
plot_numbers <- function(points, plots, space) {
  if (length(plots) == 1) {
    return(rep(1L, length(points$x)))
  }
  # The margin keeps a point on an edge inside, and is too narrow to reach another plot.
  margin <- joined_gap / 4 * min(vapply(plots, function(plot) plot$size[2], 0))
  rectangles <- engine_points(plot_rectangles(plots, margin), space)
  engine(
    "zone_of", layer = c(rectangles, list(zones = seq_along(plots), reach = margin)),
    at = engine_points(points, space), size = frame_size(space)
  )
}

# The corners of the rectangles of `plots` with a `margin`, as a batch.
plot_rectangles <- function(plots, margin) {
  corners <- do.call(rbind, lapply(plots, plot_corners, margin))
  list(x = corners[, 1], y = corners[, 2], counts = rep(4, length(plots)))
}

# The position among the `plots` of each ring of a window's outline.
ring_plots <- function(rings, plots, space) {
  firsts <- lapply(
    c(x = "x", y = "y"), function(axis) vapply(rings, function(ring) ring[[axis]][1], 0)
  )
  plot_numbers(firsts, plots, space)
}

# A list of windows that make up the space, no two of which are `within` a distance. It has just the
# space if that is in one piece, or is a solid.
separate_windows <- function(space, within) {
  plots <- if (!is_whole_shape(space) && is.finite(within)) window_plots(space, within)
  if (length(plots) < 2) {
    return(list(space))
  }
  rings <- as_polygon(space)$bdry
  lapply(unname(split(rings, ring_plots(rings, plots, space))), function(rings) {
    referenced_like(spatstat.geom::rescue.rectangle(window_of_rings(rings)), space)
  })
}

# The same for parts that are so far apart that a grid over their frame would be mostly empty.
distant_windows <- function(space, within = 0) {
  separate_windows(space, max(within, space_width(space)))
}

window_of_rings <- function(rings) {
  ends <- function(axis) range(unlist(lapply(rings, `[[`, axis)))
  polygon_of(rings, ends("x"), ends("y"))
}

# The share of its frame that a planar window fills.
filled_share <- function(space) space_measure(space) / prod(frame_size(space))
