#' @export
print.ipp_comparison <- function(x, ...) {
  table <- x$table
  say(
    "Likelihood fits to ", point_count(fit_pattern(x$reference)), " points in the ",
    space_text(x$reference$model$space), ":"
  )
  fixed <- function(values, digits) ifelse(is.na(values), "", formatC(values, digits, format = "f"))
  shown <- data.frame(
    rank = fixed(table$rank, 0), mechanism = format(table$mechanism),
    loglik = fixed(table$loglik, 2),
    mc_se = fixed(table$mc_se, 2), df = fixed(table$df, 0), aic = fixed(table$aic, 1),
    delta_aic = fixed(table$delta_aic, 1), p_value = fixed(table$p_value, 3)
  )
  writeLines("")
  print(shown[seq_len(7 + (x$nsim > 0))], row.names = FALSE)
  writeLines("")
  say(x$verdict)
  if (x$nsim > 0) say("The p-values are of a global envelope from ", x$nsim, " simulations.")
  for (note in setdiff(table$note, "")) {
    say("Note on ", toString(table$mechanism[table$note == note]), ": ", note)
  }
  invisible(x)
}
