# Confidence intervals. They are normal ones, except where close pairs are few or a range was
# chosen.

#' @rdname vcov.ipp_fit
#' @export
confint.ipp_fit <- function(object, parm, level = 0.95, ...) {
  fit <- check_fit(object)
  names <- names(coef(fit))
  check_level(level)
  parm <- if (missing(parm)) names else chosen_coefficients(parm, names)
  variance <- vcov(fit, ...)
  limits <- fit_intervals(fit, variance, level)[parm, , drop = FALSE]
  warn_about_coverage(fit, variance, parm)
  kept <- attributes(variance)[c(
    "method", "mc_error", "df", "failed", "profiled", "drawn_from", "class"
  )]
  own <- list(bias = attr(variance, "bias")[parm], rule = interval_rules(fit, variance)[parm])
  do.call(structure, c(list(limits), own, Filter(length, kept)))
}

# Those of the `names` that the argument `parm` picks, by name or by position.
chosen_coefficients <- function(parm, names) {
  if (is.numeric(parm)) {
    parm <- names[check_number(parm, 1, length(names), whole = TRUE, several = TRUE)]
  }
  check_choice(parm, names, several = TRUE)
}

tail_labels <- function(tails) paste(format(100 * tails, trim = TRUE, digits = 4), "%")

# The two limits of each of `coef()`, given the fit's `variance` as from `vcov()`.
fit_intervals <- function(fit, variance, conf_level) {
  tails <- (1 + c(-1, 1) * conf_level) / 2
  multiples <- error_multiples(variance, tails)
  limits <- coef(fit) - attr(variance, "bias") + outer(sqrt(diag(variance)), multiples)
  limits <- irregular_limits(fit, limits, variance, conf_level)
  limits <- pmin(limits, coefficient_ceilings(fit))
  dimnames(limits) <- list(names(coef(fit)), tail_labels(tails))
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

# How many standard errors from the estimate each of the `tails` lies, by Student's t.
error_multiples <- function(variance, tails) stats::qt(tails, attr(variance, "df"))

# The degrees of freedom of a variance `estimate`. One that was simulated is noisy, as if it came
# from a sample of that size, and that noise adds to any that the data give it.
variance_freedom <- function(fit, estimate) 1 / (1 / data_freedom(fit) + 2 * estimate$mc_error^2)

# The degrees of freedom that the data leave a fit's variance, apart from any simulation.
data_freedom <- function(fit) UseMethod("data_freedom")

#' @export
data_freedom.ipp_gibbs_fit <- function(fit) Inf

# The name of the rule by which each of `coef()` gets its interval: see `?tidy.ipp_fit`.
interval_rules <- function(fit, variance) {
  regular <- if (is.finite(attr(variance, "df"))) "t" else "normal"
  rules <- rep(if (is.null(attr(variance, "profiled"))) regular else "profile", length(coef(fit)))
  if (any(free_terms(fit))) rules[fit_layout(fit)$interaction[scarce_terms(fit)]] <- "ratio"
  is_fixed <- coefficient_rows(fit_table(fit))$status == "fixed"
  stats::setNames(replace(rules, is_fixed, "fixed"), names(coef(fit)))
}

# Warns if the studies in docs/validation.md show that intervals like these, for the coefficients
# named in `parm`, cover too seldom.
warn_about_coverage <- function(fit, variance, parm = names(coef(fit))) {
  given <- fit$specification
  strengths <- names(coef(fit))[fit_layout(fit)$interaction[free_terms(fit)]]
  cause <- if (denies_by_clustering(fit)) {
    c("they assume independent points, and the data cluster", "Fit a Cox template.")
  } else if (simulates_own_surface(fit, variance)) {
    c(
      "this bootstrap does not allow for the bias of an estimated surface. Under a steep trend it
       has covered beta under half of the time", "Give the trend as a formula, as in `~ s(x, y)`."
    )
  } else if (!is.null(template_rules(given$template)$bands) && any(parm %in% strengths)) {
    c("the data chose the bands", "Give `breaks` that were chosen beforehand.")
  }
  if (!is.null(cause)) {
    warn_inhompp(
      c(paste0("These intervals may cover far too seldom, since ", cause[1], "."), i = cause[2]),
      "coverage"
    )
  }
}

# Whether the `variance` of a `fit` comes from simulations of its own kernel or Voronoi estimate.
simulates_own_surface <- function(fit, variance) {
  attr(variance, "method") == "bootstrap" && is_nonparametric(fit$specification$mechanism$trend) &&
    is.null(attr(variance, "drawn_from"))
}

#' @export
print.ipp_uncertainty <- function(x, ...) {
  print(array(x, dim(x), dimnames(x)), ...)
  methods <- c(
    information = "the Fisher information", sandwich = "a sandwich over both steps",
    innovations = "the closed formula for a pseudolikelihood",
    labels = "a sandwich over close pairs of points", bootstrap = "a parametric bootstrap",
    subjects = "leaving out one subject at a time",
    model = "the model, taken as true of every pattern", cox_variance_texts
  )
  error <- attr(x, "mc_error")
  failed <- attr(x, "failed")
  say(
    "From ", methods[[attr(x, "method")]], ".",
    if (!is.null(attr(x, "drawn_from"))) " It simulates a second fit, with the trend `s(x, y)`.",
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
  if (!is.null(attr(x, "rule"))) say(rule_text(x))
  invisible(x)
}

# Sentences on how the `limits` of `confint()` follow from the estimates and their errors.
rule_text <- function(limits) {
  rules <- attr(limits, "rule")
  df <- attr(limits, "df")
  law <- if (is.finite(df)) paste0("t on ", number_text(df, 3), " degrees of freedom") else "normal"
  paste0(
    "Limits are the estimate", if (any(attr(limits, "bias") != 0, na.rm = TRUE)) " less its bias",
    ", plus or minus a quantile (", law, ") times the standard error.",
    if ("profile" %in% rules) " They are widened to take in the other candidates that fit.",
    if ("blocks" %in% rules) " Some are widened to those of a jackknife over blocks.",
    if ("power" %in% rules) " Those of the power come from the pseudolikelihood ratio.",
    if ("count" %in% rules) " Those of a strength with few close pairs follow the Poisson law.",
    if ("ratio" %in% rules) {
      paste0(
        " With few close pairs, those of ", names_text(names(which(rules == "ratio"))),
        " come from the pseudolikelihood ratio."
      )
    }
  )
}

names_text <- function(names) paste0("`", names, "`", collapse = " and ")
