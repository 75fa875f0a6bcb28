# Intensities of a clipped model, which depend on the points in its margin.

# The mean conditional intensity at `places`, and its error. It is over the whole process, or if
# there is a pattern `X`, over the margin given that.
intensity_with_margin <- function(model, X, places, nsim) {
  stage <- with_margin(new_stage(model), model$template)
  input <- sampler_input(model, NULL, NULL, ipp_control(), stage)
  if (!is.null(X)) input <- c(input, stage$margin, list(given = stage$to(X)))
  finish <- function(batch) batch_from_engine(batch, stage$space)
  simulator <- chain_simulator(model$template, input, ipp_control(), "mh", finish)
  mean_over_simulations(simulator, places, nsim, function(batch) {
    if (!is.null(X)) batch <- add_to_each(batch, finish(input$given), stage$space)
    staged_intensities(model, stage, engine_points(batch, stage$space), places)
  })
}

# With a margin, only the places within the reach of the edge need simulation.
#' @export
papangelou.ipp_markov <- function(model, X, places, nsim) {
  values <- drop(batch_intensities(model, X, places))
  if (!has_margin(model, model$template)) {
    return(values)
  }
  estimate <- list(mean = values, error = 0 * values)
  near <- !in_region(new_stage(model), list(border = usual_reach(model$template)), places)
  if (!any(near)) {
    return(estimate)
  }
  check_possible(model, X)
  edge <- without_coincident(X, take_points(places, near), function(X, places) {
    intensity_with_margin(model, X, places, nsim)
  })
  Map(replace, estimate, list(near), edge)
}

# `estimate(X, places)`, done again for each place that is a point of `X`, without that point.
without_coincident <- function(X, places, estimate) {
  values <- estimate(X, places)
  key <- function(points) {
    do.call(paste, lapply(asplit(point_matrix(points), 2), sprintf, fmt = "%a"))
  }
  same <- if (any(point_matrix(places)[, 1] %in% point_matrix(X)[, 1])) match(key(places), key(X))
  for (k in which(!is.na(same))) {
    values <- Map(replace, values, k, estimate(take_points(X, -same[k]), take_points(places, k)))
  }
  values
}

# The `batch` with the points of `X` added to each of its patterns.
add_to_each <- function(batch, X, space) {
  owners <- c(batch_owners(batch), rep(seq_along(batch$counts), each = X$counts))
  coords <- rbind(
    point_matrix(batch),
    point_matrix(X)[rep(seq_len(X$counts), length(batch$counts)), , drop = FALSE]
  )
  marks <- lapply(stats::setNames(nm = intersect(pointwise_marks, names(X))), function(name) {
    c(batch[[name]], rep(X[[name]], length(batch$counts)))[order(owners)]
  })
  c(
    matrix_points(coords[order(owners), , drop = FALSE], space),
    list(counts = batch$counts + X$counts), marks
  )
}

# Stops if the model gives the pattern `X` a density of 0.
check_possible <- function(model, X) {
  stage <- new_stage(model)
  if (log_unnormalised(engine_model(model, stage), stage$to(X)) == -Inf) {
    abort_inhompp(c(
      "{.arg X} has a pair of points that the model forbids.",
      i = "Use a model with a smaller hard core."
    ), "impossible")
  }
}
