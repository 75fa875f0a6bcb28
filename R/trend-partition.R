# The partition that a trend needs, whatever its theta: refined where its functions bend or jump,
# and cut along the edges of its stepwise covariates.

# Places at which functions are read for features that the first pieces would miss. One with a
# ten-thousandth of the window's area holds six or seven of them.
witness_count <- 65536

# All that a trend reads, by name.
trend_sources <- function(trend) {
  if (is.null(trend$surface)) {
    return(trend$covariates)
  }
  c(trend$covariates, stats::setNames(list(trend$surface), trend$name %||% "trend"))
}

stepwise_sources <- function(trend) {
  sources <- trend_sources(trend)
  if (length(sources) == 0) sources else sources[vapply(sources, is_stepwise, TRUE)]
}

# Whether nothing varies within a class of the partition.
is_stepwise_trend <- function(trend) {
  !trend$kind %in% c("smooth", "composite") && is.null(trend[["by_type"]]) &&
    !any(c("x", "y") %in% all.vars(trend$formula)) &&
    !any(vapply(trend_sources(trend), is.function, TRUE))
}

stepwise_partition <- function(covariates, space) {
  remembered(list(unname(covariates), space), {
    # Outlines take long enough to cut that the threads should share them.
    outlined <- !all(vapply(covariates, spatstat.geom::is.im, TRUE))
    cut_by_covariates(tile_pieces(grid_tiling(space, c(1, 1) + outlined)), covariates, space)
  })
}

trend_partition <- function(trend, space) {
  # The types' estimates differ, so this follows none of them.
  if (!is.null(trend[["by_type"]])) trend <- smooth_trend()
  covariates <- stepwise_sources(trend)
  if (is_stepwise_trend(trend)) {
    return(stepwise_partition(covariates, space))
  }
  read <- function_reader(trend, space)
  own <- if (!is.null(read)) trend[c("terms", "covariates", "origin", "surface", "estimate")]
  remembered(list(unname(covariates), space, own), {
    if (is.null(read) && length(covariates) > 0) {
      partition <- stepwise_partition(covariates, space)
      partition$pieces <- divide_pieces(partition$pieces, space, 32)
      partition
    } else {
      found <- list(pieces = window_pieces(space), jumps = FALSE, stalled = FALSE)
      if (!is.null(read)) found <- follow_functions(found$pieces, trend, space, read)
      found$pieces$class[] <- 1
      partition <- if (length(covariates) > 0) {
        cut_by_covariates(found$pieces, covariates, space)
      } else {
        new_partition(found$pieces, NULL, space)
      }
      replace(partition, c("jumps", "stalled"), found[c("jumps", "stalled")])
    }
  })
}

# The nodes of a quadrature on the partition. One a class is exact for a stepwise trend.
trend_nodes <- function(trend, partition) {
  if (is_stepwise_trend(trend)) class_nodes(partition) else piece_nodes(partition)
}

follow_functions <- function(pieces, trend, space, read) {
  kernels <- trend$estimate$points
  witnesses <- if (is.null(kernels)) {
    spread_over(pieces, witness_count)
  } else {
    engine_points(kernels, space)
  }
  user_places <- function(places) Map(`+`, places[c("x", "y")], frame_origin(space))
  # The witnesses show which levels a factor has.
  levels <- lapply(read(user_places(witnesses)), function(values) {
    if (!is.numeric(values)) utils::head(unique(as.character(values)), 40)
  })
  columns <- function(values, levels) {
    if (is.null(levels)) {
      return(values)
    }
    outer(match(as.character(values), levels, 0), seq_along(levels), "==")
  }
  values_at <- function(places, class) {
    0 + do.call(cbind, Map(columns, read(user_places(places)), levels))
  }
  refine_pieces(pieces, space, values_at, trend_text(trend), witnesses = witnesses, centred = TRUE)
}

# A function that gives, as a list, the parts of a trend that might hide a feature. It is NULL if
# there are none, or no partition to follow them.
function_reader <- function(trend, space) {
  if (is_solid(space)) {
    return(NULL)
  }
  if (is.function(trend$surface) || !is.null(trend$estimate$points)) {
    return(function(points) {
      values <- trend_values(trend, points, space)
      list(values, if (is.numeric(values)) as.double(values > 0))[seq_len(1 + is.numeric(values))]
    })
  }
  if (!is.na(trend_degree(trend))) {
    return(NULL)
  }
  functions <- Filter(is.function, trend$covariates)
  parts <- unique(unlist(lapply(
    as.list(attr(trend$terms, "predvars"))[-1], wild_parts, names(functions),
    c(names(stepwise_sources(trend)), "marks")
  )))
  if (length(parts) == 0) {
    return(NULL)
  }
  trend$covariates <- Filter(Negate(is_stepwise), trend$covariates)
  function(points) {
    data <- formula_data(trend, points, space)
    lapply(parts, function(part) {
      values <- try_formula(suppressWarnings(eval(part, data, environment(trend$terms))))
      usable <- is.atomic(values) && NROW(values) == nrow(data)
      if (usable) unclass_numbers(values) else numeric(nrow(data))
    })
  }
}

unclass_numbers <- function(values) {
  if (is.numeric(values) || is.logical(values)) 0 + unclass(values) else values
}

# The largest parts of a term that vary within a class, and are no polynomial or spline.
wild_parts <- function(term, functions, stepwise) {
  used <- all.vars(term)
  if (!any(used %in% c("x", "y", functions))) {
    list()
  } else if (any(used %in% stepwise)) {
    unlist(lapply(as.list(term)[-1], wild_parts, functions, stepwise))
  } else if (any(used %in% functions) || !is_tame(term)) {
    list(term)
  }
}

is_tame <- function(term) {
  is_constant <- function(part) !any(c("x", "y") %in% all.vars(part))
  if (!is.call(term) || is_constant(term)) {
    return(TRUE)
  }
  smooth <- c("+", "-", "*", "(", "I", "offset", "poly", "scale", "bs", "ns")
  allowed <- rlang::is_call(term, smooth) ||
    (rlang::is_call(term, c("^", "/")) && is_constant(term[[3]]))
  allowed && all(vapply(as.list(term)[-1], is_tame, TRUE))
}

#' @export
check_sources.owin <- function(space, trend) {
  covariates <- stepwise_sources(trend)
  if (length(covariates) == 0 || is_nonparametric(trend)) {
    return(invisible())
  }
  labels <- covariate_labels(covariates, trend)
  check_covariate_maps(covariates, labels, space)
  nodes <- class_nodes(stepwise_partition(covariates, space))
  for (k in seq_along(covariates)) check_coverage(covariates[[k]], labels[k], nodes, space)
  if (trend$kind == "surface" && length(nodes$x) == 1 && prod(trend$surface$dim) > 1) {
    warn_inhompp(c(
      "The whole window lies in one pixel of {labels}.", i = "{extents_text(trend$surface, space)}"
    ), "resolution")
  }
}
