#' @export
print.ipp_fit <- function(x, ...) {
  say(model_text(x$model))
  say(
    "Fitted to ", x$pattern$n, " points in the ", space_text(x$model$space, x$model$boundary),
    " by ", method_text(x), "."
  )
  if (x$border > 0) {
    say(x$used, " points clear the border of ", number_text(x$border), scaled_text(x), ".")
  }
  table <- parameter_table(x)
  writeLines(c("", paste0(
    "  ", format(table$parameter), "  ", format(number_text(table$value), justify = "right"),
    ifelse(table$source == "estimated", "", paste0("  (", table$source, ")"))
  ), ""))
  say(meaning_text(x))
  say_sign_of_theta(x$model$mechanism)
  for (caveat in c(x$caveats, profile_caveat(x))) say("Note: ", caveat)
  invisible(x)
}

method_text <- function(fit) {
  specification <- fit$specification
  if (fit$quadrature$points == 0) {
    "Poisson likelihood"
  } else if (is_scaled(specification$mechanism) && has_free_theta(specification$mechanism)) {
    paste(if (specification$joint) "joint" else "two-step", "pseudolikelihood")
  } else {
    "pseudolikelihood"
  }
}

scaled_text <- function(fit) if (is_scaled(fit$model$mechanism)) " in scaled distance"

profiled_names <- function(fit) {
  Filter(function(name) length(unique(fit$profile[[name]])) > 1, c("r", "sat"))
}

# One row a number, with how it was arrived at.
parameter_table <- function(fit) {
  given <- c(fit$specification$template$parameters, fit$specification$mechanism["theta"])
  parameters <- Filter(length, fit$parameters)
  if (is.null(parameters$theta)) parameters$alpha <- NULL
  rows <- Map(function(name, values) {
    labels <- if (name == "theta") names(values) else if (length(values) > 1) seq_along(values)
    source <- if (name == "alpha") {
      "normalises the trend"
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
  paste0("Points ", paste(clauses, collapse = ", then "), scaled_text(fit), ".")
}

profile_caveat <- function(fit) {
  at_end <- function(name) {
    values <- unique(fit$profile[[name]])
    length(values) > 2 && fit$parameters[[name]] %in% range(values)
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
  kind <- if (fit$quadrature$points == 0) "likelihood" else "pseudolikelihood"
  say("Log ", kind, ": ", number_text(max(fit$profile$objective), 7), ".")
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
