#' K, L and pair correlation between types
#'
#' @description
#' These show whether points of one type have more or fewer neighbours of another type than their
#' two intensities explain.
#'
#' ```r
#' plot(l_cross(spatstat.data::lansing, "hickory", "maple"), . - r ~ r)
#' ```
#'
#' @details
#' `k_cross()` estimates
#' \deqn{K_{ij}(r) = \frac{1}{|W|} \sum_{x \in X_i} \sum_{y \in X_j}
#'   \frac{e_{xy} \, 1(d_{xy} \le r)}{\lambda_i(x) \lambda_j(y)},}
#' where \eqn{|W|} is the window's area, \eqn{X_i} the points of type \eqn{i}, \eqn{\lambda_i} their
#' intensity, \eqn{d_{xy}} a distance and \eqn{e_{xy}} its edge correction.
#' It is \eqn{\pi r^2} for independent types, however each is clustered. Higher values mean
#' attraction. `l_cross()` and `pcf_cross()` follow from it as in [k_inhom()], which also describes
#' the edge corrections. With `j` the same as `i` you get that function of the one type.
#'
#' # Rare and patchy types
#' A type with fewer than 10 points is too rare to have a trend estimated from it. It gets a
#' constant intensity, and a message says so.
#'
#' A stray point, far from the rest of its type, can have an estimated intensity of zero. Unless you
#' gave `weights`, the pairs then get the global ones of [k_inhom()], and a message says so. With
#' local weights it is an error for one pair, which suggests a bandwidth. For all pairs it is a
#' warning, and only the functions of that type are `NA`.
#'
#' A kernel estimate is too high at the points of a clustered type. With local weights that pulls
#' the curves of independent types below the Poisson line. Global weights do not, so use
#' `weights = "global"` for patchy types.
#'
#' @param X A `ppp` whose marks are its types: a factor, text, or a data frame with one such
#'   column. See [as_pattern()]. A [study][as_study] gives a list with a result for each pattern.
#' @param i,j The type at the centre and the type of its neighbours, by label or by position. Leave
#'   out both for all pairs.
#' @param lambda The intensity of each type. One of:
#'   * [smooth_trend()] or [voronoi_trend()], estimated from each type apart;
#'   * a number for each point of `X`: the intensity there of the point's own type;
#'   * one number, `im`, `SpatRaster` or `function(x, y)`, which is the intensity of every type;
#'   * an [ipp_fit()] or [ipp_model()], which is applied to each type as in [k_inhom()];
#'   * a list with one of those for each type, by name or in order. Numbers in it are for the points
#'     of that type.
#' @inheritParams k_inhom
#' @param renormalise `TRUE` to multiply the estimate by the geometric mean of
#'   \eqn{|W| / \sum 1 / \lambda} over the two types.
#' @param bandwidth A positive number: the half-width of the kernel over distances. By default
#'   \eqn{0.15 / \sqrt{n / |W|}}, where \eqn{n} is the geometric mean of the two counts.
#' @return For one pair, an `fv` as from [k_inhom()]. For all pairs, a spatstat `fasp` with a row
#'   for each `i` and a column for each `j`. Plot it whole, or take one `fv` from it as in
#'   `result["maple", "hickory"]`.
#' @references Møller, J. and Waagepetersen, R. (2004) *Statistical Inference and Simulation for
#'   Spatial Point Processes*. Chapman and Hall.
#' @examples
#' plot(l_cross(spatstat.data::lansing, "hickory", "maple"), . - r ~ r)
#' plot(pcf_cross(spatstat.data::amacrine))
#' @export
k_cross <- function(X, i = NULL, j = NULL, lambda = smooth_trend(), r = NULL,
                    correction = "isotropic", renormalise = FALSE, weights = "local") {
  if (!missing(X) && is_study(X)) {
    return(summarise_study(k_cross, environment()))
  }
  given <- if (!missing(weights)) weights
  run_plan(plan_k_cross(X, i, j, lambda, r, correction, renormalise, given))
}

#' @rdname k_cross
#' @export
l_cross <- function(X, i = NULL, j = NULL, lambda = smooth_trend(), r = NULL,
                    correction = "isotropic", renormalise = FALSE, weights = "local") {
  if (!missing(X) && is_study(X)) {
    return(summarise_study(l_cross, environment()))
  }
  given <- if (!missing(weights)) weights
  run_plan(plan_l_cross(X, i, j, lambda, r, correction, renormalise, given))
}

#' @rdname k_cross
#' @export
pcf_cross <- function(X, i = NULL, j = NULL, lambda = smooth_trend(), r = NULL,
                      correction = "isotropic", renormalise = FALSE, bandwidth = NULL,
                      weights = "local") {
  if (!missing(X) && is_study(X)) {
    return(summarise_study(pcf_cross, environment()))
  }
  given <- if (!missing(weights)) weights
  run_plan(plan_pcf_cross(X, i, j, lambda, r, correction, renormalise, bandwidth, given))
}

