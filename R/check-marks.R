#' Do marks depend on their neighbours?
#'
#' @description
#' Tests whether close points are alike in size, or smaller than chance, beyond any trend in density
#' or in size. It needs no model of the places, which it holds fixed.
#'
#' ```r
#' test <- mark_test(spatstat.data::longleaf, seed = 1)
#' plot(test$envelope)
#' ```
#'
#' @details
#' The curve is the mean of `f` over the pairs within `r`, over its mean for all pairs. It is ranked
#' among the curves of `nsim` shuffles of the marks by its extreme rank length, which allows for
#' looking at several distances.
#'
#' A trend in the marks makes neighbours alike, and is allowed for in two steps. Each mark is first
#' divided by a smooth trend, a thin-plate spline of the log marks from [mgcv::gam()]. If some marks
#' are not positive, the trend of the marks is subtracted instead. What is left is shuffled only
#' within random blocks. So patches of large points that are much wider than `r` count as trend.
#' The trend is estimated, so the level is approximate. The p-value depends on how the blocks fall,
#' which more shuffles do not average out. So the test is run again with other blocks, and `mc_se`
#' is the spread of those p-values where that exceeds the error of the shuffles.
#'
#' With `within = Inf`, or with regions, no trend is removed. That tests exactly whether the marks
#' are exchangeable in the window, or in each region.
#'
#' @param X A planar `ppp` with numeric marks.
#' @param r Up to 1,000 increasing distances. By default there are eight, up to 1.6 times the
#'   spacing of the points.
#' @param within A number, which is about the width of a block: by default three times the longest
#'   `r`, or the longest default one. Or `Inf`, a tessellation, or a factor with the region of each
#'   point.
#' @param nsim A whole number: the shuffles.
#' @inheritParams k_mark
#' @inheritParams simulate.ipp_model
#' @return An `htest`, with the `p.value`, its Monte Carlo error `mc_se`, and the 95% global
#'   `envelope`.
#' @references Myllymäki, M., Mrkvička, T., Grabarnik, P., Seijo, H. and Hahn, U. (2017) Global
#'   envelope tests for spatial processes. *Journal of the Royal Statistical Society B* 79, 381-404.
#' @seealso [sized()], for a model in which spacing follows size.
#' @examples
#' mark_test(spatstat.data::anemones, seed = 1)
#' @export
mark_test <- function(X, f = "product", r = NULL, within = NULL, nsim = 999, seed = NULL) {
  name <- deparse1(substitute(X))
  X <- check_marked_pattern(X, check_mark_function(f))
  nsim <- check_count(nsim, min = 2)
  defaults <- local_spacings(X) * mark_distances
  r <- if (is.null(r)) check_default_distances(defaults) else summary_distances(r, X)
  if (length(r) > 1000) abort_argument("r", "at most 1000 distances", r)
  check_memory(40 * length(r) * nsim, "The test", "Lower `nsim`, or give fewer values of `r`.")
  blocks <- label_blocks(within %||% (block_sides * max(r, defaults)), X)
  is_detrended <- !is.null(blocks[["side"]])
  marks <- if (is_detrended) detrended_marks(X) else X$marks
  features <- mark_features(f, marks)
  drawn <- with_block_spread(blocks, seed, function(seed) {
    shuffled_marks_check(X, features, r, blocks, nsim, seed)
  })
  check <- drawn$result
  plan <- list(X = X, r = r, theo = rep(1, length(r)), fname = c("k", "mark"), columns = "un")
  envelope <- checked_envelope(plan, check, "shuffled marks", "global", 1 - rejection_level, FALSE)
  monte_carlo_test(
    paste0("Permutation test of the marks, ", if (is_detrended) "less their trend, ", blocks$text),
    name, c(rank = round(check$p_value * (nsim + 1))), c(nsim = nsim), check$p_value,
    alternative = "a point's mark depends on its neighbours", envelope = envelope,
    curve = mark_finding(envelope, f), mc_se = max(check$mc_se, drawn$spread)
  )
}

