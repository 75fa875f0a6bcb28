#' Inhomogeneous K, L and pair correlation
#'
#' @description
#' These show at which distances points cluster or repel, once the trend is allowed for. A curve
#' above its Poisson value means more pairs than the trend explains, and one below means fewer. K
#' and L count the pairs up to a distance `r`, and the pair correlation those near `r`. To judge a
#' departure, use [ipp_envelope()].
#'
#' ```r
#' plot(l_inhom(spatstat.data::residualspaper$Fig1, smooth_trend(3)), . - r ~ r)
#' ```
#'
#' @details
#' `k_inhom()` estimates
#' \deqn{K(r) = \frac{1}{|W|} \sum_{i \ne j} \frac{e_{ij} \, 1(d_{ij} \le r)}{\lambda_i \lambda_j},}
#' where \eqn{|W|} is the area of the window, \eqn{d_{ij}} the distance between two points,
#' \eqn{\lambda_i} the intensity at a point, and \eqn{e_{ij}} a weight that corrects for the edge.
#' It is \eqn{\pi r^2} for a Poisson process. `l_inhom()` is \eqn{\sqrt{K / \pi}}.
#' `pcf_inhom()` replaces the indicator by \eqn{k(r - d_{ij}) / (2 \pi r)}, with an Epanechnikov
#' kernel \eqn{k}. It is 1 for a Poisson process, and `NA` at \eqn{r = 0}.
#'
#' The weight \eqn{e_{ij}} is exact on rectangles, polygons with holes and masks, and is never
#' capped. The isotropic one is the reciprocal of the share of the circle about \eqn{x_i} through
#' \eqn{x_j} that lies in the window. The translation one is \eqn{|W|} over the area that the
#' window shares with its shift by \eqn{x_j - x_i}. Both estimates are `NA` beyond half the
#' diameter of the window. The border correction sums only over those \eqn{x_i} whose whole disc
#' lies in the window, and replaces \eqn{|W|} by their sum of \eqn{1 / \lambda_i}. The correction
#' that you ask for is the one that you get, whatever the number of points.
#'
#' A distance that equals `r` to within the rounding of the coordinates counts as within `r`. So on
#' lattice data the result does not depend on the origin, the units or the other values of `r`.
#'
#' # Global weights
#' Under a steep trend a few pairs in the sparsest part swamp that sum, and a stray point can make
#' it infinite. With `weights = "global"`, a pair counts by its distance alone:
#' \deqn{K(r) = \sum_{i \ne j} \frac{1(d_{ij} \le r)}{\gamma(d_{ij})},}
#' where \eqn{\gamma(d)} is the mean over the lags \eqn{h} of length \eqn{d} of
#' \eqn{\int \lambda(u) \lambda(u + h) \, du}, with both places in the window. It estimates the
#' same K, and mostly tells of the crowded parts. It is also less biased when the intensity is a
#' kernel estimate. That is the isotropic form. The translation form and the uncorrected one keep
#' their \eqn{e_{ij}}, and replace \eqn{\lambda_i \lambda_j} by its mean at that distance.
#'
#' The integral is taken over pixels, and is good to about 1% for a smooth intensity. Where the
#' number of points \eqn{n} sets the height of the intensity, \eqn{\gamma} is multiplied by
#' \eqn{(n - 1) / n}. For a kernel estimate it leaves out the product of each kernel with itself.
#' Global weights need a pattern in the plane. They have no border correction, and do not go with
#' [voronoi_trend()].
#'
#' @param X A `ppp`. Its marks are ignored. With the border correction, `k_inhom()` also takes a
#'   pattern in any of the other [spaces]. A [study][as_study] gives a list of curves.
#' @param lambda The intensity. One of:
#'   * [smooth_trend()] or [voronoi_trend()], estimated from `X`;
#'   * a known intensity: one number, a number for each point, an `im`, a terra `SpatRaster` or a
#'     `function(x, y)`;
#'   * an [ipp_fit()], whose trend is estimated again from `X`, by the Poisson likelihood if it is
#'     a formula; or an [ipp_model()], whose trend is kept. The intensity then integrates to the
#'     number of points, unless the template is Poisson with a given `beta`.
#' @param r Increasing numbers, at least 0. By default 513 of them, up to a quarter of the window's
#'   width, or to where a point has about 1000 neighbours. That width is the shorter side of the
#'   smallest rectangle, at any angle, about the window or about the widest of its separate plots.
#' @param correction One or more of `"isotropic"`, `"translation"`, `"border"` and `"none"`.
#'   spatstat's other names for them work too: `"best"`, `"good"` and `"Ripley"` mean the first.
#' @param renormalise `TRUE` to multiply the estimate by \eqn{|W| / \sum_i 1 / \lambda_i}. With
#'   global weights it scales the intensity to integrate to the number of points.
#' @param weights `"local"` or `"global"`: see below. If you give neither, and a kernel estimate is
#'   zero at a stray point, the weights are global and a message says so.
#' @param bandwidth A positive number: the half-width of \eqn{k}. By default, Stoyan's
#'   \eqn{0.15 / \sqrt{n / |W|}}.
#' @return An `fv` with columns `r`, `theo`, and `iso`, `trans`, `border` or `un`.
#' @references Baddeley, A., Møller, J. and Waagepetersen, R. (2000) Non- and semi-parametric
#'   estimation of interaction in inhomogeneous point patterns. *Statistica Neerlandica* 54,
#'   329-350, equations (5) and (6).
#'
#'   Shaw, T., Møller, J. and Waagepetersen, R. (2021) Globally intensity-reweighted estimators for
#'   K- and pair correlation functions. *Australian & New Zealand Journal of Statistics* 63, 93-118.
#' @examples
#' adults <- spatstat.geom::unmark(subset(spatstat.data::longleaf, marks >= 30))
#' plot(l_inhom(adults, smooth_trend(48)), . - r ~ r)
#' plot(pcf_inhom(adults, smooth_trend(48), correction = c("isotropic", "translation")))
#' @export
k_inhom <- function(X, lambda = smooth_trend(), r = NULL, correction = "isotropic",
                    renormalise = FALSE, weights = "local") {
  if (!missing(X) && is_study(X)) {
    return(summarise_study(k_inhom, environment()))
  }
  run_plan(plan_k_inhom(X, lambda, r, correction, renormalise, if (!missing(weights)) weights))
}

