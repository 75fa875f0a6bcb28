# What a fit says in words about its interaction. It says that points attract or repel only where an
# interval excludes no interaction. Nothing here simulates.

# The chance that a fit of independent points claims any interaction. Printed verdicts say "5%".
familywise_error <- 0.05

# A rough variance takes the trend as known, and so may be too small. A claim that rests on one must
# pass a test at this share of the usual level.
rough_caution <- 1 / 10

# Sentences that say what the fitted interaction means. `variance` is the result of
# `formula_variance()`.
meaning_text <- function(fit, variance) UseMethod("meaning_text")

#' @export
meaning_text.ipp_gibbs_fit <- function(fit, variance) {
  interaction_text(fit, fit$model$template, seq_along(free_terms(fit)), variance)
}

# Sentences on what a `template` without types does to its `subject`. Its terms are these `terms` of
# the `fit`.
interaction_text <- function(fit, template, terms, variance, subject = "Points") {
  rules <- template_rules(template)
  core <- unlist(template$parameters[rules$core])
  if (is.null(core) && length(terms) == 0) {
    return("Points were assumed to be independent.")
  }
  if (!fit$converged) {
    return("The fit did not converge, so it does not show how the points interact.")
  }
  error <- familywise_error / claim_count(fit, terms, !is.null(core))
  unit <- paste0(unit_text(fit$model$space), distance_text(fit$model$mechanism))
  has_core <- !is.null(core) && core_chance(fit, max(core)) < error
  clauses <- c(
    if (has_core) paste("are never closer than", number_text(max(core))),
    if (length(terms) > 0) strength_clauses(fit, template, terms, variance, error)
  )
  c(
    if (length(clauses) > 0) paste0(subject, " ", paste(clauses, collapse = ", then "), unit, "."),
    if (!is.null(core) && !has_core) {
      paste0(
        "The hard core of ", number_text(max(core)), unit, " is no clear sign of interaction: ",
        "independent points could well keep so far apart."
      )
    }
  )
}

# The number of claims between which Bonferroni's rule shares the error. Bands that the data chose
# count for every place at which one might have ended.
claim_count <- function(fit, terms, has_core) {
  given <- fit$specification
  is_chosen <- length(c(template_rules(given$template)$bands, given$chosen)) > 0
  max(sum(free_terms(fit)[terms]) + has_core, 1) * if (is_chosen) band_grid[["count"]] else 1
}

# The chance that as many independent points, with the fitted trend, have no pair within `core`.
core_chance <- function(fit, core) {
  X <- fit_pattern(fit)
  model <- fit$model
  uneven <- if (has_own_distance(model$mechanism)) 1 else mean(exp(log_weight_at(model, X)))
  n <- point_count(X)
  exp(-n * (n - 1) / 2 * uneven * ball_measure(model$space, core) / space_measure(model$space))
}

# A clause for each run of distances over which the verdict on the `terms` is the same.
strength_clauses <- function(fit, template, terms, variance, error) {
  evidence <- strength_evidence(fit, variance)
  signs_at <- function(conf_level) supported_signs(fit, template, terms, evidence, conf_level)
  found <- signs_at(evidence$strict_level(error))
  verbs <- c("repel", "show no clear interaction", "attract")[found$signs + 2]
  if (evidence$rough && any(found$signs == 0)) {
    verbs[found$signs == 0 & signs_at(1 - error)$signs != 0] <- "may interact"
  }
  assumed <- paste("were assumed", c("to repel", "not to interact", "to attract"))
  verbs[!found$free] <- assumed[found$signs[!found$free] + 2]
  last <- c(verbs[-1] != verbs[-length(verbs)], TRUE)
  paste(verbs[last], "up to", number_text(found$ranges[last]))
}

# The `signs` of the log interaction that intervals at `conf_level` support, the `ranges` up to
# which each holds, and whether it was `free`. A strength that was given has its own sign.
supported_signs <- function(fit, template, terms, evidence, conf_level) {
  rules <- template_rules(template)
  free <- free_terms(fit)[terms]
  signs <- limit_signs(evidence$limits(terms, conf_level))
  signs[!free] <- sign(log(template_strengths(template)))[!free]
  if (isTRUE(rules$blended)) {
    return(curve_signs(fit, template, terms, evidence$variance, conf_level, signs[1]))
  }
  list(signs = signs, ranges = term_ranges(rules), free = free)
}

