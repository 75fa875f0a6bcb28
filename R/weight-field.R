# Worker threads never call R, so a weight reaches the engine as a field: a constant, a
# polynomial in logs, or values on the partition. Where an even grid is as good, that is quicker.

engine_mechanism <- function(weighting, positive = mechanism_rules(weighting$mechanism)$positive) {
  form <- mechanism_rules(weighting$mechanism)$field
  fields <- lapply(type_weightings(weighting), weight_field, form$power, positive)
  list(
    scaled = form$scaled, nu = weighting$mechanism[["nu"]], field = fields[[1]],
    by_type = if (length(fields) > 1) fields
  )
}

# A planar field is the weight to this `power`. That of a solid is always its logarithm.
weight_field <- function(weighting, power, positive) UseMethod("weight_field", weighting$space)

#' @export
weight_field.owin <- function(weighting, power, positive) engine_field(weighting, power, positive)

# The weight to the given `power`. Beyond `known`, values that are missing are no fault.
engine_field <- function(weighting, power = 1, positive = FALSE, known = weighting$space) {
  trend <- weighting$mechanism$trend
  space <- weighting$space
  if (trend$kind == "constant") {
    return(list(kind = "constant", values = exp(-power * weighting$log_normaliser)))
  }
  source <- field_source(weighting, power, positive, known)
  exact <- polynomial_field(source, trend_degree(trend))
  if (!is.null(exact)) {
    return(exact)
  }
  own <- trend$estimate$tiling
  if (!is.null(own) && isTRUE(all.equal(own$step * own$counts, frame_size(space)))) {
    # The estimate is held at the corners of those tiles.
    unmoved <- identical(trend$estimate$origin, frame_origin(space))
    logs <- if (unmoved) power * (log(trend$estimate$values) - weighting$log_normaliser)
    return(smooth_field(source, list(own), logs))
  }
  partition <- trend_partition(trend, space)
  grid_field(source, trend, partition) %||% patchwork_field(source, weighting, partition)
}

is_log_field <- function(field) any(field[["kind"]] == c("log_linear", "log_polynomial"))

scale_field <- function(field, factor) {
  if (is_log_field(field)) {
    field$values[1] <- field$values[1] + log(factor)
  } else {
    field$values <- field$values * factor
  }
  field
}

# The largest relative error of a field between the places where it is tabulated. A spline is dear
# to read, and its estimate errs by far more.
field_tolerances <- c(spline = 2e-3, other = 1e-4)

# How to `read` the logs of a field at places, to tell those that are `inside` the window and those
# that are faulty, and to stop at one.
field_source <- function(weighting, power, positive, known = weighting$space) {
  mechanism <- weighting$mechanism
  list(
    tolerance = field_tolerances[[if (has_splines(mechanism$trend)) "spline" else "other"]],
    space = weighting$space, positive = positive, whole = identical(known, weighting$space),
    inside = function(points) inside_space(points, known),
    read = function(points) {
      power * (raw_log_weight(mechanism, points, known) - weighting$log_normaliser)
    },
    is_faulty = function(logs) {
      is_faulty(logs, positive) | logs > 700 * power | (positive & abs(logs) > 300 * power)
    },
    check = function(points, faulty) check_trend_at(mechanism$trend, points, known, faulty)
  )
}

# A function that gives the area for which each of some pieces outside the window counts. A segment
# between two close points may cross a bay or a hole, but not the gap between distant plots. So only
# the part within the frames of the plots counts, and all of it for a tenth of the window.
crossed_areas <- function(space) {
  frames <- lapply(distant_windows(space), function(window) {
    low <- frame_origin(window) - frame_origin(space)
    list(low = low, high = low + frame_size(window), area = prod(frame_size(window)))
  })
  share <- 0.1 * space_measure(space) / sum(vapply(frames, `[[`, 0, "area"))
  function(pieces) {
    lows <- list(pieces$left, pmin(pieces$bottom_left, pieces$bottom_right))
    highs <- list(pieces$right, pmax(pieces$top_left, pieces$top_right))
    within <- 0
    for (frame in frames) {
      along <- function(k) pmax(pmin(highs[[k]], frame$high[k]) - pmax(lows[[k]], frame$low[k]), 0)
      within <- within + along(1) * along(2)
    }
    share * pmin(piece_areas(pieces), within)
  }
}

# The field on an even grid, or NULL if none would do.
grid_field <- function(source, trend, partition) {
  space <- source$space
  layers <- lapply(stepwise_sources(trend), as_layer)
  if (partition$jumps) {
    return(NULL)
  }
  if (length(layers) == 0) {
    # A weight may be infinite at a corner of the grid, and still have an integral.
    field <- tryCatch(
      smooth_field(source, lapply(2^(6:9), square_tiling, space = space)),
      inhompp_error_trend = function(error) if (source$positive) stop(error)
    )
    return(if (!is.null(field)) checked_field(field, source, partition))
  }
  grids <- unique(lapply(layers, function(layer) unclass(layer)[c("xrange", "yrange", "dim")]))
  pixelled <- length(grids) == 1 && inherits(layers[[1]], "im")
  if (pixelled && (is_stepwise_trend(trend) || is_fine(partition))) {
    pixel_field(source, image_tiling(layers[[1]], space), partition)
  }
}

# Segments between points may leave a concave window, so the field must fill the frame. Where
# the trend has no value out there, it takes that of the nearest place inside.
completed_logs <- function(source, points, inside, logs = source$read(points)) {
  if (any(source$is_faulty(c(min(logs), max(logs))))) {
    faulty <- source$is_faulty(logs)
    inside <- if (source$whole) inside() else source$inside(points)
    source$check(points, faulty & (inside | all(faulty)))
    lenders <- if (any(inside)) inside else !faulty
    nearest <- nearest_of(take_points(points, lenders), take_points(points, faulty), source$space)
    logs[faulty] <- logs[lenders][nearest]
  }
  logs
}

