# The likelihood of a study. Each pattern's law draws a sample as it would by itself. That gives its
# log likelihood to second order, and the sum of those is maximised. The two steps take turns.

#' @export
maximise_likelihoods.ipp_study_problem <- function(problem) {
  is_bare <- !vapply(problem$regions, function(region) any(region$used), NA)
  if (problem$border > 0 && any(is_bare)) {
    abort_inhompp(c(
      "The border leaves no point in {cli::qty(sum(is_bare))}pattern{?s}
       {.val {problem$ids[is_bare]}}.",
      i = "Leave {.arg border} out. A likelihood needs none."
    ), "empty_interior")
  }
  start_problem <- problem
  start_problem$effort$rough <- TRUE
  starts <- maximise_pseudolikelihood(start_problem)
  map_with_progress(seq_along(starts), "Fitting", function(k) {
    if (starts[[k]]$objective == -Inf) {
      return(starts[[k]])
    }
    study_likelihood(with_candidates(problem, problem$candidates[k]), starts[[k]])
  })
}

# The estimate for a problem's one candidate, from its pseudolikelihood estimate `start`.
study_likelihood <- function(problem, start) {
  singles <- single_problems(problem)
  first_order <- with_counts(problem$first_order, do.call(rbind, lapply(singles, used_counts)))
  shares <- vapply(singles, function(single) kept_share(single$weightings[[1]]), 0)
  # A thinning takes the place of the levels: all patterns come from one template.
  if (problem_law(problem)$law == "thinned") {
    first_order$offsets <- lapply(first_order$offsets, `*`, 0)
  }
  intercepts <- seq_len(kind_count(problem$candidates[[1]]))
  guesses <- Map(function(parameters, share) {
    replace(parameters, intercepts, parameters[intercepts] - log(share))
  }, state_parameters(start$reported$maximum), shares)
  if (!has_terms(problem$candidates[[1]])) {
    return(independent_study_estimate(problem, singles, start, guesses))
  }
  parts <- lapply(singles, function(single) law_likelihood(single)$parts[[1]])
  search <- climb_study(problem, parts, candidate_link(problem, first_order), guesses)
  finished <- map_with_progress(seq_along(parts), "Finding the likelihood", function(k) {
    parameters <- mean_parameters(singles[[k]], search$maximum$states[[k]]$parameters)
    sample <- search$samples[[k]]
    finish_part(
      parts[[k]], new_iterate(parameters, sample$whole$mean[intercepts], chains = sample$chains)
    )
  })
  path <- sum_paths(lapply(finished, `[[`, "path"))
  estimate <- study_estimate(problem, singles, search$maximum, path$value)
  estimate$converged <- search$converged && path$settled
  estimate$reported[c("mc_se", "noises", "pattern_models")] <- list(
    path$error, lapply(search$samples, `[[`, "noise"), lapply(finished, `[[`, "model")
  )
  estimate
}

# With no interaction the pseudolikelihood `start` is the maximum already. The `parameters` are
# those of the patterns before any thinning.
independent_study_estimate <- function(problem, singles, start, parameters) {
  start$objective <- start$objective + sum(vapply(singles, likelihood_excess, 0))
  start$reported[c("mc_se", "is_rough")] <- list(0, FALSE)
  start$reported$pattern_models <- Map(state_model, singles, parameters)
  start
}

# The likelihood of a `problem` under its law, as from `new_likelihood()`.
law_likelihood <- function(problem) UseMethod("law_likelihood", problem_law(problem))

#' @export
law_likelihood.ipp_markov <- function(problem) markov_likelihood(problem)

#' @export
law_likelihood.ipp_thinned <- function(problem) thinned_likelihood(problem)

# No parameter of a pattern moves by more than this between two samples, at first.
study_radius <- 1

# The last step may leave out this many standard errors by being of second order.
study_left_out <- 0.05

# Climbs from the `guesses` at each pattern's parameters. Returns the `maximum`, the last `samples`,
# and whether it `converged`.
climb_study <- function(problem, parts, link, guesses) {
  wanted <- wanted_worth(problem$effort)
  kind <- list(name = "quadratic")
  search <- list(origins = guesses, radius = study_radius, growth = 1, converged = FALSE)
  for (iteration in seq_len(problem$effort$iterations %||% default_iterations)) {
    samples <- study_samples(problem, parts, search)
    if (any(lengths(samples) == 0)) {
      search <- study_step_back(search, problem$ids[lengths(samples) == 0], problem$layout)
      next
    }
    maximum <- maximise_capped(
      kind, lapply(samples, `[[`, "quadratic"), link, search$origins, capped_strengths(problem)
    )
    moves <- Map(parameter_moves, state_parameters(maximum), search$origins)
    sizes <- move_sizes(moves, maximum$states)
    worth <- study_worth(maximum, samples)
    search[c("samples", "maximum", "safe")] <- list(samples, maximum, search$origins)
    is_near <- sizes$distance * sizes$largest < max(study_left_out, 2 / sqrt(worth))
    smallest <- min(vapply(samples, function(own) own$whole$size, 0))
    if (is_near && max(worth, smallest) >= wanted) {
      return(replace(search, "converged", TRUE))
    }
    share <- min(1, search$radius / sizes$largest)
    search$origins <- Map(function(origin, move) origin + share * move, search$origins, moves)
    search$growth <- if (is_near) min(spare_worth * wanted / worth, most_growth) else 1
    search$goes_on <- share * sizes$largest < small_move
  }
  if (is.null(search$maximum)) abort_stuck_study(problem$ids)
  search
}

