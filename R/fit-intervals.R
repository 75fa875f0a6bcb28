# Confidence intervals. They are normal ones, except where close pairs are few or a range was
# chosen.

#' @rdname vcov.ipp_fit
#' @export
confint.ipp_fit <- function(object, parm, level = 0.95, ...) {
  fit <- check_fit(object)
  names <- names(coef(fit))
  check_level(level)
  if (missing(parm)) parm <- names
  if (is.numeric(parm)) {
    parm <- names[check_number(parm, 1, length(names), whole = TRUE, several = TRUE)]
  }
  check_choice(parm, names, several = TRUE)
  variance <- vcov(fit, ...)
  limits <- fit_intervals(fit, variance, level)[parm, , drop = FALSE]
  kept <- attributes(variance)[c("method", "mc_error", "failed", "profiled", "class")]
  do.call(structure, c(list(limits, bias = attr(variance, "bias")[parm]), Filter(length, kept)))
}

# The two limits of each of `coef()`, given the fit's `variance` as from `vcov()`.
fit_intervals <- function(fit, variance, conf_level) {
  tails <- (1 + c(-1, 1) * conf_level) / 2
  multiples <- error_multiples(fit, variance, tails)
  limits <- coef(fit) - attr(variance, "bias") + outer(sqrt(diag(variance)), multiples)
  limits <- irregular_limits(fit, limits, variance, conf_level)
  limits <- pmin(limits, coefficient_ceilings(fit))
  dimnames(limits) <- list(
    names(coef(fit)), paste(format(100 * tails, trim = TRUE, digits = 4), "%")
  )
  limits
}

# The highest value of each of `coef()` at which the model has a density.
coefficient_ceilings <- function(fit) {
  ceilings <- table_coefficients(fit_table(fit), "upper")
  if (fit$specification$conditional) ceilings[] <- Inf
  ceilings
}

# The normal `limits`, changed where an estimate is far from normal.
irregular_limits <- function(fit, limits, variance, conf_level) UseMethod("irregular_limits")

#' @export
irregular_limits.ipp_cox_fit <- function(fit, limits, variance, conf_level) limits

#' @export
irregular_limits.ipp_gibbs_fit <- function(fit, limits, variance, conf_level) {
  if (!any(free_terms(fit)) && is.null(attr(variance, "profiled"))) {
    return(limits)
  }
  scarce <- scarce_terms(fit)
  limits <- with_scarce_limits(limits, fit, which(scarce), conf_level)
  rivals <- new_rivals(fit)
  if (is.null(rivals)) {
    return(limits)
  }
  with_profile_limits(limits, fit, rivals, variance, scarce, conf_level)
}

# How many standard errors from the estimate each of the `tails` lies.
error_multiples <- function(fit, variance, tails) {
  law <- error_law(fit, variance)
  stats::qt(tails, law$freedom) * law$scale
}

# The law of an estimate's error, in standard errors: it is `scale` times Student's t with this
# `freedom`.
error_law <- function(fit, variance) UseMethod("error_law")

# With fewer degrees of freedom than this, Student's t has no variance.
least_freedom <- 3

# A standard error that was simulated is noisy, as if it came from a sample of that size.
#' @export
error_law.ipp_gibbs_fit <- function(fit, variance) {
  list(freedom = max(1 / (2 * attr(variance, "mc_error")^2), least_freedom), scale = 1)
}

#' @export
print.ipp_uncertainty <- function(x, ...) {
  print(array(x, dim(x), dimnames(x)), ...)
  methods <- c(
    information = "the Fisher information", sandwich = "a sandwich over both steps",
    innovations = "the closed formula for a pseudolikelihood",
    bootstrap = "a parametric bootstrap", cox_variance_texts
  )
  error <- attr(x, "mc_error")
  failed <- attr(x, "failed")
  say(
    "From ", methods[[attr(x, "method")]], ".",
    if (isTRUE(failed > 0)) paste0(" ", failed, " of its simulations had no finite estimate."),
    if (!is.null(attr(x, "profiled"))) {
      paste0(" This allows for the choice of ", names_text(attr(x, "profiled")), ".")
    },
    if (error > 0) {
      paste0(
        " Standard errors have a Monte Carlo error of about ", number_text(100 * error, 1), "%."
      )
    }
  )
  invisible(x)
}

names_text <- function(names) paste0("`", names, "`", collapse = " and ")
