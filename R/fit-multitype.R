# What a fit with several types adds to the one fitter.

#' @export
fit_task.ipp_multitype <- function(X, specification) {
  and_then(NextMethod(), function(fit) structure(fit, class = c("ipp_multitype_fit", class(fit))))
}

#' @export
check_fitting.ipp_multitype <- function(specification) {
  mechanism <- specification$mechanism
  if (is_typed(mechanism$trend) && has_free_theta(mechanism)) {
    faults <- c(
      `a given beta` = !is.null(specification$template$parameters$beta) &&
        !mechanism_rules(mechanism)$two_steps,
      `joint = TRUE` = specification$joint && mechanism_rules(mechanism)$two_steps
    )
    if (any(faults)) {
      abort_inhompp(c(
        "Slopes for each type cannot be estimated with {names(which(faults))}.",
        i = "Leave that out, or use a trend that the types share."
      ), "unsupported")
    }
  }
  NextMethod()
}

#' @export
template_candidates.ipp_multitype <- function(template, X, weighting) {
  p <- template_values(template)
  shared <- intersect(names(template$parameters), shape_names(p$base))
  lapply(template_candidates(base_of(p), X, weighting), function(base) {
    with_parameters(template, base$parameters[shared])
  })
}

# Before thinning, the types have other shares than in the data.
with_hidden_shares <- function(template, weighting) {
  if (is_typed(weighting$mechanism$trend) && is.null(template$parameters$beta)) {
    template$options$shares <- proportions(type_shares(template) / kept_shares(weighting))
  }
  template
}

# The `i` and `j` of each term that has a strength.
term_types <- function(template) {
  pairs <- template$options$pairs
  count <- length(strength_terms(template_rules(template)))
  lapply(pairs[c("i", "j")], rep_len, count)
}

# The pairs that each term would have in the data, if the types were independent of each other.
poisson_pairs_of <- function(fit) {
  X <- fit_pattern(fit)
  model <- fit$model
  rules <- template_rules(model$template)
  types <- term_types(model$template)
  kinds <- type_fields(X)$type
  counts <- tabulate(kinds, length(template_types(model$template)))
  meetings <- outer(counts, counts)
  if (is.null(mechanism_rules(model$mechanism)$distance)) {
    weights <- lapply(type_weightings(model), function(own) exp(log_weight_at(own, X)))
    sums <- rowsum(do.call(cbind, rep_len(weights, length(counts))), kinds)
    meetings <- sums * rep(counts, each = length(counts))
  }
  ends <- term_ranges(rules)[strength_terms(rules)]
  pairs <- length(model$template$options$pairs$i)
  # A band of one strength begins where the last one ends.
  owners <- rep(rules$strength, rules$sizes)[strength_terms(rules)]
  follows <- utils::head(c(rep("", pairs), owners), length(ends)) == owners
  starts <- pmax(
    follows * utils::head(c(numeric(pairs), ends), length(ends)), core_distance(model$template)
  )
  room <- (ball_measure(model$space, ends) - ball_measure(model$space, pmin(starts, ends))) /
    space_measure(model$space)
  unname(
    meetings[cbind(types$i, types$j)] * room / (1 + (types$i == types$j)) * fit$used / sum(counts)
  )
}

# Inverting a test for each of hundreds of pairs would take minutes. These limits take the number of
# close pairs to be Poisson, with a mean proportional to the strength.
#' @export
scarce_limits.ipp_multitype_fit <- function(fit, scores, terms, level, ceilings) {
  template <- fit$model$template
  pairs <- score_sums(scores, template, pairs = FALSE)$sensitivity[1, 1 + terms] / 2
  strengths <- template_strengths(template)[terms]
  own <- match(terms, strength_terms(template_rules(template)))
  expected <- ifelse(strengths > 0, pairs / strengths, poisson_pairs_of(fit)[own])
  tail <- (1 - level) / 2
  log(cbind(stats::qgamma(tail, pairs), stats::qgamma(1 - tail, pairs + 1)) / expected)
}

# The Poisson `fit`, or if that has types, one of all its points together.
unmarked_fit <- function(fit) {
  if (!has_types(fit)) {
    return(fit)
  }
  X <- fit_pattern(fit)
  X$marks <- NULL
  mechanism <- by_trend(unmarked_trend(fit$specification$mechanism$trend, space_of(X)))
  await(fit_task(X, new_specification(X, no_interaction(), mechanism)))
}
