#' Variances and confidence intervals
#'
#' @description
#' Gives the uncertainty of the values of [coef()][coef.ipp_fit]. It allows for the interaction
#' between points, for both steps of a two-step fit, and for a range that the data chose.
#'
#' ```r
#' fit <- ipp_fit(spatstat.data::residualspaper$Fig1, strauss(r = 0.2))
#' exp(confint(fit)["log_gamma", ]) # the interval of gamma
#' ```
#'
#' @section How the variance is found:
#' There are two ways. The *sandwich* takes the equations that the estimates solve as linear. The
#' *bootstrap* repeats the whole fit on `nsim` simulations of itself. For a Poisson or Gibbs fit
#' the sandwich serves unless:
#'
#' * the trend is a [smooth_trend()] or a [voronoi_trend()], and the fit has an interaction, a
#'   border or a thinning;
#' * an estimated \eqn{\theta} changes the distances, as under a transformation or a scaling. A
#'   likelihood in two steps, with no hard core and no border, still has the sandwich, and so
#'   does a fit with a [smooth][smooths] that was corrected for it;
#' * the fit is by pseudolikelihood, and did not converge, is `conditional`, or is of a
#'   [random_cluster()];
#' * the data of such a fit do not suit the formula. That is so beside a hard core or fewer than
#'   five close pairs if the points are crowded, and beside a hard core outside the plane.
#'
#' The result names its method:
#'
#' | method | what it is |
#' | --- | --- |
#' | `"information"` | The sandwich of a likelihood in one step: the inverse Fisher information |
#' | `"innovations"` | That of a pseudolikelihood in one step, by Coeurjolly and Rubak's formula |
#' | `"sandwich"` | That of two steps. For a likelihood it takes `nsim` simulations |
#' | `"bootstrap"` | The variance and the bias of the refits |
#'
#' A simulation that cannot be refitted is left out and counted. If over 2.5% are, there is a
#' warning. `print()` never simulates, and [tidy()][tidy.ipp_fit] does not bootstrap a
#' pseudolikelihood fit unasked. Both say when a bootstrap would give better limits.
#'
#' @section A kernel trend:
#' A kernel estimate is flatter than the first-order term that it stands for. Under a steep trend
#' that can move \eqn{\beta} and \eqn{\gamma} by more than their standard errors. So the bootstrap
#' simulates from a second fit, whose trend is the [smooth][smooths] `s(x, y)`, and refits those
#' patterns with the kernel. That shows the bias, and an interval need not hold the estimate. The
#' same goes for a Voronoi trend. If the types have trends of their own, or the smooth cannot follow
#' the data, the fit simulates itself, and a warning says that its intervals are too short.
#'
#' @section Intervals:
#' An interval is the estimate plus or minus the standard error times a quantile of Student's t,
#' whose degrees of freedom are the attribute `df`. They are infinite, for a normal law, unless the
#' variance was simulated or rests on a fitted clustering. Any bias that a bootstrap finds is
#' subtracted first. An interval stops at \eqn{\gamma = 1} if the template allows no more. Each
#' interval is for one coefficient, and is not adjusted for their number.
#'
#' `confint()` and `tidy()` warn where intervals are known to cover too seldom: for a Poisson fit to
#' clustered data, for a bootstrap that simulates an estimated surface, and for bands that the data
#' chose.
#'
#' A parameter that was held fixed has variance 0. The variance is `NA` for a \eqn{\gamma} that is 0
#' in the fit or in many of its simulations, for a level of a factor that is often empty in
#' those, and for \eqn{\beta} in a likelihood fit with
#' `conditional = TRUE`.
#'
#' @section Cluster and Cox templates:
#' For the [cox_templates] the method is `"clustered"`: the variance of the Poisson estimates of
#' \eqn{\beta} and \eqn{\theta} under the fitted clustering. Under scaling, or a transformation by
#' images or polygons, it is `"simulated"` from `nsim` patterns. The other two parameters have `NA`
#' unless `bootstrap = TRUE`. Intervals have few degrees of freedom if the window holds few
#' clusters or patches, or if the trend has many terms that can follow them.
#'
#' @section Few close pairs:
#' With fewer than about ten close pairs, the interval of \eqn{\gamma} holds the values that a test
#' does not reject, and is not symmetric. An estimate of 0 gets an upper limit in this way.
#'
#' @section A profiled range:
#' If the fit chose among values of `r`, `sat`, `nu` or `retention`, the variance includes the
#' spread of the estimates over the candidates that fit nearly as well. The intervals are widened to
#' take in those candidates, so they need not be symmetric. The best of many ranges can show an
#' interaction by chance: unless Davies's (1987) bound for the whole profile rules that out, the
#' interval of \eqn{\gamma} or \eqn{\eta} reaches 1. To take the range as known, fit again with
#' that one value.
#'
#' The `breaks` that [multiscale()] chooses, and an estimated `angle` or `aspect`, are taken as
#' known, so the intervals of \eqn{\gamma} are then too short. In a [hybrid()] the check for an
#' interaction by chance is of all parts together, and not of each.
#'
#' @param object An [ipp_fit()].
#' @param nsim A whole number of simulations, at least 10.
#' @param bootstrap `TRUE` to use the bootstrap whatever the fit.
#' @param parm Names or positions of coefficients. By default all.
#' @param level A number between 0 and 1.
#' @param ... For `confint()`, arguments of `vcov()`.
#' @inheritParams simulate.ipp_model
#' @return A matrix: of covariances, or of lower and upper limits. Its attributes are the `method`,
#'   the estimated `bias`, `df`, and `mc_error`, which is roughly the relative Monte Carlo error of
#'   the standard errors. A bootstrap adds `failed`, the number of simulations with no finite
#'   estimate. Limits also have the `rule` of each row, as in [tidy()][tidy.ipp_fit].
#' @references Coeurjolly, J.-F. and Rubak, E. (2013) Fast covariance estimation for innovations
#'   computed from a spatial Gibbs point process. *Scandinavian Journal of Statistics* 40, 669-684.
#'
#'   Davies, R. B. (1987) Hypothesis testing when a nuisance parameter is present only under the
#'   alternative. *Biometrika* 74, 33-43.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' vcov(ipp_fit(pines, strauss(r = 0.02), by_trend(~y)))
#' confint(ipp_fit(pines, strauss(r = c(0.02, 0.025, 0.03)), by_trend(~y)))
#' confint(ipp_fit(pines, strauss(r = 0.02), by_scaling(~y)), seed = 1)
#' @order 1
#' @export
vcov.ipp_fit <- function(object, nsim = 200, seed = NULL, bootstrap = FALSE, ...) {
  check_no_dots(...)
  requested_variance(check_fit(object), nsim, seed, bootstrap)
}

