#' Are neighbours alike in size?
#'
#' @description
#' `mark_correlation()` is the mean of a function `f` of the marks of two points at distance `r`,
#' over its mean for any two points. It is 1 if the marks are independent of each other and of the
#' places. With the product, a value below 1 says that neighbours are smaller than chance. With the
#' variogram, it says that they are alike.
#'
#' `k_mark()` is the K function in which each pair also counts by that ratio. With independent marks
#' it equals [k_inhom()].
#'
#' ```r
#' plot(mark_correlation(spatstat.data::longleaf))
#' ```
#'
#' @details
#' Each pair is weighted by \eqn{1 / \lambda_i \lambda_j} and by the edge correction, as in
#' [k_inhom()] and [pcf_inhom()]. That allows for a trend in density. It does not allow for a trend
#' in the marks, which makes neighbours look alike: [mark_test()] allows for both. If large points
#' lie where the intensity is low, they also weigh more, and a message gives the level that distant
#' points then have.
#'
#' The mean of `f` is over all \eqn{n^2} pairs, as in spatstat's `Kmark()` and `markcorr()`. A
#' function that is not symmetric is averaged over both orders. It is evaluated at up to 1,024
#' distinct marks, or 256 for over 2,000 points. Beyond that, marks that are next in order are taken
#' at their mean.
#'
#' @param X A planar `ppp` with numeric marks, or a [study][studies] of such patterns. For the
#'   product and the mean they must be positive.
#' @param f `"product"` for \eqn{m_1 m_2}, `"variogram"` for \eqn{(m_1 - m_2)^2 / 2}, `"mean"` for
#'   \eqn{(m_1 + m_2) / 2}, or a function of two vectors of marks with no negative value.
#' @param correction Some of `"isotropic"`, `"translation"` and `"none"`.
#' @inheritParams k_inhom
#' @return A spatstat `fv` table, or for a study a list of them.
#' @references Stoyan, D. (1984) On correlations of marked point processes. *Mathematische
#'   Nachrichten* 116, 197-207.
#'
#'   Penttinen, A., Stoyan, D. and Henttonen, H. M. (1992) Marked point processes in forest
#'   statistics. *Forest Science* 38, 806-824.
#' @examples
#' spruces <- spatstat.data::spruces
#' plot(mark_correlation(spruces))
#' plot(k_mark(spruces, "variogram"))
#' @export
k_mark <- function(X, f = "product", lambda = smooth_trend(), r = NULL, correction = "isotropic") {
  if (!missing(X) && is_study(X)) {
    return(summarise_study(k_mark, environment()))
  }
  run_plan(plan_k_mark(X, f, lambda, r, correction))
}

#' @rdname k_mark
#' @export
mark_correlation <- function(X, f = "product", lambda = smooth_trend(), r = NULL,
                             correction = "isotropic", bandwidth = NULL) {
  if (!missing(X) && is_study(X)) {
    return(summarise_study(mark_correlation, environment()))
  }
  run_plan(plan_mark_correlation(X, f, lambda, r, correction, bandwidth))
}

is_mark_summary <- function(fun) identical(fun, k_mark) || identical(fun, mark_correlation)

plan_k_mark <- function(X, f, lambda, r, correction) {
  X <- check_marked_pattern(X, check_mark_function(f))
  plan <- plan_mark_sums(X, f, lambda, r, correction, half_width = NULL)
  c(plan, list(theo = pi * plan$r^2, fname = c("K", "mark")))
}

plan_mark_correlation <- function(X, f, lambda, r, correction, bandwidth) {
  X <- check_marked_pattern(X, check_mark_function(f))
  half_width <- pcf_half_width(bandwidth, X$n, X$window, summary_distances(r, X))
  plan <- plan_mark_sums(X, f, lambda, r, correction, half_width)
  c(plan, list(theo = rep(1, length(plan$r)), fname = c("k", "mark")))
}

