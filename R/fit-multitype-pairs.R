# Which pairs of types attract and which repel, for print and plot. Nothing here simulates.

# A data frame with a row for each term of a multitype fit that belongs to a pair of types:
#   i, j              its two types
#   row               its position among the coefficients
#   layer             its position among the terms of that pair of types
#   range, strength   as fitted
#   want              the strength, or if the model holds that to 1, its estimate with no ceiling
#   free              whether it was estimated
#   unknown           whether the data have no information on it
pair_table <- function(fit) UseMethod("pair_table")

#' @export
pair_table.ipp_multitype_fit <- function(fit) {
  template <- fit$model$template
  rules <- template_rules(template)
  types <- lapply(term_types(template), function(k) template_types(template)[k])
  strength <- template_strengths(template)
  terms <- list(
    row = fit_layout(fit)$interaction,
    layer = (seq_along(strength) - 1) %/% length(template$options$pairs$i) + 1,
    range = term_ranges(rules), strength = strength,
    want = ifelse(rules$capped & strength >= 1, fit$free_strength, strength),
    free = free_terms(fit),
    unknown = unknown_terms(fit)
  )
  list2DF(c(types, take_rows(terms, seq_len(paired_terms(template)))))
}

# The `pair_table()` of a fit with 95% limits, `low` and `high`, and a `sign`: -1 for repulsion, 1
# for attraction, and 0 unless the pair interacts at 5% after Bonferroni's correction. The attribute
# `rough` is TRUE if the limits are not those of `confint()`.
pair_verdicts <- function(fit, variance = formula_variance(fit)) {
  pairs <- pair_table(fit)
  evidence <- strength_evidence(fit, variance)
  terms <- seq_len(nrow(pairs))
  pairs[c("low", "high")] <- exp(evidence$limits(terms, shown_conf_level))
  error <- familywise_error / max(sum(free_terms(fit)), 1)
  strict <- evidence$limits(terms, evidence$strict_level(error))
  # An estimate that is held at its ceiling is judged by where it would have gone.
  excess <- ifelse(pairs$want > pairs$strength, log(pairs$want), 0)
  signs <- (strict[, 1] + excess > 0) - (strict[, 2] < 0)
  pairs$sign <- ifelse(pairs$free, replace(signs, is.na(signs), 0), sign(log(pairs$strength)))
  structure(pairs, rough = is.null(variance))
}

#' @export
meaning_text.ipp_multitype_fit <- function(fit, variance) {
  if (!has_terms(fit$model$template)) {
    return("Points were assumed to be independent, within and between types.")
  }
  cores <- core_text(fit)
  shared <- shared_of(template_values(fit$model$template))
  if (!is.null(shared)) {
    terms <- which(seq_along(free_terms(fit)) > paired_terms(fit$model$template))
    subject <- "Whatever their types, points"
    cores <- c(cores, interaction_text(fit, shared, terms, variance, subject))
  }
  if (template_rules(fit$model$template)$blended) {
    return(c(cores, blended_text))
  }
  c(cores, if (nrow(pair_table(fit)) > 0) verdict_texts(pair_verdicts(fit, variance), fit))
}

blended_text <- paste(
  "The splines overlap, so one coefficient alone shows neither attraction nor repulsion.",
  "`plot()` draws the curve of each pair of types."
)

# A sentence on the hard cores between the types of a fit, or NULL if it has none.
core_text <- function(fit) {
  core <- template_rules(fit$model$template$options$base)$core
  if (!is.null(core)) {
    distances <- unique(range(unlist(fit$parameters[core]), na.rm = TRUE))
    paste0(
      "The hard core is ", paste(number_text(distances), collapse = " to "),
      unit_text(fit$model$space), distance_text(fit$model$mechanism), "."
    )
  }
}

# Sentences that give the ranges, and list the pairs of types that repel and that attract, with the
# strongest first. `pairs` is the result of `pair_verdicts()`.
verdict_texts <- function(pairs, fit) {
  labels <- ifelse(
    pairs$i == pairs$j, paste(pairs$i, "with itself"), paste(pairs$i, "with", pairs$j)
  )
  if (max(pairs$layer) > 1) labels <- paste(labels, "up to", number_text(pairs$range))
  listed <- function(heading, chosen) {
    rows <- which(chosen)[order(-abs(log(pairs$want[chosen])))]
    texts <- sprintf("%s (%s)", labels[rows], number_text(pairs$want[rows], 2))
    listing_text(heading, texts, most_listed_pairs)
  }
  ends <- unique(number_text(range(pairs$range)))
  held <- pairs$want > pairs$strength & !pairs$unknown
  found <- pairs$sign * pairs$free
  tests <- sum(pairs$free)
  unclear <- sum(pairs$free & pairs$sign == 0 & !pairs$unknown)
  c(
    paste0(
      if (length(ends) == 1) "The range is " else "The ranges are from ",
      paste(ends, collapse = " to "),
      unit_text(fit$model$space), distance_text(fit$model$mechanism), "."
    ),
    listed("Repel", found < 0), listed("Attract", found > 0 & !held),
    listed("Would attract, but this template holds them to 1", found > 0 & held),
    listed("Assumed to repel", !pairs$free & pairs$sign < 0),
    listed("Assumed to attract", !pairs$free & pairs$sign > 0),
    listing_text("Unknown, with too few points to tell", labels[pairs$unknown], most_listed / 2),
    if (tests > 0 && fit$converged) {
      paste0(
        if (unclear > 0) paste0("No clear interaction: ", unclear, " of ", tests, " strengths,"),
        if (unclear == 0) "The strengths are tested", " at 5% for all together",
        if (attr(pairs, "rough")) " by a rough formula", "."
      )
    }
  )
}

# The most pairs of types that a printed fit lists under one heading.
most_listed_pairs <- 24

# A sentence that lists at `most` so many of the `items` under a `heading`, or NULL if there are
# none.
listing_text <- function(heading, items, most) {
  if (length(items) > most) {
    items <- c(items[seq_len(most - 1)], paste(length(items) - most + 1, "more"))
  }
  if (length(items) > 0) paste0(heading, ": ", paste(items, collapse = "; "), ".")
}

#' @export
unknown_rows.ipp_multitype_fit <- function(fit, table) {
  unknown <- fit_layout(fit)$interaction[unknown_terms(fit)]
  seq_along(table$name) %in% which(!is.na(table$coefficient))[unknown]
}

#' @rdname tidy.ipp_fit
#' @export
tidy.ipp_multitype_fit <- function(x, ..., by_type = FALSE) {
  x <- check_fit(x)
  if (check_flag(by_type)) {
    return(tidy_pattern_slopes(x, ...))
  }
  table <- tidy.ipp_fit(x, ...)
  unknown <- fit_layout(x)$interaction[unknown_terms(x)]
  table[unknown, c("estimate", "std.error", "statistic", "p.value")] <- NA
  table$rule[unknown] <- "unknown"
  with_type_columns(table, x)
}

# The tidy `table` of a fit, with the types of each intercept and each strength as `i` and `j`.
with_type_columns <- function(table, fit) {
  pairs <- pair_table(fit)
  types <- template_types(fit$model$template)
  none <- rep(NA_character_, nrow(table))
  table$i <- replace(none, c(seq_along(types), pairs$row), c(types, pairs$i))
  table$j <- replace(none, pairs$row, pairs$j)
  table[union(c("term", "i", "j"), names(table))]
}
