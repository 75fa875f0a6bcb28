#' Inhomogeneous empty-space and nearest-neighbour functions
#'
#' @description
#' `f_inhom()` describes the gaps in a pattern, and `g_inhom()` the distances to nearest neighbours,
#' with the trend allowed for. Clustering lowers F and raises G, and repulsion does the opposite.
#' They can show an interaction that [k_inhom()] misses.
#'
#' ```r
#' plot(g_inhom(spatstat.data::residualspaper$Fig1, smooth_trend(3)))
#' ```
#'
#' @details
#' Distance is measured by expected count. Let \eqn{T(s)} be the integral of the intensity over the
#' disc about \eqn{s} that reaches the nearest point. `f_inhom()` estimates \eqn{P(T(s) \le r)} for
#' a fixed place \eqn{s}, and `g_inhom()` for a point of the pattern. For a Poisson process both are
#' \eqn{1 - e^{-r}}, whatever its intensity.
#'
#' The border correction uses, at each `r`, those \eqn{s} whose disc of expected count `r` lies in
#' the window. F is averaged over at least 4096 evenly spread places. With [smooth_trend()], G
#' leaves each point's own kernel out of its disc. A `lambda` given only at the points is extended
#' to each place from the nearest of them.
#'
#' These are not spatstat's `Finhom()` and `Ginhom()`, which keep the ordinary distance.
#'
#' @inheritParams k_inhom
#' @param r Increasing numbers, at least 0: expected counts. By default from 0 to 4.
#' @return An `fv` with columns `r`, `theo` and `border`.
#' @references Baddeley, A., Møller, J. and Waagepetersen, R. (2000) Non- and semi-parametric
#'   estimation of interaction in inhomogeneous point patterns. *Statistica Neerlandica* 54,
#'   329-350, equation (27).
#' @examples
#' adults <- spatstat.geom::unmark(subset(spatstat.data::longleaf, marks >= 30))
#' plot(f_inhom(adults, smooth_trend(48)))
#' plot(g_inhom(adults, smooth_trend(48)))
#' @export
f_inhom <- function(X, lambda = smooth_trend(), r = NULL) {
  if (!missing(X) && is_study(X)) {
    return(summarise_study(f_inhom, environment()))
  }
  run_plan(plan_f_inhom(X, lambda, r))
}

#' @rdname f_inhom
#' @export
g_inhom <- function(X, lambda = smooth_trend(), r = NULL) {
  if (!missing(X) && is_study(X)) {
    return(summarise_study(g_inhom, environment()))
  }
  run_plan(plan_g_inhom(X, lambda, r))
}

plan_f_inhom <- function(X, lambda, r) plan_count_scale(X, lambda, r, "F")

plan_g_inhom <- function(X, lambda, r) plan_count_scale(X, lambda, r, "G")

plan_count_scale <- function(X, lambda, r, symbol) {
  X <- check_pattern(X)
  if (inherits(r, "units")) abort_argument("r", "expected counts, with no unit", r)
  r <- summary_distances(r %||% seq(0, 4, length.out = 257), X)
  source <- intensity_source(lambda, X)
  evaluate <- function(batch, column, tally) {
    values <- engine(
      "count_scale",
      window = engine_window(X$window), patterns = engine_points(batch, X$window), r = r,
      fields = source$fields(batch), from_points = symbol == "G",
      kernel = if (!is.null(source$kernel)) source$kernel(batch)
    )
    matrix(values, length(r))
  }
  list(
    X = X, r = r, theo = -expm1(-r), fname = c(symbol, "inhom"), columns = "border",
    argument = "expected number of points r", evaluate = evaluate
  )
}
