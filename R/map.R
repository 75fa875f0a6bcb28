#' Undo a transformation
#'
#' Under [by_transformation()] a pattern is the image \eqn{h(X)} of a homogeneous one.
#' `back_transform()` gives \eqn{h^{-1}} of a pattern, to which any tool for homogeneous patterns
#' applies. Its space is the model's own, unless that is a polygon or a mask: then it is a polygon
#' with the same area.
#'
#' @param X A pattern in the model's space, or a numeric matrix of places with a row each.
#' @param model An [ipp_model()] or an [ipp_fit()] whose mechanism is [by_transformation()] or
#'   [homogeneous()].
#' @param forward `TRUE` to apply \eqn{h} itself, to places in the template's space.
#' @return A pattern, or a matrix if `X` is one.
#' @examples
#' model <- ipp_model(strauss(0.05, 200, 0.01), by_transformation(~ x + y, c(-3, -1)))
#' X <- simulate(model, seed = 1)[[1]]
#' plot(spatstat.geom::solist(X, back_transform(X, model)), main = "")
#' @export
back_transform <- function(X, model, forward = FALSE) {
  check_given(X)
  model <- check_transformation(as_model(model), "model")
  stage <- new_stage(model)
  spaces <- list(model$space, stage$space)
  if (check_flag(forward)) spaces <- rev(spaces)
  places <- if (is.matrix(X)) X else check_pattern(X, solid = TRUE)
  coords <- point_matrix(as_locations(places, spaces[[1]], "X"))
  moved <- matrix_points(stage$map[[if (forward) "forth" else "back"]](coords), spaces[[2]])
  moved <- snap_inside(moved, spaces[[2]])
  if (is.matrix(X)) {
    structure(point_matrix(moved), dimnames = dimnames(X))
  } else {
    user_pattern(moved, spaces[[2]])
  }
}

check_transformation <- function(model, name) {
  if (!model$mechanism$name %in% c("transformation", "homogeneous")) {
    abort_inhompp(c(
      "{.arg {name}} is {mechanism_text(model$mechanism)}, and so has no transformation.",
      i = "Use a model with {.fn by_transformation}."
    ))
  }
  model
}

# The map whose Jacobian is the weight. It is defined throughout `reach`. `keeps` says whether it
# takes the weighting's space onto itself, and `straight` whether it takes boxes to boxes.
weight_map <- function(weighting, reach = weighting$space, positive = TRUE) {
  map <- frame_map(weighting, reach, positive)
  if (map$keeps) {
    return(map)
  }
  # The weight averages 1 over the window and not over its frame, so the frame changes size.
  origin <- frame_origin(weighting$space)
  zoom <- function(factor) function(coords) t(origin + factor * (t(coords) - origin))
  factor <- exp(map$log_mean / 2)
  c(
    chain_maps(list(map, list(back = zoom(factor), forth = zoom(1 / factor))), 0),
    map[c("keeps", "straight")]
  )
}

# A map of the space onto itself, or for a polygon or a mask, of its frame.
frame_map <- function(weighting, reach, positive = TRUE) {
  space <- weighting$space
  trend <- weighting$mechanism$trend
  if (trend$kind == "composite") {
    return(composite_map(trend, space, reach))
  }
  wide <- weighting
  wide$space <- reach
  shape <- space_shape(space)
  whole <- is_solid(space) || space$type == "rectangle"
  groups <- variable_groups(trend, space)
  variables <- unlist(groups)
  if (shape$kind == "circle") {
    c(angle_map(wide, shape), keeps = TRUE, straight = FALSE)
  } else if (is_separable(groups, shape)) {
    keeps <- whole || shape$kind == "ball" || length(variables) == 0
    c(separable_map(wide, shape, variables), keeps = keeps, straight = shape$kind != "ball")
  } else if (!is_solid(space)) {
    c(rosenblatt_map(wide, shape, positive), keeps = whole, straight = FALSE)
  } else {
    abort_inhompp(c(
      "No transformation of the {space_text(space)} is known for the trend {trend_text(trend)}.",
      i = "Each term must be a function of one of {.var {mapped_names(space)}}."
    ), "trend")
  }
}

