# The likelihood fit of a thinned model, whose removed points are missing. It is the ratio of two
# normalising constants on the torus: of those points given the data, and of the template.

# Beyond this share of the space, hard cores crystallise or jam, and no chain gets there.
densest_packing <- 0.7

#' @export
fit_likelihoods.ipp_thinned <- function(observations, candidates) {
  weighting <- observations$trend_fit$weighting
  poisson <- poisson_estimate(observations$X, observations$null, weighting)$objective +
    marked_measure(space_measure(weighting$space), observations$null)
  rough <- replace(observations, c("rough", "joint"), list(TRUE, FALSE))
  unscaled <- lapply(candidates, with_parameters, list(beta = NULL))
  and_then(fit_candidates(rough, unscaled), function(starts) {
    fit_in_turn(candidates, poisson, function(k) {
      given <- with_hidden_shares(candidates[[k]], weighting)
      thinned_estimate(thinned_likelihood(observations, given), starts[[k]])
    })
  })
}

# It adds the `torus` model; whether beta is `held` to the data's count; and for the trend either
# one `surface`, or the parts of it at places that may be its `summits`.
thinned_likelihood <- function(observations, given) {
  trend_fit <- observations$trend_fit
  weighting <- trend_fit$weighting
  torus <- template_model(new_model(given, weighting))
  new_likelihood(
    "thinned", observations, given, weighting, observations$joint, chains = 16, sizes = c(1 / 2, 8),
    torus = torus,
    held = is_nonparametric(weighting$mechanism$trend) && is.null(given$parameters$beta),
    surface = thinning_surface(weighting, log_peak(weighting), torus),
    summits = if (observations$joint) summit_parts(trend_fit)
  )
}

summit_parts <- function(trend_fit) {
  weighting <- trend_fit$weighting
  whitened_parts(trend_fit, peak_places(weighting$space, weighting$mechanism$trend))
}

# The highest of the `summits` under these slopes: its `log` and its `design`.
highest_summit <- function(summits, slopes) {
  logs <- drop(slopes %*% summits$design) + summits$offset
  top <- which.max(replace(logs, !is.finite(logs), NA))
  list(log = logs[top], design = summits$design[, top])
}

# All that follows from the trend: the integral of the chance of being `kept`, and the share of the
# torus's points that is `seen`.
thinning_surface <- function(weighting, peak, torus) {
  retention <- retention_weighting(weighting, peak)
  shares <- if (length(peak) > 1) type_shares(torus$template) else 1
  kept <- sum(shares * exp(-peak)) * weighting$mechanism$retention * space_measure(weighting$space)
  list(
    weighting = weighting, retention = retention, region = removal_region(retention), kept = kept,
    seen = kept / space_measure(torus$space)
  )
}

surface_at <- function(likelihood, b) {
  if (is.null(likelihood$summits)) {
    return(likelihood$surface)
  }
  summit <- highest_summit(likelihood$summits, b[likelihood$slopes])
  weighting <- weighting_at(likelihood, b)
  centre <- sum(weighting$mechanism$theta * likelihood$observations$trend_fit$basis$whitener$centre)
  peak <- summit$log + centre - weighting$log_normaliser
  c(thinning_surface(weighting, peak, likelihood$torus), list(summit = summit))
}

# The engine's input for the template on its torus, or with `surface` for the removed points.
torus_input <- function(likelihood, b, surface = NULL) {
  torus <- replace(likelihood$torus, "template", list(template_at(likelihood, b)))
  input <- c(engine_model(torus), chain_settings(likelihood$observations$control))
  data <- list(given = engine_points(as_batch(likelihood$observations$X), torus$space))
  c(input, if (!is.null(surface)) c(surface$region, data))
}

