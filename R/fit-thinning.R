# The likelihood fit of a thinned model, whose removed points are missing. The likelihood is the
# ratio of two normalising constants on the torus: of those points given the data, and of the
# template.

#' @export
poisson_log_likelihood.ipp_thinned <- function(problem) {
  poisson_objective(problem) + likelihood_excess(problem)
}

# With no interaction only the product of beta and the chance of being kept matters.
#' @export
independent_estimate.ipp_thinned <- function(problem) {
  if (problem$theta == "slopes" && !is.na(problem$layout$held[1])) {
    abort_unsupported("joint = TRUE", "With no interaction, leave out `beta` or `joint`.")
  }
  parts <- lapply(thinned_likelihood(with_theta(problem, "held"))$parts, function(part) {
    intercepts <- unthinned_intercepts(part)
    finish_part(part, new_iterate(intercepts, exp(intercepts) * space_measure(part$torus$space)))
  })
  new_estimate(
    "poisson", lapply(parts, `[[`, "model"), sum_paths(lapply(parts, `[[`, "path"))$value,
    total_count(problem), reported = list(mc_se = 0, intensity = parts[[1]]$intensity)
  )
}

#' @export
likelihood_estimate.ipp_thinned <- function(problem, start) {
  likelihood <- thinned_likelihood(problem)
  guesses <- Map(thinned_guesses, likelihood$parts, start$models)
  counts <- unlist(lapply(likelihood$parts, function(part) unthinned_counts(part, part$surface)))
  iterate_of <- function(guess) {
    new_iterate(join_parameters(lapply(guesses, `[[`, guess), problem$layout), counts)
  }
  first <- iterate_of(if (start$converged) "first" else "safe")
  search <- climb_likelihood(likelihood, first, iterate_of("safe"))
  if (is.null(search$step)) {
    tori <- vapply(likelihood$parts, function(part) space_measure(part$torus$space), 0)
    return(impossible_estimate(problem, unreachable_error(sum(counts) / sum(tori))))
  }
  estimate <- searched_estimate(likelihood, search, start)
  estimate$caveats <- c(precision = precision_caveat(search))
  estimate
}

thinned_likelihood <- function(problem) {
  new_likelihood(problem, lapply(split_problem(problem), new_thinned_part))
}

# What the likelihood keeps about the one pattern of a `problem`:
#   torus     the homogeneous model that is thinned, as a rule on a torus: see `template_model()`
#   surface   how it is thinned at the Poisson estimate of the trend: see `new_thinning_surface()`
#   summits   if theta is fitted too, the whitened design at the places where the trend may peak
#   matched   whether beta is not free, but gives the template the intensity of an estimated surface
new_thinned_part <- function(problem) {
  weighting <- problem$weightings[[1]]
  candidate <- problem$candidates[[1]]
  torus <- template_model(new_model(candidate, weighting))
  structure(class = "ipp_thinned_part", list(
    problem = problem, torus = torus,
    surface = new_thinning_surface(weighting, log_peak(weighting), torus),
    summits = if (problem$theta == "slopes") {
      summit_parts(problem$trend_fit$design$whitener, weighting)
    },
    matched = is_nonparametric(weighting$mechanism$trend) && is.null(candidate$parameters$beta)
  ))
}

# How a `weighting` with this log `peak` thins the model `torus`:
#   retention   the weighting whose weight is the chance of being kept
#   region      the engine's region of the points that are removed
#   kept        the integral of that chance over the space, for each type that has its own trend
#   summit      if theta is fitted too, the result of `highest_summit()`
new_thinning_surface <- function(weighting, peak, torus, summit = NULL) {
  retention <- retention_weighting(weighting, peak)
  list(
    weighting = weighting, retention = retention, region = removal_region(retention, torus$space),
    kept = exp(-peak) * weighting$mechanism$retention * space_measure(weighting$space),
    summit = summit
  )
}

# The surface of a `part` at these `parameters`.
surface_at <- function(part, parameters) {
  if (is.null(part$summits)) {
    return(part$surface)
  }
  problem <- part$problem
  design <- problem$trend_fit$design
  slopes <- parameters[problem$layout$slopes]
  summit <- highest_summit(part$summits, slopes)
  weighting <- with_slopes(design, problem$weightings, slopes)[[1]]
  centre <- sum(weighting$mechanism$theta * design$whitener$centre)
  new_thinning_surface(
    weighting, summit$log + centre - weighting$log_normaliser, part$torus, summit
  )
}

# The whitened design and the offset at the places where the trend of a weighting may peak.
summit_parts <- function(whitener, weighting) {
  whitened_parts(whitener, weighting, peak_places(weighting$space, weighting$mechanism$trend))
}

# The highest of the `summits` under these slopes: its `log` and its whitened `design`.
highest_summit <- function(summits, slopes) {
  logs <- drop(slopes %*% summits$design) + summits$offset
  top <- which.max(replace(logs, !is.finite(logs), NA))
  list(log = logs[top], design = summits$design[, top])
}

