# The search for a range: a profile over a grid of candidates, refined about the best of them.

# Each round of refinement puts this many more ranges on either side of the best.
ranges_a_side <- 4

# The rounds for a pseudolikelihood fit, and for the choice of a likelihood's range. The likelihood
# is fitted only once, so the range that it is given must be the closer to a jump.
refinement_rounds <- c(pseudolikelihood = 2, likelihood = 3)

# Fits the candidates of a problem, and returns their `estimates`. A likelihood with a free range is
# fitted only at the range that a pseudolikelihood chooses, whose estimates are the `scouts`.
fit_profile <- function(problem) {
  specification <- problem$specification
  refined <- specification$refined && length(problem$candidates) > 1
  if (specification$method != "likelihood") {
    is_searched <- specification$joint && !is.null(problem$trend_fit$design)
    rounds <- if (refined && !is_searched) refinement_rounds[["pseudolikelihood"]] else 0
    return(list(estimates = refined_profile(problem, rounds)))
  }
  if (!refined) {
    return(list(estimates = maximise_likelihoods(problem)))
  }
  # With no border the pseudolikelihood sees the pairs that the likelihood does, so the two jump at
  # the same ranges.
  scouts <- refined_profile(starting_problem(problem), refinement_rounds[["likelihood"]])
  chosen <- as_candidate(fitted_template(scouts[[best_position(scouts)]]), specification)
  list(estimates = maximise_likelihoods(with_candidates(problem, list(chosen))), scouts = scouts)
}

# The pseudolikelihood estimates of the problem's candidates, and of those that some `rounds` of
# refinement add.
refined_profile <- function(problem, rounds) {
  candidates <- problem$candidates
  estimates <- maximise_pseudolikelihood(problem)
  # An objective that measures areas is smooth in the range, and needs one round.
  if (measures_areas(candidates[[1]])) rounds <- min(rounds, 1)
  for (round in seq_len(rounds)) {
    best <- best_position(estimates)
    if (!is.finite(estimates[[best]]$objective)) break
    added <- do.call(c, lapply(refined_ranges(problem$specification$template), function(name) {
      nearby_candidates(candidates[[best]], name, candidates, problem)
    }))
    # On a lattice several ranges may have been moved to one that was tried.
    added <- added[!duplicated(c(candidates, added))[-seq_along(candidates)]]
    if (length(added) == 0) break
    candidates <- c(candidates, added)
    estimates <- c(estimates, maximise_pseudolikelihood(with_candidates(problem, added)))
  }
  estimates
}

measures_areas <- function(template) !is.null(template_rules(template)$radius)

# The name of a template's first range, or nothing if it has none.
range_name <- function(template) utils::head(template_rules(template)$spans, 1)

# The names of the ranges and any power to refine: those that were left to the data, or else the
# first range.
refined_ranges <- function(template) {
  free <- c(free_ranges(template), if (has_free_power(template)) "power")
  if (length(free) > 0) free else range_name(template)
}

# Candidates like the `best`, whose range of this `name` lies between its own and the next that was
# `tried` on either side.
nearby_candidates <- function(best, name, tried, problem) {
  ranges <- sort(unique(unlist(lapply(tried, function(template) template$parameters[[name]]))))
  at <- match(best$parameters[[name]], ranges)
  neighbours <- ranges[intersect(at + c(-1, 1), seq_along(ranges))]
  steps <- seq_len(ranges_a_side) / (ranges_a_side + 1)
  values <- ranges[at] + outer(steps, neighbours - ranges[at])
  if (length(values) == 0) {
    return(NULL)
  }
  nearby <- with_parameters(best, stats::setNames(list(c(values)), name))
  if (name != "power") {
    return(template_candidates(nearby, problem))
  }
  # The hard core may rule out all of these powers.
  tryCatch(
    template_candidates(with_open_cores(nearby, problem$specification), problem),
    inhompp_error = function(error) NULL
  )
}

# The position of the best of the `estimates` that can be simulated, or else of the best of all.
best_position <- function(estimates) {
  objectives <- objectives_of(estimates)
  top <- which.max(objectives)
  if (length(objectives) == 1) {
    return(top)
  }
  is_usable <- function(k) is.finite(objectives[k]) && is_sound(estimates[[k]])
  Find(is_usable, order(-objectives), nomatch = top)
}

# A note for the user if the best of the `estimates` is not the one with the highest objective.
passed_over_text <- function(estimates) {
  objectives <- objectives_of(estimates)
  if (any(objectives > objectives[best_position(estimates)], na.rm = TRUE)) {
    paste(
      "Candidates with a higher objective were passed over, as they did not converge or are too",
      "crowded to simulate."
    )
  }
}

# Whether the model of an `estimate` can be simulated. A likelihood has simulated it already, but a
# pseudolikelihood can give one that is frozen, or that draws its points into dense clumps.
is_sound <- function(estimate) {
  if (estimate$estimator != "pseudolikelihood") {
    return(TRUE)
  }
  estimate$converged && !is_frozen(estimate$models, estimate$used) &&
    !any(vapply(estimate$models, function(model) overshoots(model$template, model$space), NA))
}