# A standard error from fewer simulations than this would be off by a quarter.
least_variance_nsim <- 10

# The result of `vcov()` for its arguments. Unless it `may_bootstrap` of its own accord, it gives
# the sandwich where that falls short, and says why in the attribute `shortfall`.
requested_variance <- function(fit, nsim, seed, bootstrap, may_bootstrap = TRUE) {
  nsim <- check_count(nsim, min = least_variance_nsim)
  check_flag(bootstrap)
  if (!fit$converged) {
    warn_inhompp("The fit did not converge, so its variances are in doubt.", "convergence")
  }
  estimate <- with_seed(seed, {
    if (bootstrap) bootstrap_variance(fit, nsim) else default_variance(fit, nsim, may_bootstrap)
  })
  variance_matrix(fit, estimate)
}

# What a method finds about a fit's `finite_coefficients()`:
#   method, variance, bias   as in `?vcov.ipp_fit`
#   mc_error                 the relative Monte Carlo error of the standard errors
#   failed                   for a bootstrap, how many simulations had no finite estimate
#   drawn_from               "smooth" if those were of a `refit_with_spline()`
#   shortfall                for a sandwich, why a bootstrap would be better, if it would
new_variance_estimate <- function(method, variance, bias = 0, mc_error = 0, failed = NULL,
                                  shortfall = NULL, drawn_from = NULL) {
  list(
    method = method, variance = variance, bias = bias, mc_error = mc_error, failed = failed,
    shortfall = shortfall, drawn_from = drawn_from
  )
}

# The variance estimate by the method that suits a fit. The `equations` are found only if needed.
default_variance <- function(fit, nsim, may_bootstrap, equations = estimating_equations(fit)) {
  reason <- bootstrap_reason(fit, equations)
  if (!is.null(reason) && may_bootstrap) {
    return(bootstrap_variance(fit, nsim))
  }
  replace(sandwich_variance(fit, equations, nsim), "shortfall", list(reason))
}

