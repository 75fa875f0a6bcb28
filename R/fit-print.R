#' @export
print.ipp_fit <- function(x, ...) {
  say(model_text(x$model))
  say(
    "Fitted to ", point_count(fit_pattern(x)), " points in the ",
    space_text(x$model$space, x$model$boundary), " by ", method_text(x), "."
  )
  say_about_outside(x$model)
  if (x$border > 0) {
    say(
      x$used, " points clear the border of ", number_text(x$border), unit_text(x$model$space),
      distance_text(x$model$mechanism), "."
    )
  }
  table <- fit_table(x)
  sources <- paste0("  (", shown_table(table)$source, ")")
  direct <- direct_variance(x)
  remarks <- ifelse(table$status == "estimated", interval_texts(x, table, direct), sources)
  rows <- printed_rows(x, table)
  values <- format(number_text(table$value[rows]), justify = "right")
  writeLines(c("", paste0("  ", format(table$label[rows]), "  ", values, remarks[rows]), ""))
  if (!all(rows)) {
    say("`tidy()` has the ", sum(!rows), " values of ", names_text(unique(table$name[!rows])), ".")
  }
  lapply(meaning_text(x, direct), say)
  if (!is.null(x$intensity)) {
    say("Before thinning their intensity is ", number_text(x$intensity), ".")
  }
  if (isTRUE(x$mc_se > 0)) say_likelihood(x)
  say_about_theta(x$model$mechanism)
  say_about_intervals(x, direct, shown = any(nzchar(remarks[table$status == "estimated"])))
  for (caveat in c(x$caveats, profile_caveat(x))) say("Note: ", caveat)
  invisible(x)
}

printed_rows <- function(fit, table) UseMethod("printed_rows")

#' @export
printed_rows.ipp_fit <- function(fit, table) rep(TRUE, length(table$name))

# For each row of the table, its 95% interval if that needs no simulation.
interval_texts <- function(fit, table, direct) {
  texts <- character(length(table$name))
  if (!fit$converged || (is.null(direct) && !has_direct_limits(fit))) {
    return(texts)
  }
  if (is_crowded(fit) && any(template_strengths(fit$model$template) == 0)) {
    return(texts)
  }
  limits <- fit_intervals(fit, new_variance(fit, direct %||% list(variance = NA, error = 0)), 0.95)
  rows <- !is.na(table$coefficient)
  logged <- table$scale[rows] == "log"
  limits[logged, ] <- exp(limits[logged, ])
  texts[rows] <- ifelse(
    is.na(limits[, 1]), "",
    paste0("  (95%: ", number_text(limits[, 1], 3), " to ", number_text(limits[, 2], 3), ")")
  )
  texts
}

say_about_intervals <- function(fit, direct, shown) {
  if (is.null(direct)) {
    way <- if (has_kernel_formula(fit)) "with a second fit" else "by simulation"
    say("`confint()` finds ", if (shown) "the other ", "intervals ", way, ".")
  } else if (shown && length(profiled_names(fit)) > 0) {
    say("The intervals allow for the choice of ", names_text(profiled_names(fit)), ".")
  }
  known <- c(template_rules(fit$specification$template)$bands, fit$model$mechanism[["estimated"]])
  if (length(known) > 0) say("Intervals take the estimated ", names_text(known), " as known.")
}

say_likelihood <- function(fit) {
  errors <- fit$mc_errors[fit$mc_errors > 0]
  say(
    "Log likelihood ratio against Poisson: ", number_text(fit$log_ratio, 3),
    ", with Monte Carlo error ",
    number_text(fit$mc_se, 2), "."
  )
  if (length(errors) > 12) {
    say("The largest Monte Carlo error of an estimate is ", number_text(max(errors), 2), ".")
  } else if (length(errors) > 0) {
    say(
      "Monte Carlo errors of the estimates: ",
      toString(paste(names(errors), number_text(errors, 2))), "."
    )
  }
}

objective_text <- function(fit) UseMethod("objective_text")

#' @export
objective_text.ipp_fit <- function(fit) paste("Log", fit$method)

method_text <- function(fit) UseMethod("method_text")

#' @export
method_text.ipp_fit <- function(fit) {
  given <- fit$specification
  if (!has_terms(given$template) && fit$quadrature$points == 0) {
    return("Poisson likelihood")
  }
  steps <- has_first_step(given$mechanism)
  paste(collapse = " ", c(
    if (steps) c("two-step", "joint")[1 + given$joint],
    if (fit$method == "likelihood") "Monte Carlo",
    fit$method, if (given$conditional) "given n"
  ))
}

# `direct` is its `direct_variance()`, which only a fit with types needs.
meaning_text <- function(fit, direct) UseMethod("meaning_text")

#' @export
meaning_text.ipp_fit <- function(fit, direct) {
  template <- fit$model$template
  rules <- template_rules(template)
  core <- unlist(template$parameters[rules$core])
  found <- interaction_signs(template, space_rank(fit$model$space))
  verbs <- c("repel", "do not interact", "attract")[found$signs + 2]
  last <- c(verbs[-1] != verbs[-length(verbs)], TRUE)
  clauses <- c(
    if (!is.null(core)) paste("are never closer than", number_text(max(core))),
    if (length(verbs) > 0) paste(verbs[last], "up to", number_text(found$ranges[last]))
  )
  if (length(clauses) == 0) {
    return("Points were assumed to be independent.")
  }
  paste0(
    "Points ", paste(clauses, collapse = ", then "), unit_text(fit$model$space),
    distance_text(fit$model$mechanism), "."
  )
}

profile_caveat <- function(fit) {
  at_end <- function(name) {
    values <- unique(searched_profile(fit)[[name]])
    length(values) > 2 && fit$parameters[[name]] %in% range(values) && name != "retention"
  }
  c(fit[["passed_over"]], sprintf(
    "The best `%s` is at an end of its grid. Try a wider one.", Filter(at_end, profiled_names(fit))
  ))
}

#' @rdname predict.ipp_fit
#' @export
summary.ipp_fit <- function(object, ...) {
  # spatstat's own functions ask in this way for the parts of a `ppm`.
  if ("quick" %in% ...names()) abort_not_ppm("summary(quick = )")
  structure(
    list(fit = object, parameters = shown_table(fit_table(object)), coefficients = coef(object)),
    class = "summary.ipp_fit"
  )
}

#' @export
print.summary.ipp_fit <- function(x, ...) {
  fit <- print(x$fit)
  writeLines(c("", "Coefficients:"))
  print(x$coefficients, digits = 4)
  writeLines("")
  say(objective_text(fit), ": ", number_text(best_objective(fit), 7), ".")
  if (fit$quadrature$points > 0) {
    say(
      "The integral used ", format(fit$quadrature$points, big.mark = ",", scientific = FALSE),
      " dummy points.",
      if (!is.na(fit$quadrature$change)) {
        paste(" Its last refinement moved no log-scale parameter by more than",
          paste0(number_text(fit$quadrature$change, 2), "."))
      }
    )
  }
  if (fit$area_error > 0) {
    say(
      "The largest error measured in an area is ", number_text(100 * fit$area_error, 2),
      "% of a ball."
    )
  }
  if (nrow(fit$profile) > 1) {
    writeLines(c("", "The best candidates:"))
    print(
      utils::head(fit$profile[order(-fit$profile$objective), ], 8), digits = 5, row.names = FALSE
    )
  }
  invisible(x)
}
