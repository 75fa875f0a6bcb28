#' Inhomogeneous point processes with interaction
#'
#' A model is a [template][templates] (how points interact), a [mechanism][mechanisms] (how the
#' pattern becomes uneven) and a window. Build one with [ipp_model()] or fit one with
#' [ipp_fit()], draw from it with [simulate()][simulate.ipp_model], and check it with
#' [ipp_envelope()], [envelope_test()] or [q2_test()].
#'
#' @section Threads and seeds:
#' `options(inhompp.threads = )` sets the number of threads, by default
#' [parallelly::availableCores()]. [set.seed()] governs every random result, and no result
#' depends on the number of threads.
#'
#' @section Conditions:
#' Errors inherit from `inhompp_error`, warnings from `inhompp_warning` and messages from
#' `inhompp_message`.
#'
#' @importFrom stats AIC coef confint logLik nobs predict residuals simulate update vcov
#' @importFrom spatstat.explore envelope
#' @importFrom spatstat.geom npoints
#' @keywords internal
"_PACKAGE"

# The layout of the lists that users save: models and fits.
format_version <- 1L

`%||%` <- function(x, y) if (is.null(x)) y else x
