# Limits for a strength that rests on few close pairs, where its estimate is far from normal or is
# 0. They are the values that the pseudolikelihood ratio does not reject. That ratio counts each
# pair from both ends, so half of it behaves as the likelihood ratio of a Poisson count of pairs.

few_pairs <- 10

# Whether the fit estimated the strength of a Gibbs template.
has_strength_limits <- function(fit) UseMethod("has_strength_limits")

#' @export
has_strength_limits.ipp_fit <- function(fit) any(free_terms(fit))

#' @export
has_strength_limits.ipp_cox_fit <- function(fit) FALSE

scarce_terms <- function(fit, scores) {
  if (has_strength_limits(fit)) pair_counts(fit, scores) < few_pairs else FALSE
}

# A function that gives the highest log pseudolikelihood with the fit's ranges and geometry, at
# `strengths` whose NAs are free. Its rough dummy points are the same at every call.
pseudo_objective <- function(fit, scores, border) {
  given <- fit$specification
  given[c("joint", "rough")] <- list(FALSE, TRUE)
  trend_fit <- scores$trend_fit %||% new_trend_fit(fit_pattern(fit), fit$model)
  observations <- new_observations(trend_fit, border, given)
  template <- fit$model$template
  template$parameters["beta"] <- list(if (has_plain_score(fit)) given$template$parameters$beta)
  # The ceiling stays that of the fit, and a trial value needs no density.
  observations$capped <- any(capped_terms(template, observations))
  observations$conditional <- TRUE
  function(strengths) {
    objectives_of(await(fit_candidates(observations, list(with_strengths(template, strengths)))))
  }
}

# The two limits of the log strength of a `term`, which may not pass `ceiling`.
inverted_limits <- function(fit, scores, term, level, ceiling) {
  strengths <- given_strengths(fit)
  # Another term that was estimated at 0 may be the hard core that allows attraction.
  strengths[setdiff(which(template_strengths(fit$model$template) == 0), term)] <- 0
  # A likelihood that allows for unseen neighbours has no border, but this ratio needs one.
  unseen <- fit$model$boundary == "clipped" && fit$method == "likelihood"
  border <- max(fit$border, if (unseen) template_rules(fit$model$template)$reach)
  objective <- pseudo_objective(fit, scores, border)
  top <- objective(strengths)
  estimate <- log(template_strengths(fit$model$template)[term])
  # With no pair, the limit is where that has the chance of one tail.
  allowed <- if (estimate == -Inf) -2 * log((1 - level) / 2) else stats::qchisq(level, 1)
  excess <- function(psi) {
    sqrt(max(top - objective(replace(strengths, term, exp(psi))), 0)) - sqrt(allowed)
  }
  if (estimate > -Inf) {
    return(c(crossing(excess, estimate, -30), crossing(excess, estimate, min(ceiling, 30))))
  }
  start <- Find(function(psi) excess(psi) < 0, c(-2, -5, -10, -20, -30), nomatch = -30)
  c(-Inf, crossing(excess, start, min(ceiling, 30)))
}

# Where `excess` first passes 0 on the way from `from` to `to`. A far end stands for infinity.
crossing <- function(excess, from, to, step = 1.5, here = excess(from)) {
  if (here >= 0 || from == to) {
    return(if (here < 0 && abs(to) >= 30) to * Inf else from)
  }
  ends <- c(from, if (abs(to - from) > step) from + sign(to - from) * step else to)
  values <- c(here, excess(ends[2]))
  if (values[2] < 0) {
    return(crossing(excess, ends[2], to, 2 * step, values[2]))
  }
  values <- values[order(ends)]
  stats::uniroot(excess, ends, f.lower = values[1], f.upper = values[2], tol = 0.01)$root
}

# Near jamming the pseudolikelihood rests on a few gaps, whose chance the ratio does not see.
is_crowded <- function(fit, times = 20) {
  activity <- sum(fit$parameters$beta) * kept_share(fit$model) * space_measure(fit$model$space)
  isTRUE(activity > times * point_count(fit_pattern(fit)))
}

# The `limits` of all coefficients, with those of the `scarce` terms found by inversion. Where the
# ratio ignores a first step, a thinning or crowding, it may only widen them.
with_inversions <- function(limits, fit, scores, scarce, level, ceilings) {
  alone <- has_plain_score(fit) && !is_crowded(fit)
  if (is_crowded(fit) && anyNA(limits[1 + which(scarce), ])) {
    warn_inhompp(
      "The points are so tightly packed that the interval of a strength may be far too short.",
      "precision"
    )
  }
  terms <- which(scarce)
  found <- if (length(terms) > 0) scarce_limits(fit, scores, terms, level, ceilings[1 + terms])
  for (k in seq_along(terms)) {
    limits[1 + terms[k], ] <- range(found[k, ], if (!alone) limits[1 + terms[k], ], na.rm = TRUE)
  }
  limits
}

# A row for each of the `terms`.
scarce_limits <- function(fit, scores, terms, level, ceilings) UseMethod("scarce_limits")

#' @export
scarce_limits.ipp_fit <- function(fit, scores, terms, level, ceilings) {
  do.call(rbind, Map(inverted_limits, list(fit), list(scores), terms, level, ceilings))
}

# Whether any limits that come from inversion would be the same after a simulation.
has_direct_limits <- function(fit) {
  has_strength_limits(fit) && !is_crowded(fit) &&
    (has_plain_score(fit) || all(template_strengths(fit$model$template) == 0))
}
