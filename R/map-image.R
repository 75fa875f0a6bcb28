# What a map makes of a whole space.

# The image of a space under `move`. A curved outline becomes a polygon with short edges.
image_space <- function(space, move, straight) UseMethod("image_space")

#' @export
image_space.ipp_space <- function(space, move, straight) {
  along <- seq_len(space$along)
  corners <- rbind(space$low, space$high)
  corners[, round_axes(space)[-1]] <- 0
  corners <- move(corners)
  resize_solid(space, corners[1, along], corners[2, along], solid_depth(corners, space)[1])
}

#' @export
image_space.owin <- function(space, move, straight) {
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

# The least and the greatest coordinates of a window that is moved linearly, in two rows.
extent_of <- function(space, move) {
  corners <- remembered(list(space, "corners"), {
    spatstat.geom::vertices(if (space$type == "mask") as_polygon(space) else space)[c("x", "y")]
  })
  moved <- move(cbind(corners$x, corners$y))
  cbind(range(moved[, 1]), range(moved[, 2]))
}
