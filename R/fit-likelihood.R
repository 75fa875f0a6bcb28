# Monte Carlo maximum likelihood, for any law. Samples are drawn, and the engine takes a step from
# their moments, in turn. Each law says in a file of its own how it treats one pattern.

# Returns the estimate for each candidate of a problem, with its log ratio to the Poisson fit.
maximise_likelihoods <- function(problem) UseMethod("maximise_likelihoods")

#' @export
maximise_likelihoods.default <- function(problem) {
  candidates <- problem$candidates
  estimates <- if (has_terms(candidates[[1]])) {
    starts <- maximise_pseudolikelihood(starting_problem(problem))
    estimates_from <- if (length(candidates) > 1) profile_estimates else candidate_estimates
    estimates_from(problem, starts)
  } else {
    list(independent_estimate(problem))
  }
  poisson <- poisson_log_likelihood(problem)
  lapply(estimates, function(estimate) {
    estimate$reported$log_ratio <- estimate$objective - poisson
    estimate
  })
}

# The estimates for the candidates of a problem at these `positions`, from their `starts`.
candidate_estimates <- function(problem, starts, positions = seq_along(starts)) {
  map_with_progress(positions, "Fitting", function(k) {
    single <- with_candidates(problem, problem$candidates[k])
    is_possible <- starts[[k]]$objective > -Inf
    if (is_possible) likelihood_estimate(single, starts[[k]]) else impossible_estimate(single)
  })
}

# A profile first fits every candidate with this share of the usual samples.
screening_share <- 1 / 8

# A candidate whose log likelihood is this far below the best is outside any usual confidence set.
hopeless_deficit <- 4

# The estimates of several candidates. Only those that may be near the best get the full precision.
profile_estimates <- function(problem, starts) {
  screening <- problem
  screening$effort$samples <- max(screening_share * full_size(problem$effort), least_samples)
  estimates <- candidate_estimates(screening, starts)
  if (full_size(screening$effort) < full_size(problem$effort)) {
    objectives <- objectives_of(estimates)
    doubts <- 3 * vapply(estimates, function(estimate) estimate$reported$mc_se, 0)
    converged <- vapply(estimates, `[[`, TRUE, "converged")
    bar <- max((objectives - doubts)[converged], -Inf, na.rm = TRUE) - hopeless_deficit
    contenders <- which(objectives + doubts > bar)
    estimates[contenders] <- candidate_estimates(problem, starts, contenders)
  }
  estimates
}

problem_law <- function(problem) mechanism_rules(problem$specification$mechanism)

# The estimate for a problem's one candidate, from its pseudolikelihood estimate `start`.
likelihood_estimate <- function(problem, start) {
  UseMethod("likelihood_estimate", problem_law(problem))
}

# The estimate for a problem with no interaction, whose likelihood needs no simulation.
independent_estimate <- function(problem) UseMethod("independent_estimate", problem_law(problem))

# The highest log likelihood of a Poisson model for the points of a problem.
poisson_log_likelihood <- function(problem) {
  UseMethod("poisson_log_likelihood", problem_law(problem))
}

# The estimate for a candidate that cannot have made the data, perhaps because of a `failure`.
impossible_estimate <- function(problem, failure = NULL) {
  new_estimate(
    problem_law(problem)$law, models_at(problem, NA * problem$layout$held), -Inf,
    used_count(problem), converged = FALSE, reported = list(mc_se = 0), failure = failure
  )
}

# The `estimate` of a pseudolikelihood, as that of a likelihood whose `objective` is known exactly.
exact_estimate <- function(estimate, objective) {
  estimate[c("objective", "uncapped_objective")] <- objective
  estimate$quadrature$points <- 0
  estimate$reported$mc_se <- 0
  estimate
}

# The likelihood of a problem's one candidate:
#   parts   what its law keeps about each pattern. The methods below dispatch on them
#   basis   as from `engine_basis()`, if the slopes are those of a first-order trend
#   free    which parameters are estimated. Given n, the first intercept of each pattern is not
new_likelihood <- function(problem, parts, basis = NULL) {
  free <- is.na(problem$layout$held)
  if (problem$specification$conditional) free[problem$layout$intercepts[1, ]] <- FALSE
  list(problem = problem, parts = parts, basis = basis, free = free)
}

# An iterate is a place in the search:
#   parameters   in the order of the layout
#   counts       the mean count that the template is expected to have there, for each intercept
#   from         the parameters of the sample that led there
#   chains       for each pattern, the chains of its `whole` law and of any that is `given` the
#                data, if some are known that suit the place: see `new_chain()`
new_iterate <- function(parameters, counts = NULL, from = NULL, chains = NULL) {
  list(parameters = parameters, counts = counts, from = from, chains = chains)
}

# The list of what an `iterate` says of each pattern by itself.
split_iterate <- function(iterate, layout) {
  lapply(seq_len(ncol(layout$intercepts)), function(k) {
    positions <- pattern_positions(layout, k)
    new_iterate(
      iterate$parameters[positions], iterate$counts[layout$intercepts[, k]],
      iterate$from[positions], iterate$chains[[k]]
    )
  })
}

# The parameters of all patterns, from a list of those of each by itself.
join_parameters <- function(parameters, layout) {
  intercepts <- seq_len(nrow(layout$intercepts))
  c(unlist(lapply(parameters, `[`, intercepts)), parameters[[1]][-intercepts])
}

