#' Test whether two types attract or avoid each other
#'
#' @description
#' Tests whether two types of point are independent over short distances, given each one's own
#' trend and its own clustering or regularity. Two species that both prefer the valley, and both
#' grow in clumps, are not thereby associated. No model of either type's interaction is needed.
#'
#' ```r
#' association_test(spatstat.data::mucosa, "ECL", "other")
#' ```
#'
#' @details
#' # How it works
#' Each type's trend is subtracted from its points. The test measures how well the two remainders
#' line up, and compares that with `nsim` random shifts of one against the other. It looks at two or
#' three distances, up to about the spacing between points of one type, and allows for having
#' looked at several. It is two-sided.
#'
#' # What counts as trend
#' Whatever varies over more than about twice `r` is taken as trend, even if `trend` misses it.
#' To look for association over longer distances, give `r`, and a `trend` that you trust.
#'
#' A sharp edge that both types respect, such as a lake shore or a gap in a tissue, looks like
#' attraction. So do shared patches only two or three spacings apart. Cut them out of the window, or
#' put them in `trend` as a covariate.
#'
#' The test is approximate: `docs/validation.md` in the sources gives its level and power.
#'
#' @param X A `ppp` whose marks are its types: a factor, text, or a data frame with one such
#'   column. See [as_pattern()].
#' @param i,j Two different types, by label or by position. Leave out both to test all pairs.
#' @param trend [smooth_trend()] or a one-sided formula, which is estimated for each type apart; or
#'   a surface proportional to the intensity of every type.
#' @param nsim A whole number: how many shifts.
#' @param seed `NULL`, or a whole number that fixes the shifts.
#' @param covariates The covariates of a formula, as in [ipp_fit()].
#' @param r Up to 10 increasing distances to look at, in place of the default ones.
#' @return For one pair, an `htest` whose `estimate` holds `effect` and `r`. For all pairs, a data
#'   frame with a row a pair:
#'   * `i`, `j`: the types;
#'   * `effect`: the correlation between the two remainders, from -1 to 1. It is positive for
#'     attraction and negative for avoidance. For the excess of pairs, see [pcf_cross()];
#'   * `p_value`: for this pair alone;
#'   * `p_adjusted`: allowing for all the pairs. If you report those at or below 0.05, the chance
#'     of any false report is about 5%;
#'   * `r`: the distance at which the evidence is strongest.
#' @references Mrkvička, T., Dvořák, J., González, J. A. and Mateu, J. (2021) Revisiting the random
#'   shift approach for testing in spatial statistics. *Spatial Statistics* 42, 100430.
#' @seealso [k_cross()] shows how the association changes with distance.
#' @examples
#' association_test(spatstat.data::lansing, "hickory", "maple", seed = 1)
#' association_test(spatstat.data::lansing, seed = 1)
#' @export
association_test <- function(X, i = NULL, j = NULL, trend = smooth_trend(), nsim = 199,
                             seed = NULL, covariates = NULL, r = NULL) {
  name <- deparse1(substitute(X))
  given <- choose_types(X, i, j)
  X <- given$X
  chosen <- unlist(given$pair, use.names = FALSE)
  used <- tested_types(X, chosen)
  nsim <- check_count(nsim)
  if (!is.null(r)) r <- check_increasing(in_units_of(r, X$window), above = 0, name = "r")
  mosaic <- new_mosaic(X$window, within = max(r, mean_spacing(X)))
  check_association_distances(r, mosaic$space)
  mechanism <- association_mechanism(trend, X$window, covariates)
  # This names a point at which the trend is faulty by its place in `X`.
  if (!is_nonparametric(mechanism$trend)) {
    tested <- if (is.null(chosen)) X else take_points(X, as.integer(X$marks) %in% used)
    checked_parts(mechanism, tested, X$window, data = TRUE)
  }
  report_rounding(X)
  X <- unrounded(X)
  patterns <- lapply(stats::setNames(used, levels(X$marks)[used]), function(k) type_pattern(X, k))
  pairs <- stats::setNames(as.data.frame(t(utils::combn(length(used), 2))), c("i", "j"))
  laid <- mosaic_types(patterns, mechanism, mosaic)
  found <- with_seed(seed, association_scores(laid$patterns, laid$trends, pairs, r, nsim))
  table <- association_table(found, pairs, names(patterns))
  if (is.null(chosen)) {
    return(table[c("i", "j", "effect", "p_value", "p_adjusted", "r")])
  }
  monte_carlo_test(
    "Random shift test of independence between two types",
    paste(table$i, "and", table$j, "in", name), c(Z = table$score), c(nsim = nsim), table$p_value,
    estimate = c(effect = table$effect, r = table$r), alternative = "the types attract or repel",
    curve = if (isTRUE(table$p_value <= rejection_level)) {
      paste0(
        "The strongest sign is of ", if (table$effect < 0) "avoidance" else "attraction",
        ", within about ", number_text(table$r, 2), unit_text(X$window), "."
      )
    } else {
      "The data show no clear association at any distance."
    }
  )
}

