# The likelihood of a thinned model. It is the ratio of two normalising constants on the torus: of
# the removed points given the data, and of the template. The parameters `b` are log beta, then
# psi, then in a joint fit the whitened slopes of the trend.

# Beyond this share of the space, hard cores crystallise or jam, and no chain gets there.
densest_packing <- 0.7

fit_thinnings <- function(problem, candidates, first, specification) {
  measure <- space_measure(first$weighting$space)
  poisson <- poisson_result(problem$X, no_interaction(), first$weighting)$objective + measure
  problem$rough <- TRUE
  unscaled <- lapply(candidates, with_parameters, list(beta = NULL))
  starts <- fit_candidates(
    problem, unscaled, first, utils::modifyList(specification, list(joint = FALSE))
  )
  results <- map_with_progress(seq_along(candidates), "Fitting", function(k) {
    thinning <- new_thinning(problem, candidates[[k]], first, specification$joint)
    tryCatch(thinning_result(thinning, starts[[k]]), inhompp_error_unreachable = function(error) {
      impossible_thinning(thinning, starts[[k]], error)
    })
  })
  lapply(results, function(result) c(result, log_ratio = result$objective - poisson))
}

impossible_thinning <- function(thinning, start, error = NULL) {
  template <- with_estimates(thinning$given, NA_real_, rep(NA_real_, length(thinning$terms)))
  fields <- list(
    objective = -Inf, free_objective = -Inf, mc_se = 0, intensity = NA_real_, converged = FALSE
  )
  start[c("template", "weighting", "failure", names(fields))] <- c(
    list(template, thinning$first$weighting, error), fields
  )
  start
}

# What stays the same throughout the fit of one candidate.
new_thinning <- function(problem, given, first, joint) {
  weighting <- first$weighting
  family <- new_family(given, first, weighting, list(conditional = FALSE, capped = TRUE), FALSE)
  thinning <- list(
    X = as_batch(problem$X), given = given, first = first, control = problem$control,
    terms = family$terms, template = family$template, capped = family$capped, free = family$free,
    whole = template_model(new_model(given, weighting)), slopes = integer(),
    held = is_nonparametric(weighting$mechanism$trend) && family$free[1]
  )
  thinning$fixed <- thinning_surface(thinning, weighting, log_peak(weighting))
  if (joint && !is.null(first$basis)) with_free_slopes(thinning) else thinning
}

with_free_slopes <- function(thinning) {
  old <- thinning$first$weighting
  thinning$parts_at <- function(points) {
    parts <- trend_parts(old$mechanism$trend, points, old$space)
    list(design = whiten(thinning$first$basis$whitener, parts$design), offset = parts$offset)
  }
  thinning$summits <- thinning$parts_at(peak_places(old$mechanism$trend, old$space))
  thinning$slopes <- length(thinning$free) + seq_along(old$mechanism$theta)
  thinning$free[thinning$slopes] <- TRUE
  thinning
}

# All that follows from the trend. `intensity` is what the template needs to leave as many points
# as the data have.
thinning_surface <- function(thinning, weighting, peak) {
  retention <- retention_weighting(weighting, peak)
  kept <- exp(-peak) * weighting$mechanism$retention * space_measure(weighting$space)
  list(
    weighting = weighting, retention = retention, region = removal_region(retention),
    kept = kept, intensity = thinning$X$counts / kept
  )
}

surface_at <- function(thinning, b) {
  if (length(thinning$slopes) == 0) {
    return(thinning$fixed)
  }
  basis <- thinning$first$basis
  slopes <- b[thinning$slopes]
  logs <- drop(slopes %*% thinning$summits$design) + thinning$summits$offset
  top <- which.max(replace(logs, !is.finite(logs), NA))
  peak <- logs[top] - basis$level - basis_log_mean(basis, slopes)
  surface <- thinning_surface(thinning, weighting_from_slopes(thinning$first, slopes), peak)
  c(surface, list(top = logs[top], summit = thinning$summits$design[, top]))
}

# The engine's input for the template on its torus, or with `surface` for the removed points.
torus_input <- function(thinning, b, surface = NULL) {
  whole <- thinning$whole
  whole$template <- thinning$template(b)
  input <- c(engine_model(whole), chain_settings(thinning$control))
  if (is.null(surface)) {
    input
  } else {
    c(input, surface$region, list(given = engine_points(thinning$X, whole$space)))
  }
}

thinning_result <- function(thinning, start) {
  if (start$objective == -Inf) {
    return(impossible_thinning(thinning, start))
  }
  if (thinning$given$name == "no_interaction") {
    return(thinned_poisson(thinning, start))
  }
  fit <- maximise_thinning(thinning, start)
  surface <- surface_at(thinning, fit$b)
  value <- thinned_log_likelihood(thinning, fit$b, surface, fit$intensity, fit$steps)
  terms <- thinning$terms
  jacobian <- thinning_jacobian(thinning)
  list(
    template = thinning$template(fit$b), weighting = surface$weighting,
    theta = surface$weighting$mechanism$theta,
    objective = value$value, mc_se = value$error,
    mc_errors = chain_errors(fit$moves %*% t(jacobian)),
    wald = wald_statistic(fit$b[terms], fit$variance[terms, terms]), intensity = fit$intensity,
    converged = fit$converged && value$settled, iterations = nrow(fit$trace), trace = fit$trace,
    settled = TRUE, noisy = fit$noisy,
    free_objective = value$value + fit$wanted$gain, free_strength = exp(fit$wanted$b[terms]),
    used = thinning$X$counts, dummy_points = 0, change = NA_real_, area_error = start$area_error
  )
}

