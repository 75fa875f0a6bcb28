# A map is a list of two functions of a matrix of places: `back`, whose Jacobian is proportional
# to the weight, and its inverse `forth`. `log_mean` is the log of the weight that goes with a
# Jacobian of 1. The maps here each change one number: a coordinate, a radius or an angle.

map_cells <- 4096

# The mean of exp(t * s) for s in the unit interval.
mean_growth <- function(t) ifelse(t == 0, 1, expm1(t) / t)

# The cumulative weight on a line, scaled to fix the ends of `range`. It is exact for a weight
# whose `logs` are linear between the `nodes`.
line_map <- function(nodes, logs, range) {
  width <- diff(nodes)
  rise <- diff(logs)
  height <- exp(logs - max(logs))
  totals <- c(0, cumsum(width * height[-length(nodes)] * mean_growth(rise)))
  total_to <- function(x) {
    cell <- findInterval(x, nodes, all.inside = TRUE)
    run <- x - nodes[cell]
    totals[cell] + run * height[cell] * mean_growth(rise[cell] * run / width[cell])
  }
  start <- total_to(range[1])
  mean <- (total_to(range[2]) - start) / diff(range)
  forth <- function(u) {
    total <- start + (u - range[1]) * mean
    cell <- findInterval(total, totals, all.inside = TRUE)
    share <- (total - totals[cell]) / (width[cell] * height[cell])
    bend <- pmax(rise[cell] * share, -1)
    share <- share * ifelse(bend == 0, 1, log1p(bend) / bend)
    nodes[cell] + width[cell] * pmin(pmax(share, 0), 1)
  }
  list(
    back = function(x) range[1] + (total_to(x) - start) / mean, forth = forth,
    log_mean = max(logs) + log(mean)
  )
}

# A map of places, given how a line map moves them.
lift_map <- function(line, move) {
  list(
    back = function(coords) move(coords, line$back),
    forth = function(coords) move(coords, line$forth), log_mean = line$log_mean
  )
}

# In each of these the map is normalised on `shape`, and is defined as far as `wide` reaches.
axis_map <- function(wide, shape, axis) {
  range <- variable_range(wide$space, axis)
  nodes <- seq(range[1], range[2], length.out = map_cells + 1)
  nodes <- sort(unique(c(nodes, axis_breaks(wide, axis))))
  logs <- partial_log_weight(wide, axis, cbind(nodes), TRUE)
  lift_map(line_map(nodes, logs, c(shape$low[axis], shape$high[axis])), function(coords, fun) {
    coords[, axis] <- fun(coords[, axis])
    coords
  })
}

# Places along an axis that follow the partition, with one on each side of a jump.
axis_breaks <- function(wide, axis) {
  space <- wide$space
  trend <- wide$mechanism$trend
  if (is_solid(space) || is.null(function_reader(trend, space))) {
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
  line <- line_map((depths / shape$radius)^length(round), logs, 0:1)
  lift_map(line, function(coords, fun) {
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
  lift_map(line_map(sin(angles / 2)^2, logs, 0:1), function(coords, fun) {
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
  lift_map(line_map(angles, logs, c(0, 2 * pi)), function(coords, fun) {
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
