# Limits for a strength that rests on few close pairs, where its estimate is far from normal or is
# 0. They are the values that the pseudolikelihood ratio does not reject. That ratio counts each
# pair from both ends, so half of it behaves as the likelihood ratio of a Poisson count of pairs.

# Below this many pairs, the log of a Poisson count is too skewed for a normal interval.
few_pairs <- 10

# For each term of a fit's interaction, whether its estimate rests on few close pairs.
scarce_terms <- function(fit) UseMethod("scarce_terms")

#' @export
scarce_terms.ipp_gibbs_fit <- function(fit) pair_counts(fit, score_sensitivity(fit)) < few_pairs

#' @export
scarce_terms.ipp_cox_fit <- function(fit) logical(length(free_terms(fit)))

# Whether a fit's pseudolikelihood is that of its model, with nothing estimated beforehand.
has_plain_score <- function(fit) {
  mechanism <- fit$specification$mechanism
  "pseudolikelihood" %in% mechanism_rules(mechanism)$methods && !has_first_step(mechanism) &&
    !is_nonparametric(mechanism$trend)
}

is_jammed <- function(fit) is_crowded(fit$model, point_count(fit_pattern(fit)), "jammed")

# The problem whose rough pseudolikelihood gives the ratios of a Gibbs fit, with this `border`. It
# has the fit's ranges, its distances and its ceiling, whichever method made the fit.
ratio_problem <- function(fit, border) {
  problem <- fit_problem(fit, new_effort(fit$specification$control, rough = TRUE))
  problem$specification$capped <- any(capped_terms(problem, fit$model$template))
  if (!has_plain_score(fit)) {
    problem$candidates <- lapply(problem$candidates, with_parameters, list(beta = NULL))
  }
  problem <- unsearched_problem(with_weightings(problem, list(as_weighting(fit$model))))
  with_new_regions(replace(problem, "border", border))
}

# The two limits of the log strength of each of the `terms`, with a row each.
scarce_limits <- function(fit, terms, conf_level) UseMethod("scarce_limits")

#' @export
scarce_limits.ipp_gibbs_fit <- function(fit, terms, conf_level) {
  template <- fit$model$template
  # A likelihood that allows for unseen neighbours has no border, but this ratio needs one.
  unseen <- fit$model$boundary == "clipped" && fit$method == "likelihood"
  problem <- ratio_problem(fit, max(fit$border, if (unseen) template_rules(template)$reach))
  # With no pair, the limit is where that has the chance of one tail.
  drops <- ifelse(
    template_strengths(template)[terms] == 0, -2 * log((1 - conf_level) / 2),
    stats::qchisq(conf_level, 1)
  )
  ceilings <- coefficient_ceilings(fit)[problem$layout$interaction[terms]]
  inverted <- list(terms = terms, drops = drops, ceilings = ceilings)
  matrix(run_pseudolikelihood(problem, inverted = inverted)[[1]]$limits, ncol = 2, byrow = TRUE)
}

# The `limits` of all coefficients, with those of the scarce `terms` replaced. The ratio ignores a
# first step, a thinning and jamming, so with any of those it may only widen the normal limits.
with_scarce_limits <- function(limits, fit, terms, conf_level) {
  if (length(terms) == 0) {
    return(limits)
  }
  rows <- fit_layout(fit)$interaction[terms]
  jammed <- is_jammed(fit)
  if (jammed && anyNA(limits[rows, ])) {
    warn_inhompp(
      "The points are so tightly packed that the interval of a strength may be far too short.",
      "precision"
    )
  }
  inverted <- scarce_limits(fit, terms, conf_level)
  if (has_plain_score(fit) && !jammed) limits[rows, ] <- NA
  limits[rows, 1] <- pmin(limits[rows, 1], inverted[, 1], na.rm = TRUE)
  limits[rows, 2] <- pmax(limits[rows, 2], inverted[, 2], na.rm = TRUE)
  limits
}

# Whether a fit may have limits from the ratio that no simulated variance would widen.
has_final_scarce_limits <- function(fit) {
  inherits(fit, "ipp_gibbs_fit") && any(free_terms(fit)) && !is_jammed(fit) &&
    (has_plain_score(fit) || all(template_strengths(fit$model$template) == 0))
}
