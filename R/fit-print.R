#' @export
print.ipp_fit <- function(x, ...) {
  say(model_text(x$model))
  say(
    "Fitted to ", nobs(x), " points in the ", space_text(x$model$space, x$model$boundary),
    " by ", method_text(x), "."
  )
  if (x$border > 0) {
    say(
      x$used, " points clear the border of ", number_text(x$border), unit_text(x$model$space),
      scaled_text(x), "."
    )
  }
  table <- parameter_table(x)
  remarks <- ifelse(
    table$source == "estimated", interval_texts(x, table), paste0("  (", table$source, ")")
  )
  values <- format(number_text(table$value), justify = "right")
  writeLines(c("", paste0("  ", format(table$parameter), "  ", values, remarks), ""))
  say(meaning_text(x))
  if (!is.null(x$intensity)) {
    say("Before thinning their intensity is ", number_text(x$intensity), ".")
  }
  if (isTRUE(x$mc_se > 0)) say_likelihood(x)
  say_about_theta(x$model$mechanism)
  if (is.null(x$variance)) say("`confint()` finds intervals by simulation.")
  for (caveat in c(x$caveats, profile_caveat(x))) say("Note: ", caveat)
  invisible(x)
}

# For each row of the table, its 95% interval if the fit holds its variance.
interval_texts <- function(fit, table) {
  texts <- character(nrow(table))
  if (!is.null(fit$variance) && fit$converged) {
    limits <- fit_intervals(fit, vcov(fit), 0.95)
    logged <- seq_len(nrow(limits) - length(fit$parameters$theta))
    limits[logged, ] <- exp(limits[logged, ])
    rows <- grep("^(beta|gamma|eta|theta)", table$parameter)
    texts[rows] <- ifelse(
      is.na(limits[, 1]), "",
      paste0("  (95%: ", number_text(limits[, 1], 3), " to ", number_text(limits[, 2], 3), ")")
    )
  }
  texts
}

say_likelihood <- function(fit) {
  errors <- fit$mc_errors[fit$mc_errors > 0]
  say(
    "Log likelihood ratio against Poisson: ", number_text(fit$log_ratio, 3),
    ", with Monte Carlo error ",
    number_text(fit$mc_se, 2), "."
  )
  if (length(errors) > 0) {
    say(
      "Monte Carlo errors of the estimates: ",
      toString(paste(names(errors), number_text(errors, 2))), "."
    )
  }
}

method_text <- function(fit) {
  given <- fit$specification
  if (given$template$name == "no_interaction" && fit$quadrature$points == 0) {
    return("Poisson likelihood")
  }
  steps <- has_first_step(given$mechanism)
  paste(collapse = " ", c(
    if (steps) c("two-step", "joint")[1 + given$joint],
    if (fit$method == "likelihood") "Monte Carlo",
    fit$method, if (given$conditional) "given n"
  ))
}

scaled_text <- function(fit) {
  switch(fit$model$mechanism$name,
    scaling = ,
    pair_scaling = " in scaled distance",
    transformation = " in the template's distance"
  )
}

profiled_names <- function(fit) {
  Filter(function(name) length(unique(fit$profile[[name]])) > 1, c("r", "sat", "nu", "retention"))
}

# One row a number, with how it was arrived at.
parameter_table <- function(fit) {
  given <- c(
    fit$specification$template$parameters, fit$specification$mechanism["theta"],
    mechanism_setting(fit$specification$mechanism)
  )
  parameters <- Filter(length, fit$parameters)
  if (is.null(parameters$theta)) parameters$alpha <- NULL
  rows <- Map(function(name, values) {
    labels <- if (name == "theta") names(values) else if (length(values) > 1) seq_along(values)
    source <- if (name == "alpha") {
      "normalises the trend"
    } else if (name == "theta" && !all(is.finite(values))) {
      c("estimated: no points", "estimated", "no points")[1 + is.finite(values) + 2 * is.na(values)]
    } else if (name == "beta" && fit$specification$conditional && is.null(given$beta)) {
      "not used given n"
    } else if (name %in% profiled_names(fit)) {
      paste("best of", length(unique(fit$profile[[name]])))
    } else {
      if (is.null(given[[name]])) "estimated" else "fixed"
    }
    parameter <- if (is.null(labels)) name else paste0(name, "[", labels, "]")
    data.frame(parameter = parameter, value = unname(values), source = source)
  }, names(parameters), parameters)
  do.call(rbind, unname(rows))
}

meaning_text <- function(fit) {
  template <- fit$model$template
  rules <- template_rules(template)
  p <- template$parameters
  signs <- sign(log(as.double(unlist(p[rules$strength]))))
  ranges <- p$breaks %||% if (template$name == "area_interaction") rules$reach else p$r
  verbs <- c("repel", "do not interact", "attract")[signs + 2]
  last <- c(verbs[-1] != verbs[-length(verbs)], TRUE)
  clauses <- c(
    if (!is.null(rules$core)) paste("are never closer than", number_text(p[[rules$core]])),
    if (length(verbs) > 0) paste(verbs[last], "up to", number_text(ranges[last]))
  )
  if (length(clauses) == 0) {
    return("Points do not interact.")
  }
  paste0(
    "Points ", paste(clauses, collapse = ", then "), unit_text(fit$model$space), scaled_text(fit),
    "."
  )
}

profile_caveat <- function(fit) {
  at_end <- function(name) {
    values <- unique(fit$profile[[name]])
    length(values) > 2 && fit$parameters[[name]] %in% range(values) && name != "retention"
  }
  sprintf(
    "The best `%s` is at an end of its grid. Try a wider one.", Filter(at_end, profiled_names(fit))
  )
}

#' @rdname predict.ipp_fit
#' @export
summary.ipp_fit <- function(object, ...) {
  structure(
    list(fit = object, parameters = parameter_table(object), coefficients = coef(object)),
    class = "summary.ipp_fit"
  )
}

#' @export
print.summary.ipp_fit <- function(x, ...) {
  fit <- print(x$fit)
  writeLines(c("", "Coefficients:"))
  print(x$coefficients, digits = 4)
  writeLines("")
  say("Log ", fit$method, ": ", number_text(max(fit$profile$objective), 7), ".")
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
