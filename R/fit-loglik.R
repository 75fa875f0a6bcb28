#' The log likelihood of a fit
#'
#' This is the full log likelihood against the unit-rate Poisson process, however the model was
#' fitted. It is never a pseudolikelihood. For a fit with `conditional = TRUE` it is that given the
#' number of points, and for a likelihood fit with a border that given the points in the border.
#'
#' The normalising constant comes from path sampling, along a path from a Poisson model. A
#' likelihood fit already holds the value. For a pseudolikelihood fit it is simulated at each call.
#'
#' The degrees of freedom count what was estimated or profiled. They are `NA` for an estimated
#' surface.
#'
#' @param object An [ipp_fit()].
#' @param ... For `AIC()`, more fits to the same points.
#' @param k A number: the penalty for each parameter.
#' @return `logLik()` returns a `logLik`, and `AIC()` a number, each with its Monte Carlo standard
#'   error in the attribute `mc_se`. For several fits `AIC()` returns a data frame.
#' @references Gelman, A. and Meng, X.-L. (1998) Simulating normalizing constants. *Statistical
#'   Science* 13, 163-185.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' fit <- ipp_fit(pines, strauss(r = 0.02), by_transformation(~y), method = "likelihood")
#' logLik(fit)
#' AIC(fit, update(fit, no_interaction()))
#' @export
logLik.ipp_fit <- function(object, ...) {
  check_no_dots(...)
  check_fit(object)
  result <- list(value = max(object$profile$objective), error = object$mc_se, settled = TRUE)
  if (object$method != "likelihood") {
    problem <- new_problem(fit_pattern(object), object$model, 0, object$specification)
    result <- log_likelihood(new_setting(problem, object$model), object$model$template)
  }
  if (!result$settled) {
    warn_inhompp(
      "The path from the Poisson model is too rough for its error to be trusted.", "convergence"
    )
  }
  structure(
    result$value,
    df = degrees_of_freedom(object),
    nobs = if (object$method == "likelihood") object$used else nobs(object),
    mc_se = result$error, class = c("ipp_loglik", "logLik")
  )
}

degrees_of_freedom <- function(fit) {
  if (is_nonparametric(fit$model$mechanism$trend)) NA_real_ else parameter_count(fit)
}

parameter_count <- function(fit) {
  as.double(sum(grepl("^(estimated|best)", parameter_table(fit)$source)))
}

#' @export
print.ipp_loglik <- function(x, ...) {
  NextMethod()
  if (attr(x, "mc_se") > 0) say("Monte Carlo standard error: ", number_text(attr(x, "mc_se"), 2))
  invisible(x)
}

#' @rdname logLik.ipp_fit
#' @export
AIC.ipp_fit <- function(object, ..., k = 2) {
  check_number(k, min = 0)
  fits <- lapply(list(object, ...), check_fit)
  check_comparable(fits)
  values <- lapply(fits, logLik)
  table <- data.frame(df = vapply(values, attr, 0, "df"))
  table$AIC <- k * table$df - 2 * unlist(values)
  table$mc_se <- 2 * vapply(values, attr, 0, "mc_se")
  if (length(fits) == 1) {
    return(structure(table$AIC, mc_se = table$mc_se))
  }
  calls <- as.list(substitute(list(object, ...)))[-1]
  structure(table, row.names = make.unique(strtrim(vapply(calls, deparse1, ""), 60)))
}