# A parameter with less information than this in a pattern, such as the intercept of a type that is
# absent, may move any way without changing that pattern's law.
idle_information <- 0.01

# The `largest` of the `moves` of the patterns' parameters, and their `distance` in standard errors.
move_sizes <- function(moves, states) {
  squares <- unlist(
    Map(function(move, state) sum(move * state$information %*% move), moves, states)
  )
  felt <- unlist(
    Map(function(move, state) move[diag(state$information) > idle_information], moves, states)
  )
  list(largest = max(abs(felt), 0), distance = sqrt(max(sum(squares), 0)))
}

# The independent studies that the `samples` are worth for the least precise coefficient of a
# `maximum`.
study_worth <- function(maximum, samples) {
  parts <- linked_parts(maximum, lapply(samples, `[[`, "noise"))
  total <- function(field) diag(Reduce(`+`, lapply(parts, `[[`, field)))
  informed <- total("information") > least_information
  min((total("information") / total("variance"))[informed], Inf)
}

# The `search` after the chains of the patterns with these `ids` hardly moved. It goes halfway back
# to its last good place, or else halves the strengths' logs.
study_step_back <- function(search, ids, layout) {
  search$radius <- search$radius / 2
  if (search$radius < study_radius / 2^most_setbacks) abort_stuck_study(ids)
  psi <- nrow(layout$intercepts) + seq_along(layout$interaction)
  safe <- search[["safe"]] %||% lapply(search$origins, replace, psi, 0)
  search$origins <- Map(function(origin, safe) (origin + safe) / 2, search$origins, safe)
  replace(search, "goes_on", FALSE)
}

abort_stuck_study <- function(ids) {
  abort_inhompp(c(
    "The model is so crowded that its chain hardly moves in {few_names(ids)}, so the likelihood
     cannot be found.",
    i = "Use the pseudolikelihood, a shorter range, or {.code ipp_control(steps = )}."
  ), "mixing")
}

# A list with the sample of each of the `parts` at the origins of a `search`: see
# `pattern_sample()`.
study_samples <- function(problem, parts, search) {
  seeds <- replicate_seeds(engine_seed(), seq_along(parts))
  items <- lapply(seq_along(parts), function(k) {
    last <- search$samples[[k]]
    list(
      part = parts[[k]], origin = search$origins[[k]], seed = seeds[k],
      chains = if (isTRUE(search[["goes_on"]])) lapply(last$chains, without_sample),
      sizes = if (is.null(last)) c(0, 0) else search$growth * last$sizes
    )
  })
  # A worker of a plan has a budget of its own, so a search with a budget stays here.
  map <- if (is.finite(steps_left())) map_with_progress else map_over_plan
  map(items, "Simulating", function(item) with_replicate_seed(item$seed, pattern_sample(item)))
}

# The result of `draw_part()` for the `part` of an `item` at its `origin`, or NULL. It also has the
# `quadratic` that it gives the log likelihood, the Monte Carlo variance of its gradient as `noise`,
# its `chains` and their `sizes`. All are in the engine's order of parameters.
pattern_sample <- function(item) {
  part <- item$part
  single <- part$problem
  layout <- single$layout
  parameters <- mean_parameters(single, item$origin)
  # With beta held, the law does not expect the count that this pattern has.
  held <- with_betas(single$candidates[[1]], exp(parameters[layout$intercepts]))
  part$problem <- with_candidates(single, list(held))
  sample <- draw_part(part, new_iterate(parameters, chains = item$chains), item$sizes)
  if (is.null(sample)) {
    return(NULL)
  }
  positions <- engine_positions(layout, single$candidates[[1]])
  placed <- function(moments) placed_moments(moments, positions, length(item$origin))
  whole <- placed(sample$whole)
  given <- placed(sample$given)
  quadratic <- list(
    origin = item$origin, gradient = given$mean - whole$mean,
    information = observed_information(whole$variance, given$variance, sample$seen)
  )
  c(sample, list(
    quadratic = quadratic, noise = whole$noise + given$noise,
    chains = list(whole = sample$whole$chain, given = sample$given$chain),
    sizes = replace(sample_sizes(sample), is.infinite(sample_sizes(sample)), 0)
  ))
}

# The information in the data: that of the `whole` pattern less that of what is missing `given`
# them. The difference is noisy, so it keeps at least a third of the share of pairs that are `seen`.
observed_information <- function(whole, given, seen) {
  space <- informed_space(whole, rep(TRUE, nrow(whole)))$informed
  if (all(given == 0) || ncol(space) == 0) {
    return(whole)
  }
  missing <- eigen(crossprod(space, given %*% space), symmetric = TRUE)
  kept <- pmax(1 - missing$values, min(seen, 1)^2 / 3)
  tcrossprod(whole %*% space %*% sweep(missing$vectors, 2, sqrt(kept), "*"))
}
