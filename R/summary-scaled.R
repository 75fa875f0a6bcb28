#' The locally scaled K-function
#'
#' @description
#' Shows how points interact in a pattern from [by_scaling()], by counting neighbours in scaled
#' distance. It estimates the K-function of the template.
#'
#' ```r
#' pines <- spatstat.data::residualspaper$Fig1
#' plot(k_scaled(pines, ipp_fit(pines, mechanism = by_scaling(~y))))
#' ```
#'
#' @details
#' For \eqn{n} points in a window of area \eqn{|W|}, the estimate is
#' \deqn{K(r) = \frac{|W|}{n} \, \frac{1}{m} \sum_{i \in A} \sum_{j \ne i} 1(d_c(x_i, x_j) \le r),}
#' where \eqn{d_c} is the scaled distance and \eqn{A} holds the \eqn{m} points that are at least
#' `border` from the edge. It is close to \eqn{\pi r^2} for a Poisson process while the scale varies
#' little within `r`. Judge it against [ipp_envelope()], not against that value.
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
#' @references Prokešová, M., Hahn, U. and Jensen, E. B. V. (2006) Statistics for locally scaled
#'   point processes. In *Case Studies in Spatial Point Process Modeling*, 99-123. Springer. See
#'   equations (25) and (26) of its preprint, Research Report 444, University of Aarhus.
#' @examples
#' model <- ipp_model(strauss(r = 0.05, beta = 250, gamma = 0.1), by_scaling(~x, theta = 1))
#' plot(k_scaled(simulate(model, seed = 1)[[1]], model), sqrt(. / pi) ~ r)
#' @export
k_scaled <- function(X, scaling, r = NULL, border = NULL, approximate = FALSE) {
  if (!missing(X) && is_study(X)) {
    return(summarise_study(k_scaled, environment()))
  }
  run_plan(plan_k_scaled(X, scaling, r, border, approximate))
}

plan_k_scaled <- function(X, scaling, r, border, approximate) {
  X <- check_pattern(X, solid = TRUE)
  space <- space_of(X)
  check_geometry(as_model(scaling)$mechanism, "scaled", "scaling")
  check_same_map(space, as_model(scaling)$space, "X", "`scaling`")
  r <- summary_distances(r, X)
  border <- check_distance(border, space, min = 0, optional = TRUE)
  if (check_flag(approximate)) check_planar(space, "`approximate = TRUE`", "Leave it out.")
  weightings <- keeping_last(geometry_estimator(scaling, X, "scaling"))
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
    evaluate = evaluate, weightings = weightings
  )
}

# A function that gives the weightings of a batch: one shared, or one a pattern.
geometry_estimator <- function(object, X, name = "fit") UseMethod("geometry_estimator")

#' @export
geometry_estimator.ipp_model <- function(object, X, name = "fit") {
  if (!same_space(space_of(X), object$space)) {
    abort_inhompp(c(
      "{.arg X} and {.arg {name}} have different windows.",
      i = "Build the model in the pattern's own."
    ))
  }
  function(batch) list(object)
}
