#' @export
print.ipp_comparison <- function(x, ...) {
  table <- x$table
  patterns <- x$fits[[1]][["study"]]$patterns %||% list(fit_pattern(x$reference))
  where <- if (length(patterns) > 1) {
    paste(length(patterns), "patterns")
  } else {
    paste("the", space_text(space_of(patterns[[1]])))
  }
  say("Likelihood fits to ", sum(vapply(patterns, point_count, 0)), " points in ", where, ":")
  digits <- c(
    rank = 0, loglik = 2, mc_se = 2, df = any(table$df %% 1 != 0, na.rm = TRUE), aic = 1,
    delta_aic = 1, p_value = 3
  )
  print_comparison(x, digits)
}

# Prints the columns of a comparison `x` that have these `digits`, its verdict, and some `remarks`.
print_comparison <- function(x, digits, remarks = NULL) {
  table <- x$table
  shown <- data.frame(Map(column_text, table[names(digits)], digits))
  shown <- data.frame(shown[1], mechanism = format(table$mechanism), shown[-1])
  if (x$nsim == 0) shown$p_value <- NULL
  writeLines("")
  print(shown, row.names = FALSE)
  writeLines("")
  lapply(c(x$verdict, remarks), say)
  if (x$nsim > 0) say("The p-values are of a global rank test, from ", x$nsim, " simulations.")
  for (note in setdiff(table$note, "")) {
    say("Note on ", toString(table$mechanism[table$note == note]), ": ", note)
  }
  invisible(x)
}
