# The same fit to many simulations. Each is a task, so they run side by side.

# A specification for refitting simulations of `fit`. They share its trend's integrals.
for_replicates <- function(specification, fit) {
  specification$replicate <- TRUE
  if (has_free_theta(specification$mechanism)) {
    specification$trend_fit <- poisson_trend(fit_pattern(fit), specification)
  }
  specification
}

# A data frame of `values_of` each simulation of `fit`. They are -Inf for a pattern that is
# impossible under the model that is fitted to it, and NA where that fails for another reason.
bootstrap_values <- function(fit, nsim, seed, names, values_of) {
  force(values_of)
  evaluate <- function(points) {
    guard_task(
      if (points$counts > 0) values_of(new_pattern(points, fit$model$space)) else NA_real_,
      function(part) {
        tryCatch(
          part, inhompp_error_impossible = function(error) -Inf,
          inhompp_error = function(error) NA_real_
        )
      }
    )
  }
  values <- over_simulations(fit_simulator(fit, seed), nsim, function(batch) {
    do.call(cbind, lapply(map_patterns(batch, "Refitting", evaluate), rep_len, length(names)))
  })
  stats::setNames(as.data.frame(t(values)), names)
}

# The trend is estimated from each pattern as it was from the data, at the range that those chose.
#' @export
geometry_estimator.ipp_fit <- function(object, X, name = "fit") {
  given <- chosen_specification(object)
  if (!identical(coordinate_names(object$model$space), coordinate_names(space_of(X)))) {
    return(geometry_estimator(object$model, X, name))
  }
  if (!given$joint || !has_free_theta(given$mechanism)) {
    return(trend_estimator(X, given$mechanism, given$boundary))
  }
  given <- for_replicates(given, object)
  refit <- function(points) and_then(fit_task(new_pattern(points, space_of(X)), given), as_model)
  function(batch) {
    if (identical(batch, as_batch(fit_pattern(object)))) {
      return(list(object$model))
    }
    map_patterns(batch, "Refitting", refit)
  }
}
