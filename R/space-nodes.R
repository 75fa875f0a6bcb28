# Quadrature rules on an interval and on a solid.

# Gauss-Legendre nodes on the unit interval, by the method of Golub and Welsch.
gauss_rule <- function(order) {
  k <- seq_len(order - 1)
  jacobi <- diag(0, order)
  jacobi[cbind(k + 1, k)] <- k / sqrt(4 * k^2 - 1)
  spectrum <- eigen(jacobi, symmetric = TRUE)
  list(at = (1 - spectrum$values) / 2, weight = spectrum$vectors[1, ]^2)
}

# About `count` nodes, in panels of at most 16.
panel_rule <- function(count) {
  rule <- gauss_rule(min(count, 16))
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
