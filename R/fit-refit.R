# The same fit to many simulations.

# Returns a function that gives the trend fit of one simulation of `fit`, under a `specification`
# that has the fit's mechanism or a constant one. It stops if there is no finite estimate.
trend_refitter <- function(fit, specification, shared = shared_trend_fit(fit, specification)) {
  mechanism <- at_largest_setting(specification$mechanism)
  force(shared)
  function(X) {
    if (!is.null(shared) && is.null(shared$design)) {
      return(shared)
    }
    X <- with_size_classes(X, specification$template)
    trend_fit <- refit_trend(X, mechanism, specification$boundary, shared$design)
    if (!trend_fit$converged) abort_inhompp("The trend has no finite estimate.", "convergence")
    trend_fit
  }
}

# The trend fit of the data, as far as simulations can share it: for its design if theta is free,
# and whole if nothing is estimated. It is NULL for a surface, which each simulation estimates
# afresh.
shared_trend_fit <- function(fit, specification) {
  mechanism <- at_largest_setting(specification$mechanism)
  if (has_free_theta(mechanism)) {
    fit_trend_fit(fit)
  } else if (!is_nonparametric(mechanism$trend)) {
    fit_trend(list(fit_pattern(fit)), mechanism, specification$boundary)
  }
}

# Returns a function that gives the solution for one simulation of `fit`, under a `specification` as
# for `trend_refitter()`. The simulations share the data's design and tiles.
refitter <- function(fit, specification, effort = new_effort(specification$control)) {
  shared <- shared_trend_fit(fit, specification)
  shared_tiles <- if (!is.null(shared)) dummy_tiles(shared, specification, effort)
  trend_fit_of <- trend_refitter(fit, specification, shared)
  force(effort)
  function(X) {
    trend_fit <- orient_trend(trend_fit_of(X), list(X), specification$template)
    is_shared <- !is.null(shared) && identical(trend_fit$design$whitener, shared$design$whitener)
    tiles <- if (is_shared) shared_tiles else dummy_tiles(trend_fit, specification, effort)
    solve_problem(new_problem(list(X), specification, effort, trend_fit, tiles))
  }
}

# Returns a function of a batch of simulations in a `space`, whose result has a column of `size`
# `values_of` each pattern. They are -Inf for a pattern that is impossible under the model that is
# fitted to it, and NA where that fails for another reason.
batch_evaluator <- function(space, size, values_of) {
  force(list(space, size, values_of))
  evaluate <- function(points) {
    tryCatch(
      if (points$counts > 0) values_of(new_pattern(points, space)) else NA_real_,
      inhompp_error_impossible = function(error) -Inf, inhompp_error = function(error) NA_real_
    )
  }
  function(batch) do.call(cbind, lapply(map_patterns(batch, "Refitting", evaluate), rep_len, size))
}

# A data frame of `values_of` a pattern, with a row for each of `nsim` simulations of `fit` and a
# column for each of the `names`.
bootstrap_values <- function(fit, nsim, seed, names, values_of) {
  evaluate <- batch_evaluator(fit$model$space, length(names), values_of)
  values <- over_simulations(fit_simulator(fit, seed), nsim, evaluate)
  stats::setNames(as.data.frame(t(values)), names)
}

# The finite rows of `values`, a result of `bootstrap_values()`. A warning counts the other rows.
successful_rows <- function(values) {
  succeeded <- is.finite(rowSums(values))
  if (!all(succeeded)) {
    warn_inhompp(
      "{sum(!succeeded)} of {nrow(values)} simulations could not be fitted, and are left out.",
      "convergence"
    )
  }
  values[succeeded, , drop = FALSE]
}

# The trend is estimated from each pattern as it was from the data, at the range that those chose.
#' @export
geometry_estimator.ipp_fit <- function(object, X, name = "fit") {
  fit <- check_fit(object)
  given <- chosen_specification(fit)
  if (!identical(coordinate_names(fit$model$space), coordinate_names(space_of(X)))) {
    return(geometry_estimator(fit$model, X, name))
  }
  if (!given$joint || !has_free_theta(given$mechanism)) {
    return(trend_estimator(X, given$mechanism, given$boundary, poisson_weighting(fit, X)))
  }
  refit <- if (same_space(space_of(X), fit$model$space)) {
    refitter(fit, given)
  } else {
    function(Y) solve_problem(new_problem(list(Y), given, new_effort(given$control)))
  }
  function(batch) {
    if (identical(batch, as_batch(fit_pattern(fit)))) {
      return(list(fit$model))
    }
    map_patterns(batch, "Refitting", function(points) {
      refit(new_pattern(points, space_of(X)))$best$models[[1]]
    })
  }
}
