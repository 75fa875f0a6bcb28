# Spaces that are made from others: larger, smaller, or moved by a map.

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

# The image of a space under `move`. A curved outline becomes a polygon with short edges.
image_space <- function(space, move, straight) {
  if (is_solid(space)) {
    along <- seq_len(space$along)
    corners <- rbind(space$low, space$high)
    corners[, round_axes(space)[-1]] <- 0
    corners <- move(corners)
    radius <- solid_depth(corners, space)[1]
    return(resize_solid(space, corners[1, along], corners[2, along], radius))
  }
  if (straight && space$type == "rectangle") {
    corners <- move(cbind(space$xrange, space$yrange))
    return(spatstat.geom::owin(corners[, 1], corners[, 2]))
  }
  rings <- lapply(spatstat.geom::as.polygonal(space)$bdry, divide_ring, frame_size(space) / 1000)
  rings <- lapply(move_rings(rings, move, space), function(moved) {
    moved <- moved[rowSums(moved != moved[c(2:nrow(moved), 1), ]) > 0, , drop = FALSE]
    list(x = moved[, 1], y = moved[, 2])
  })
  rings <- unname(Filter(function(ring) length(ring$x) > 2, rings))
  extent <- function(axis) range(unlist(lapply(rings, `[[`, axis)))
  spatstat.geom::owin(extent("x"), extent("y"), poly = rings, check = FALSE)
}

# The images of rings. An edge is halved for as long as its image is long, or bends.
move_rings <- function(rings, move, space) {
  ring <- rep(seq_along(rings), vapply(rings, nrow, 0))
  places <- do.call(rbind, rings)
  moved <- move(places)
  open <- rep(TRUE, length(ring))
  unit <- sqrt(space_measure(space))
  for (round in 1:24) {
    from <- which(open)
    if (length(from) == 0 || length(ring) > 2e5) break
    to <- ifelse(c(ring[-1], 0)[from] == ring[from], from + 1, match(ring[from], ring))
    middles <- (places[from, , drop = FALSE] + places[to, , drop = FALSE]) / 2
    images <- move(middles)
    chord <- (moved[to, , drop = FALSE] - moved[from, , drop = FALSE]) / unit
    half <- (images - moved[from, , drop = FALSE]) / unit
    rough <- abs(chord[, 1] * half[, 2] - chord[, 2] * half[, 1]) > 1e-7 |
      rowSums(abs(chord) > rep(frame_size(space) / unit / 100, each = length(from))) > 0
    open[from] <- rough
    order <- order(c(seq_along(ring), from[rough] + 0.5))
    places <- rbind(places, middles[rough, , drop = FALSE])[order, ]
    moved <- rbind(moved, images[rough, , drop = FALSE])[order, ]
    open <- c(open, rough[rough])[order]
    ring <- c(ring, ring[from[rough]])[order]
  }
  lapply(split(seq_along(ring), ring), function(rows) moved[rows, , drop = FALSE])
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
  # A mask costs the same however many edges the window has.
  step <- max(width / 4, max(frame_size(space)) / 512)
  reach <- ceiling(width / step)
  counts <- ceiling(frame_size(space) / step) + 2 * reach + 2
  low <- frame_origin(space) - (reach + 1) * step
  ends <- cbind(low, low + counts * step)
  mask <- spatstat.geom::owin(ends[1, ], ends[2, ], mask = matrix(TRUE, counts[2], counts[1]))
  met <- matrix(inside_space(mask_centres(mask), space), counts[2])
  edge <- lapply(spatstat.geom::as.polygonal(space)$bdry, divide_ring, c(step, step) / 2)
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

# The least and the greatest coordinates of a window that is moved linearly, in two rows.
extent_of <- function(space, move) {
  if (space$type != "mask") {
    return(apply(move(do.call(cbind, spatstat.geom::vertices(space)[c("x", "y")])), 2, range))
  }
  centres <- do.call(cbind, mask_centres(space))
  half <- cbind(c(-1, 1), c(-1, -1, 1, 1)) * rep(c(space$xstep, space$ystep) / 2, each = 4)
  ends <- lapply(1:4, function(k) apply(move(t(t(centres) + half[k, ])), 2, range))
  apply(do.call(rbind, ends), 2, range)
}