pixel_field <- function(source, tiling, partition) {
  space <- source$space
  lines <- tiling_lines(tiling)
  # A pixel that the window cuts is read within the window.
  middles <- Map(function(line, size) {
    line <- pmin.int(pmax.int(line, 0), size)
    line[-1] - diff(line) / 2
  }, lines, frame_size(space))
  centres <- list(
    x = rep(middles[[1]] + space$xrange[1], tiling$counts[2]),
    y = rep(middles[[2]] + space$yrange[1], each = tiling$counts[1])
  )
  pixel <- seq_along(centres$x)
  if (space$type != "rectangle") {
    nodes <- class_nodes(partition)
    along <- Map(findInterval, engine_points(nodes, space)[1:2], lines, all.inside = TRUE)
    pixel <- along$x + tiling$counts[1] * (along$y - 1)
    centres$x[pixel] <- nodes$x
    centres$y[pixel] <- nodes$y
  }
  logs <- completed_logs(source, centres, function() seq_along(centres$x) %in% pixel)
  list(kind = "pixels", tiling = tiling, values = exp(logs))
}

# The first of the `tilings` on which bilinear interpolation is within the tolerance, or the last.
# If there is only one, the logs at its corners may be `known`.
smooth_field <- function(source, tilings, known = NULL) {
  space <- source$space
  for (tiling in tilings) {
    corners <- tiling_corners(tiling, space)
    logs <- known %||% source$read(corners)
    logs <- completed_logs(source, corners, function() source$inside(corners), logs)
    logs <- matrix(logs, tiling$counts[1] + 1)
    rise <- c(logs[nrow(logs), 1], logs[1, ncol(logs)]) - logs[1]
    plane <- logs[1] + outer(seq(0, 1, length.out = nrow(logs)) * rise[1],
      seq(0, 1, length.out = ncol(logs)) * rise[2], "+")
    if (isTRUE(max(abs(logs - plane)) < 1e-7)) {
      return(list(kind = "log_linear", values = c(logs[1], rise / frame_size(space))))
    }
    values <- exp(logs)
    last <- identical(tiling, tilings[[length(tilings)]])
    if (last || interpolation_error(values) + interpolation_error(t(values)) < source$tolerance) {
      break
    }
  }
  list(kind = "smooth", tiling = tiling, values = as.vector(values))
}

# The largest relative error of linear interpolation down the columns, from second differences.
interpolation_error <- function(values) {
  size <- pmax(values[-c(1, nrow(values)), ], 0.01 * mean(values), 1e-300)
  max(abs(diff(values, differences = 2)) / size) / 8
}

# The field if it agrees with the weight at the nodes of the partition, and otherwise NULL.
checked_field <- function(field, source, partition) {
  nodes <- piece_nodes(partition)
  held <- engine("field_at", field = field, at = engine_points(nodes, source$space))
  true <- exp(source$read(nodes))
  errors <- replace(abs(held - true), !is.finite(true), 0)
  mean <- stats::weighted.mean(held, nodes$weight)
  close <- stats::weighted.mean(errors, nodes$weight) < 3 * source$tolerance * mean &&
    all(errors < 0.02 * (held + 0.1 * mean))
  if (isTRUE(close && !any(true == 0 & held > 0, na.rm = TRUE))) field
}

# Bilinear on each piece. Only a weight that sets the distances is followed outside the window.
patchwork_field <- function(source, weighting, partition) {
  trend <- weighting$mechanism$trend
  own <- mechanism_rules(weighting$mechanism)$positive
  partition <- with_outside(partition, if (own) stepwise_sources(trend))
  pieces <- partition$pieces
  corners <- NULL
  if (!is_stepwise_trend(trend) && is_refinable(partition)) {
    values_at <- function(places, class) {
      cbind(exp(source$read(partition_places(partition, places, class))))
    }
    found <- refine_pieces(
      pieces, source$space, values_at, trend_text(trend), "surface",
      outside = if (own) crossed_areas(source$space) else function(pieces) 0
    )
    pieces <- found$pieces
    corners <- found$corners
  }
  centroids <- function() partition_places(partition, piece_centroids(pieces), pieces$class)
  logs <- if (is_stepwise_trend(trend)) {
    source$read(partition$classes[c("x", "y")])[pieces$class]
  } else {
    source$read(centroids())
  }
  logs[pieces$inside == 0 & !own] <- NA
  values <- exp(completed_logs(source, centroids(), function() pieces$inside == 1, logs))
  values <- matrix(values, length(logs), 4)
  if (!is.null(corners)) {
    usable <- !source$is_faulty(logs) & !source$is_faulty(log(corners))
    values[usable] <- corners[usable]
  }
  list(kind = "patchwork", pieces = pieces[1:6], values = values, size = frame_size(source$space))
}

# The partition with pieces for the rest of the frame, cut along the edges of `covariates`.
with_outside <- function(partition, covariates) {
  space <- partition$space
  if (space$type == "rectangle") {
    return(partition)
  }
  tiles <- tile_pieces(square_tiling(space, 32))
  whole <- cut_by_covariates(tiles, covariates, space, outside = TRUE)
  rest <- take_rows(whole$pieces, whole$pieces$inside == 0)
  if (length(covariates) > 0) {
    rest$class <- rest$class + length(partition$classes$x)
    partition$classes <- bind_rows(partition$classes, whole$classes)
  } else {
    rest$class[] <- partition$pieces$class[1]
  }
  partition$pieces <- bind_rows(partition$pieces, rest)
  partition
}
