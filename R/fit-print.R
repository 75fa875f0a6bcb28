# How a fit prints. Nothing here simulates, or costs more than a few fits.

# The confidence level of the intervals that are printed and plotted. Their labels say "95%".
shown_conf_level <- 0.95

# The most values of one kind that a fit prints, and the most candidates that its summary lists.
# Both keep the result to about one screen.
most_listed <- 12
most_listed_candidates <- 8

#' @export
print.ipp_fit <- function(x, ...) {
  fit <- check_fit(x)
  say(model_text(fit$model))
  say(
    "Fitted to ", point_count(fit_pattern(fit)), " points in the ",
    space_text(fit$model$space, fit$model$boundary), " by ", method_text(fit), "."
  )
  say_about_outside(fit$model)
  lapply(rounding_text(fit_pattern(fit), fit), say)
  say_about_border(fit)
  table <- fit_table(fit)
  estimated <- table$status == "estimated"
  variance <- formula_variance(fit)
  intervals <- interval_texts(fit, table, variance)
  remarks <- ifelse(estimated, intervals, paste0("  (", shown_table(table)$source, ")"))
  is_smooth <- seq_along(table$name) %in%
    block_positions(fit_spline_blocks(fit, replace(table$coefficient, !estimated, "")))
  values <- replace(number_text(table$value), unknown_rows(fit, table), "unknown")
  rows <- print_blocks(table$name, table$label, values, remarks, !is_smooth)
  say_about_unprinted(table$name[!rows & !is_smooth])
  say_about_splines(fit)
  if (!is.null(fit$model$mechanism$trend[["stand_ins"]])) {
    say("`tidy(by_type = TRUE)` has each type's own slopes.")
  }
  lapply(meaning_text(fit, variance), say)
  if (!is.null(fit$intensity)) {
    say("Before thinning their intensity is ", number_text(fit$intensity), ".")
  }
  if (isTRUE(fit$mc_se > 0)) say_likelihood(fit, variance)
  say_about_theta(fit$model$mechanism)
  say_about_intervals(fit, variance, shown = any(nzchar(intervals[estimated])))
  for (caveat in c(fit$caveats, profile_caveat(fit))) say("Note: ", caveat)
  lapply(closing_notes(fit), say)
  invisible(x)
}

# The most lines that the values of a fit take together. That leaves room for its notes.
most_value_lines <- 24

# Prints a line for each of the `labels`, with its one of the `values` and the `remarks`, all text.
# Only `eligible` rows are printed, and of those not any of the `kinds` that has too many. Then the
# longest kinds are left out until the rest fit on a screen. Returns which rows were printed.
print_blocks <- function(kinds, labels, values, remarks, eligible = TRUE) {
  rows <- rep_len(eligible, length(kinds))
  rows <- rows & stats::ave(as.numeric(rows), kinds, FUN = sum) <= most_listed
  repeat {
    lines <- value_lines(labels[rows], values[rows], remarks[rows])
    if (length(lines) <= most_value_lines) break
    rows <- rows & kinds != names(which.max(table(kinds[rows])))
  }
  writeLines(c("", lines, if (any(rows)) ""))
  rows
}

# The lines of a table of `labels`, `values` and `remarks`. A label that would push its row past the
# console's width has a line to itself.
value_lines <- function(labels, values, remarks) {
  rest <- sprintf("  %s%s", format(values, justify = "right"), remarks)
  labels <- sprintf("  %s", labels)
  is_long <- nchar(labels, "width") > getOption("width") - max(nchar(rest, "width"), 0)
  padded <- format(replace(labels, is_long, "    "))
  lines <- rbind(replace(labels, !is_long, NA), paste0(padded, rest))
  lines[!is.na(lines)]
}

say_about_border <- function(fit) {
  if (fit$border > 0) {
    say(
      fit$used, " points clear the border of ", number_text(fit$border), unit_text(fit$model$space),
      distance_text(fit$model$mechanism), "."
    )
  }
}

# The sentences that end a printed fit, or NULL if it has none.
closing_notes <- function(fit) UseMethod("closing_notes")

#' @export
closing_notes.ipp_gibbs_fit <- function(fit) NULL

# Says where to find the values that a printed table leaves out. `names` has the parameter of each.
say_about_unprinted <- function(names) {
  if (length(names) > 0) {
    say("`tidy()` has the ", length(names), " values of ", names_text(unique(names)), ".")
  }
}

# For each row of a fit's parameter `table`, whether the data have no information on it.
unknown_rows <- function(fit, table) UseMethod("unknown_rows")

#' @export
unknown_rows.ipp_fit <- function(fit, table) logical(length(table$name))

