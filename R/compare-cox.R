# The comparison of Cox fits, which have no likelihood.
# See "Comparing Cox fits" in docs/methods-inference.md.

# Whether some `rows` of a comparison have a Cox template. It stops if others have an interaction
# of another kind, since no criterion serves both.
has_cox_rows <- function(rows) {
  templates <- lapply(rows, function(row) row$specification$template)
  is_cox <- vapply(templates, inherits, NA, "ipp_cox")
  is_plain <- function(template) !has_interaction(template) && !is_marked(template)
  if (any(is_cox) && !all(vapply(templates[!is_cox], is_plain, NA))) {
    abort_inhompp(c(
      "A Cox fit has no likelihood, so it compares only with other Cox fits and with Poisson ones.",
      i = "To set it against a Gibbs template, use {.fn ipp_select}."
    ), "incomparable")
  }
  any(is_cox)
}

# The table of a comparison of Cox fits, best first, from the `results` of `row_runner()`.
# `reference` is the Poisson fit of the trend.
cox_comparison_table <- function(results, reference) {
  fits <- Filter(length, lapply(results, `[[`, "fit"))
  X <- fit_pattern(fits[[1]])
  clustered <- Filter(function(fit) inherits(fit, "ipp_cox_fit"), fits)
  widths <- vapply(clustered, function(fit) interaction_width(fit$model$template), 0)
  rmax <- min(stats::median(widths), usual_pair_range(X, X$window), na.rm = TRUE)
  pairs <- new_palm_pairs(X, rmax, reference$model)
  intensities <- lapply(fits, palm_intensities, pairs)
  scores <- vapply(intensities, function(own) sum(palm_scores(own, pairs)), 0)[names(results)]
  best <- intensities[[names(which.max(scores))]]
  table <- data.frame(
    mechanism = names(results), score = unname(scores),
    lead = unname(vapply(intensities, score_lead, 0, first = best, pairs = pairs)[names(results)]),
    p_value = vapply(results, function(result) result$p_value %||% NA_real_, 0),
    rank = unname(rank(-scores, "keep", "min")),
    note = vapply(results, function(result) paste(result$notes, collapse = " "), "")
  )
  table <- table[order(-table$score), ]
  structure(table, row.names = seq_len(nrow(table)), rmax = rmax)
}

# The verdict on the `table` of some Cox `fits`, as from `comparison_verdict()`.
cox_verdict <- function(table, fits) {
  fitted <- table[!is.na(table$score), ]
  fits <- fits[fitted$mechanism]
  listed <- function(rows) cli::format_inline("{fitted$mechanism[rows]}")
  searched <- vapply(fits, function(fit) length(fit$model$mechanism[["estimated"]]), 0)
  needed <- required_leads[["always"]] + required_leads[["searched"]] * pmax(
    searched[1] - searched, 0
  )
  is_unclear <- "no_clustering" %in% names(fits[[1]]$caveats)
  close <- fitted$lead <= needed | is_unclear
  unconverged <- !vapply(fits, `[[`, TRUE, "converged")
  decided <- nrow(fitted) > 1 && sum(close) == 1 && !unconverged[1]
  ranking <- if (nrow(fitted) == 1) {
    paste0("Only ", listed(1), " was fitted, so there is nothing to compare.")
  } else if (decided) {
    paste0(
      "The data favour ", listed(1), ", whose lead over every other row is at least ",
      number_text(min(fitted$lead[-1]), 2), "."
    )
  } else if (sum(close) > 1) {
    paste0(
      "The data cannot tell ", listed(close), " apart.",
      if (!all(close)) paste0(" They speak against ", listed(!close), ".")
    )
  }
  text <- c(
    rejection_verdict(fitted, close, listed), ranking,
    if (is_unclear) "They show no clear clustering, and without any the mechanisms agree.",
    convergence_verdict(unconverged, listed)
  )
  list(
    text = paste(text, collapse = " "),
    favoured = if (decided) fitted$mechanism[1] else NA_character_
  )
}

#' @export
print.ipp_cox_comparison <- function(x, ...) {
  X <- fit_pattern(x$reference)
  say("Cox fits to ", X$n, " points in the ", space_text(X$window), ":")
  print_comparison(x, c(rank = 0, score = 1, lead = 1, p_value = 3), c(
    paste0(
      "The rows are ranked by a Palm score of the pairs within ",
      number_text(attr(x$table, "rmax"), 3),
      unit_text(X$window), ". `lead` is that of the first row, on the scale of AIC."
    ),
    if (any(c("trend", "thinning") %in% x$table$mechanism)) {
      "A Cox process with a trend is a thinned one, so one row stands for both."
    }
  ))
}