# `half_widths(counts)` gives those of a pair correlation, for pairs with these mean counts.
plan_k_cross <- function(X, i, j, lambda, r, correction, renormalise, weights, half_widths = NULL) {
  own <- choose_types(X, i, j)
  X <- own$X
  r <- summary_distances(r, X)
  pairs <- own$pair %||% ordered_pairs(nlevels(X$marks))
  columns <- correction_columns(correction)
  check_flag(renormalise)
  check_memory(40 * length(r) * nrow(pairs) * length(columns), "The result", "Give fewer `r`.")
  if (!is.null(half_widths)) {
    counts <- pmax(tabulate(X$marks, nlevels(X$marks)), 1)
    pairs$half_width <- half_widths(sqrt(as.double(counts[pairs$i]) * counts[pairs$j]), X, r)
  }
  types <- typed_sources(lambda, X, unique(c(pairs$i, pairs$j)))
  weights <- choose_weights(weights, columns, function() typed_strays_text(types, X))
  evaluate <- if (weights == "local") {
    masses_of <- type_masses(types, X, lenient = is.null(own$pair))
    local_cross_evaluator(masses_of, X, r, pairs, renormalise)
  } else {
    global_evaluator(typed_basis(types$sources, X$window, pairs), X, r, renormalise)
  }
  list(
    X = X, r = r, theo = pi * r^2, fname = c("K", weight_subscripts[[weights]]), columns = columns,
    evaluate = evaluate, pairs = pairs, whole = is.null(own$pair)
  )
}

# As `local_evaluator()`, for `pairs` of types whose masses come from `type_masses()`.
local_cross_evaluator <- function(masses_of, X, r, pairs, renormalise) {
  force(masses_of)
  function(batch, column, tally) {
    masses <- masses_of(batch, tally)
    values <- cross_sums(batch, X$window, masses, r, column, pairs)
    if (!renormalise) {
      return(values)
    }
    totals <- t(type_sums(batch, masses))
    roots <- sqrt(ifelse(totals > 0, space_measure(X$window) / totals, 1))
    values * rep(roots[pairs$i, ] * roots[pairs$j, ], each = length(r))
  }
}

# What `global_evaluator()` needs, for `pairs` of types with these `sources` of intensity.
typed_basis <- function(sources, space, pairs) {
  list(
    sources = sources, pairs = pairs, smoothed = !is.null(pairs[["half_width"]]),
    points = type_points,
    sums = function(batch, r, column) {
      cross_sums(batch, space, rep(1, length(batch$x)), r, column, pairs)
    }
  )
}

ordered_pairs <- function(count) {
  list2DF(list(i = rep(seq_len(count), each = count), j = rep(seq_len(count), count)))
}

# As `pair_sums()`, with the values of each of the `pairs` in turn down a column. A type whose
# masses are missing has none.
cross_sums <- function(batch, space, masses, r, column, pairs) {
  valid <- is_measurable(r, space, column)
  values <- array(NA_real_, c(length(r), nrow(pairs), length(batch$counts)))
  failed <- unique(batch$type[is.na(masses)])
  usable <- which(!pairs$i %in% failed & !pairs$j %in% failed)
  window <- engine_window(space)
  for (rows in split(usable, pairs[["half_width"]][usable] %||% (0 * usable))) {
    kept <- batch$type %in% c(pairs$i[rows], pairs$j[rows])
    values[valid, rows, ] <- engine(
      "cross_sums",
      window = window, patterns = engine_points(keep_points(batch, kept), space),
      masses = masses[kept], r = r[valid], correction = corrections[[column]],
      half_width = pairs[["half_width"]][rows[1]], from = pairs$i[rows], to = pairs$j[rows]
    )
  }
  matrix(values, ncol = length(batch$counts))
}

# The sums of `values`, with a row a pattern and a column a type.
type_sums <- function(batch, values) {
  patterns <- length(batch$counts)
  matrix(sums_by(values, type_cells(batch), patterns * length(batch$types)), patterns)
}

plan_l_cross <- function(X, i, j, lambda, r, correction, renormalise, weights) {
  as_l_plan(plan_k_cross(X, i, j, lambda, r, correction, renormalise, weights))
}

plan_pcf_cross <- function(X, i, j, lambda, r, correction, renormalise, bandwidth, weights) {
  plan <- plan_k_cross(
    X, i, j, lambda, r, correction, renormalise, weights,
    function(counts, X, r) pcf_half_width(bandwidth, counts, X$window, r)
  )
  as_pcf_plan(plan)
}
