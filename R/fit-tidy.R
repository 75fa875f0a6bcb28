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
  x <- check_fit(x)
  variance <- tidy_variance(x, ...)
  table <- data.frame(
    term = names(coef(x)), estimate = coef(x), std.error = sqrt(diag(variance)), row.names = NULL
  )
  if (conf.int) table[c("conf.low", "conf.high")] <- fit_intervals(x, variance, conf.level)
  table$method <- attr(variance, "method")
  table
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
