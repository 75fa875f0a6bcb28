# The likelihood of a Markov model against the unit-rate Poisson process, given its border.

# The pattern of a `problem` that has only one, in the geometry of a `weighting`:
#   stage, region     where the engine runs it, and the part of that which is modelled
#   free              the points that are modelled, and `observed` the same for the engine
#   given             the points of the border, for the engine
#   count             the number of free points if it is fixed, and otherwise NULL
#   log_weight        the sum of their log weights
# With `margin`, a process that goes on outside gets one that suits the `template`.
new_staged_data <- function(problem, weighting, template, margin = problem$border == 0) {
  region <- problem$regions[[1]]
  stage <- stage_in(region, weighting)
  if (margin && has_margin(weighting, template)) stage <- with_margin(stage, template)
  points <- as_batch(problem$patterns[[1]])
  free <- take_points(points, region$used)
  list(
    problem = problem, weighting = weighting, stage = stage,
    region = border_region(stage, region$stage, problem$border), free = free,
    observed = stage$to(free), given = stage$to(take_points(points, !region$used)),
    count = if (problem$specification$conditional) free$counts,
    log_weight = total_log_weight(weighting, free) + size_log_weight(template, free)
  )
}

# The engine's input for the chain of a `template`, given the border of the `staged` data.
staged_input <- function(staged, template) {
  c(
    engine_model(new_model(template, staged$weighting), staged$stage), staged$region,
    list(given = staged$given, n = staged$count), chain_settings(staged$problem$effort)
  )
}

# From such an `input`, the one for the missing points of the margin, given the data.
margin_input <- function(staged, input) {
  c(input[names(input) != "given"], staged$stage$margin, list(given = staged$observed))
}

# The log likelihood of a `template`, as a path. `steps` is a run length that suits it, if known.
# Unless it is `normalised`, it lacks the normalising constant.
log_likelihood <- function(staged, template, steps = NULL, normalised = TRUE) {
  value <- log_unnormalised(staged_input(staged, template), staged$observed) + staged$log_weight
  if (value == -Inf || !normalised) {
    return(new_path(value))
  }
  sum_paths(list(log_partition(staged, template, steps)), signs = -1, constant = value)
}

# The log normalising constant, as a path: the log of the mean of the unnormalised density under
# the unit-rate Poisson process, or given n, under independent uniform points. The constant of any
# margin, given the data, is divided out.
log_partition <- function(staged, template, steps = NULL) {
  problem <- staged$problem
  input <- staged_input(staged, template)
  conditional <- problem$specification$conditional
  n <- staged$free$counts
  steps <- steps %||%
    fitting_steps(input, problem$effort, max(n / staged$stage$seen, rough_count(input)))
  if (is.null(steps)) {
    return(unknown_path)
  }
  mass <- region_mass(problem, staged$weighting, path_start(template))
  measure <- marked_measure(region_measure(problem), template)
  # The path is shortest from the Poisson model that has as many points as the data. An empty
  # pattern counts as one point, since a rate of 0 has no logarithm.
  rate <- if (all(input$psi == 0) || conditional) input$beta else max(n, 1) / mass
  unit_rate <- unit_rate_term(measure, staged$weighting$space)
  poisson <- if (conditional) n * log(mass / measure) else rate * mass - unit_rate
  inputs <- c(list(input), if (!is.null(staged$stage$margin)) list(margin_input(staged, input)))
  paths <- lapply(inputs, follow_path, template, rate, steps, wanted_worth(problem$effort))
  sum_paths(paths, signs = c(1, -1)[seq_along(paths)], constant = poisson)
}

# The integral of the weight over the region of a problem's one pattern, averaged over the kinds of
# a `template` by their shares of beta. It is read off the pseudolikelihood of a Poisson model.
region_mass <- function(problem, weighting, template = no_interaction()) {
  measure <- space_measure(weighting$space)
  if (problem$border == 0) {
    return(measure * sum((kind_shares(template) %||% 1) * mean_tilts(template, weighting)))
  }
  X <- problem$patterns[[1]]
  used <- problem$regions[[1]]$used
  rate <- sum(used) / measure
  beta <- rate * (type_shares(template) %||% 1)
  poisson <- with_parameters(without_interaction(template), list(beta = beta))
  log_betas <- rep_len(log(kind_betas(poisson)), max(point_kinds(X)))[point_kinds(X)[used]]
  at_points <- sum(log_betas) + total_log_weight(weighting, X, used) +
    size_log_weight(poisson, X, used)
  (at_points - held_estimate(problem, weighting, poisson)$objective) / rate
}

# The measure of the region of a problem's one pattern.
region_measure <- function(problem) {
  region <- problem$regions[[1]]
  stage <- region$stage
  if (problem$border > 0 && stage$transformed) {
    interior <- erode_space(stage$space, problem$border)
    return(space_measure(image_space(interior, stage$map$forth, stage$map$straight)))
  }
  flat <- region$geometry
  flat$mechanism[c("trend", "theta")] <- list(new_trend("constant"), NULL)
  flat$log_normaliser <- 0
  # Fits with different trends must get the very same measure, so the trend's tiles cannot serve.
  if (problem$border > 0 && !is_solid(flat$space)) {
    problem$tiles <- list(list(pieces = window_pieces(flat$space)))
    problem$effort[c("quadrature", "rough")] <- list(NULL, FALSE)
  }
  region_mass(problem, flat)
}
