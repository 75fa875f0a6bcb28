# The likelihood of a Markov model against the unit-rate Poisson process, given its border.

# Observations in the geometry of one weighting:
#   observations, weighting, stage, region
#   free, observed, given   the points that are modelled; and for the engine, those and the others
#   count, log_weight       the former's number if it is fixed, and the sum of their log weights
# Where the process goes on outside, the stage has a margin that suits the `template`.
new_staged_data <- function(observations, weighting, template) {
  stage <- stage_for(observations, weighting)
  if (observations$clipped && has_margin(weighting, template)) stage <- with_margin(stage, template)
  points <- as_batch(observations$X)
  free <- take_points(points, observations$used)
  structure(class = "ipp_staged_data", list(
    observations = observations, weighting = weighting, stage = stage,
    region = border_region(stage, observations$anchor, observations$border), free = free,
    observed = stage$to(free), given = stage$to(take_points(points, !observations$used)),
    count = if (observations$conditional) free$counts,
    log_weight = total_log_weight(weighting, free)
  ))
}

staged_input <- function(staged, template) {
  c(
    engine_model(new_model(template, staged$weighting), staged$stage), staged$region,
    list(given = staged$given, n = staged$count), chain_settings(staged$observations$control)
  )
}

# From that input, the one for the missing points of the margin, given the data.
margin_input <- function(staged, input) {
  c(input[names(input) != "given"], staged$stage$margin, list(given = staged$observed))
}

# A task, as from `follow_path()`. `steps` is a run length that suits the model.
log_likelihood <- function(staged, template, steps = NULL) {
  value <- log_unnormalised(staged_input(staged, template), staged$observed) + staged$log_weight
  if (value == -Inf) {
    return(impossible_path)
  }
  and_then(log_partition(staged, template, steps), function(path) {
    replace(path, "value", value - path$value)
  })
}

# The log of the mean of the unnormalised density under the unit-rate Poisson process, or given
# n, under independent uniform points. That of a margin, given the data, is divided out.
log_partition <- function(staged, template, steps = NULL) {
  input <- staged_input(staged, template)
  observations <- staged$observations
  n <- staged$free$counts
  mass <- region_mass(observations, staged$weighting, without_interaction(template))
  measure <- marked_measure(region_measure(observations), template)
  rate <- if (all(input$psi == 0) || observations$conditional) input$beta else n / mass
  poisson <- if (observations$conditional) n * log(mass / measure) else rate * mass - measure
  steps <- steps %||% fitting_steps(
    input, observations$control, max(n / staged$stage$seen, rough_count(input))
  )
  and_then(steps, function(steps) {
    if (is.null(steps)) {
      return(unknown_path)
    }
    samples <- full_size(observations$control)
    follow <- function(input) follow_path(input, template, rate, steps, samples)
    path <- if (is.null(staged$stage$margin)) {
      follow(input)
    } else {
      path_ratio(list(input, margin_input(staged, input)), follow)
    }
    and_then(path, function(path) replace(path, "value", path$value + poisson))
  })
}

# The beta that the pseudolikelihood gives with the rest of the template.
matching_beta <- function(observations, template, weighting) {
  template$parameters["beta"] <- list(NULL)
  await(fit_in_weighting(observations, list(template), weighting))[[1]]$template$parameters$beta
}

# The integral of the weight over the region, which a Poisson fit finds on its way.
region_mass <- function(observations, weighting, null = no_interaction()) {
  if (observations$border == 0) {
    return(space_measure(weighting$space))
  }
  sum(observations$used) /
    matching_beta(observations, with_strengths(null, rep(1, template_rules(null)$terms)), weighting)
}

region_measure <- function(observations) {
  anchor <- observations$anchor
  flat <- observations$geometry
  if (observations$border > 0 && anchor$transformed) {
    interior <- erode_space(anchor$space, observations$border)
    return(space_measure(image_space(interior, anchor$map$forth, anchor$map$straight)))
  }
  flat$mechanism[c("trend", "theta")] <- list(new_trend("constant"), NULL)
  flat$log_normaliser <- 0
  region_mass(observations, flat)
}
