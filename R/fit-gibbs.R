# The fit of a Gibbs template: every candidate is estimated, and the best is kept.

#' @export
solve_problem.ipp_gibbs <- function(problem) {
  problems <- setting_problems(problem)
  candidates <- do.call(c, lapply(problems, `[[`, "candidates"))
  # Objectives can be compared only if they are of the same points, so all share one border.
  problem <- with_border(problem, profile_border(problem, candidates))
  profiles <- lapply(problems, function(of_setting) {
    fit_profile(replace(of_setting, c("border", "regions"), problem[c("border", "regions")]))
  })
  joined <- function(field) do.call(c, lapply(profiles, `[[`, field))
  estimates <- check_estimates(joined("estimates"))
  best <- estimates[[best_position(estimates)]]
  setting <- mechanism_setting(best$models[[1]]$mechanism)
  problem <- with_weightings(problem, lapply(problem$weightings, with_weighting_setting, setting))
  with_spline_correction(with_best_border(new_solution(best, problem, estimates, joined("scouts"))))
}

# A list with the `problem` at each value of its mechanism's `nu` or `retention`, or by itself if
# there is none. Each has its candidates, which may depend on the distances.
setting_problems <- function(problem) {
  setting <- mechanism_setting(problem$specification$mechanism)
  settings <- lapply(unlist(setting, use.names = FALSE), function(value) {
    stats::setNames(list(value), names(setting))
  })
  lapply(if (length(settings) > 0) settings else list(NULL), function(setting) {
    problem <- with_weightings(problem, lapply(problem$weightings, with_weighting_setting, setting))
    with_candidates(problem, template_candidates(problem$specification$template, problem))
  })
}

# The border for these `candidates`: the user's, or else 0 for a likelihood and the longest reach
# for a pseudolikelihood.
default_border <- function(specification, space, candidates) {
  if (!has_edge(space, specification$boundary)) {
    return(0)
  }
  reaches <- vapply(candidates, usual_reach, 0)
  specification$border %||% if (specification$method == "likelihood") 0 else max(reaches)
}

# The border with which `candidates` are compared. One in a mechanism's own distance is slow to
# find, so a hurried search compares them with none.
profile_border <- function(problem, candidates) {
  specification <- problem$specification
  is_slow <- length(candidates) > 1 && has_own_distance(specification$mechanism)
  if (is_slow && problem$effort$hurried && is.null(specification$border)) {
    return(0)
  }
  border_for <- function(candidates) {
    default_border(specification, space_of(problem$patterns[[1]]), candidates)
  }
  if (length(unique(candidate_powers(candidates))) < 2) {
    return(border_for(candidates))
  }
  # The longest range at the highest power is seldom the best, and could take most of the window.
  plain <- lapply(candidates, unsized)
  reaches <- vapply(plain, usual_reach, 0)
  shortest <- border_for(candidates[reaches == min(reaches)])
  max(border_for(plain), min(shortest, typical_room(problem$patterns)))
}

# The power of each of the `candidates`, which is 0 without sizes.
candidate_powers <- function(candidates) {
  vapply(candidates, function(template) template$parameters[["power"]] %||% 0, 0)
}

# Returns the `estimates` if any has a finite objective, and otherwise stops with the cause.
check_estimates <- function(estimates) {
  if (!any(is.finite(objectives_of(estimates)))) {
    for (estimate in estimates) if (!is.null(estimate$failure)) stop(estimate$failure)
    abort_inhompp(c(
      "The pattern is impossible under {.arg template} with the parameters that were fixed.",
      i = "A strength of 0 forbids close pairs. Leave it out to estimate it."
    ), "impossible")
  }
  estimates
}

# The `solution` with its best candidate fitted again with the border that suits it, if the profile
# had another. The first estimate stays if the second is impossible, or alone cannot be simulated.
with_best_border <- function(solution) {
  problem <- solution$problem
  space <- space_of(problem$patterns[[1]])
  border <- default_border(problem$specification, space, problem$candidates)
  if (border == problem$border || !is.finite(solution$best$objective)) {
    return(solution)
  }
  problem <- with_new_regions(replace(problem, "border", border))
  again <- maximise_pseudolikelihood(problem)[[1]]
  if (!is.finite(again$objective) || (!is_sound(again) && is_sound(solution$best))) {
    return(solution)
  }
  new_solution(again, problem, solution$estimates, solution$scouts)
}
