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
  corners <- move_outline(remembered(list(space, "outline"), short_edges(space)), move, space)
  rings <- lapply(split_batch(corners), function(ring) {
    after <- c(2:ring$counts, 1L)
    repeated <- which(ring$x == ring$x[after])
    repeated <- repeated[ring$y[repeated] == ring$y[after[repeated]]]
    if (length(repeated) > 0) take_rows(ring[c("x", "y")], -repeated) else ring[c("x", "y")]
  })
  polygon_of(Filter(function(ring) length(ring$x) > 2, rings), range(corners$x), range(corners$y))
}

# The `starts`, `runs` and `middles` of the edges, the `ring` of each, and the one that `follows`.
short_edges <- function(space) {
  rings <- lapply(as_polygon(space)$bdry, divide_ring, frame_size(space) / 250)
  counts <- vapply(rings, nrow, 0)
  follows <- seq_len(sum(counts)) + 1
  follows[cumsum(counts)] <- cumsum(counts) - counts + 1
  starts <- do.call(rbind, rings)
  runs <- starts[follows, , drop = FALSE] - starts
  list(
    starts = starts, runs = runs, middles = starts + runs / 2, ring = rep(seq_along(rings), counts),
    follows = as.integer(follows)
  )
}

# The image of an `outline`, as a batch of rings. An edge is halved for as long as its image is
# long, or bends. A `position` counts the edges before a place, and a part of its own.
move_outline <- function(outline, move, space) {
  images <- move(outline$starts)
  open <- list(position = seq_along(outline$ring), from = images, to = images[outline$follows, ])
  positions <- open$position
  places <- outline$middles
  for (step in 2^-(1:20)) {
    middles <- move(places)
    rough <- engine(
      "rough_edges", from = open$from, to = open$to, middles = middles,
      area = 1e-6 * space_measure(space), longest = frame_size(space) / 100
    )
    if (length(rough) == 0 || length(positions) > 2e5) break
    open <- take_rows(open, rough)
    later <- list(position = open$position + step, from = middles[rough, , drop = FALSE])
    positions <- c(positions, later$position)
    images <- rbind(images, later$from)
    open <- bind_rows(replace(open, "to", later["from"]), c(later, open["to"]))
    edge <- floor(open$position)
    places <- outline$starts[edge, ] + outline$runs[edge, ] * (open$position - edge + step / 2)
  }
  if (is.unsorted(positions)) images <- images[order(positions), ]
  list(x = images[, 1], y = images[, 2], counts = tabulate(outline$ring[positions]))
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

# The least and the greatest coordinates of a window that is moved linearly, in two rows.
extent_of <- function(space, move) {
  corners <- remembered(list(space, "corners"), {
    spatstat.geom::vertices(if (space$type == "mask") as_polygon(space) else space)[c("x", "y")]
  })
  moved <- move(cbind(corners$x, corners$y))
  cbind(range(moved[, 1]), range(moved[, 2]))
}
