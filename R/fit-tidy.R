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
#' ```r
#' tidy(ipp_fit(spatstat.data::residualspaper$Fig1, strauss(r = 0.2)), conf.int = TRUE)
#' ```
#'
#' @param x An [ipp_fit()].
#' @param conf.int `TRUE` to add the limits of [confint()][confint.ipp_fit].
#' @param conf.level A number between 0 and 1.
#' @param ... For `tidy()`, arguments of `vcov()`.
#' @return A data frame. That of `tidy()` has `term`, `estimate`, `std.error`, perhaps `conf.low`
#'   and `conf.high`, and the `method` of the error. That of `glance()` has `template`, `mechanism`,
#'   `method`, `nobs`, `df`, `logLik`, its Monte Carlo error `mc_se`, `AIC` and `converged`.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' fit <- ipp_fit(pines, strauss(r = 0.02), by_trend(~y), method = "likelihood")
#' tidy(fit, conf.int = TRUE)
#' glance(fit)
#' @export
tidy.ipp_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ...) { # nolint: object_name.
  check_flag(conf.int)
  check_level(conf.level)
  variance <- vcov(check_fit(x), ...)
  table <- data.frame(
    term = names(coef(x)), estimate = coef(x), std.error = sqrt(diag(variance)), row.names = NULL
  )
  if (conf.int) table[c("conf.low", "conf.high")] <- fit_intervals(x, variance, conf.level)
  table$method <- attr(variance, "method")
  table
}

#' @rdname tidy.ipp_fit
#' @export
glance.ipp_fit <- function(x, ...) glance_row(check_fit(x), logLik(x, ...))

# `value` is the log likelihood.
glance_row <- function(x, value) {
  data.frame(
    template = x$model$template$name, mechanism = x$model$mechanism$name, method = x$method,
    nobs = nobs(x), df = attr(value, "df"), logLik = c(value), mc_se = attr(value, "mc_se"),
    AIC = 2 * attr(value, "df") - 2 * c(value), converged = x$converged
  )
}
