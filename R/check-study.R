# The checks of the fit of a study. Each pattern is set against simulations of its own model.

# For each pattern of a study's `fit`, the `plan` of its curve, the `values` of that for the data
# and `nsim` simulations, and any `note` on the level of its test. One with too few points is left
# out.
study_curve_values <- function(fit, fun, arguments, global, nsim, seed, expand, control) {
  found <- for_each_fit(fit, "Checking", seed = engine_seed(seed), function(own) {
    if (point_count(fit_pattern(own)) >= least_checked_points) {
      plan <- fit_curve_plan(own, fun, arguments, global)
      source <- simulator_source(recorded_simulator(own, NULL, expand, control))
      values <- statistic_values(curve_statistic(plan, nsim), source, nsim)
      note <- calibration_note(own, plan)
      list(plan = plan[!vapply(plan, is.function, NA)], values = values, note = note)
    }
  })
  lacking <- lengths(found) == 0
  if (all(lacking)) abort_inhompp("No pattern has enough points to be checked.")
  if (any(lacking)) {
    inform_inhompp(
      "{cli::qty(sum(lacking))}Pattern{?s} {.val {names(found)[lacking]}} {?has/have} under
       {least_checked_points} points, and so no check.", class = "empty"
    )
  }
  found[!lacking]
}

# With fewer points than this, a pattern and many of its simulations have no pair.
least_checked_points <- 5

# The check of all the curves that were `found` together, by area rank. It has the `rows` of each.
joint_check <- function(found, conf_level, wrap = identity) {
  values <- do.call(rbind, lapply(found, `[[`, "values"))
  sizes <- vapply(found, function(own) nrow(own$values), 0)
  check <- wrap(global_ordering("area", conf_level))$apply(values)
  c(check, list(values = values, rows = split(seq_len(sum(sizes)), rep(seq_along(sizes), sizes))))
}

# The result of `envelope_test()` for the fit of a study, which is called `name`.
study_envelope_test <- function(fit, name, fun, nsim, arguments, ...) {
  found <- study_curve_values(fit, fun, arguments, TRUE, nsim, ...)
  check <- joint_check(found, 1 - rejection_level, with_split_error)
  leaves <- check$values[, 1] < check$lo | check$values[, 1] > check$hi
  patterns <- data.frame(
    id = names(found), n = vapply(found, function(own) point_count(own$plan$X), 0),
    p_value = vapply(found, function(own) curve_ordering(own$plan)$apply(own$values)$p_value, 0),
    missed = vapply(check$rows, function(rows) any(leaves[rows], na.rm = TRUE), NA),
    row.names = NULL
  )
  # With few simulations a pattern that fits often leaves the envelope too. So one is named only if
  # its own p-value is the least of those that leave, or passes Bonferroni's bound.
  clearest <- min(patterns$p_value[patterns$missed], 1)
  patterns$missed <- patterns$missed &
    patterns$p_value <= max(rejection_level / length(found), clearest)
  missed <- patterns$id[patterns$missed]
  monte_carlo_test(
    paste0(
      "Global rank test of ", sub(",$", "", curve_text(found[[1]]$plan)), " in ", length(found),
      " patterns, by area rank"
    ),
    name, c(rank = round(check$p_value * (nsim + 1))), c(nsim = nsim), check$p_value,
    patterns = patterns, notes = unique(unlist(lapply(found, `[[`, "note"))),
    mc_se = check$mc_se, curve = if (length(missed) > 0) {
      paste0(
        "The model misses ", few_names(missed, most_listed),
        ". See `$patterns`, and `ipp_envelope()`."
      )
    } else {
      "Every pattern stays inside the envelope of all together."
    }
  )
}

# The result of `ipp_envelope()` for the fit of a study: a list with the envelope of each pattern.
study_envelopes <- function(fit, fun, nsim, type, conf_level, arguments, ...) {
  found <- study_curve_values(fit, fun, arguments, type == "global", nsim, ...)
  joint <- if (type == "global") joint_check(found, conf_level)
  envelopes <- lapply(seq_along(found), function(k) {
    values <- found[[k]]$values
    check <- if (is.null(joint)) {
      c(pointwise_ordering(conf_level)$apply(values), list(values = values))
    } else {
      check_rows(joint, joint$rows[[k]])
    }
    checked_envelope(found[[k]]$plan, check, "the fit", type, conf_level, joint = !is.null(joint))
  })
  structure(
    as_study_curves(stats::setNames(envelopes, names(found))), p_value = joint$p_value
  )
}
