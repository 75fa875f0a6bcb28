# Which pairs of types attract and which repel, for print and plot. Nothing here simulates.

# A row for each term that has a strength: its types `i` and `j`, its `row` among the coefficients,
# its `layer` among the terms of a pair, its `range`, and the value that the data `want` where the
# model holds it to 1.
pair_table <- function(fit) {
  template <- fit$model$template
  rules <- template_rules(template)
  terms <- strength_terms(rules)
  types <- lapply(term_types(template), function(k) template_types(template)[k])
  strength <- template_strengths(template)[terms]
  list2DF(c(types, list(
    row = 1 + terms, layer = (seq_along(terms) - 1) %/% length(template$options$pairs$i) + 1,
    range = term_ranges(rules)[terms], strength = strength,
    want = ifelse(rules$capped[terms] & strength >= 1, fit$free_strength[terms], strength),
    free = free_terms(fit)[terms]
  )))
}

# The same with 95% limits, `low` and `high`, and a `sign` that is 0 unless the pair interacts at 5%
# after Bonferroni's correction. It is `rough` if the limits are not those of `confint()`.
pair_verdicts <- function(fit, direct = direct_variance(fit)) {
  pairs <- pair_table(fit)
  limits_at <- pair_limiter(fit, pairs, direct)
  pairs[c("low", "high")] <- exp(limits_at(0.95))
  strict <- limits_at(1 - 0.05 / max(sum(pairs$free), 1))
  # An estimate that is held at its ceiling is judged by where it would have gone.
  excess <- ifelse(pairs$want > pairs$strength, log(pairs$want), 0)
  signs <- (strict[, 1] + excess > 0) - (strict[, 2] < 0)
  pairs$sign <- ifelse(pairs$free, replace(signs, is.na(signs), 0), sign(log(pairs$strength)))
  structure(pairs, rough = is.null(direct))
}

# A function of the level, which gives the limits of the log strengths. Without a `direct` variance
# the trend is taken as known, and failing that the close pairs as a Poisson count.
pair_limiter <- function(fit, pairs, direct) {
  scores <- new_scores(fit)
  known <- direct$variance %||% if (!is.null(fit$step_variance)) padded(fit$step_variance, fit)
  if (fit$method != "likelihood") known <- known %||% score_variance(fit, scores)$variance
  variance <- if (!is.null(known)) new_variance(fit, list(variance = known, error = 0))
  function(level) {
    limits <- if (is.null(variance)) {
      pmin(
        scarce_limits(fit, scores, pairs$row - 1, level),
        table_coefficients(fit_table(fit), "upper")[pairs$row]
      )
    } else {
      suppressWarnings(fit_intervals(fit, variance, level))[pairs$row, , drop = FALSE]
    }
    limits[!pairs$free | !fit$converged, ] <- NA
    limits
  }
}

#' @export
meaning_text.ipp_multitype_fit <- function(fit, direct) {
  core <- template_rules(fit$model$template)$core
  if (!has_terms(fit$model$template)) {
    return("Points were assumed to be independent, within and between types.")
  }
  cores <- if (!is.null(core)) {
    distances <- unique(range(unlist(fit$parameters[core]), na.rm = TRUE))
    paste0(
      "The hard core is ", paste(number_text(distances), collapse = " to "),
      unit_text(fit$model$space), distance_text(fit$model$mechanism), "."
    )
  }
  c(cores, if (nrow(pair_table(fit)) > 0) verdict_texts(pair_verdicts(fit, direct), fit))
}

verdict_texts <- function(pairs, fit) {
  labels <- ifelse(
    pairs$i == pairs$j, paste(pairs$i, "with itself"), paste(pairs$i, "with", pairs$j)
  )
  if (max(pairs$layer) > 1) labels <- paste(labels, "up to", number_text(pairs$range))
  listed <- function(heading, chosen) {
    rows <- which(chosen)[order(-abs(log(pairs$want[chosen])))]
    texts <- paste0(labels[rows], " (", number_text(pairs$want[rows], 2), ")")
    if (length(rows) > 0) paste0(heading, ": ", paste(texts, collapse = "; "), ".")
  }
  ends <- unique(number_text(range(pairs$range)))
  held <- pairs$want > pairs$strength
  tests <- sum(pairs$free)
  unclear <- sum(pairs$free & pairs$sign == 0)
  c(
    paste0(
      if (length(ends) == 1) "The range is " else "The ranges are from ",
      paste(ends, collapse = " to "),
      unit_text(fit$model$space), distance_text(fit$model$mechanism), "."
    ),
    listed("Repel", pairs$sign < 0), listed("Attract", pairs$sign > 0 & !held),
    listed("Would attract, but this template holds them to 1", pairs$sign > 0 & held),
    if (tests > 0) {
      paste0(
        "No clear interaction: ", unclear, " of ", tests, " strengths, at 5% for all together",
        if (attr(pairs, "rough")) " by a rough formula", "."
      )
    }
  )
}

# Long blocks of strengths or slopes are left to `tidy()`.
#' @export
printed_rows.ipp_multitype_fit <- function(fit, table) {
  table$name == "beta" | stats::ave(seq_along(table$name), table$name, FUN = length) <= 12
}

#' @rdname tidy.ipp_fit
#' @export
tidy.ipp_multitype_fit <- function(x, ...) {
  table <- NextMethod()
  pairs <- pair_table(x)
  types <- template_types(x$model$template)
  none <- rep(NA_character_, nrow(table))
  table$i <- replace(none, c(seq_along(types), pairs$row), c(types, pairs$i))
  table$j <- replace(none, pairs$row, pairs$j)
  table[union(c("term", "i", "j"), names(table))]
}