# Beta is the intensity at the peak of the trend, so it rises with that peak.
#' @export
peak_gradient.ipp_thinned <- function(model, whitener, means) {
  slopes <- whitened_slopes(whitener, model)
  summits <- lapply(type_weightings(model), function(weighting) {
    highest_summit(summit_parts(whitener, weighting), slopes)$design
  })
  unlist(summits) - means
}

# The count of each kind that the torus must have had, if a `surface` left those of the data.
unthinned_counts <- function(part, surface) {
  observed <- c(kind_counts(as_batch(part$problem$patterns[[1]])))
  observed / surface$kept * space_measure(part$torus$space)
}

# The intercepts of a part if it had no interaction: those that were given, or else the logs of the
# intensities before thinning.
unthinned_intercepts <- function(part) {
  layout <- part$problem$layout
  held <- layout$held[layout$intercepts]
  intensities <- unthinned_counts(part, part$surface) / space_measure(part$torus$space)
  ifelse(is.na(held), log(intensities), held)
}

# The most by which the log of beta over the intensity is taken from a pseudolikelihood. A larger
# one comes from points that nearly jam, and would start the chain where it cannot move.
most_borrowed_excess <- 3

# Two guesses at the parameters of a part, given the pseudolikelihood's `model` of its pattern. The
# `first` has that model's interaction, and its ratio of beta to the intensity. The `safe` one has
# no free interaction.
thinned_guesses <- function(part, model) {
  problem <- part$problem
  layout <- problem$layout
  intercepts <- c(layout$intercepts)
  free <- is.na(layout$held)
  first <- parameters_of(problem, list(new_model(model$template, problem$weightings[[1]])))
  intensities <- c(kind_counts(as_batch(problem$patterns[[1]]))) / space_measure(model$space)
  excess <- first[intercepts] - log(intensities)
  excess[is.na(excess)] <- 0
  excess <- sign(excess) * pmin(abs(excess), most_borrowed_excess)
  safe <- replace(first, intersect(layout$interaction, which(free)), 0)
  safe[intercepts] <- unthinned_intercepts(part)
  first[intercepts] <- safe[intercepts] + free[intercepts] * excess
  list(first = first, safe = if (any(free[layout$interaction])) safe else first)
}

# The error, not yet raised, of a template that cannot be as dense as it must be before thinning.
unreachable_error <- function(intensity) {
  rlang::catch_cnd(abort_inhompp(c(
    "The template cannot reach an intensity of {number_text(intensity)}, which it needs before
     thinning.",
    i = "Shorten its range or hard core, raise {.arg retention}, or use a flatter trend."
  ), "unreachable"))
}

# A note if the share of pairs that the data hold is within the noise of a `search`, or NULL.
precision_caveat <- function(search) {
  if (search$samples$seen^2 < 0.5 / sqrt(utils::tail(search$trace$samples, 1))) {
    paste(
      "So few points are kept that the Monte Carlo errors of the estimates may be too small.",
      "Raise `samples` in `ipp_control()`."
    )
  }
}

# The engine's input for a part's template on its torus, or with a `surface`, for the points that
# this removed, given the data.
torus_input <- function(part, parameters, surface = NULL) {
  problem <- part$problem
  layout <- problem$layout
  torus <- part$torus
  torus$template <- with_estimates(
    torus$template, exp(parameters[layout$intercepts]), exp(parameters[layout$interaction])
  )
  input <- c(engine_model(torus), chain_settings(problem$effort))
  if (is.null(surface)) {
    return(input)
  }
  data <- engine_kinds(as_batch(problem$patterns[[1]]), torus$space)
  c(input, surface$region, list(given = data))
}

# The two normalising constants are large and their ratio is not, so the path of each is worth this
# many times the usual number of patterns.
thinned_path_factor <- 6

# Both constants come by path sampling from the Poisson model with the template's intensity.
#' @export
finish_part.ipp_thinned_part <- function(part, iterate) {
  problem <- part$problem
  steps <- iterate$chains$whole$steps
  iterate <- over_kink(part, iterate)
  model <- models_at(problem, iterate$parameters)[[1]]
  surface <- surface_at(part, iterate$parameters)
  removed <- torus_input(part, iterate$parameters, surface)
  whole <- torus_input(part, iterate$parameters)
  intensity <- sum(iterate$counts) / space_measure(part$torus$space)
  at_data <- log_unnormalised(whole, removed$given) +
    total_log_weight(surface$retention, problem$patterns[[1]]) +
    size_log_weight(model$template, problem$patterns[[1]])
  if (at_data == -Inf || !problem$effort$normalised) {
    return(list(model = model, path = new_path(at_data), intensity = intensity))
  }
  rate <- if (all(whole$psi == 0)) whole$beta else intensity
  measure <- marked_measure(space_measure(model$space), model$template)
  kept <- surface$kept * mean_tilts(model$template, surface$weighting)
  poisson <- unit_rate_term(measure, model$space) -
    rate * sum((kind_shares(path_start(model$template)) %||% 1) * kept)
  samples <- thinned_path_factor * wanted_worth(problem$effort)
  paths <- lapply(list(removed, whole), follow_path, model$template, rate, steps, samples)
  path <- sum_paths(paths, signs = c(1, -1), constant = at_data + poisson)
  list(model = model, path = path, intensity = intensity)
}
