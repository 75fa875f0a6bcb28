#' The locally scaled K-function
#'
#' Estimates the K-function of the template from a locally scaled pattern:
#' \deqn{K(r) = \frac{|W|}{n} \, \frac{1}{m} \sum_{i \in A} \sum_{j \ne i} 1(d_c(x_i, x_j) \le r),}
#' where \eqn{d_c} is the scaled distance and \eqn{A} holds the \eqn{m} points that clear the
#' border. It is close to \eqn{\pi r^2} for a Poisson process while the scale varies little within
#' `r`. Judge it against [ipp_envelope()], not against that value.
#'
#' @param X A pattern in the model's space.
#' @inheritParams k_inhom
#' @param scaling An [ipp_model()] or an [ipp_fit()] whose mechanism is [by_scaling()],
#'   [by_pair_scaling()] or [homogeneous()]. A model's scale is used as it is. A fit's is
#'   estimated from `X` in the way that the fit did, which for its own data changes nothing.
#' @param border A number, at least 0, in scaled distance. By default each `r` is its own border.
#' @param approximate `TRUE` to take \eqn{d_c} as the ordinary distance over the mean of the
#'   scales at its two ends.
#' @return An `fv` with columns `r`, `theo` and `border`.
#' @references Prokešová, M., Hahn, U. and Jensen, E. B. V. Statistics for locally scaled point
#'   processes, equations (25) and (26).
#' @examples
#' model <- ipp_model(strauss(r = 0.05, beta = 250, gamma = 0.1), by_scaling(~x, theta = 1))
#' plot(k_scaled(simulate(model, seed = 1)[[1]], model), sqrt(. / pi) ~ r)
#' @export
k_scaled <- function(X, scaling, r = NULL, border = NULL, approximate = FALSE) {
  run_plan(plan_k_scaled(X, scaling, r, border, approximate))
}

plan_k_scaled <- function(X, scaling, r, border, approximate) {
  X <- check_pattern(X, solid = TRUE)
  space <- space_of(X)
  model <- as_model(scaling)
  if (model$mechanism$name %in% c("trend", "thinning", "transformation")) {
    abort_inhompp(c(
      "{.arg scaling} is {mechanism_text(model$mechanism)}, and so has no scaled distance.",
      i = "Use a model with {.fn by_scaling}, or use {.fn k_inhom} or {.fn k_transformed}."
    ))
  }
  r <- summary_distances(r, X)
  border <- check_number(border, min = 0, optional = TRUE)
  if (check_flag(approximate) && is_solid(space)) {
    abort_argument("approximate", "FALSE outside the plane", TRUE)
  }
  weightings <- geometry_estimator(scaling, X, "scaling")
  evaluate <- function(batch, column, tally) {
    # A simulation may leave a gap where its kernel estimate is zero. No count is the worse for it.
    values <- in_geometries(
      "scaled_k", weightings(batch), batch, is.null(tally),
      r = r, border = border, approximate = approximate,
      masses = space_measure(space) / batch$counts[batch_owners(batch)]
    )
    matrix(values, length(r))
  }
  list(
    X = X, r = r, theo = ball_measure(space, r), fname = c("K", "scaled"), columns = "border",
    evaluate = evaluate
  )
}

# A function that gives the weightings of a batch: one shared, or one a pattern.
geometry_estimator <- function(object, X, name = "fit") {
  model <- as_model(object)
  given <- object$specification
  if (is.null(given) || !identical(is_solid(model$space), is_solid(space_of(X)))) {
    if (!same_space(space_of(X), model$space)) {
      abort_inhompp(c(
        "{.arg X} and {.arg {name}} have different windows.",
        i = "Build the model in the pattern's own."
      ))
    }
    return(function(batch) list(model))
  }
  given$mechanism <- with_setting(given$mechanism, mechanism_setting(model$mechanism))
  if (given$joint && has_free_theta(given$mechanism)) {
    return(joint_estimator(object, X))
  }
  trend_estimator(X, given$mechanism, model$boundary)
}

# Repeats a joint fit, at the range that the data chose.
joint_estimator <- function(fit, X) {
  specification <- for_replicates(chosen_specification(fit), fit)
  function(batch) {
    if (identical(batch, as_batch(fit_pattern(fit)))) {
      return(list(fit$model))
    }
    refit <- function(points) {
      fit_specification(new_pattern(points, space_of(X)), specification)$model
    }
    map_patterns(batch, "Refitting", refit)
  }
}
