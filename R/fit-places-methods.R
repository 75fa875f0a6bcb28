# How a fit given the places prints, plots, predicts and is made again.

places_text <- function(fit) {
  mechanism <- fit$model$mechanism
  trend <- fit$specification$trend$given
  paste(collapse = ", ", c(
    paste(template_rules(fit$model$template)$label, "model of the types given the places"),
    if (trend$kind != "constant") paste("with the trend", trend_text(trend)),
    if (has_own_distance(mechanism)) paste("with distances", mechanism_text(mechanism))
  ))
}

#' @export
print.ipp_places_fit <- function(x, ...) {
  fit <- check_places_fit(x)
  say(places_text(fit))
  say(
    "Fitted to ", point_count(fit_pattern(fit)), " points in the ",
    space_text(fit$model$space, fit$model$boundary), " by pseudolikelihood."
  )
  say_about_border(fit)
  print_places_table(fit)
  say(
    "Each type is relative to ",
    template_types(fit$model$template)[fit$specification$trend$reference],
    if (any(fit$is_scaled)) ", and each strength to that of the average close pair", "."
  )
  lapply(places_meaning(fit), say)
  for (note in c(fit$caveats, places_profile_notes(fit))) say("Note: ", note)
  invisible(x)
}

# Prints the coefficients on their natural scale. A long block of them is left to `tidy()`.
print_places_table <- function(fit) {
  own <- coefficient_rows(parameter_table(fit$model$template, homogeneous()))
  slopes <- names(fit$parameters$theta)
  kinds <- c(own$name, rep("theta", length(slopes)))
  values <- cbind(coef(fit), places_limits(fit, stats::qnorm((1 + shown_conf_level) / 2)))
  is_log <- c(own$scale == "log", logical(length(slopes)))
  values[is_log, ] <- exp(values[is_log, ])
  remarks <- limits_texts(values[, 2:3, drop = FALSE], fit$converged)
  remarks[!fit$is_free] <- "  (fixed)"
  labels <- c(own$label, sprintf("theta[%s]", slopes))
  rows <- print_blocks(kinds, labels, estimate_texts(values[, 1]), remarks)
  say_about_unprinted(kinds[!rows])
}

# Sentences on what the interaction of a fit means.
places_meaning <- function(fit) {
  template <- fit$model$template
  if (!has_terms(template)) {
    return("Each point's type was assumed to be independent of the others.")
  }
  c(core_text(fit), if (template_rules(template)$blended) {
    blended_text
  } else if (length(fit$is_scaled) > 0) {
    verdict_texts(places_verdicts(fit), fit)
  })
}

# A remark with each row of 95% `limits`, if they are known and their fit `converged`.
limits_texts <- function(limits, converged) {
  texts <- paste0("  (95%: ", number_text(limits[, 1], 3), " to ", number_text(limits[, 2], 3), ")")
  replace(texts, is.na(limits[, 2]) | !converged, "")
}

estimate_texts <- function(values) replace(number_text(values), is.na(values), "unknown")

# The names of the parameters that a fit given the places chose from several values.
places_profiled <- function(fit) {
  profile <- searched_profile(fit)
  tried <- profile[setdiff(names(profile), c("objective", "converged"))]
  by_pair <- as.list(fit$specification$template$options[["by_pair"]])[["r"]]
  union(names(Filter(function(values) length(unique(values)) > 1, tried)), by_pair)
}

places_profile_notes <- function(fit) {
  profiled <- places_profiled(fit)
  if (length(profiled) > 0) {
    c(
      paste0(
        "The data chose ", names_text(profiled), ", and the intervals take that as known. A weak ",
        "interaction may then be due to chance."
      ),
      grid_end_notes(fit, intersect(profiled, names(fit$profile)))
    )
  }
}

#' @export
summary.ipp_places_fit <- function(object, ...) {
  if ("quick" %in% ...names()) abort_not_ppm("summary(quick = )")
  structure(
    list(fit = object, coefficients = tidy(object, conf.int = TRUE)),
    class = "summary.ipp_places_fit"
  )
}

#' @export
tidy.summary.ipp_places_fit <- function(x, ...) tidy(x$fit, ...)

#' @export
print.summary.ipp_places_fit <- function(x, ...) {
  print(x$fit)
  writeLines(c("", "Coefficients:"))
  print(
    x$coefficients[c("term", "estimate", "std.error", "p.value")], digits = 4, row.names = FALSE
  )
  writeLines("")
  say("Log pseudolikelihood: ", number_text(x$fit$objective, 7), ".")
  invisible(x)
}

#' @export
glance.ipp_places_fit <- function(x, ...) {
  check_no_dots(...)
  data.frame(
    template = x$model$template$name, mechanism = x$model$mechanism$name, method = x$method,
    nobs = nobs(x), df = estimated_count(x), logLik = NA_real_, mc_se = NA_real_, AIC = NA_real_,
    converged = x$converged
  )
}

