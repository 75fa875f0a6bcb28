#' @rdname vcov.ipp_fit
#' @export
confint.ipp_fit <- function(object, parm, level = 0.95, ...) {
  names <- names(coef(check_fit(object)))
  check_level(level)
  if (missing(parm)) parm <- names
  if (is.numeric(parm)) {
    parm <- names[check_number(parm, 1, length(names), whole = TRUE, several = TRUE)]
  }
  check_choice(parm, names, several = TRUE)
  variance <- vcov(object, ...)
  limits <- fit_intervals(object, variance, level)[parm, , drop = FALSE]
  kept <- attributes(variance)[c("method", "mc_error", "class")]
  do.call(structure, c(list(limits, bias = attr(variance, "bias")[parm]), kept))
}

fit_intervals <- function(fit, variance, level) {
  tails <- (1 + c(-1, 1) * level) / 2
  multiples <- error_multiples(fit, variance, tails)
  limits <- coef(fit) - attr(variance, "bias") + outer(sqrt(diag(variance)), multiples)
  if (!fit$specification$conditional) {
    limits <- pmin(limits, table_coefficients(fit_table(fit), "upper"))
  }
  dimnames(limits) <- list(
    names(coef(fit)), paste(format(100 * tails, trim = TRUE, digits = 4), "%")
  )
  limits
}

# How many standard errors from the estimate each of the `tails` lies.
error_multiples <- function(fit, variance, tails) UseMethod("error_multiples")

# Student's t allows for the noise in a simulated standard error.
#' @export
error_multiples.ipp_fit <- function(fit, variance, tails) {
  stats::qt(tails, max(1 / (2 * attr(variance, "mc_error")^2), 3))
}

#' @export
print.ipp_uncertainty <- function(x, ...) {
  print(array(x, dim(x), dimnames(x)), ...)
  methods <- c(
    information = "the Fisher information", sandwich = "a sandwich over both steps",
    bootstrap = "a parametric bootstrap", cox_variance_texts
  )
  error <- attr(x, "mc_error")
  say(
    "From ", methods[[attr(x, "method")]], ".",
    if (error > 0) {
      paste0(
        " Standard errors have a Monte Carlo error of about ", number_text(100 * error, 1), "%."
      )
    }
  )
  invisible(x)
}