#' @rdname k_inhom
#' @export
l_inhom <- function(X, lambda = smooth_trend(), r = NULL, correction = "isotropic",
                    renormalise = FALSE, weights = "local") {
  if (!missing(X) && is_study(X)) {
    return(summarise_study(l_inhom, environment()))
  }
  run_plan(plan_l_inhom(X, lambda, r, correction, renormalise, if (!missing(weights)) weights))
}

#' @rdname k_inhom
#' @export
pcf_inhom <- function(X, lambda = smooth_trend(), r = NULL, correction = "isotropic",
                      renormalise = FALSE, bandwidth = NULL, weights = "local") {
  if (!missing(X) && is_study(X)) {
    return(summarise_study(pcf_inhom, environment()))
  }
  given <- if (!missing(weights)) weights
  run_plan(plan_pcf_inhom(X, lambda, r, correction, renormalise, bandwidth, given))
}

corrections <- c(iso = "isotropic", trans = "translation", border = "border", un = "none")

correction_columns <- function(correction) {
  # spatstat's spellings are accepted too.
  aliases <- c(
    iso = "isotropic", Ripley = "isotropic", best = "isotropic", good = "isotropic",
    trans = "translation", translate = "translation", rs = "border", un = "none"
  )
  if (is.character(correction)) {
    known <- correction %in% names(aliases)
    correction[known] <- aliases[correction[known]]
    if ("all" %in% correction) correction <- c(setdiff(correction, "all"), unname(corrections))
  }
  check_choice(correction, corrections, several = TRUE)
  names(corrections)[match(unique(correction), corrections)]
}