# What the two plans share. With a `half_width` the sums of `f` are divided by those of 1.
plan_mark_sums <- function(X, f, lambda, r, correction, half_width) {
  r <- summary_distances(r, X)
  columns <- correction_columns(correction)
  if ("border" %in% columns && !identical(correction, "all")) {
    abort_inhompp(c(
      'Summaries of marks have no {.code correction = "border"}.',
      i = 'Use {.code "isotropic"} or {.code "translation"}.'
    ), "unsupported")
  }
  places <- without_sizes(X)
  source <- intensity_source(lambda, places)
  evaluate <- function(batch, column, tally) {
    bare <- batch[c("x", "y", "counts")]
    masses <- point_masses(source, bare, places, tally)
    if (is.null(tally) && column == columns[1]) report_distant_level(f, X$marks, masses)
    valid <- is_measurable(r, X$window, column)
    sums_of <- function(patterns, masses) {
      pair_sums(patterns, X$window, masses, r[valid], column, half_width)
    }
    masses <- split(masses, factor(batch_owners(batch), seq_along(batch$counts)))
    values <- do.call(cbind, Map(
      mark_sums, split_batch(batch), masses, MoreArgs = list(f, sums_of, !is.null(half_width))
    ))
    values[replace(seq_along(r), !valid, NA), , drop = FALSE]
  }
  list(X = X, r = r, columns = setdiff(columns, "border"), evaluate = evaluate)
}

# A distant level that is further than this from 1 is reported.
most_level_shift <- 0.1

# Says so if the `marks` vary with the intensity, whose reciprocals are the `masses`. The mean of
# `f` for distant points is then not the one by which the curve is divided.
report_distant_level <- function(f, marks, masses) {
  parts <- mark_features(f, marks)
  means <- crossprod(rowsum(proportions(masses), parts$rows), parts$features)
  level <- sum(parts$signs * means^2)
  if (abs(level - 1) > most_level_shift) {
    inform_inhompp(class = "mark_trend", c(
      "The marks vary with the intensity. Even distant points have {number_text(level, 2)} times the
       usual mean of {.arg f}, so read the curve against that.",
      i = "{.fn mark_test} allows for a trend in the marks."
    ))
  }
}

# The engine gets at most about so many points at a time, in copies of one pattern.
most_copied_points <- 1e6

# The sums over the pairs of one pattern's `points` of the function `f` of their marks, times their
# `masses`. `sums_of(batch, masses)` gives those of the masses alone, by which the result is divided
# if it is to be `relative`.
mark_sums <- function(points, masses, f, sums_of, relative) {
  plain <- c(sums_of(points[c("x", "y", "counts")], masses))
  if (points$counts < 2) {
    return(if (relative) NA * plain else plain)
  }
  parts <- mark_features(f, points$size)
  # Masses cannot be negative. So a feature u that can is taken as c + u and c - u, whose products
  # have the mean c^2 + u u'.
  is_signed <- colSums(parts$features < 0) > 0
  signed <- parts$features[, is_signed, drop = FALSE]
  shifts <- vapply(asplit(abs(signed), 2), max, 0)
  shifted <- sweep(cbind(signed, -signed), 2, rep(shifts, 2), `+`)
  features <- cbind(parts$features[, !is_signed, drop = FALSE], shifted)
  signs <- c(parts$signs[!is_signed], rep(parts$signs[is_signed] / 2, 2))
  total <- -plain * sum(parts$signs[is_signed] * shifts^2)
  rounds <- ceiling(seq_along(signs) / max(most_copied_points %/% points$counts, 1))
  for (columns in split(seq_along(signs), rounds)) {
    copies <- lapply(points[c("x", "y", "counts")], rep, length(columns))
    total <- total + sums_of(copies, c(masses * features[parts$rows, columns])) %*% signs[columns]
  }
  # What is left where there is no pair is rounding.
  has_pairs <- plain > rounding_slack * max(plain, 0, na.rm = TRUE)
  if (relative) ifelse(has_pairs, pmax(total, 0) / plain, NA) else pmax(c(total), 0)
}