# -1 for each row of `limits` that lies below 0, 1 for each above, and otherwise 0.
limit_signs <- function(limits) (limits[, 1] > 0) %in% TRUE - (limits[, 2] < 0) %in% TRUE

# For terms that overlap: the `signs` that the band of the whole curve supports, beyond any hard
# core, and the `ranges` up to which each holds. Where the curve is 0 it has no band, and takes the
# sign of the `first` term.
curve_signs <- function(fit, template, terms, variance, conf_level, first) {
  rules <- template_rules(template)
  r <- pair_distances(template, rules$reach)
  r <- r[r > max(0, unlist(template$parameters[rules$core])) & r < rules$reach]
  design <- pair_terms(template, r, space_rank(fit$model$space))
  logs <- weighted_terms(design, template_psi(template))
  free <- any(free_terms(fit)[terms])
  signs <- if (!free) sign(logs) else 0 * r
  if (free && !is.null(variance)) {
    # A curve gives about twice as many chances to leave its band as it has terms.
    tails <- c(0, 1) + c(1, -1) * (1 - conf_level) / 4
    signs <- limit_signs(curve_limits(fit, design, terms, logs, variance, tails))
  }
  signs[logs == -Inf] <- first
  kept <- seq_len(max(which(logs != 0), min(length(r), 1)))
  ends <- replace(c(r[-1], rules$reach), all(logs == 0), rules$reach)
  list(signs = signs[kept], ranges = ends[kept], free = rep(free, length(kept)))
}

# The limits at two `tails` of a log interaction, whose values `logs` are the `design` times the log
# strengths of these `terms`. A term with no variance adds nothing to the band.
curve_limits <- function(fit, design, terms, logs, variance, tails) {
  rows <- fit_layout(fit)$interaction[terms]
  design <- design[, seq_along(rows), drop = FALSE]
  known <- replace(variance, is.na(variance), 0)[rows, rows, drop = FALSE]
  errors <- sqrt(pmax(rowSums(design %*% known * design), 0))
  centre <- logs - drop(design %*% attr(variance, "bias")[rows])
  centre + outer(errors, error_multiples(variance, tails))
}

# What is known of a Gibbs fit's strengths without simulation. Where no formula gives the `variance`
# that `confint()` would use, a rough one serves, and failing that the close pairs are taken as a
# Poisson count. Returns
#   variance, rough             the matrix, if there is one, and whether it is not that of `vcov()`
#   limits(terms, conf_level)   those of the log strengths, NA unless they were estimated
#   strict_level(error)         the confidence level at which a claim has that chance of `error`
strength_evidence <- function(fit, variance) {
  rough <- is.null(variance)
  is_needed <- fit$converged && any(free_terms(fit))
  if (rough && is_needed) variance <- rough_variance(fit)
  if (!is.null(variance)) variance <- variance_matrix(fit, variance)
  limits <- function(terms, conf_level) {
    rows <- fit_layout(fit)$interaction[terms]
    found <- if (!is_needed) {
      matrix(NA_real_, length(terms), 2)
    } else if (is.null(variance)) {
      pmin(scarce_limits(fit, terms, conf_level), coefficient_ceilings(fit)[rows])
    } else {
      suppressWarnings(fit_intervals(fit, variance, conf_level))[rows, , drop = FALSE]
    }
    found[!free_terms(fit)[terms], ] <- NA
    found
  }
  list(
    variance = variance, rough = rough, limits = limits,
    strict_level = function(error) 1 - error * if (rough) rough_caution else 1
  )
}

# The variance estimate of a Gibbs fit with its trend taken as known, or NULL if that is not at
# hand.
rough_variance <- function(fit) {
  if (fit$estimator == "pseudolikelihood") {
    equation <- pseudolikelihood_equation(fit)
    return(if (is.null(equation$flaw)) sandwich_variance(fit, list(equation)))
  }
  if (!is.null(fit$inverse_information)) {
    new_variance_estimate("information", coefficient_variance(fit, fit$inverse_information))
  }
}
