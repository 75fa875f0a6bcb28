# The search for a range: a profile over a grid, which is then refined about its best value.

# A task for the `estimates` of one weighting, and for a likelihood that was fitted only at the
# range that the pseudolikelihood chose, the `scouts` behind that choice.
profile_candidates <- function(observations, candidates, specification) {
  refined <- isTRUE(specification$refined) && length(candidates) > 1
  names <- refined_ranges(specification$template)
  if (specification$method != "likelihood") {
    rounds <- if (refined && !observations$joint) 2 else 0
    task <- refined_profile(observations, candidates, rounds, names)
    return(and_then(task, function(profile) profile["estimates"]))
  }
  task <- if (refined) scout_ranges(observations, candidates, names)
  and_then(task, function(scouts) {
    chosen <- if (refined) scouts$candidates[best_position(scouts$estimates)] else candidates
    and_then(fit_likelihoods(observations, chosen), function(estimates) {
      list(estimates = estimates, scouts = scouts$estimates)
    })
  })
}

# With no border the pseudolikelihood sees the pairs that the likelihood does, so the two jump at
# the same ranges.
scout_ranges <- function(observations, candidates, names) {
  rough <- replace(observations, c("rough", "joint"), list(TRUE, FALSE))
  # A beta that is given before thinning says nothing of the pattern's own.
  beta <- candidates[[1]]$parameters["beta"]
  if (!is.null(beta$beta) && kept_share(observations$trend_fit$weighting) != 1) {
    candidates <- lapply(candidates, with_parameters, list(beta = NULL))
  }
  and_then(refined_profile(rough, candidates, 3, names), function(scouts) {
    replace(scouts, "candidates", list(lapply(scouts$candidates, with_parameters, beta)))
  })
}

# A task for the `candidates` and their `estimates`. Each of the `rounds` puts four more ranges on
# either side of the best, for each of the parameters with these `names`.
refined_profile <- function(observations, candidates, rounds, names, known = NULL) {
  and_then(fit_candidates(observations, candidates), function(estimates) {
    known <- list(
      candidates = c(known$candidates, candidates), estimates = c(known$estimates, estimates)
    )
    more <- if (rounds > 0) do.call(c, lapply(names, nearby_candidates, known, observations))
    # An objective that is smooth in the range needs one round.
    left <- if (is.null(template_rules(candidates[[1]])$radius)) rounds - 1 else 0
    if (length(more) == 0) known else refined_profile(observations, more, left, names, known)
  })
}

range_name <- function(template) utils::head(template_rules(template)$spans, 1)

# The ranges that were left to the data, or else the first.
refined_ranges <- function(template) {
  if (has_free_range(template)) free_ranges(template) else range_name(template)
}

nearby_candidates <- function(name, known, observations) {
  position <- best_position(known$estimates)
  best <- known$candidates[[position]]
  if (!is.finite(known$estimates[[position]]$objective)) {
    return(NULL)
  }
  ranges <- sort(unique(unlist(lapply(known$candidates, function(own) own$parameters[[name]]))))
  at <- match(best$parameters[[name]], ranges)
  sides <- ranges[intersect(at + c(-1, 1), seq_along(ranges))]
  values <- ranges[at] + outer((1:4) / 5, sides - ranges[at])
  if (length(values) > 0) {
    finer <- with_parameters(best, stats::setNames(list(c(values)), name))
    template_candidates(finer, observations$X, observations$trend_fit$weighting)
  }
}

# The best of the estimates that can be simulated, or else of all.
best_position <- function(estimates) {
  objectives <- objectives_of(estimates)
  is_usable <- function(k) is.finite(objectives[k]) && is_sound(estimates[[k]])
  top <- which.max(objectives)
  if (length(objectives) == 1) {
    return(top)
  }
  Find(is_usable, order(-objectives), nomatch = top)
}

passed_over_text <- function(estimates) {
  objectives <- objectives_of(estimates)
  if (any(objectives > objectives[best_position(estimates)], na.rm = TRUE)) {
    paste(
      "Candidates with a higher objective were passed over, as they did not converge or are too",
      "crowded to simulate."
    )
  }
}

is_sound <- function(estimate) {
  activity <- estimate$template$parameters$beta * space_measure(estimate$weighting$space)
  !is.null(estimate$monte_carlo) ||
    estimate$converged && isTRUE(activity < most_activity(estimate$template, estimate$used)) &&
      !overshoots(estimate$template, estimate$weighting$space)
}

# A task for the `best` estimate and its `observations`. Candidates share the border of the longest,
# so the winner is fitted again with its own, unless the user chose one.
winner_of <- function(estimates, observations, specification) {
  best <- estimates[[best_position(estimates)]]
  shared <- list(best = best, observations = observations)
  border <- fit_border(specification, space_of(observations$X), list(best$template))
  if (length(estimates) == 1 || border == observations$border || !is.finite(best$objective)) {
    return(shared)
  }
  trend_fit <- observations$trend_fit
  setting <- mechanism_setting(best$weighting$mechanism)
  trend_fit$weighting$mechanism <- with_setting(trend_fit$weighting$mechanism, setting)
  own <- new_observations(trend_fit, border, specification)
  and_then(fit_candidates(own, list(unfitted(best$template, specification))), function(again) {
    usable <- is.finite(again[[1]]$objective) && (is_sound(again[[1]]) || !is_sound(best))
    if (usable) list(best = again[[1]], observations = own) else shared
  })
}

# The candidate from which `template` was estimated.
unfitted <- function(template, specification) {
  estimated <- c("beta", template_rules(template)$strength)
  given <- lapply(stats::setNames(nm = estimated), function(name) {
    specification$template$parameters[[name]]
  })
  with_parameters(template, given)
}
