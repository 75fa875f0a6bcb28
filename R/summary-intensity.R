# The `lambda` of a summary function, as a source that serves the data and simulations alike:
#   at_points(batch)          the intensity at each point
#   at_places(batch, places)  a matrix of it at other places, with a column a pattern
#   others_share(counts)      the share of it that is left for the neighbours of a point. That is
#                             below 1 if the number of points sets its height
#   fields(batch)             the intensity as fields of the engine, one shared or one a pattern
#   kernel(batch)             the kernel behind those, where there is one
#   chosen                    the bandwidth that a rule chose for the data, if one did

intensity_source <- function(lambda, X) {
  if (inherits(lambda, c("ipp_fit", "ipp_model"))) {
    model_source(lambda, X)
  } else if (inherits(lambda, "ipp_trend") && is_nonparametric(lambda)) {
    estimated_source(lambda, X)
  } else if (is_surface(lambda) || (is.numeric(lambda) && length(lambda) == 1)) {
    known <- known_weighting(lambda, "lambda", space_of(X))
    log_weight_at(known, X, data = TRUE)
    weighting_source(function(batch) list(known), function(counts) 1)
  } else if (is.numeric(lambda)) {
    values_source(check_point_values(lambda, X), X)
  } else {
    abort_argument(
      "lambda",
      "a value for each point, an image, a function(x, y), a fit, a model or `smooth_trend()`",
      lambda
    )
  }
}

# `weightings(batch)` gives the shape of the intensity, and `level(counts)` its height.
weighting_source <- function(weightings, level) {
  weightings <- keeping_last(weightings)
  levels_of <- function(counts) rep_len(level(counts), length(counts))
  list(
    at_points = function(batch) {
      weights <- exp(batch_log_weights(weightings(batch), batch))
      weights * levels_of(batch$counts)[batch_owners(batch)]
    },
    at_places = function(batch, places) {
      weights <- c(exp(place_log_weights(weightings(batch), places)))
      matrix(weights * rep(levels_of(batch$counts), each = places$counts), places$counts)
    },
    others_share = function(counts) levels_of(pmax(counts - 1, 0)) / levels_of(pmax(counts, 1)),
    fields = function(batch) {
      Map(scale_field, lapply(weightings(batch), engine_field), level(batch$counts))
    }
  )
}

# The log weight at each point of a batch, from one weighting for all the patterns or one for each.
batch_log_weights <- function(weightings, batch) {
  if (length(weightings) == 1) {
    return(log_weight_at(weightings[[1]], batch))
  }
  shared <- shared_design(weightings, batch)
  if (is.null(shared)) {
    return(unlist(Map(log_weight_at, weightings, split_batch(batch))))
  }
  owners <- batch_owners(batch)
  logs <- rowSums(shared$design * shared$thetas[owners, , drop = FALSE]) + shared$offset
  shared$power * unname(logs) - shared$log_normalisers[owners]
}

# The log weight at the same `places` under each of the `weightings`, with a column each.
place_log_weights <- function(weightings, places) {
  shared <- if (length(weightings) > 1) shared_design(weightings, places)
  if (is.null(shared)) {
    return(vapply(weightings, log_weight_at, places$x, places))
  }
  logs <- unthreaded(tcrossprod(shared$design, shared$thetas)) + shared$offset
  shared$power * logs - rep(shared$log_normalisers, each = places$counts)
}

# If the `weightings` have one formula, its `design` and `offset` at the `points`, with what each
# needs to make a log weight of those. Otherwise NULL.
shared_design <- function(weightings, points) {
  first <- weightings[[1]]
  trend <- first$mechanism$trend
  has_same_trend <- function(weighting) identical(weighting$mechanism$trend, trend)
  if (trend$kind == "formula" && !is_typed(trend) && all(vapply(weightings, has_same_trend, NA))) {
    c(checked_parts(first$mechanism, points, first$space)[c("design", "offset")], list(
      thetas = do.call(rbind, lapply(weightings, function(own) own$mechanism$theta)),
      power = trend_power(first$mechanism, first$space),
      log_normalisers = vapply(weightings, `[[`, 0, "log_normaliser")
    ))
  }
}

mean_density <- function(space) {
  area <- space_measure(space)
  function(counts) counts / area
}

model_source <- function(object, X) {
  model <- as_model(object, "lambda")
  check_same_map(space_of(X), model$space, "X", "`lambda`")
  if (!identical(space_of(X), model$space)) check_sources(space_of(X), model$mechanism$trend)
  given <- object$specification %||% model
  given$template <- as_template(given$template)
  mechanism <- given$mechanism
  if (is_marked(given$template)) {
    return(unmarked_source(mechanism, X))
  }
  estimated <- inherits(object, "ipp_fit") && is_nonparametric(mechanism$trend)
  if (estimated) {
    return(estimated_source(mechanism$trend, X))
  }
  beta <- given$template$parameters$beta
  if (is_poisson(given$template) && !is.null(beta)) {
    beta <- beta * kept_share(model)
    level <- function(counts) beta
    if (!has_free_theta(mechanism)) {
      model$space <- space_of(X)
      log_weight_at(model, X, data = TRUE)
      return(weighting_source(function(batch) list(model), level))
    }
  } else {
    level <- mean_density(space_of(X))
  }
  if (is_nonparametric(mechanism$trend)) {
    weighting <- new_weighting(mechanism, space_of(X))
    return(weighting_source(function(batch) list(weighting), level))
  }
  weighting_source(trend_estimator(X, mechanism, known = poisson_weighting(object, X)), level)
}

