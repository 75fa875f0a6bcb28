#' Was the pattern thinned, scaled or transformed?
#'
#' @description
#' Asks whether the dense and the sparse part of a pattern are thinned, scaled or transformed
#' versions of each other. It needs no template, so it serves for clustered patterns, and for those
#' that no model fits.
#'
#' ```r
#' test <- mechanism_test(spatstat.geom::unmark(spatstat.data::bronzefilter), ~ poly(x, 2))
#' test
#' plot(test)
#' ```
#'
#' @section The test:
#' The trend is estimated as for a Poisson process, and splits the points into a dense and a sparse
#' half. Each half is cut into 4 to 16 quadrats of equal count. Under each mechanism, two curves
#' are found in every quadrat for the pattern as it would be with the mechanism undone:
#'
#' * its K function;
#' * its *alignment*: the same sum with each pair times \eqn{\cos 2\phi}, for the angle \eqn{\phi}
#'   between the pair and the trend's gradient. That tells scaling from a transformation.
#'
#' Under the right mechanism both are the same in both halves. The quadrats are permuted between the
#' halves as the subjects are in [group_test()]. Each p-value is for one mechanism, and none is
#' adjusted: only one can be true, so the chance of rejecting that one is the level.
#'
#' @section What it can say:
#' A mechanism that is not rejected may still be wrong. With weak interaction, a weak trend or few
#' points, all three pass. The test needs 80 points in each half. It has little power below about
#' 500 in all, and even with more it often misses the wrong mechanisms of a clustered pattern. A
#' trend that is much too simple can make it reject the right mechanism.
#'
#' A Gibbs process with a first-order trend is none of the three. It looks most like a thinned one,
#' which is often the only one to pass. A cluster or Cox process with a trend is a thinned one.
#'
#' A transformation stretches the pattern along two axes. By default it is rejected only if it fails
#' both with one axis along the trend's overall gradient, and with the axes along the sides of the
#' window. If you expect other axes, give their `angle`.
#'
#' @param X A planar `ppp`.
#' @param trend A trend, as the [mechanisms] take it, or the [ipp_fit()] of one.
#' @param mechanisms Some of `"thinning"`, `"scaling"` and `"transformation"`.
#' @param nperm A whole number: the permutations.
#' @param covariates A named list, as for [ipp_fit()].
#' @param rmax The longest distance of the curves, where the intensity is the mean one. By default
#'   it is the mean spacing of the points, and it may be at most four times that.
#' @param angle Numbers: the directions in radians that the first axis of a transformation may have.
#' @param x The result of `mechanism_test()`.
#' @param ... For `plot()`, graphical arguments such as `col` or `ylim`.
#' @inheritParams simulate.ipp_model
#' @return A data frame with a row for each `mechanism`: its `p_value`, the Monte Carlo error
#'   `mc_se` of that, and the `curve` that differs more between the halves. Its print adds a
#'   verdict. `plot()` shows each half's mean curves with two standard errors either way, and
#'   returns them.
#' @references Hahn, U. and Jensen, E. B. V. (2016) Hidden second-order stationary spatial point
#'   processes. *Scandinavian Journal of Statistics* 43, 455-475.
#' @seealso [ipp_compare()], which has more power where a template fits.
#' @examples
#' X <- simulate(ipp_model(strauss(0.027, 2600, 0.1), by_scaling(~x, 1.1)), seed = 1)[[1]]
#' test <- mechanism_test(X, ~x, seed = 1)
#' test
#' plot(test)
#' @order 1
#' @export
mechanism_test <- function(X, trend, mechanisms = c("thinning", "scaling", "transformation"),
                           nperm = 999, covariates = NULL, rmax = NULL, angle = NULL, seed = NULL) {
  name <- deparse1(substitute(X))
  check_given(X, trend)
  X <- check_pattern(X)
  mechanisms <- unique(check_choice(mechanisms, names(tested_mechanisms), several = TRUE))
  nperm <- check_count(nperm)
  rmax <- check_distance(rmax, X$window, above = 0, optional = TRUE)
  angle <- check_number(angle, several = TRUE, optional = TRUE)
  if (X$n < 2 * least_half_count) abort_too_few(cli::format_inline("`X` has {X$n} point{?s}."))
  halves <- new_halves(X, tested_weighting(X, trend, covariates))
  reach <- check_curve_reach(rmax, X)
  seed <- engine_seed(seed)
  tests <- lapply(stats::setNames(nm = mechanisms), function(mechanism) {
    versions <- tested_mechanisms[[mechanism]](halves, reach, angle)
    found <- lapply(versions, compare_halves, halves, nperm, seed)
    found[[which.max(vapply(found, `[[`, 0, "p_value"))]]
  })
  p_values <- vapply(tests, `[[`, 0, "p_value", USE.NAMES = FALSE)
  structure(
    data.frame(
      mechanism = mechanisms, p_value = p_values, mc_se = sqrt(p_values * (1 - p_values) / nperm),
      curve = vapply(tests, `[[`, "", "curve", USE.NAMES = FALSE)
    ),
    curves = lapply(tests, `[[`, "means"), class = c("ipp_mechanism_test", "data.frame"),
    setting = list(
      name = name, nperm = nperm, quadrats = length(halves$counts), contrast = halves$contrast,
      trend = trend_text(halves$weighting$mechanism$trend)
    )
  )
}

