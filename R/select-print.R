# What a selection says, given its trials with the best first.

selection_verdict <- function(trials) {
  best <- trials[[1]]
  measure <- best$measure
  p_text <- paste0("p = ", number_text(measure$p_value, 2))
  if (measure$fits) {
    return(paste0(
      "The simplest model that fits well is ", trial_text(best), " (", p_text, "). ",
      meaning_text(best$fit, NULL)
    ))
  }
  faults <- c(
    if (!measure$counted) paste("it", miscount_text(measure, point_count(fit_pattern(best$fit)))),
    if (measure$p_value <= selection_level) departure_texts(measure$band, best$fit$model$space)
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

miscount_text <- function(measure, n) {
  paste0("gives ", round(measure$count), " points on average, where the data have ", n)
}

# Where the data leave the `band`, and on which side.
departure_texts <- function(band, space) {
  what <- c(L = "pairs", G = "points with a neighbour")
  texts <- NULL
  for (curve in names(what)) {
    own <- band[band$curve == curve, ]
    sides <- list(more = own$obs > own$hi, fewer = own$obs < own$lo)
    clauses <- vapply(names(Filter(any, sides)), function(side) {
      paste(side, what[[curve]], "within", runs_text(own$r, sides[[side]]))
    }, "")
    texts <- c(texts, sprintf("%s%s", clauses, unit_text(space)))
  }
  if (length(texts) > 0) paste0("the data have ", paste(texts, collapse = ", and "))
}

# The stretches of `r` that are `marked`, such as "0.1 to 0.25 or 0.4".
runs_text <- function(r, marked) {
  starts <- which(diff(c(FALSE, marked)) == 1)
  ends <- which(diff(c(marked, FALSE)) == -1)
  texts <- paste0(
    number_text(signif(r[starts], 3)), ifelse(ends > starts, " to ", ""),
    ifelse(ends > starts, number_text(signif(r[ends], 3)), "")
  )
  paste(texts, collapse = " or ")
}

#' @export
print.ipp_selection <- function(x, ...) {
  table <- x$table
  say(
    "Models for ", point_count(fit_pattern(x$best)), " points in the ",
    space_text(x$best$model$space), ", best first:"
  )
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
    "A parameter must lower the score by ", number_text(log(point_count(fit_pattern(x$best))), 2),
    ". The p-values are optimistic, since these data chose the model."
  )
  # The others' notes are in the table.
  told <- nzchar(table$note) & (is.na(table$score) | seq_along(table$note) == 1)
  names <- ifelse(table$template %in% table$template[duplicated(table$template)],
                  paste(table$template, "by", table$mechanism), table$template)
  for (note in unique(table$note[told])) {
    say("Note on ", toString(names[told & table$note == note]), ": ", note)
  }
  invisible(x)
}