# The variables that a map can change one at a time.
mapped_variables <- function(shape) {
  round <- round_axes(shape)
  c(
    seq_len(shape$along), if (length(round) == 1) round,
    if (length(round) > 0) depth_variable(shape)
  )
}

mapped_names <- function(space) {
  names <- c(coordinate_names(space), "d")[setdiff(mapped_variables(space), round_axes(space))]
  c(names, if (space$kind == "sphere") "z")
}

is_separable <- function(groups, shape) {
  variables <- unlist(groups)
  all(lengths(groups) == 1) && all(variables %in% mapped_variables(shape)) &&
    sum(variables > shape$along) <= 1
}

separable_map <- function(wide, shape, variables) {
  maps <- lapply(variables, function(variable) {
    if (variable < depth_variable(shape)) {
      axis_map(wide, shape, variable)
    } else if (is_shell(shape)) {
      latitude_map(wide, shape)
    } else {
      radial_map(wide, shape)
    }
  })
  # Each map's mean has the other variables at one fixed place.
  base <- partial_log_weight(wide, integer(), matrix(0, 1, 0), TRUE)
  chain_maps(maps, base + sum(vapply(maps, `[[`, 0, "log_mean") - base))
}

# The mechanisms of a composition, last applied first, each normalised on what it maps.
composite_steps <- function(trend, space) {
  steps_on <- function(space) {
    lapply(trend$steps, function(mechanism) {
      step <- new_weighting(mechanism, space, log_normaliser = 0)
      map <- frame_map(step, space)
      step$log_normaliser <- map$log_mean
      c(map, list(weighting = step))
    })
  }
  steps <- steps_on(space)
  keeps <- all(vapply(steps, `[[`, TRUE, "keeps"))
  if (!keeps) {
    frame <- spatstat.geom::owin(space$xrange, space$yrange)
    steps <- steps_on(frame)
  }
  structure(steps, keeps = keeps)
}

composite_map <- function(trend, space, reach) {
  if (!identical(reach, space)) {
    abort_inhompp(c(
      "A composition of transformations is defined only in the model's own space.",
      i = "Leave out {.arg expand} and {.arg given}, or build the model in the larger space."
    ), "unsupported")
  }
  steps <- composite_steps(trend, space)
  log_mean <- if (attr(steps, "keeps")) {
    0
  } else {
    -log_mean_weight(new_mechanism("trend", trend, NULL), space)
  }
  c(
    chain_maps(steps, log_mean), keeps = attr(steps, "keeps"),
    straight = all(vapply(steps, `[[`, TRUE, "straight"))
  )
}

composite_values <- function(trend, points, space) {
  coords <- point_matrix(points)
  total <- 0
  for (step in composite_steps(trend, space)) {
    total <- total + log_weight_at(step$weighting, matrix_points(coords, space))
    coords <- step$back(coords)
  }
  exp(total)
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

# Rounding, or a polygon in place of a curve, may leave a mapped point just outside its space.
snap_inside <- function(points, space) {
  coords <- t(pmin(pmax(t(point_matrix(points)), frame_origin(space)), frame_top(space)))
  if (!is_solid(space) && space$type != "rectangle") {
    around <- cbind(cos(1:16 * pi / 8), sin(1:16 * pi / 8))
    steps <- t(t(kronecker(cbind(2^(-45:-3)), around)) * frame_size(space))
    for (k in which(!inside_space(matrix_points(coords, space), space))) {
      near <- t(t(steps) + coords[k, ])
      coords[k, ] <- near[which.max(inside_space(matrix_points(near, space), space)), ]
    }
  }
  c(matrix_points(coords, space), list(counts = points$counts))
}
