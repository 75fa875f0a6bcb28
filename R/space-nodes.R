# Quadrature rules on an interval and on a solid.

# About `count` Gauss-Legendre nodes on the unit interval, in panels of at most 16.
panel_rule <- function(count) {
  rule <- engine("gauss_rule", order = min(count, 16))
  panels <- max(count %/% 16, 1)
  list(at = c(outer(rule$at, seq_len(panels) - 1, "+")) / panels, weight = rep(rule$weight, panels))
}

# A product rule with up to 4 * side^2 nodes, for a function of the variables in `used`. Its
# parameters are the first axes, then the radius and the angles of polar coordinates.
solid_nodes <- function(space, used, side) {
  round <- round_axes(space)
  along <- seq_len(space$along)
  turning <- any(round %in% used)
  deep <- turning || depth_variable(space) %in% used
  angles <- seq_len(max(length(round) - 1, 0))
  varying <- c(
    along %in% used, deep && !is_shell(space), turning | (angles == 1 & deep & is_shell(space))
  )
  rule <- panel_rule(max(2, min(4 * side, floor((4 * side^2)^(1 / max(sum(varying), 1)) + 1e-9))))
  grid <- function(part, constant) {
    expand.grid(lapply(varying, function(varies) if (varies) rule[[part]] else constant))
  }
  unit <- unname(as.matrix(grid("at", 0.5)))
  weight <- Reduce(`*`, grid("weight", 1))
  coords <- t(space$low[along] + frame_size(space)[along] * t(unit[, along, drop = FALSE]))
  if (length(round) > 0) {
    polar <- polar_nodes(space, unit[, (space$along + 1):ncol(unit), drop = FALSE])
    coords <- cbind(coords, polar$coords)
    weight <- weight * polar$density
  }
  list(coords = coords, weight = weight * solid_measure(space) / sum(weight))
}

# The places, and the density of the measure there, of polar coordinates that run from 0 to 1.
polar_nodes <- function(space, unit) {
  dim <- ncol(unit)
  if (dim == 1) {
    return(list(coords = space$radius * (2 * unit - 1), density = 1))
  }
  left <- if (is_shell(space)) rep(1, nrow(unit)) else space$radius * unit[, 1]
  density <- left^(dim - 1)
  coords <- unit
  for (k in seq_len(dim - 1)) {
    angle <- unit[, k + 1] * if (k == dim - 1) 2 * pi else pi
    coords[, k] <- left * cos(angle)
    left <- left * sin(angle)
    density <- density * sin(angle)^(dim - 1 - k)
  }
  coords[, dim] <- left
  list(coords = if (is_shell(space)) coords %*% t(pole_basis(space)) else coords, density = density)
}

# Orthonormal columns, of which the first is the pole.
pole_basis <- function(space) cbind(space$pole, qr.Q(qr(space$pole), complete = TRUE)[, -1])

# `count` places spread evenly over a solid.
solid_spread <- function(space, count) {
  batch_from_engine(engine("spread", window = engine_window(space), count = count), space)
}

# Places among which a smooth function comes very close to its largest value.
extreme_places <- function(space) {
  inner <- solid_spread(space, 8192)$coords
  if (is_shell(space)) {
    return(list(coords = rbind(inner, space$pole, -space$pole)))
  }
  round <- round_axes(space)
  centre <- (space$low + space$high) / 2
  # Pushed outward and then back into the solid, places land on its faces, edges and corners.
  pushed <- lapply(c(1.3, 1e3), function(factor) {
    coords <- t(pmin(pmax(centre + factor * (t(inner) - centre), space$low), space$high))
    depth <- solid_depth(inner, space)
    coords[, round] <- inner[, round] * pmin(factor, space$radius / depth)
    coords
  })
  core <- pushed[[1]]
  core[, round] <- 1e-9 * core[, round]
  list(coords = do.call(rbind, c(list(inner, core), pushed)))
}
