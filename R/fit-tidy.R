#' @importFrom generics tidy
#' @export
generics::tidy

#' @importFrom generics glance
#' @export
generics::glance

#' A fit as a data frame
#'
#' @description
#' For tables and plots of results, in the manner of the broom package. `tidy()` has a row for each
#' of [coef()][coef.ipp_fit], with the standard error of [vcov()][vcov.ipp_fit]. `glance()` has one
#' row, with the values of [logLik()][logLik.ipp_fit]. Either may simulate.
#'
#' `tidy()` does not bootstrap a pseudolikelihood fit unless you pass `bootstrap = TRUE`. Where
#' `vcov()` would, it gives the sandwich, with a message that the bootstrap's limits are better.
#'
#' ```r
#' tidy(ipp_fit(spatstat.data::residualspaper$Fig1, strauss(r = 0.2)), conf.int = TRUE)
#' ```
#'
#' @details
#' Each row tests that its coefficient is 0, which for a log strength means no interaction. The
#' p-value is `2 * pt(-abs(statistic), df)`, where `df` is `Inf` for a normal law. It is below
#' `1 - conf.level` exactly when the interval excludes 0. The column `rule` says how they were made:
#'
#' * `"normal"` or `"t"`: the statistic is `(estimate - bias) / std.error`. The interval is
#'   `estimate - bias`, plus or minus `qt()` times `std.error`, and stops at any ceiling.
#' * `"ratio"`, where close pairs are few: the interval holds the values that the pseudolikelihood
#'   ratio does not reject. The statistic is the quantile of the level at which it reaches 0.
#' * `"profile"`: the interval is widened for a range that the data chose, and the statistic
#'   follows from it in the same way.
#' * `"count"`, where a fit [given the places][given_places] has few close pairs: the interval is
#'   that of a Poisson count, and the statistic follows from it in the same way.
#' * `"blocks"`, in such a fit too: the interval is that of a jackknife over blocks of points, which
#'   is wider than the standard error gives. The statistic follows from it in the same way.
#' * `"power"`: the power of a [sized()] fit. Its interval comes from the pseudolikelihood ratio,
#'   and it is not tested.
#' * `"fixed"`: the value was given, and is not tested.
#' * `"unknown"`: the data have no information, as for two rare types that are never close. The
#'   estimate is `NA`, though there may be an upper limit.
#'
#' The p-values are not adjusted for their number.
#'
#' Under `"ratio"` and `"profile"` the statistic is interpolated between a few levels, and
#' extrapolated beyond a p-value of 2.6e-12.
#'
#' @param x An [ipp_fit()].
#' @param conf.int `TRUE` to add the limits of [confint()][confint.ipp_fit].
#' @param conf.level A number between 0 and 1.
#' @param ... For `tidy()`, arguments of `vcov()`.
#' @param exponentiate `TRUE` to give the exponentials of the estimates and limits, such as
#'   \eqn{\gamma} for `log_gamma`. The other columns stay on the log scale.
#' @param by_type For a fit with types, `TRUE` gives each type's own slopes, with the type in the
#'   column `i`. Otherwise a term such as `marks * x` gives the first type's slope and contrasts
#'   with it. A fit [given the places][given_places] can estimate only the contrasts.
#' @return A data frame. That of `tidy()` has `term`, `estimate`, `std.error`, `statistic`, `df`,
#'   `p.value`, perhaps `conf.low` and `conf.high`, the `method` of the error, and the `rule`. Where
#'   that method finds a `bias`, it has that too. That of `glance()` has `template`, `mechanism`,
#'   `method`, `nobs`, `df`, `logLik`, its Monte Carlo error `mc_se`, `AIC` and `converged`.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' fit <- ipp_fit(pines, strauss(r = 0.02), by_trend(~y), method = "likelihood")
#' tidy(fit, conf.int = TRUE)
#' glance(fit)
#' @export
tidy.ipp_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ..., # nolint: object_name.
                         exponentiate = FALSE) {
  check_flag(conf.int)
  check_level(conf.level)
  check_flag(exponentiate)
  x <- check_fit(x)
  variance <- tidy_variance(x, ...)
  warn_about_coverage(x, variance)
  shown <- if (exponentiate) exp else identity
  rules <- interval_rules(x, variance)
  statistics <- coefficient_statistics(x, variance, rules, conf.level)
  df <- attr(variance, "df")
  table <- data.frame(
    term = names(coef(x)), estimate = shown(coef(x)), std.error = sqrt(diag(variance)),
    statistic = statistics, df = df, p.value = 2 * stats::pt(-abs(statistics), df), row.names = NULL
  )
  if (conf.int) table[c("conf.low", "conf.high")] <- shown(fit_intervals(x, variance, conf.level))
  table$method <- attr(variance, "method")
  table$rule <- unname(rules)
  if (any(attr(variance, "bias") != 0, na.rm = TRUE)) table$bias <- unname(attr(variance, "bias"))
  table
}