# The rank test of one set of shuffles, with their curves as its `values`.
shuffled_marks_check <- function(X, features, r, blocks, nsim, seed) {
  found <- run_shuffles("mark_shuffles", without_sizes(X), r, blocks, nsim, seed, features)
  check_tested_pairs(found)
  # Sums of the same terms in another order must tie.
  curves <- signif(matrix(found$sums, length(r)) / found$pairs, 12)
  c(with_split_error(global_ordering())$apply(curves), list(values = curves))
}

# The default distances, in units of the spacing of the points. The longer ones take in the first
# ring of neighbours of a regular pattern.
mark_distances <- seq(0.2, 1.6, 0.2)

# Stops unless the shuffles that were `found` have a curve to rank.
check_tested_pairs <- function(found) {
  if (max(found$pairs) == 0) {
    abort_inhompp(c("No two points are within {.arg r}.", i = "Raise it."), "no_pairs")
  }
  if (anyNA(found$sums)) {
    abort_inhompp(c(
      "The marks of {.arg X} follow their trend exactly, so nothing is left to test.",
      i = "Use {.code within = Inf} to test the trend itself."
    ))
  }
}

# The spline of the marks has a coefficient for so many points, up to this many in all, and at most
# so many knots. A finer one would take neighbours that are alike for a trend.
mark_spline <- c(points = 12, coefficients = 50, knots = 300)

# A spline is fitted to an even selection of at most so many points.
most_spline_points <- 10000

# The marks of `X` without their trend, and with their mean as it was.
detrended_marks <- function(X) {
  is_logged <- all(X$marks > 0)
  values <- if (is_logged) log(X$marks) else X$marks
  trend <- values
  space <- space_of(X)
  for (rows in split(seq_len(X$n), plot_numbers(X, window_plots(space), space))) {
    trend[rows] <- mark_trend(take_points(X, rows), values[rows])
  }
  residuals <- values - trend
  # What a trend leaves of marks that follow it exactly is rounding, which must not be tested.
  if (max(abs(residuals)) < 1e-6 * diff(range(values))) residuals[] <- 0
  if (is_logged) mean(X$marks) * exp(residuals) / mean(exp(residuals)) else mean(values) + residuals
}

# The smooth trend of the `values` at the `points` of one plot. It is a plane if they are too few
# for a spline, or lie on one already, and a constant if they are very few.
mark_trend <- function(points, values) {
  n <- length(values)
  if (n < mark_spline[["points"]] || diff(range(values)) == 0) {
    return(rep(mean(values), n))
  }
  centred <- cbind(x = points$x - mean(points$x), y = points$y - mean(points$y))
  data <- data.frame(centred / sqrt(mean(centred^2) + tiny_positive), value = values)
  evenly <- function(table, most) table[even_positions(nrow(table), most), ]
  fitted <- evenly(data, most_spline_points)
  knots <- evenly(unique(fitted[c("x", "y")]), mark_spline[["knots"]])
  size <- min(n %/% mark_spline[["points"]], mark_spline[["coefficients"]], nrow(knots) - 1)
  plane <- stats::lm.fit(cbind(1, data$x, data$y), values)
  if (size < 4 || plane$rank < 3 || stats::sd(plane$residuals) < 1e-6 * stats::sd(values)) {
    return(plane$fitted.values)
  }
  # mgcv abbreviates the names of arguments in its own calls.
  rlang::local_options(warnPartialMatchArgs = FALSE, warnPartialMatchDollar = FALSE)
  spline <- mgcv::gam(value ~ s(x, y, k = size), data = fitted, knots = knots, method = "REML")
  c(mgcv::predict.gam(spline, data))
}

# What it means that the curve of a function `f` leaves its `envelope`, or NULL if it does not.
mark_finding <- function(envelope, f) {
  meanings <- list(
    product = c("smaller than chance, or unlike in size", "larger than chance, or alike in size"),
    mean = c("smaller than chance", "larger than chance"),
    variogram = c("alike in size", "unlike in size")
  )
  sides <- c(
    any(envelope$obs < envelope$lo, na.rm = TRUE), any(envelope$obs > envelope$hi, na.rm = TRUE)
  )
  meaning <- if (!is.function(f) && sum(sides) == 1) meanings[[f]][sides]
  c(
    envelope_departures(envelope), if (!is.null(meaning)) paste0("So neighbours are ", meaning, ".")
  )
}
