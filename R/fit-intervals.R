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
  kept <- attributes(variance)[c("method", "mc_error", "profiled", "class")]
  do.call(structure, c(list(limits, bias = attr(variance, "bias")[parm]), Filter(length, kept)))
}

fit_intervals <- function(fit, variance, level) {
  tails <- (1 + c(-1, 1) * level) / 2
  multiples <- error_multiples(fit, variance, tails)
  limits <- coef(fit) - attr(variance, "bias") + outer(sqrt(diag(variance)), multiples)
  ceilings <- table_coefficients(fit_table(fit), "upper")
  if (fit$specification$conditional) ceilings[] <- Inf
  if (has_strength_limits(fit) || !is.null(attr(variance, "profiled"))) {
    limits <- irregular_limits(limits, fit, variance, multiples[2], level, ceilings)
  }
  limits <- pmin(limits, ceilings)
  dimnames(limits) <- list(
    names(coef(fit)), paste(format(100 * tails, trim = TRUE, digits = 4), "%")
  )
  limits
}

# Allows for few close pairs and for a profile, which normal `limits` do not.
irregular_limits <- function(limits, fit, variance, multiple, level, ceilings) {
  scores <- new_scores(fit)
  scarce <- scarce_terms(fit, scores)
  limits <- with_inversions(limits, fit, scores, scarce, level, ceilings)
  rivals <- new_rivals(fit, scores)
  if (is.null(rivals)) {
    return(limits)
  }
  rows <- kept_rows(fit)
  widths <- replace(multiple * sqrt(diag(attr(variance, "unprofiled"))), 1 + which(scarce), NA)
  limits[rows, ] <- with_rivals(
    limits[rows, , drop = FALSE], fit, scores, rivals, widths[rows], attr(variance, "bias")[rows],
    level
  )
  terms <- 1 + which(free_terms(fit))
  excluded <- any(limits[terms, 1] > 0 | limits[terms, 2] < 0, na.rm = TRUE)
  if (excluded && null_chance(fit, scores, rivals) > 1 - level) {
    limits[terms, ] <- cbind(pmin(limits[terms, 1], 0), pmax(limits[terms, 2], 0))
  }
  limits
}

# How many standard errors from the estimate each of the `tails` lies.
error_multiples <- function(fit, variance, tails) {
  law <- error_law(fit, variance)
  stats::qt(tails, law$freedom) * law$scale
}

# An error, in standard errors, is `scale` times Student's t with this `freedom`.
error_law <- function(fit, variance) UseMethod("error_law")

# That allows for the noise in a simulated standard error.
#' @export
error_law.ipp_fit <- function(fit, variance) {
  list(freedom = max(1 / (2 * attr(variance, "mc_error")^2), 3), scale = 1)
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
  say(
    "From ", methods[[attr(x, "method")]], ".",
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
