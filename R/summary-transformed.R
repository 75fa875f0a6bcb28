#' The K-function of a back-transformed pattern
#'
#' @description
#' Shows how points interact in a pattern from [by_transformation()], once the stretch is undone. It
#' is the ordinary K-function of [back_transform()] of the pattern, and estimates the template's.
#'
#' ```r
#' pines <- spatstat.data::residualspaper$Fig1
#' plot(k_transformed(pines, ipp_fit(pines, mechanism = by_transformation(~y))))
#' ```
#'
#' @details
#' In the plane it has the isotropic edge correction, and elsewhere the border correction: see
#' [k_inhom()]. For a Poisson process it is the area, or volume, of a ball of radius `r`.
#'
#' @param X A pattern in the model's space.
#' @param model An [ipp_model()] or an [ipp_fit()] whose mechanism is [by_transformation()] or
#'   [homogeneous()]. A model's map is used as it is. A fit's is estimated from `X` in the way that
#'   the fit did, which for the fit's own data changes nothing.
#' @inheritParams k_inhom
#' @return An `fv` with columns `r`, `theo`, and `iso` or `border`.
#' @references Jensen, E. B. V. and Nielsen, L. S. (2000) Inhomogeneous Markov point processes by
#'   transformation. *Bernoulli* 6, 761-782.
#' @examples
#' model <- ipp_model(strauss(0.05, 200, 0.01), by_transformation(~x, -3))
#' plot(k_transformed(simulate(model, seed = 1)[[1]], model), sqrt(. / pi) ~ r)
#' @export
k_transformed <- function(X, model, r = NULL) {
  if (!missing(X) && is_study(X)) {
    return(summarise_study(k_transformed, environment()))
  }
  run_plan(plan_k_transformed(X, model, r))
}

plan_k_transformed <- function(X, model, r) {
  X <- check_pattern(X, solid = TRUE)
  space <- space_of(X)
  check_geometry(as_model(model)$mechanism, "mapped", "model")
  check_same_map(space, as_model(model)$space, "X")
  r <- summary_distances(r, X)
  weightings <- keeping_last(geometry_estimator(model, X, "model"))
  planar <- !is_solid(space)
  valid <- !planar | r <= sqrt(sum(frame_size(space)^2)) / 2
  # These masses divide the count of pairs by n (n - 1).
  masses <- function(batch) {
    counts <- batch$counts[batch_owners(batch)]
    others <- pmax(counts - 1, 1)
    list(masses = space_measure(space) / if (planar) sqrt(counts * others) else others)
  }
  evaluate <- function(batch, column, tally) {
    values <- matrix(NA_real_, length(r), length(batch$counts))
    values[valid, ] <- in_geometries(
      if (planar) "pair_sums" else "scaled_k", weightings(batch), batch, is.null(tally),
      r = r[valid], correction = "isotropic", extras = masses
    )
    values
  }
  list(
    X = X, r = r, theo = ball_measure(space, r), fname = c("K", "transformed"),
    columns = if (planar) "iso" else "border", evaluate = evaluate, weightings = weightings
  )
}

# `k_inhom()` outside the plane.
plan_k_solid <- function(X, lambda, r, correction, renormalise, weights) {
  space <- X$space
  if (!is.null(weights) && check_choice(weights, c("local", "global")) == "global") {
    check_planar(space, '`weights = "global"`', "Leave it out.")
  }
  if (!rlang::is_string(correction, c("border", "best", "good")) || !isFALSE(renormalise)) {
    abort_inhompp(c(
      "Outside the plane K has only the border correction, and is not renormalised.",
      i = 'Use {.code correction = "border"}.'
    ))
  }
  r <- summary_distances(r, X)
  source <- intensity_source(lambda, X)
  flat <- list(new_weighting(homogeneous(), space))
  evaluate <- function(batch, column, tally) {
    masses <- point_masses(source, batch, X, tally)
    matrix(in_geometries("scaled_k", flat, batch, FALSE, r = r, masses = masses), length(r))
  }
  list(
    X = X, r = r, theo = ball_measure(space, r), fname = c("K", "inhom"), columns = "border",
    evaluate = evaluate
  )
}