# The statistics of all patterns, from a list with the `rows` of each. Every pattern keeps its
# counts, and the other statistics are summed.
join_statistics <- function(rows, layout) {
  intercepts <- seq_len(nrow(layout$intercepts))
  counts <- lapply(rows, function(values) values[, intercepts, drop = FALSE])
  others <- lapply(rows, function(values) values[, -intercepts, drop = FALSE])
  cbind(do.call(cbind, counts), Reduce(`+`, others))
}

# The samples of one pattern's `part` of a likelihood, or NULL if its chain hardly moves or runs
# away. `sizes` has the patterns that are asked of the whole law and of the one given the data.
#   origin      the parameters at which they were drawn
#   whole       the moments of the statistics under the model: see `draw_moments()`
#   given       the same given the data. Where nothing is missing they are the data's own statistics
#   seen        the share of the model's points that the data hold
#   counts      if the intercepts are not free to move, the mean counts that they must keep
#   curvature   minus the second derivative in the slopes of what is not linear in them, if any is
draw_part <- function(part, iterate, sizes) UseMethod("draw_part")

# The chains of both laws of a part, with this run length and no past, or NULL if there is no
# length.
fresh_chains <- function(steps) {
  if (!is.null(steps)) list(whole = new_chain(steps), given = new_chain(steps))
}

# The moments of the statistics given the data, from those of the points that are `unseen`.
with_observed <- function(unseen, observed) replace(unseen, "mean", list(unseen$mean + observed))

# What a `part` gives at its final `iterate`: the fitted `model`, its log likelihood as a `path`,
# and under thinning the template's `intensity`.
finish_part <- function(part, iterate) UseMethod("finish_part")

# The samples of all patterns, in the form of those of one, or NULL if any is. They also have the
# `chains` of an iterate.
draw_samples <- function(likelihood, iterate, sizes) {
  layout <- likelihood$problem$layout
  iterates <- split_iterate(iterate, layout)
  samples <- Map(draw_part, likelihood$parts, iterates, list(sizes))
  if (any(lengths(samples) == 0)) {
    return(NULL)
  }
  field <- function(name) lapply(samples, `[[`, name)
  curvature <- diag(0, length(layout$held))
  for (part in Filter(length, field("curvature"))) {
    curvature[layout$slopes, layout$slopes] <- curvature[layout$slopes, layout$slopes] + part
  }
  joined <- function(law) {
    positions <- lapply(seq_along(samples), pattern_positions, layout = layout)
    sum_moments(Map(placed_moments, field(law), positions, length(layout$held)))
  }
  chains_of <- function(sample) list(whole = sample$whole$chain, given = sample$given$chain)
  list(
    origin = join_parameters(field("origin"), layout), whole = joined("whole"),
    given = joined("given"), chains = lapply(samples, chains_of),
    seen = min(unlist(field("seen"))), counts = unlist(field("counts")), curvature = curvature
  )
}

# The engine's step from the `samples`, in which no parameter but an intercept moves by more than
# `radius`. Unless it is `capped`, no strength has a ceiling. If one is held at its
# ceiling, the step has in `wanted` the one that would be taken without.
likelihood_step <- function(likelihood, samples, radius, capped = TRUE) {
  problem <- likelihood$problem
  psi <- problem$layout$interaction
  # A forbidden first band is a hard core, which makes any attraction beyond it integrable.
  has_no_core <- all(is.finite(samples$origin[psi[template_rules(problem$candidates[[1]])$leads]]))
  ceiling <- rep(Inf, length(samples$origin))
  if (capped && has_no_core) ceiling[psi[capped_terms(problem)]] <- 0
  free <- likelihood$free
  if (!is.null(samples$counts)) free[problem$layout$intercepts] <- FALSE
  samples <- penalised_samples(samples, problem)
  run_model(
    "likelihood_step", samples[names(samples) != "chains"], basis = likelihood$basis,
    intercepts = length(problem$layout$intercepts), free = free, ceiling = ceiling, radius = radius
  )
}

# The `samples` of a `problem`, with any penalty as a part of their curvature and of their score.
penalised_samples <- function(samples, problem) {
  penalty <- problem_penalty(problem)
  if (!is.null(penalty)) {
    slopes <- problem$layout$slopes
    samples$curvature[slopes, slopes] <- samples$curvature[slopes, slopes] + penalty
    samples$given$mean[slopes] <- samples$given$mean[slopes] - penalty %*% samples$origin[slopes]
  }
  samples
}

# The estimate at the end of a `search`, as from `climb_likelihood()`, which began at `start`.
searched_estimate <- function(likelihood, search, start) {
  problem <- likelihood$problem
  layout <- problem$layout
  step <- search$step
  final <- replace(search$best, "chains", search$samples["chains"])
  parts <- Map(finish_part, likelihood$parts, split_iterate(final, layout))
  models <- lapply(parts, `[[`, "model")
  path <- sum_paths(lapply(parts, `[[`, "path"))
  wanted <- step$wanted %||% step
  release <- (wanted$parameters - step$parameters)[template_positions(layout)]
  psi <- layout$interaction
  variance <- matrix(step$variance, length(layout$held))
  new_estimate(
    problem_law(problem)$law, models, path$value, used_count(problem),
    converged = search$converged && path$settled,
    uncapped = log_template_values(models) + replace(release, is.na(release), 0),
    uncapped_objective = path$value + wanted$gain - step$gain,
    wald = wald_statistic(final$parameters[psi], variance[psi, psi, drop = FALSE]),
    area_error = start$area_error, mc_variance = matrix(step$noise, length(layout$held)),
    slope_inverse = slope_block(variance, layout),
    reported = list(
      intensity = parts[[1]]$intensity, mc_se = path$error, iterations = nrow(search$trace),
      trace = search$trace
    )
  )
}