# The number of coefficients that a fit estimated, less one for each common factor of strengths.
estimated_count <- function(fit) {
  sum(fit$is_free) - sum(fit$is_scaled) / max(length(fit$model$template$options$pairs$i), 1)
}

#' @export
nobs.ipp_places_fit <- function(object, ...) as.integer(check_places_fit(object)$used)

#' @export
formula.ipp_places_fit <- function(x, ...) {
  trend <- check_places_fit(x)$specification$trend$given
  if (trend$kind == "smooth") abort_unsupported("formula()", "Its trend is a kernel estimate.")
  trend[["formula"]] %||% rlang::new_formula(NULL, quote(marks), globalenv())
}

#' @export
plot.ipp_places_fit <- function(x, which = "interaction", ...) {
  fit <- check_places_fit(x)
  style <- local_style(list(...))
  if (check_choice(which, c("interaction", "profile")) == "profile") {
    return(plot_range_profile(fit, style))
  }
  if (length(fit$is_scaled) == 0) {
    abort_unsupported("plot()", "It has no strength to show. `predict()` has its chances.")
  }
  plot_pair_strengths(fit, places_verdicts(fit), style)
}

plot_range_profile <- function(fit, style) {
  fit$profile <- searched_profile(fit)
  profiled <- intersect(places_profiled(fit), names(fit$profile))
  check_searches("profile", if (length(profiled) > 0) "profile")
  plot_profile(fit, profiled, "objective", style)
  invisible(fit$profile)
}

# Draws the `verdicts` on the pairs of types, or their curves if no strength speaks for itself.
plot_pair_strengths <- function(fit, verdicts, style) {
  curve <- if (template_rules(fit$model$template)$blended) {
    pair_curves(fit)
  } else {
    structure(list(pairs = verdicts), class = "ipp_interaction_matrix")
  }
  plot_interaction(curve, fit, style)
  invisible(interaction_table(curve))
}

# The engine's inputs for all the points of a fit, in their own order, under its model.
fitted_places_input <- function(fit) {
  X <- fit_pattern(fit)
  all <- rep(TRUE, point_count(X))
  c(
    places_input(X, as_weighting(fit$model), fit$specification$trend, all, seq_along(all)),
    list(templates = list(engine_template(fit$model$template)), parameters = fit$working)
  )
}

#' @rdname given_places
#' @export
predict.ipp_places_fit <- function(object, type = "conditional", ...) {
  check_no_dots(...)
  input <- fitted_places_input(check_places_fit(object))
  types <- template_types(object$model$template)
  if (check_choice(type, c("conditional", "trend")) == "trend") {
    input$parameters[length(types) + seq_along(template_psi(object$model$template))] <- 0
  }
  matrix(
    run_model("label_chances", input), ncol = length(types), byrow = TRUE,
    dimnames = list(NULL, types)
  )
}

#' @export
fitted.ipp_places_fit <- function(object, ...) predict.ipp_places_fit(object, ...)

#' @rdname given_places
#' @export
residuals.ipp_places_fit <- function(object, ...) {
  check_no_dots(...)
  chances <- predict.ipp_places_fit(object)
  (col(chances) == point_kinds(fit_pattern(object))) - chances
}

#' @rdname given_places
#' @export
update.ipp_places_fit <- function(object, ...) {
  given <- check_places_fit(object)$specification
  changes <- without_counterparts(..., .counterparts = fitting_counterparts)
  names(changes) <- unlist(Map(change_name, changes, rlang::names2(changes)))
  arguments <- c(
    list(X = object$pattern, covariates = given[["spare"]]),
    given[intersect(names(given), names(formals(ipp_fit)))]
  )
  arguments <- with_arguments(arguments, changes)
  trend <- with_changed_trend(given$trend$given, arguments[["trend"]])
  # A new mechanism that only has a trend replaces the old trend.
  is_replaced <- !is.function(arguments$mechanism) &&
    !has_own_distance(check_mechanism(arguments$mechanism)) &&
    arguments$mechanism$trend$kind != "constant" && is.null(arguments[["trend"]])
  arguments$trend <- if (!is_replaced && trend$kind != "constant") trend
  check_same_units(arguments, object)
  suppressMessages(do.call("ipp_fit", arguments), classes = "inhompp_message_unused")
}

# The trend of the types after a `change` from `update()`, in which a dot stands for the `old` one.
with_changed_trend <- function(old, change) {
  old[["chosen"]] <- NULL
  if (is.null(change)) {
    return(old)
  }
  if (rlang::is_formula(change)) change <- change[c(1, length(change))]
  trend <- with_trend(by_trend(old), change)$trend
  trend$covariates <- old[["covariates"]]
  trend
}