# For each mechanism, the function that gives a list with the `quadrat_curves()` of each version of
# it.
tested_mechanisms <- list(
  thinning = function(halves, reach, angles) {
    share <- sum(halves$weights[!halves$is_dense[halves$numbers]]) / sum(halves$weights)
    list(quadrat_curves(halves, thinned_pairs(halves, reach), reach, share))
  },
  scaling = function(halves, reach, angles) {
    list(quadrat_curves(halves, scaled_pairs(halves, reach), reach))
  },
  transformation = function(halves, reach, angles) {
    lapply(angles %||% map_angles(halves), function(angle) {
      quadrat_curves(halves, transformed_pairs(halves, reach, angle), reach)
    })
  }
)

# The weighting of the `trend` that the user gave for `X`, with all that is free estimated.
tested_weighting <- function(X, trend, covariates) {
  if (inherits(trend, "ipp_fit")) {
    covariates <- c(check_covariates(covariates), fit_covariates(check_fit(trend)))
    trend <- unmarked_trend(trend$specification$mechanism$trend, X$window)
    covariates <- covariates[intersect(names(covariates), all.vars(trend[["formula"]]))]
  }
  mechanism <- estimable_mechanism(resolve_mechanism(by_trend(trend), X$window, covariates), X)
  report_unused(covariates, mechanism_variables(mechanism))
  trend_fit <- fit_trend(list(X), with_smoothing(mechanism, NULL))
  if (!trend_fit$converged) {
    abort_inhompp(c("{.arg trend} has no finite estimate.", i = "Simplify it."), "convergence")
  }
  trend_fit$weightings[[1]]
}

# The curves can reach so many mean spacings. Further on they would say little of the mechanism, and
# a pair would span several quadrats.
most_curve_spacings <- 4

# The longest distance of the curves: the user's `rmax` once checked, or the default.
check_curve_reach <- function(rmax, X) {
  most <- most_curve_spacings * mean_spacing(X)
  if (any(rmax > most)) {
    abort_argument("rmax", paste("at most four mean spacings,", number_text(most, 3)), rmax)
  }
  rmax %||% mean_spacing(X)
}

# Two angles that are closer than this give nearly the same map.
least_angle_gap <- 0.02

# The directions that the first axis of a transformation may have by default: along the gradient of
# the trend, and along either side of the window. A trend that is too sharp to turn has the frame's.
map_angles <- function(halves) {
  weighting <- transformed_weighting(halves, 0)
  side <- window_plots(halves$X$window)[[1]]$axes[, 1]
  sides <- atan2(side[2], side[1]) + c(0, pi / 2)
  # The order of the axes does not matter to a trend that is linear.
  if (isTRUE(trend_degree(weighting$mechanism$trend) == 1)) sides <- sides[1]
  gradient <- gradient_angle(weighting, halves$X)
  angles <- c(sides, if (abs(sin(2 * (gradient - sides[1]))) > 2 * least_angle_gap) gradient)
  angles <- Filter(function(angle) can_turn(weighting, angle), angles)
  if (length(angles) > 0) angles else c(0, pi / 2)
}

# Permutes the quadrats of some `halves` under the sum of the statistics of their two `curves`.
# Returns the `p_value`, the `curve` that adds more to it, and the table of each half's `means`.
compare_halves <- function(curves, halves, nperm, seed) {
  design <- list(
    matrix = cbind(1, halves$is_dense), nuisance = 1, values = factor(halves$is_dense),
    contrasts = cbind(c(0, 1))
  )
  values <- cbind(curves$k, curves$alignment)
  scores <- permuted_contrasts(values, 1 + 0 * values, design, nperm, seed)$statistics
  parts <- rowsum(scores, rep(c("K", "alignment"), each = length(curves$r)))
  list(
    p_value = share_as_large(colSums(parts)), curve = rownames(parts)[which.max(parts[, 1])],
    means = half_means(curves, halves$is_dense)
  )
}

# A data frame with the `value` of each `curve` in each `half` at each `r`, and its standard error.
# Both curves are over the K of a Poisson process.
half_means <- function(curves, is_dense) {
  cases <- expand.grid(
    half = c("dense", "sparse"), curve = c("K", "alignment"), stringsAsFactors = FALSE
  )
  do.call(rbind, Map(function(half, curve) {
    values <- curves[[tolower(curve)]][is_dense == (half == "dense"), , drop = FALSE]
    values <- sweep(values, 2, pi * curves$r^2, "/")
    data.frame(
      curve, half, r = curves$r, value = colMeans(values), se = apply(values, 2, mean_error)
    )
  }, cases$half, cases$curve, USE.NAMES = FALSE))
}