# The Poisson estimate of the trend of `X`, if a model or a fit has it already, and otherwise NULL.
poisson_weighting <- function(object, X) UseMethod("poisson_weighting")

#' @export
poisson_weighting.ipp_model <- function(object, X) NULL

# For a model with marks, the points in hand get the trend that all of them could share.
unmarked_source <- function(mechanism, X) {
  if (is_typed(mechanism$trend)) {
    mechanism <- by_trend(unmarked_trend(mechanism$trend, space_of(X)))
  }
  if (is_nonparametric(mechanism$trend)) {
    return(estimated_source(mechanism$trend, X))
  }
  weighting_source(trend_estimator(X, mechanism), mean_density(space_of(X)))
}

estimated_source <- function(trend, X) {
  space <- space_of(X)
  check_sources(space, trend)
  source <- weighting_source(trend_estimator(X, by_trend(trend)), mean_density(space))
  if (trend$kind == "voronoi") {
    source$at_points <- function(batch) unlist(lapply(split_batch(batch), voronoi_intensity, space))
    source$at_places <- function(...) {
      abort_inhompp(c(
        "A Voronoi estimate is too rough for global weights, which would make K far too low.",
        i = 'Give {.arg lambda} as {.fn smooth_trend}, or use {.code weights = "local"}.'
      ))
    }
    return(source)
  }
  source$kernel <- function(batch) engine_kernel(trend, batch, space)
  source$at_points <- keeping_last(function(batch) {
    kernel_at_points(source$kernel(batch), batch, space)
  })
  source$at_places <- function(batch, places, kernel = source$kernel(batch)) {
    values <- engine(
      "kernel_at_points",
      window = engine_window(space), patterns = engine_points(batch, space), kernel = kernel,
      at = engine_points(places, space)
    )
    matrix(values, places$counts)
  }
  source$others_share <- function(counts) rep(1, length(counts))
  kernel <- source$kernel(as_batch(X))
  report_bandwidth(trend, kernel)
  if (is.null(trend$bandwidth)) source$chosen <- kernel$bandwidth
  source
}

check_point_values <- function(values, X) {
  if (length(values) != point_count(X)) {
    abort_inhompp(c(
      "{.arg lambda} has {length(values)} value{?s}, but {.arg X} has {point_count(X)} point{?s}.",
      i = "Give one value for each point, or a surface."
    ))
  }
  faulty <- !is.finite(values) | values <= 0
  if (any(faulty)) {
    abort_inhompp(c(
      "{.arg lambda} is zero, negative, infinite or missing at {points_text(faulty)}.",
      i = "The intensity at a point of the pattern must be positive."
    ))
  }
  as.vector(values)
}

values_source <- function(values, X) {
  force(values)
  only_for_data <- function(batch) {
    if (!identical(batch, as_batch(X))) {
      abort_inhompp(c(
        "Values of {.arg lambda} at the data say nothing about simulated points.",
        i = "Give a surface, a fit or {.fn smooth_trend}."
      ))
    }
  }
  # Away from the points, the intensity is that of the nearest one.
  by_cells <- function(batch) {
    only_for_data(batch)
    cells <- by_trend(cell_trend(X, values, space_of(X)))
    list(new_weighting(cells, space_of(X), log_normaliser = 0))
  }
  source <- weighting_source(by_cells, function(counts) 1)
  source$at_points <- function(batch) c(only_for_data(batch), values)
  source
}

# 1 / lambda at each point. The data must have a usable intensity everywhere. An isolated point
# of a simulation is left out of the sums, and `tally` counts such patterns.
point_masses <- function(source, batch, X, tally) {
  lambda <- source$at_points(batch)
  if (!is.null(tally)) {
    return(simulated_masses(lambda, batch, tally))
  }
  check_data_intensity(lambda, source, X)
  1 / lambda
}

simulated_masses <- function(lambda, batch, tally) {
  isolated <- if (!isTRUE(min(lambda, 1) > 0)) which(lambda == 0)
  if (length(isolated) == 0) {
    return(1 / lambda)
  }
  tally$isolated <- tally$isolated + length(unique(batch_owners(batch)[isolated]))
  replace(1 / lambda, isolated, 0)
}

check_data_intensity <- function(lambda, source, X) {
  kernel <- if (!is.null(source$kernel)) source$kernel(as_batch(X))
  if (any(lambda == 0)) {
    if (!is.null(kernel)) abort_inhompp(isolation_message(lambda == 0, kernel, X), "intensity")
    abort_inhompp(
      c("{.arg lambda} is zero at {points_text(lambda == 0)}.", i = "Check its units."), "intensity"
    )
  }
  if (any(is_dominant(lambda))) {
    advice <- if (is.null(kernel)) "Use a smoother {.arg lambda}." else bandwidth_advice(kernel, X)
    if (!is_solid(space_of(X))) advice <- paste(advice, 'Or use {.code weights = "global"}.')
    warn_inhompp(c(dominance_message(lambda, X), i = advice), "intensity")
  }
}

dominance_message <- function(lambda, X) {
  worst <- which.min(lambda)
  paste0(
    "The intensity at point ", worst, ", ", place_text(X, worst), ", is so low that ",
    "it dominates the estimate: it has ", round(100 / lambda[worst] / sum(1 / lambda)),
    "% of the sum of 1 / lambda."
  )
}