# The derivatives in `b` of log beta, psi and a joint theta.
thinning_jacobian <- function(thinning) {
  jacobian <- diag(length(thinning$free))
  slopes <- thinning$slopes
  if (length(slopes) > 0) jacobian[slopes, slopes] <- thinning$first$basis$whitener$inverse
  jacobian
}

# With no interaction only the product of beta and the retention matters.
thinned_poisson <- function(thinning, start) {
  surface <- thinning$fixed
  beta <- thinning$given$parameters$beta
  if (!is.null(beta) && length(thinning$slopes) > 0) {
    abort_unsupported("joint = TRUE", "With no interaction, leave out `beta` or `joint`.")
  }
  beta <- beta %||% surface$intensity
  value <- thinned_log_likelihood(thinning, log(beta), surface, beta)$value
  fields <- list(objective = value, free_objective = value, mc_se = 0, intensity = beta)
  start$template <- thinning$template(log(beta))
  utils::modifyList(start, fields)
}

# Both constants come by path sampling from the Poisson model with the template's `intensity`.
thinned_log_likelihood <- function(thinning, b, surface, intensity, steps = NULL) {
  whole <- torus_input(thinning, b)
  hidden <- torus_input(thinning, b, surface)
  rate <- if (all(whole$psi == 0)) whole$beta else intensity
  data <- log_unnormalised(whole, hidden$given) +
    sum(log_weight_at(surface$retention, thinning$X, data = TRUE))
  if (data == -Inf) {
    return(list(value = -Inf, error = 0, settled = TRUE))
  }
  # The two constants are large and their ratio is not, so each needs more patterns than usual.
  samples <- 6 * (thinning$control$samples %||% default_samples)
  paths <- lapply(
    list(hidden, whole), follow_path, template_rules(thinning$given), rate, steps, samples
  )
  paths[[2]]$value <- -paths[[2]]$value
  known <- data - rate * surface$kept + space_measure(surface$weighting$space)
  Reduce(add_estimates, paths, list(value = known, error = 0, settled = TRUE))
}

# The first guess: the interaction of the pseudolikelihood fit `start`, weakened for as long as the
# template cannot reach the intensity with it.
start_thinning <- function(thinning, start) {
  psi <- template_psi(start$template)[seq_along(thinning$terms)]
  free <- thinning$free[thinning$terms]
  if (start$converged == 0) psi[free] <- 0
  weighting <- thinning$first$weighting
  intensity <- thinning$fixed$intensity
  excess <- if (start$converged == 0) {
    0
  } else {
    log(start$template$parameters$beta * space_measure(weighting$space) / thinning$X$counts)
  }
  slopes <- if (length(thinning$slopes) > 0) {
    solve(thinning$first$basis$whitener$inverse, weighting$mechanism$theta)
  }
  for (attempt in 1:4) {
    b <- c(
      log(thinning$given$parameters$beta %||% (intensity * exp(max(min(excess, 3), -3)))), psi,
      slopes
    )
    state <- reach_intensity(thinning, b, intensity)
    if (!is.null(state) || !any(free)) break
    psi[free] <- pmax(psi[free], -6) / 2 * (attempt < 3)
    excess <- excess / 2
  }
  state %||% abort_inhompp(c(
    "The template cannot reach an intensity of {number_text(intensity)}, which it needs before
     thinning.",
    i = "Shorten its range or hard core, raise {.arg retention}, or use a flatter trend."
  ), "unreachable")
}

is_overpacked <- function(template, space, intensity) {
  rules <- template_rules(template)
  core <- if (isTRUE(rules$pairwise) && template_psi(template)[1] %in% -Inf) {
    rules$shape[1]
  } else {
    unlist(template$parameters[rules$core])
  }
  densest <- if (space_rank(space) == 1) 0.98 else densest_packing
  any(intensity * ball_measure(space, core / 2) > densest)
}

# `b` with a beta at which the template has about this `intensity`, and a run length for it. It is
# NULL if there is none within reach. A beta that was given stays as it is.
reach_intensity <- function(thinning, b, intensity) {
  target <- intensity * space_measure(thinning$whole$space)
  if (!thinning$free[1]) {
    run <- fitting_run_length(torus_input(thinning, b), thinning$control)
    return(if (!is_sluggish(run, run$count)) list(b = b, steps = run$steps))
  }
  if (!is_overpacked(thinning$template(b), thinning$whole$space, intensity)) {
    reach_count(thinning, b, target, log(intensity) + 30)
  }
}

# Newton's method on short samples, with log beta at most `highest`.
reach_count <- function(thinning, b, target, highest) {
  piloted <- Inf
  for (round in 1:15) {
    input <- torus_input(thinning, b)
    if (abs(b[1] - piloted) > 0.7) {
      run <- fitting_run_length(input, thinning$control, target)
      piloted <- b[1]
    }
    if (is_sluggish(run, target) || b[1] > highest) break
    counts <- draw_statistics(input, run$steps, 4, 64)[, 1]
    gap <- log(target / max(mean(counts), 0.01))
    step <- min(max(gap * (mean(counts) + 0.01) / (stats::var(counts) + 0.01), -1), 1.5)
    b[1] <- b[1] + step
    if (abs(gap) * target < stats::sd(counts)) {
      return(list(b = b, steps = run$steps))
    }
  }
  NULL
}
