# The methods and helpers that only a fit with several types needs.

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

# The numbers of the two types, `i` and `j`, of each term that belongs to a pair of types.
term_types <- function(template) {
  lapply(template$options$pairs[c("i", "j")], rep_len, paired_terms(template))
}

# For each term of a multitype fit, the expected number of pairs in its range if no points
# interacted.
poisson_pairs_of <- function(fit) {
  X <- fit_pattern(fit)
  model <- fit$model
  rules <- template_rules(model$template)
  types <- term_types(model$template)
  kinds <- type_fields(X)$type
  counts <- tabulate(kinds, type_count(model$template))
  meetings <- outer(counts, counts)
  if (!has_own_distance(model$mechanism)) {
    weights <- lapply(type_weightings(model), function(weighting) exp(log_weight_at(weighting, X)))
    sums <- rowsum(do.call(cbind, rep_len(weights, length(counts))), kinds)
    meetings <- sums * rep(counts, each = length(counts))
  }
  ends <- term_ranges(rules)
  # A band of one strength begins where the last one ends.
  owners <- rep(rules$strength, rules$sizes)
  is_paired <- seq_along(ends) <= length(types$i)
  before <- pmax(seq_along(ends) - ifelse(is_paired, length(model$template$options$pairs$i), 1), 0)
  follows <- c("", owners)[1 + before] == owners
  starts <- pmax(follows * c(0, ends)[1 + before], core_distance(model$template))
  room <- (ball_measure(model$space, ends) - ball_measure(model$space, pmin(starts, ends))) /
    space_measure(model$space)
  pairs <- rep(sum(meetings) / 2, length(ends))
  pairs[is_paired] <- meetings[cbind(types$i, types$j)] / (1 + (types$i == types$j))
  unname(pairs * room * fit$used / sum(counts))
}

# To find no close pair is a surprise, at two-sided 5%, only if so many were expected.
surprising_pairs <- -log(0.025)

# For each term of a multitype fit, whether it belongs to a pair of types on which the data have no
# information. Its estimate is 0 for want of a close pair, but none was to be expected.
unknown_terms <- function(fit) {
  template <- fit$model$template
  empty <- free_terms(fit) & template_strengths(template) == 0
  empty <- empty & seq_along(empty) <= paired_terms(template)
  if (any(empty)) empty & poisson_pairs_of(fit) < surprising_pairs else empty
}

# A pair of types with no information is not called a hard core.
#' @export
checked_fit.ipp_multitype_fit <- function(fit, checks) {
  unknown <- unknown_terms(fit)
  if (any(unknown)) {
    fit$caveats[["boundary"]] <- paste(collapse = " ", c(
      boundary_caveat(fit$model$template, fit$specification$template, !unknown),
      cli::format_inline(
        "{sum(unknown)} strength{?s} {?is/are} unknown: the types have no close pair, and are too",
        " rare for that to mean anything. The model has 0 there."
      )
    ))
  }
  NextMethod()
}

# The limits of log strengths that rest on few pairs. Inverting a test for each of hundreds of terms
# would take minutes, so the number of close pairs is taken as Poisson, with a mean proportional to
# the strength.
#' @export
scarce_limits.ipp_multitype_fit <- function(fit, terms, conf_level) {
  pairs <- term_sums(score_sensitivity(fit), fit_layout(fit))[terms] / 2
  strengths <- template_strengths(fit$model$template)[terms]
  expected <- ifelse(strengths > 0, pairs / strengths, poisson_pairs_of(fit)[terms])
  tail <- (1 - conf_level) / 2
  log(cbind(stats::qgamma(tail, pairs), stats::qgamma(1 - tail, pairs + 1)) / expected)
}

# A Poisson `fit` made again with its marks ignored. A fit without marks is returned as it is.
unmarked_fit <- function(fit) {
  if (!has_marks(fit)) {
    return(fit)
  }
  X <- own_pattern(fit$pattern)
  X$marks <- NULL
  mechanism <- by_trend(unmarked_trend(fit$specification$mechanism$trend, space_of(X)))
  fit_specification(X, new_specification(X, no_interaction(), mechanism))
}
