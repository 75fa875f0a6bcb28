# How the fit of a study prints.

study_text <- function(fit) {
  given <- fit$given
  label <- template_rules(fit$model$template)$label
  strength <- if (length(all.vars(given$strength)) > 0) {
    paste(", with the strength", trend_text(as_trend(given$strength)))
  }
  if (!identical(given$conditional, "places")) {
    return(paste0(label, " process, ", mechanism_text(given$mechanism), strength))
  }
  distances <- if (has_own_distance(given$mechanism)) {
    paste(", with distances", mechanism_text(given$mechanism))
  }
  paste0(
    label, " model of the types given the places, with the trend ", trend_text(given$trend),
    distances, strength
  )
}

#' @export
print.ipp_study_fit <- function(x, ...) {
  fit <- check_any_fit(x)
  counts <- vapply(fit$study$patterns, point_count, 0)
  method <- cox_methods[[fit$method]]$label %||% fit$method
  say(study_text(fit))
  say("Fitted to ", sum(counts), " points in ", length(counts), " patterns by ", method, ".")
  if (any(counts == 0)) say("There are no points in ", few_names(fit$study$ids[counts == 0]), ".")
  say_about_border(
    replace(fit, "model", list(replace(fit$model, "mechanism", fit$given["mechanism"])))
  )
  print_study_table(fit)
  lapply(study_meaning(fit), say)
  if (!is.null(fit[["mc_errors"]])) {
    say(
      "The log likelihood has a Monte Carlo error of ", number_text(fit$mc_se, 2),
      ", and no shared coefficient one above ", number_text(max(fit$mc_errors, 0), 2), "."
    )
  }
  say(variance_source_text(fit))
  lapply(small_patterns_note(fit), say)
  for (note in c(fit$caveats, places_profile_notes(fit))) say("Note: ", note)
  invisible(x)
}

# Prints the coefficients, with those that are logs as their exponentials, and the template's
# ranges. A long block of them is left to `tidy()`.
print_study_table <- function(fit) {
  names <- names(fit$coefficients)
  values <- cbind(fit$coefficients, study_limits(fit, (1 - shown_conf_level) / 2))
  is_log <- startsWith(names, "log_")
  values[is_log, ] <- exp(values[is_log, ])
  is_slope <- names %in% names(fit$parameters$theta)
  labels <- ifelse(is_slope, sprintf("theta[%s]", names), sub("^log_", "", names))
  is_ratio <- is_log & startsWith(fit$terms, "interaction:")
  labels[is_ratio] <- paste(labels[is_ratio], "(ratio)")
  kinds <- sub("(\\[|:).*", "", labels)
  is_smooth <- seq_along(names) %in% block_positions(fit_spline_blocks(fit))
  kinds[is_smooth] <- "smooth"
  rows <- table(kinds)[kinds] <= ifelse(fit$terms == "id", most_listed / 2, most_listed)
  rows[is_smooth] <- FALSE
  shapes <- fit_shapes(fit)
  remarks <- replace(
    limits_texts(values[, 2:3, drop = FALSE], fit$converged), !fit$is_free, "  (fixed)"
  )
  kinds <- c(kinds, names(shapes))
  is_printed <- print_blocks(
    kinds, c(labels, names(shapes)), estimate_texts(c(values[, 1], shapes)),
    c(remarks, ifelse(names(shapes) %in% places_profiled(fit), "  (profiled)", "")),
    c(rows, rep(TRUE, length(shapes)))
  )
  say_about_unprinted(kinds[which(!is_printed[seq_along(rows)] & !is_smooth)])
  say_about_splines(fit)
}

# The parameters of the template of a `fit` that are single numbers and no coefficients, as a
# vector.
fit_shapes <- function(fit) {
  table <- parameter_table(fit$model$template, homogeneous())
  is_short <- stats::ave(table$value, table$name, FUN = length) <= most_listed
  is_shown <- is.na(table$coefficient) & is_short
  stats::setNames(table$value[is_shown], table$label[is_shown])
}

# Sentences on what a `fit` says of the interaction.
study_meaning <- function(fit) {
  template <- fit$model$template
  has_contrasts <- any(startsWith(fit$terms, "interaction:"))
  scales <- fit$parameters[["scales"]]
  c(
    if (length(unique(scales)) > 1) {
      paste0(
        "Distances are those at the mean density. In the patterns they are ",
        paste(number_text(range(scales), 3), collapse = " to "), " times as long."
      )
    },
    if (has_contrasts) "The strengths are those of the first group, or where the covariates are 0.",
    if (fit$is_scaled) "Each strength is relative to that of the average close pair.",
    if (has_types(fit) && paired_terms(template) > 0 && !template_rules(template)$blended) {
      verdict_texts(
        study_verdicts(fit),
        replace(fit, "model", list(replace(fit$model, "mechanism", list(homogeneous()))))
      )
    },
    unlist(lapply(grep("^interaction:", unique(fit$terms), value = TRUE), difference_text, fit))
  )
}

# A sentence on whether the strength of a `fit` changes with one `term` of its formula.
difference_text <- function(term, fit) {
  p_value <- study_wald(fit, which(fit$terms == term))$p_value
  name <- paste0("`", sub("^interaction:", "", term), "`")
  if (!is.null(p_value) && fit$converged) {
    is_clear <- p_value <= 1 - shown_conf_level
    finding <- paste("The strength", if (is_clear) "differs" else "shows no clear change", "with ")
    paste0(finding, name, " (p = ", number_text(p_value, 2), ").")
  }
}

study_verdicts <- function(fit) {
  limit_verdicts(pair_table(fit), function(tail) study_limits(fit, tail))
}

#' @export
summary.ipp_study_fit <- function(object, ...) {
  structure(
    list(fit = object, coefficients = tidy(object, conf.int = TRUE)),
    class = "summary.ipp_study_fit"
  )
}

#' @export
tidy.summary.ipp_study_fit <- function(x, ...) tidy(x$fit, ...)

#' @export
print.summary.ipp_study_fit <- function(x, ...) {
  print(x$fit)
  writeLines(c("", "Coefficients:"))
  shown <- x$coefficients[x$fit$terms != "id", c("term", "estimate", "std.error", "df", "p.value")]
  print(shown, digits = 4, row.names = FALSE)
  invisible(x)
}
