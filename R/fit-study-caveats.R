# What the user must be told about the fit of a study, named by the class of its warning.

study_caveats <- function(fit, solution, steps, request) {
  problem <- solution$problem
  best <- solution$best
  unknown <- names(which(fit$is_free & !is.finite(fit$coefficients) & fit$terms != "id"))
  general <- c(
    convergence = if (!fit$converged) convergence_text(best),
    quadrature = if (!best$quadrature$settled) {
      paste0(
        "The estimates still moved by ", number_text(best$quadrature$change, 2),
        " at the last refinement of the integral. Try a larger `quadrature` in `ipp_control()`."
      )
    },
    border = border_caveat(problem),
    sizes = crowded_out_caveat(best$reported$pattern_models[[1]]$template, fit$method),
    boundary = if (length(unknown) > 0 && !has_types(fit) && length(best$caveats) == 0) {
      paste0(
        "The data give no finite estimate of ", few_names(unknown), ", as when a group has no ",
        "close pair, or part of the trend has no point."
      )
    },
    attraction = study_attraction_caveat(best, problem),
    count = if (!request$trend$is_own && !request$is_labelled) {
      dispersion_caveat(steps[[length(steps)]], problem, best)
    }
  )
  c(best$caveats, general[setdiff(names(general), names(best$caveats))])
}

# A note if some pattern would have a strength above the ceiling of its template, and otherwise
# NULL.
study_attraction_caveat <- function(estimate, problem) {
  template <- problem$candidates[[1]]
  if (inherits(template, "ipp_cox")) {
    return(NULL)
  }
  maximum <- estimate$reported$maximum
  rows <- kind_count(template) + which(
    rep_len(capped_terms(problem), length(problem$layout$interaction))
  )
  wanted <- vapply(
    state_parameters(maximum[["uncapped"]] %||% maximum), function(own) max(own[rows], -Inf), 0
  )
  if (any(wanted > rounding_slack)) {
    paste0(
      "The data want a strength of ", number_text(exp(max(wanted)), 3),
      ", but the template has no density above 1. So ",
      if (is.null(maximum[["uncapped"]])) {
        paste(
          "the models of", few_names(problem$ids[wanted > 0]),
          "are held to 1, though the coefficients are not"
        )
      } else {
        "it is held to 1"
      },
      ". ", attraction_advice(template)
    )
  }
}

# Counts vary far more than a model allows if their variance is this many times its own, and a
# chi-squared test finds that at this level.
excess_dispersion <- c(ratio = 3, level = 0.001)

# A note if the counts of the patterns vary far more than the `step` that fitted them allows, else
# NULL.
dispersion_caveat <- function(step, problem, estimate) {
  is_first <- !problem$is_one_step || inherits(problem$candidates[[1]], "ipp_cox")
  maximum <- if (is_first) problem$poisson else estimate$reported$maximum
  types <- seq_len(if (is_first) 1 else kind_count(problem$candidates[[1]]))
  squares <- unlist(Map(function(state, variance) {
    sum(state$gradient[types])^2 / max(
      sum(variance[types, types]), least_dispersion * sum(state$information[types, types]), 1
    )
  }, maximum$states, step$variances))
  design <- do.call(rbind, lapply(maximum$link$maps, function(map) map[1, , drop = FALSE]))
  df <- length(squares) - qr(design)$rank
  is_clear <- df > 0 &&
    stats::pchisq(sum(squares), df, lower.tail = FALSE) < excess_dispersion[["level"]]
  if (is_clear && sum(squares) / df > excess_dispersion[["ratio"]]) {
    paste0(
      "The counts of the patterns vary about ", number_text(sum(squares) / df, 2),
      " times as much as the formula allows. A difference in density can then pass for ",
      "attraction. Add `id` to the formula."
    )
  }
}

# The sentence that says where the uncertainty of a `fit` comes from.
variance_source_text <- function(fit) {
  subject <- fit$given$subject
  unit <- if (is.null(subject)) "patterns" else paste0("subjects (`", subject, "`)")
  if (fit$by_subject) {
    return(
      paste0("The uncertainty comes from the differences between ", fit$subjects, " ", unit, ".")
    )
  }
  paste0(
    "The ", fit$subjects, " ", unit,
    " are too few to show how they differ, so the uncertainty assumes ",
    "that the model is exactly true of each pattern. If they differ more, the intervals are too ",
    "short."
  )
}

# Returns the `fit`, and tells the user if its uncertainty rests on the model.
report_variance_source <- function(fit) {
  if (isFALSE(fit[["by_subject"]])) inform_plainly(variance_source_text(fit), class = "subjects")
  fit
}

# A note if each of many small patterns has its own beta, and else NULL. The bias of a strength is
# then over half its standard error: see "Studies" in docs/validation.md.
small_patterns_note <- function(fit) {
  own <- sum(is.finite(fit$coefficients[fit$terms == "id"]))
  is_small <- own > 0 && fit$used / own < 2 * own
  if (is_small && inherits(fit$model$template, "ipp_gibbs") && has_terms(fit$model$template)) {
    paste(
      "Note: a `beta` for each of many small patterns can bias a strength downward. In simulated",
      "Strauss patterns of 25 points, its log was about 0.1 too low."
    )
  }
}
