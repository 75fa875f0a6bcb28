# A map is a list of two functions of a matrix of places: `back`, whose Jacobian is proportional
# to the weight, and its inverse `forth`. `log_mean` is the log of the weight that goes with a
# Jacobian of 1. The maps here each change one number: a coordinate, a radius or an angle.

map_cells <- 4096

# The map of places that `move` makes from that of a line. This is the cumulative weight, whose
# `logs` are linear between the `nodes`, scaled to fix the ends of `range`.
line_map <- function(nodes, logs, range, move) {
  run <- function(...) engine("line_map", nodes = nodes, logs = logs, range = range, ...)
  mover <- function(forth) function(coords) move(coords, function(at) run(at = at, forth = forth))
  list(back = mover(FALSE), forth = mover(TRUE), log_mean = run())
}

# In each of these the map is normalised on `shape`, and is defined as far as `wide` reaches.
axis_map <- function(wide, shape, axis) {
  range <- variable_range(wide$space, axis)
  nodes <- seq(range[1], range[2], length.out = map_cells + 1)
  nodes <- sort(unique(c(nodes, axis_breaks(wide, axis))))
  logs <- partial_log_weight(wide, axis, cbind(nodes), TRUE)
  line_map(nodes, logs, c(shape$low[axis], shape$high[axis]), along_axis(axis))
}

along_axis <- function(axis) {
  force(axis)
  function(coords, fun) {
    coords[, axis] <- fun(coords[, axis])
    coords
  }
}

# Places along an axis that follow the partition, with one on each side of a jump.
axis_breaks <- function(wide, axis) {
  space <- wide$space
  trend <- wide$mechanism$trend
  if (is.null(function_reader(trend, space))) {
    return(NULL)
  }
  pieces <- trend_partition(trend, space)$pieces
  shares <- c(0, 0.25, 0.5, 0.75, 1)
  frame_origin(space)[axis] + piece_probes(pieces, shares, shares, least_inset)[[axis]]
}

# The line is the share of the volume within a radius.
radial_map <- function(wide, shape) {
  round <- round_axes(shape)
  outer <- space_shape(wide$space)$radius
  if (outer == 0) {
    corners <- expand.grid(wide$space$xrange, wide$space$yrange)
    outer <- max(solid_depth(as.matrix(corners), shape))
  }
  depths <- seq(0, outer, length.out = map_cells + 1)
  logs <- partial_log_weight(wide, depth_variable(shape), cbind(depths), TRUE)
  line_map((depths / shape$radius)^length(round), logs, 0:1, function(coords, fun) {
    share <- (solid_depth(coords, shape) / shape$radius)^length(round)
    # The corners of a planar disc lie just beyond its radius, and stay where they are.
    moving <- share > 0 & (outer > shape$radius | share < 1)
    factor <- (fun(share[moving]) / share[moving])^(1 / length(round))
    coords[moving, round] <- coords[moving, round] * factor
    coords
  })
}

# The line is the share of the sphere within an angle of the pole.
latitude_map <- function(wide, shape) {
  angles <- seq(0, pi, length.out = map_cells + 1)
  logs <- partial_log_weight(wide, 4, cbind(angles), TRUE)
  line_map(sin(angles / 2)^2, logs, 0:1, function(coords, fun) {
    share <- pmin(pmax(fun(sin(solid_depth(coords, shape) / 2)^2), 0), 1)
    across <- coords - outer(drop(coords %*% shape$pole), shape$pole)
    across <- across / pmax(sqrt(rowSums(across^2)), 1e-300)
    outer(1 - 2 * share, shape$pole) + 2 * sqrt(share * (1 - share)) * across
  })
}

# The line is the signed angle from the pole, which stays in place.
angle_map <- function(wide, shape) {
  basis <- pole_basis(shape)
  place <- function(angles) cbind(cos(angles), sin(angles)) %*% t(basis)
  angles <- seq(0, 2 * pi, length.out = 2 * map_cells + 1)
  logs <- log_weight_at(wide, list(coords = place(angles)), positive = TRUE)
  line_map(angles, logs, c(0, 2 * pi), function(coords, fun) {
    local <- coords %*% basis
    place(fun(atan2(local[, 2], local[, 1]) %% (2 * pi)))
  })
}

# `back` applies the maps in order. Their Jacobians multiply.
chain_maps <- function(maps, log_mean) {
  through <- function(maps, way) {
    function(coords) Reduce(function(coords, map) map[[way]](coords), maps, coords)
  }
  list(back = through(maps, "back"), forth = through(rev(maps), "forth"), log_mean = log_mean)
}
