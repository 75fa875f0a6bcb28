# Spaces that are made from others: larger or smaller.

enclosing_space <- function(space, coords) {
  ends <- apply(rbind(frame_origin(space), frame_top(space), coords), 2, range)
  if (!is_solid(space)) {
    return(spatstat.geom::owin(ends[, 1], ends[, 2]))
  }
  along <- seq_len(space$along)
  resize_solid(space, ends[1, along], ends[2, along], max(space$radius, solid_depth(coords, space)))
}

# A space that holds both of these.
covering_space <- function(a, b) {
  if (identical(a, b) || contains_space(b, a)) {
    b
  } else if (contains_space(a, b)) {
    a
  } else {
    corners <- rbind(frame_origin(b), frame_top(b))
    if (is_solid(b)) corners[, round_axes(b)[-1]] <- 0
    enclosing_space(a, corners)
  }
}

erode_space <- function(space, border) {
  if (!is_solid(space)) {
    return(spatstat.geom::erosion(space, border, polygonal = TRUE))
  }
  along <- seq_len(space$along)
  resize_solid(
    space, space$low[along] + border, space$high[along] - border, max(space$radius - border, 0)
  )
}

divide_ring <- function(ring, step) {
  from <- cbind(ring$x, ring$y)
  edges <- from[c(2:nrow(from), 1), ] - from
  pieces <- pmax(ceiling(sqrt(colSums((t(edges) / step)^2))), 1)
  edge <- rep(seq_along(pieces), pieces)
  from[edge, ] + edges[edge, ] * (sequence(pieces) - 1) / pieces[edge]
}

# A space that holds every place within `width` of this one, and not many more.
grow_space <- function(space, width) {
  if (is_solid(space)) {
    along <- seq_len(space$along)
    radius <- space$radius + width * (space$radius > 0)
    return(resize_solid(space, space$low[along] - width, space$high[along] + width, radius))
  }
  if (space$type == "rectangle") {
    return(spatstat.geom::owin(space$xrange + c(-width, width), space$yrange + c(-width, width)))
  }
  step <- max(width / 4, max(frame_size(space)) / 512)
  masked <- space_measure(space) + spatstat.geom::perimeter(as_polygon(space)) * (width + 2 * step)
  boxed <- boxed_plots(space, width)
  if (space_measure(boxed) < masked) boxed else grown_mask(space, width, step)
}

# The window made of a rectangle about each plot of another, with a margin of this `width`.
boxed_plots <- function(space, width) {
  # The corners of a turned rectangle move out further than its sides.
  plots <- window_plots(space, (1 + sqrt(2)) * width)
  rings <- lapply(lapply(plots, plot_corners, width), matrix_points, space)
  window_of_rings(rings)
}

# The same as `grow_space()`, as a mask with pixels of this `step`. That costs the same however many
# edges the window has, and follows its bays.
grown_mask <- function(space, width, step) {
  reach <- ceiling(width / step)
  counts <- ceiling(frame_size(space) / step) + 2 * reach + 2
  low <- frame_origin(space) - (reach + 1) * step
  ends <- cbind(low, low + counts * step)
  mask <- spatstat.geom::owin(ends[1, ], ends[2, ], mask = matrix(TRUE, counts[2], counts[1]))
  met <- matrix(inside_space(mask_centres(mask), space), counts[2])
  edge <- lapply(as_polygon(space)$bdry, divide_ring, c(step, step) / 2)
  met[ceiling(sweep(do.call(rbind, edge), 2, low) / step)[, 2:1]] <- TRUE
  replace(mask, "m", list(widen_pixels(met, reach)))
}

# Those within `reach` pixels of one that is `met`, none of which is that near to the frame.
widen_pixels <- function(met, reach) {
  offsets <- expand.grid(row = -reach:reach, column = -reach:reach)
  offsets <- offsets[rowSums(pmax(abs(as.matrix(offsets)) - 1, 0)^2) < reach^2, ]
  places <- which(met)
  for (shift in offsets$row + nrow(met) * offsets$column) met[places + shift] <- TRUE
  met
}