# The variance estimate of a fit if the sandwich serves it and needs no simulation, or else NULL.
formula_variance <- function(fit, equations = estimating_equations(fit)) {
  if (has_variance_formula(fit) && is.null(bootstrap_reason(fit, equations))) {
    sandwich_variance(fit, equations)
  }
}

# The rule that chooses between the two methods. Returns why the sandwich falls short for a fit, as
# a clause for the user, or NULL if it serves. The answer never depends on random numbers.
bootstrap_reason <- function(fit, equations = estimating_equations(fit)) {
  UseMethod("bootstrap_reason")
}

#' @export
bootstrap_reason.ipp_cox_fit <- function(fit, equations) NULL

#' @export
bootstrap_reason.ipp_gibbs_fit <- function(fit, equations = estimating_equations(fit)) {
  given <- fit$specification
  if (fit$estimator == "poisson" && !rests_on_estimated_peak(given$mechanism)) {
    return(NULL)
  }
  by_innovations <- fit$estimator == "pseudolikelihood"
  reasons <- c(
    `the trend is an estimated surface` = is_nonparametric(given$mechanism$trend),
    `an error in theta changes the distances` = has_unseen_blur(fit),
    `the fit did not converge` = by_innovations && !fit$converged,
    `the number of points is fixed` = by_innovations && given$conditional,
    `the interaction has no finite reach` =
      by_innovations && isTRUE(template_rules(given$template)$unbounded)
  )
  if (any(reasons)) {
    return(names(which(reasons))[1])
  }
  if (by_innovations) unlist(lapply(equations, `[[`, "flaw"))
}

# Whether an error in theta blurs the distances of a fit, in a way that neither its estimates nor
# its sandwich allow for.
has_unseen_blur <- function(fit) {
  mechanism <- fit$specification$mechanism
  has_free_theta(mechanism) && has_own_distance(mechanism) && !sees_blur(fit) &&
    !has_blur_correction(fit)
}

# Whether the sandwich of a fit sees how an error in theta blurs the distances. The simulated score
# of a likelihood does, but it cannot follow a search, a border that moves, or a pair that is
# brought inside a hard core.
sees_blur <- function(fit) {
  fit$estimator != "pseudolikelihood" && !fit$specification$joint && fit$border == 0 &&
    all(is.finite(template_psi(fit$model$template)))
}

# Whether beta is the intensity at the peak of an estimated surface, whose error has no formula.
rests_on_estimated_peak <- function(mechanism) {
  mechanism_rules(mechanism)$law == "thinned" && is_nonparametric(mechanism$trend)
}

# For each row of `coef()`, whether it is among `finite_coefficients()`.
kept_rows <- function(fit, rows = coefficient_rows(fit_table(fit))) {
  !rows$status %in% c("empty", "unknown")
}

# The matrix that users get from a variance `estimate`. It has a row for each of `coef()`, and
# allows for any profile.
variance_matrix <- function(fit, estimate) {
  rows <- coefficient_rows(fit_table(fit))
  values <- table_coefficients(rows)
  kept <- kept_rows(fit, rows)
  fixed <- rows$status == "fixed"
  irregular <- !is.finite(values) & !fixed | rows$status == "unused" & fit$method == "likelihood"
  for_all_rows <- function(part) {
    variance <- array(0, rep(length(values), 2), rep(list(names(values)), 2))
    variance[kept, kept] <- part
    variance[fixed, ] <- variance[, fixed] <- 0
    variance[irregular, ] <- variance[, irregular] <- NA
    variance
  }
  bias <- replace(replace(values, kept, estimate$bias), fixed | irregular, 0)
  rivals <- new_rivals(fit)
  structure(
    for_all_rows(estimate$variance + if (is.null(rivals)) 0 else rival_spread(rivals, fit)),
    method = estimate$method, bias = bias, mc_error = estimate$mc_error, failed = estimate$failed,
    df = variance_freedom(fit, estimate), shortfall = estimate$shortfall, profiled = rivals$names,
    drawn_from = estimate$drawn_from,
    unprofiled = if (!is.null(rivals)) for_all_rows(estimate$variance),
    class = c("ipp_uncertainty", "matrix", "array")
  )
}