tested_types <- function(X, chosen) {
  used <- chosen %||% seq_len(nlevels(X$marks))
  empty <- setdiff(levels(X$marks)[used], X$marks)
  if (length(empty) > 0) {
    abort_inhompp(c("{.arg X} has no points of type {.val {empty}}.", i = "Check its marks."))
  }
  if (length(used) < 2) {
    abort_inhompp(c("{.arg X} must have points of at least two types.", i = "Check its marks."))
  }
  if (anyDuplicated(chosen) > 0) {
    abort_inhompp(c(
      "{.arg i} and {.arg j} are the same type.",
      i = "To test for interaction within a type, use {.fn envelope_test} on its points."
    ))
  }
  used
}

check_association_distances <- function(r, space) {
  limits <- shortest_reach(space, c(most_halvings(space), -0.5))
  if (length(r) > 10 || any(r < limits[1] | r > limits[2])) {
    bounds <- paste(number_text(limits * c(1.005, 0.995), 3), collapse = " to ")
    abort_argument("r", paste("at most 10 distances from", bounds, "in this window"), r)
  }
}

association_mechanism <- function(trend, space, covariates) {
  mechanism <- by_trend(trend)
  if (mechanism$trend$kind == "voronoi") {
    abort_inhompp(c(
      "{.fn voronoi_trend} follows every point, and leaves nothing to test.",
      i = "Use {.fn smooth_trend}, a formula or a surface as {.arg trend}."
    ))
  }
  if ("marks" %in% setdiff(all.vars(mechanism$trend$formula), names(covariates))) {
    abort_inhompp(c(
      "{.arg trend} must not use {.var marks}.",
      i = "It is fitted to each type apart, so {.code ~ x} already means {.code ~ marks * x}."
    ))
  }
  report_unused(covariates, mechanism_variables(mechanism))
  resolve_mechanism(mechanism, space, covariates)
}

# A row a pair, for the distance at which its score is largest. One Fourier transform has given the
# scores of all shifts, so no null pattern is made, and of a check only the ordering is needed.
association_table <- function(found, pairs, types) {
  sizes <- abs(found$scores)
  scales_of_pairs <- unname(split(seq_len(ncol(sizes)), found$scales$pair))
  best <- vapply(scales_of_pairs, function(scales) scales[which.max(sizes[1, scales])], 0L)
  columns <- asplit(sizes, 2)
  largest <- vapply(scales_of_pairs, function(scales) Reduce(pmax, columns[scales]), sizes[, 1])
  tests <- largest_ordering()$apply(t(largest))
  data.frame(
    i = types[pairs$i], j = types[pairs$j], effect = found$scales$effect[best],
    p_value = tests$p_value, p_adjusted = tests$p_adjusted,
    r = found$scales$r[best], score = found$scores[1, best]
  )
}
