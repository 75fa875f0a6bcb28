# What a selection says in words.

# The verdict on the `best` trial: what it means if it fits, and otherwise how it fails.
selection_verdict <- function(best) {
  assessment <- best$assessment
  p_text <- paste0("p = ", number_text(assessment$p_value, 2))
  if (assessment$fits) {
    return(paste0(
      "The simplest model that fits well is ", trial_text(best), " (", p_text, "). ",
      paste(meaning_text(best$fit, formula_variance(best$fit)), collapse = " ")
    ))
  }
  X <- fit_pattern(best$fit)
  faults <- c(
    if (!assessment$converged) "its fit did not converge",
    if (!assessment$count_matches) paste("it", miscount_text(assessment, point_count(X))),
    if (assessment$p_value <= rejection_level) departures_text(assessment$band, assessment$unit)
  )
  paste0(
    "No model fits. The best is ", trial_text(best), " (", p_text, "), but ",
    paste(faults %||% "the data are at the edge of its simulations", collapse = "; and "), "."
  )
}

trial_text <- function(trial) {
  model <- trial$fit$model
  label <- template_rules(model$template)$label
  if (model$mechanism$trend$kind == "constant") {
    return(paste(label, "with no trend"))
  }
  paste(label, "by", sub("_", " ", mechanism_rules(model$mechanism)$name))
}

miscount_text <- function(assessment, n) {
  paste0("gives ", round(assessment$count), " points on average, where the data have ", n)
}

#' @export
print.ipp_selection <- function(x, ...) {
  table <- x$table
  X <- fit_pattern(x$best)
  say("Models for ", point_count(X), " points in the ", space_text(space_of(X)), ", best first:")
  shown <- data.frame(
    template = format(table$template), mechanism = format(table$mechanism),
    method = format(sub("pseudolikelihood", "pseudo", table$method)),
    Map(column_text, table[c("df", "score", "p_value", "nsim")], c(0, 1, 3, 0)),
    fits = ifelse(is.na(table$score), "", c("no", "yes", "?")[match(table$fits, c(0, 1, NA))])
  )
  writeLines("")
  print(shown, row.names = FALSE)
  writeLines("")
  say(x$verdict)
  say(
    "A parameter must lower the score by ", number_text(log(point_count(X)), 2),
    ", and an interaction by ", interaction_margin, " more. ",
    "The p-values are optimistic, since these data chose the model."
  )
  # Only the notes of the best row and of those with no score are printed. The table has them all.
  told <- nzchar(table$note) & (is.na(table$score) | seq_along(table$note) == 1)
  names <- ifelse(table$template %in% table$template[duplicated(table$template)],
                  paste(table$template, "by", table$mechanism), table$template)
  for (note in unique(table$note[told])) {
    say("Note on ", toString(names[told & table$note == note]), ": ", note)
  }
  invisible(x)
}