# For each row of the parameter `table`, its 95% interval as text, or "" if that needs simulation.
# `variance` is the result of `formula_variance()`.
interval_texts <- function(fit, table, variance) {
  texts <- character(length(table$name))
  if (!fit$converged || (is.null(variance) && !has_final_scarce_limits(fit))) {
    return(texts)
  }
  if (is_jammed(fit) && any(template_estimates(fit$model$template) == 0)) {
    return(texts)
  }
  variance <- variance_matrix(fit, variance %||% new_variance_estimate("none", NA))
  limits <- fit_intervals(fit, variance, shown_conf_level)
  rows <- !is.na(table$coefficient)
  logged <- table$scale[rows] == "log"
  limits[logged, ] <- exp(limits[logged, ])
  texts[rows] <- ifelse(
    is.na(limits[, 1]), "",
    paste0("  (95%: ", number_text(limits[, 1], 3), " to ", number_text(limits[, 2], 3), ")")
  )
  texts
}

# Prints how to get the intervals that have no formula, and which estimates the intervals allow for
# or take as known. `shown` says whether any interval was printed.
say_about_intervals <- function(fit, variance, shown) {
  if (is.null(variance)) {
    say("`confint()` finds ", if (shown) "the other ", "intervals ", interval_method_text(fit), ".")
  } else if (shown && length(profiled_names(fit)) > 0) {
    say("The intervals allow for the choice of ", names_text(profiled_names(fit)), ".")
  }
  given <- fit$specification
  known <- c(
    template_rules(given$template)$bands, given$chosen, fit$model$mechanism[["estimated"]],
    as.list(given$template$options[["by_pair"]])[["r"]]
  )
  if (length(known) > 0) say("Intervals take the estimated ", names_text(known), " as known.")
}

# The words that end "`confint()` finds intervals ...", for a fit whose intervals are slow to find.
interval_method_text <- function(fit) {
  reason <- bootstrap_reason(fit)
  if (is.null(reason)) {
    return("by simulation")
  }
  paste0("by a bootstrap. That gives better limits than a formula, since ", reason)
}

# The Monte Carlo error of an estimate matters if it is over this `share` of its standard error,
# which it then raises by 0.5%. Where that needs simulation, it matters above this `size`.
notable_mc_error <- c(share = 0.1, size = 0.02)

# Prints a Monte Carlo fit's log likelihood ratio, and any Monte Carlo errors of its estimates that
# matter. `variance` is the result of `formula_variance()`.
say_likelihood <- function(fit, variance) {
  say(
    "Log likelihood ratio against Poisson: ", number_text(fit$log_ratio, 3),
    ", with Monte Carlo error ", number_text(fit$mc_se, 2), "."
  )
  errors <- fit$mc_errors
  limits <- if (is.null(variance)) {
    notable_mc_error[["size"]]
  } else {
    notable_mc_error[["share"]] * sqrt(diag(variance$variance))[seq_along(errors)]
  }
  errors <- sort(errors[which(errors > limits)], decreasing = TRUE)
  if (length(errors) > 0) {
    say(
      "The largest Monte Carlo errors of the estimates: ",
      toString(utils::head(paste(names(errors), number_text(errors, 2)), 3)),
      ". More `samples` in `ipp_control()` lower them."
    )
  }
}

# The name of what a fit maximised, as its summary prints it.
objective_text <- function(fit) UseMethod("objective_text")

#' @export
objective_text.ipp_gibbs_fit <- function(fit) paste("Log", fit$method)

# The words that name a fit's method, such as "two-step Monte Carlo likelihood".
method_text <- function(fit) UseMethod("method_text")

#' @export
method_text.ipp_gibbs_fit <- function(fit) {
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

# The notes on a fit's profile: any candidates passed over, and each best value at an end of its
# grid.
profile_caveat <- function(fit) c(fit[["passed_over"]], grid_end_notes(fit, profiled_names(fit)))

# A note for each of the `profiled` parameters whose best value is at an end of its grid.
grid_end_notes <- function(fit, profiled) {
  at_end <- function(name) {
    values <- unique(searched_profile(fit)[[name]])
    best <- fit$parameters[[name]]
    length(values) > 2 && best %in% range(values) && name != "retention" && best > 0
  }
  sprintf("The best `%s` is at an end of its grid. Try a wider one.", Filter(at_end, profiled))
}

#' @rdname predict.ipp_fit
#' @export
summary.ipp_fit <- function(object, ...) {
  # spatstat's own functions ask in this way for the parts of a `ppm`.
  if ("quick" %in% ...names()) abort_not_ppm("summary(quick = )")
  object <- check_fit(object)
  structure(
    list(fit = object, parameters = shown_table(fit_table(object)), coefficients = coef(object)),
    class = "summary.ipp_fit"
  )
}

#' @export
tidy.summary.ipp_fit <- function(x, ...) tidy(x$fit, ...)

#' @export
print.summary.ipp_fit <- function(x, ...) {
  fit <- print(check_fit(x$fit))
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
    ranked <- fit$profile[order(-fit$profile$objective), ]
    print(utils::head(ranked, most_listed_candidates), digits = 5, row.names = FALSE)
  }
  invisible(x)
}