# The statistic of the test that each of `coef()` is 0, by the `rules` of their intervals. The test
# rejects at a level exactly when the interval excludes 0, and that is exact at `conf_level`.
coefficient_statistics <- function(fit, variance, rules, conf_level) {
  statistics <- (coef(fit) - attr(variance, "bias")) / sqrt(diag(variance))
  inverted <- which(rules %in% c("ratio", "profile"))
  if (length(inverted) > 0) {
    statistics[inverted] <- inverted_statistics(fit, variance, inverted, conf_level)
  }
  replace(statistics, rules == "fixed", NA)
}

# The normal quantiles at whose levels an irregular interval is found, to see where it reaches 0.
inversion_quantiles <- c(0.2, 0.7, 1.3, 1.96, 2.58, 3.3, 4.5, 7)

# For these `rows` of `coef()`, the quantile of the level at which the interval first reaches 0.
inverted_statistics <- function(fit, variance, rows, conf_level) {
  conf_levels <- sort(unique(c(2 * stats::pnorm(inversion_quantiles) - 1, conf_level)))
  sides <- sign(coef(fit) - attr(variance, "bias"))[rows]
  gaps <- NULL
  for (level in conf_levels) {
    limits <- suppressWarnings(fit_intervals(fit, variance, level))[rows, , drop = FALSE]
    gaps <- cbind(gaps, ifelse(sides > 0, limits[, 1], -limits[, 2]))
    if (!any(gaps[, ncol(gaps)] > 0, na.rm = TRUE)) break
  }
  quantiles <- error_multiples(variance, (1 + conf_levels) / 2)
  sides * apply(gaps, 1, first_zero, at = quantiles[seq_len(ncol(gaps))])
}

# Where the falling `values` at the places `at` reach 0. They may be held at 0, or never reach it,
# and then the line through the last two positive ones is followed.
first_zero <- function(values, at) {
  if (anyNA(values)) {
    return(NA_real_)
  }
  after <- match(TRUE, values <= 0, length(at) + 1)
  if (after == 1) {
    return(0)
  }
  used <- if (isTRUE(values[after] < 0)) after - 1:0 else pmax(after - 2:1, 1)
  zero <- at[used[1]] - values[used[1]] * diff(at[used]) / diff(values[used])
  earliest <- at[after - 1] * (1 + rounding_slack)
  if (isTRUE(zero > earliest && zero < c(at, Inf)[after])) zero else earliest
}

# The variance as `vcov()` gives it, except that a pseudolikelihood fit is not bootstrapped unasked.
# That takes hundreds of times as long as the fit did.
tidy_variance <- function(fit, nsim = formals(vcov.ipp_fit)$nsim, seed = NULL, bootstrap = FALSE,
                          ...) {
  check_no_dots(...)
  may_bootstrap <- fit$estimator != "pseudolikelihood"
  variance <- requested_variance(fit, nsim, seed, bootstrap, may_bootstrap)
  shortfall <- attr(variance, "shortfall")
  if (!is.null(shortfall)) {
    inform_inhompp(class = "bootstrap", c(
      "These errors and limits may be too small, since {shortfall}.",
      i = "A bootstrap gives better ones: pass {.code bootstrap = TRUE}, or use {.fn confint}."
    ))
  }
  variance
}

#' @rdname tidy.ipp_fit
#' @export
glance.ipp_fit <- function(x, ...) {
  check_no_dots(...)
  fit <- check_fit(x)
  path <- if (inherits(fit, "ipp_gibbs_fit")) fit_loglik(fit) else unknown_path
  df <- degrees_of_freedom(fit)
  data.frame(
    template = fit$model$template$name, mechanism = fit$model$mechanism$name, method = fit$method,
    nobs = nobs(fit), df = df, logLik = path$value, mc_se = path$error,
    AIC = 2 * df - 2 * path$value, converged = fit$converged
  )
}
