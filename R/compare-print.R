comparison_verdict <- function(table, fits) {
  fitted <- table[!is.na(table$aic), ]
  listed <- function(rows) cli::format_inline("{fitted$mechanism[rows]}")
  close <- sure_leads(fitted)[1, ] <= 2
  ranking <- if (nrow(fitted) == 1) {
    paste0("Only ", listed(1), " was fitted, so there is nothing to compare.")
  } else if (sum(close) == 1) {
    paste0(
      "The data favour ", listed(1), ", whose AIC is ", number_text(fitted$delta_aic[2], 2),
      " below that of ", listed(2), "."
    )
  } else {
    paste0(
      "The data cannot tell ", listed(close), " apart.",
      if (any(fitted$delta_aic[close] > 2)) {
        " Monte Carlo error is part of the reason: raise `samples` in `ipp_control()`."
      },
      if (!all(close)) paste0(" They speak against ", listed(!close), ".")
    )
  }
  stalled <- !vapply(fits[fitted$mechanism], `[[`, TRUE, "converged")
  paste(collapse = " ", c(
    ranking,
    if (any(stalled)) {
      paste0("The fit of ", listed(stalled), " did not converge, and may deserve a better place.")
    },
    if (isTRUE(all(fitted$p_value[close] <= 0.05))) {
      paste0(
        "But the envelope test rejects ", if (sum(close) == 1) "it" else "those that lead",
        " too, so try another template or trend."
      )
    }
  ))
}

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