thinned_estimate <- function(likelihood, start) {
  surface <- likelihood$surface
  intensity <- start$used / surface$kept
  if (start$objective == -Inf) {
    return(impossible_thinning(likelihood, start))
  }
  if (!has_terms(likelihood$given)) {
    return(thinned_poisson(likelihood, start, intensity))
  }
  # The first guess has the interaction of the pseudolikelihood, and its ratio of beta to intensity.
  b <- parameters_of(likelihood, start$template, likelihood$weighting)
  excess <- b[1] - log(start$used / space_measure(surface$weighting$space))
  safe <- replace(b, intersect(likelihood$terms, which(likelihood$free)), 0)
  safe[1] <- log(likelihood$given$parameters$beta %||% intensity)
  b[1] <- safe[1] + likelihood$free[1] * max(min(excess, 3), -3)
  if (!has_free_strength(likelihood$given)) safe <- b
  places <- lapply(list(if (start$converged) b else safe, safe), function(b) {
    list(b = b, count = start$used / surface$seen)
  })
  and_then(maximise_likelihood(likelihood, places[[1]], places[[2]]), function(search) {
    if (is.null(search$step)) {
      return(impossible_thinning(likelihood, start, unreachable_error(intensity)))
    }
    describe_thinned(likelihood, search, start)
  })
}

unreachable_error <- function(intensity) {
  rlang::catch_cnd(abort_inhompp(c(
    "The template cannot reach an intensity of {number_text(intensity)}, which it needs before
     thinning.",
    i = "Shorten its range or hard core, raise {.arg retention}, or use a flatter trend."
  ), "unreachable"))
}

impossible_thinning <- function(likelihood, start, failure = NULL) {
  new_estimate(
    template_at(likelihood, NA * likelihood$free), likelihood$weighting, -Inf, start$used, FALSE,
    monte_carlo = list(mc_se = 0, intensity = NA_real_), failure = failure
  )
}

describe_thinned <- function(likelihood, search, start) {
  place <- over_kink(likelihood, search$best)
  search$best <- place
  intensity <- place$count / space_measure(likelihood$torus$space)
  task <- thinned_log_likelihood(likelihood, place$b, intensity, search$samples$steps)
  and_then(task, function(path) {
    likelihood_estimate(
      likelihood, search, path, start, list(intensity = intensity),
      noisy = search$samples$input$seen^2 < 0.5 / sqrt(nrow(search$samples$input$whole))
    )
  })
}

# With no interaction only the product of beta and the retention matters.
thinned_poisson <- function(likelihood, start, intensity) {
  beta <- likelihood$given$parameters$beta
  if (!is.null(beta) && length(likelihood$slopes) > 0) {
    abort_unsupported("joint = TRUE", "With no interaction, leave out `beta` or `joint`.")
  }
  beta <- beta %||% intensity
  likelihood$summits <- NULL
  b <- c(log(beta), 0 * likelihood$terms)
  start$template <- template_at(likelihood, b)
  and_then(thinned_log_likelihood(likelihood, b, beta), function(path) {
    exact_estimate(start, path$value, intensity = beta)
  })
}

# Both constants come by path sampling from the Poisson model with the template's `intensity`.
thinned_log_likelihood <- function(likelihood, b, intensity, steps = NULL) {
  surface <- surface_at(likelihood, b)
  inputs <- list(torus_input(likelihood, b, surface), torus_input(likelihood, b))
  rate <- if (all(inputs[[2]]$psi == 0)) inputs[[2]]$beta else intensity
  data <- log_unnormalised(inputs[[2]], inputs[[1]]$given) +
    total_log_weight(surface$retention, likelihood$observations$X)
  if (data == -Inf) {
    return(impossible_path)
  }
  known <- data - rate * surface$kept +
    marked_measure(space_measure(surface$weighting$space), likelihood$given)
  # The two constants are large and their ratio is not, so each needs more patterns than usual.
  samples <- 6 * full_size(likelihood$observations$control)
  follow <- function(input) follow_path(input, likelihood$given, rate, steps, samples)
  and_then(path_ratio(inputs, follow), function(path) replace(path, "value", known + path$value))
}