# `weights` is NULL if the user gave none. For `rough`, see `global_evaluator()`.
plan_k_inhom <- function(X, lambda, r, correction, renormalise, weights, half_width = NULL,
                         rough = FALSE) {
  X <- check_pattern(X, solid = TRUE)
  if (is_solid(space_of(X))) {
    return(plan_k_solid(X, lambda, r, correction, renormalise, weights))
  }
  r <- summary_distances(r, X)
  columns <- correction_columns(correction)
  check_flag(renormalise)
  source <- intensity_source(lambda, X)
  weights <- choose_weights(weights, columns, function() {
    strays <- is_stray(source, X)
    if (any(strays)) isolation_text(strays, source$kernel(as_batch(X)), X)
  })
  evaluate <- if (weights == "local") {
    local_evaluator(source, X, r, renormalise, half_width)
  } else {
    global_evaluator(untyped_basis(source, X$window, half_width), X, r, renormalise, rough)
  }
  list(
    X = X, r = r, theo = pi * r^2, fname = c("K", weight_subscripts[[weights]]), columns = columns,
    evaluate = evaluate, half_width = half_width, source = source
  )
}

weight_subscripts <- c(local = "inhom", global = "global")

# The `evaluate` of a plan in which a pair counts by the reciprocals of its own two intensities.
local_evaluator <- function(source, X, r, renormalise, half_width) {
  space <- X$window
  data_masses <- NULL
  function(batch, column, tally) {
    # Several corrections of the data share one intensity, and one warning about it.
    if (is.null(tally)) data_masses <<- data_masses %||% point_masses(source, batch, X, NULL)
    masses <- if (is.null(tally)) data_masses else point_masses(source, batch, X, tally)
    valid <- is_measurable(r, space, column)
    values <- pair_sums(batch, space, masses, r[valid], column, half_width)
    if (!all(valid)) values <- values[replace(seq_along(r), !valid, NA), , drop = FALSE]
    if (!renormalise) {
      return(values)
    }
    totals <- batch_sums(batch, masses)[, 1]
    values * rep(ifelse(totals > 0, space_measure(space) / totals, 1), each = length(r))
  }
}

# What `global_evaluator()` needs, for points that all have one `source` of intensity.
untyped_basis <- function(source, space, half_width) {
  list(
    sources = list(source), pairs = list2DF(list(i = 1, j = 1)), smoothed = !is.null(half_width),
    points = function(batch, k) batch,
    sums = function(batch, r, column) {
      pair_sums(batch, space, rep(1, length(batch$x)), r, column, half_width)
    }
  )
}

# Up to half the diameter, which is slow to find but at least that of a disc of the same area.
is_measurable <- function(r, space, column) {
  short <- !column %in% c("iso", "trans") || pi * max(r)^2 <= space_measure(space)
  r <= if (short) Inf else spatstat.geom::diameter(space) / 2
}

# K, or with a `half_width` the pair correlation, with a column a pattern. `masses` is 1 / lambda.
pair_sums <- function(batch, space, masses, r, column, half_width = NULL) {
  sums <- engine(
    "pair_sums",
    window = engine_window(space), patterns = engine_points(batch, space), masses = masses,
    r = r, correction = corrections[[column]], half_width = half_width
  )
  `dim<-`(sums, c(length(r), length(batch$counts)))
}

plan_l_inhom <- function(X, lambda, r, correction, renormalise, weights) {
  as_l_plan(plan_k_inhom(check_pattern(X), lambda, r, correction, renormalise, weights))
}

as_l_plan <- function(plan) {
  k <- plan$evaluate
  plan$evaluate <- function(...) sqrt(k(...) / pi)
  utils::modifyList(plan, list(theo = plan$r, fname = c("L", plan$fname[2])))
}

plan_pcf_inhom <- function(X, lambda, r, correction, renormalise, bandwidth, weights) {
  X <- check_pattern(X)
  half_width <- pcf_half_width(bandwidth, max(X$n, 1), X$window, summary_distances(r, X))
  as_pcf_plan(plan_k_inhom(X, lambda, r, correction, renormalise, weights, half_width))
}

as_pcf_plan <- function(plan) {
  utils::modifyList(plan, list(theo = rep(1, length(plan$r)), fname = c("g", plan$fname[2])))
}

pcf_half_width <- function(bandwidth, counts, space, r) {
  half_width <- check_distance(bandwidth, space, above = 0, max = 1e100, optional = TRUE) %||%
    (0.15 * sqrt(space_measure(space) / counts))
  # The engine expands (r - d)^2, which loses digits once r is very many half-widths.
  if (max(r) > 1e4 * min(half_width)) {
    abort_argument(
      "bandwidth", "at least 1e-4 of the largest `r`", min(half_width), "Raise it or lower `r`."
    )
  }
  half_width
}
