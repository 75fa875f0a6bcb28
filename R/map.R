# Maps of a whole space, put together from those of a line or of the plane.

# The map whose Jacobian is the weight, if the mechanism has one. It is defined throughout `reach`.
# `keeps` says whether it takes the weighting's space onto itself, and `straight` boxes to boxes.
# A `rough` map is quicker to make at an angle, and serves only to search for that angle.
weight_map <- function(weighting, reach, positive, rough = FALSE) {
  UseMethod("weight_map", mechanism_rules(weighting$mechanism))
}

#' @export
weight_map.default <- function(weighting, reach, positive, rough = FALSE) NULL

#' @export
weight_map.ipp_by_transformation <- function(weighting, reach, positive, rough = FALSE) {
  reach <- covering_space(weighting$space, reach)
  map <- if (is_turnable(weighting)) {
    window_map(weighting, reach, positive, rough)
  } else {
    check_unturned(weighting)
    frame_map(weighting, reach, positive)
  }
  if (map$keeps) {
    return(map)
  }
  # The weight averages 1 over the window and not over its extent, so that changes size.
  origin <- frame_origin(weighting$space)
  zoom <- function(factor) {
    function(coords) {
      corner <- rep.int(origin, rep(nrow(coords), length(origin)))
      corner + factor * (coords - corner)
    }
  }
  factor <- exp(map$log_mean / 2)
  c(
    chain_maps(list(map, list(back = zoom(factor), forth = zoom(1 / factor))), 0),
    map[c("keeps", "straight")]
  )
}

# A map of the space onto itself, or for a polygon or a mask, of a `shape` about it.
frame_map <- function(weighting, reach, positive = TRUE, shape = space_shape(weighting$space)) {
  space <- weighting$space
  trend <- weighting$mechanism$trend
  if (trend$kind == "composite") {
    return(composite_map(trend, space, reach))
  }
  wide <- weighting
  wide$space <- reach
  whole <- is_whole_shape(space)
  planar <- !is_solid(space)
  if (all(shape$kind == "box", planar) && isTRUE(trend_degree(trend) == 1)) {
    return(c(rosenblatt_map(wide, shape, positive), keeps = whole, straight = TRUE))
  }
  groups <- remembered(list(trend[c("kind", "terms", "covariates")], space), {
    variable_groups(trend, space)
  })
  variables <- unlist(groups)
  if (shape$kind == "circle") {
    c(angle_map(wide, shape), keeps = TRUE, straight = FALSE)
  } else if (is_separable(groups, shape)) {
    keeps <- whole || shape$kind == "ball" || length(variables) == 0
    c(separable_map(wide, shape, variables), keeps = keeps, straight = shape$kind != "ball")
  } else if (planar) {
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

#' @export
trend_values.ipp_composite <- function(trend, points, space) {
  coords <- point_matrix(points)
  total <- 0
  for (step in composite_steps(trend, space)) {
    total <- total + log_weight_at(step$weighting, matrix_points(coords, space))
    coords <- step$back(coords)
  }
  exp(total)
}
