# Monte Carlo maximum likelihood. The natural parameters are `b`: a level, the whitened slopes of
# a first-order trend whose theta is free, and psi. Their statistics are the number of points,
# the sums of the whitened design, and u.

default_samples <- 2000
likelihood_chains <- 32
max_iterations <- 25

# The data and the region of a likelihood, in the geometry of one weighting.
new_setting <- function(problem, weighting) {
  stage <- problem_stage(problem, weighting)
  region <- border_region(stage, problem$anchor, problem$border)
  points <- as_batch(problem$X)
  free <- take_points(points, problem$used)
  list(
    problem = problem, weighting = weighting, stage = stage, region = region, free = free,
    observed = stage$to(free), given = stage$to(take_points(points, !problem$used)),
    n = if (problem$conditional) free$counts,
    log_weight = sum(log_weight_at(weighting, free, data = TRUE))
  )
}

setting_input <- function(setting, template) {
  c(
    engine_model(new_model(template, setting$weighting), setting$stage), setting$region,
    list(given = setting$given, n = setting$n), chain_settings(setting$problem$control)
  )
}

# The count and all the terms of u, with a row for each of the `patterns` from the engine.
count_and_terms <- function(input, patterns) {
  patterns$dim <- length(input$window$low)
  terms <- run_model("statistic", input, patterns = patterns)
  cbind(patterns$counts, matrix(terms, length(patterns$counts), byrow = TRUE))
}

# About `size` patterns, spaced evenly along `chains` chains, one chain after another.
draw_sample <- function(input, steps, chains, size) {
  check_memory(
    size * point_bytes * run_model("rough_count", input), "The sample of the likelihood",
    "Lower `samples` in `ipp_control()`."
  )
  run_model("simulate", c(input, spaced_run(steps, chains, size)), label = "Simulating")
}

# Their counts and statistics alone, with a row each.
draw_statistics <- function(input, steps, chains, size) {
  draw_statistics_at(input, list(input[c("beta", "psi")]), steps, chains, size)[[1]]
}

# The same for each of `laws`, which are lists of beta and psi with their own `steps`. The engine
# runs all their chains at once, so that no thread waits for the last chain of each law.
draw_statistics_at <- function(input, laws, steps, chains, size) {
  variants <- Map(function(law, steps) c(law, spaced_run(steps, chains, size)), laws, steps)
  lapply(
    unname(run_model("simulate_statistics", input, variants = variants, label = "Simulating")),
    matrix, ncol = 1 + length(input$psi), byrow = TRUE
  )
}

spaced_run <- function(steps, chains, size) {
  list(
    seed = engine_seed(), first = 0, nsim = chains, each = ceiling(size / chains), steps = steps,
    spacing = ceiling(steps / 8)
  )
}

# What is estimated, and how `b` gives the model and its statistics.
new_family <- function(given, first, weighting, problem, trending) {
  rules <- template_rules(given)
  slopes <- 1 + seq_len(if (trending) length(weighting$mechanism$theta) else 0)
  terms <- 1 + length(slopes) + seq_len(rules$terms)
  log_mean <- function(b) if (trending) basis_log_mean(first$basis, b[slopes]) else 0
  beta <- given$parameters$beta
  list(
    slopes = slopes, terms = terms, beta = beta,
    free = c(
      is.null(beta) && !problem$conditional, rep(TRUE, length(slopes)),
      rep(has_free_strength(given), rules$terms)
    ),
    capped = isTRUE(rules$repulsive) && problem$capped,
    # With beta fixed, the level follows from the slopes.
    complete = function(b) if (is.null(beta)) b else replace(b, 1, log(beta) - log_mean(b)),
    tied = !is.null(beta) && trending,
    mean_design = function(b) if (trending) basis_means(first$basis, b[slopes]),
    template = function(b) with_estimates(given, exp(b[1] + log_mean(b)), exp(b[terms])),
    weighting = function(b) if (trending) weighting_from_slopes(first, b[slopes]) else weighting,
    sums = function(batch) {
      if (trending) {
        design <- trend_parts(weighting$mechanism$trend, batch, weighting$space)$design
        batch_sums(batch, t(whiten(first$basis$whitener, design)))
      }
    }
  )
}

with_estimates <- function(template, beta, strength) {
  estimates <- list(beta = beta)
  estimates[template_rules(template)$strength] <- list(strength)
  with_parameters(template, estimates[vapply(template$parameters[names(estimates)], is.null, TRUE)])
}

family_statistics <- function(family, input, patterns, batch) {
  own <- count_and_terms(input, patterns)
  cbind(own[, 1], family$sums(batch), own[, 1 + seq_along(family$terms), drop = FALSE])
}

# Simulates and maximises in turn, until a full-sized sample covers the maximum well. Where the
# chain hardly moves, as when attraction has drawn the points into one clump, it steps back.
maximise_likelihood <- function(problem, family, b) {
  full <- problem$control$samples %||% default_samples
  size <- full / 4
  safe <- poisson_values(problem, family, b)
  setbacks <- 0
  fit <- trace <- NULL
  setting <- new_setting(problem, family$weighting(b))
  for (iteration in seq_len(problem$control$iterations %||% max_iterations)) {
    step <- likelihood_step(family, setting, b, size, full)
    if (is.null(step)) {
      setbacks <- setbacks + 1
      b <- family$complete(ifelse(b == safe | setbacks >= 4, safe, (b + safe) / 2))
    } else {
      fit <- step
      trace <- rbind(trace, fit$row)
      size <- max(size, full * fit$step$reached)
      safe <- b
      b <- fit$step$b
    }
    if (length(family$slopes) > 0) setting <- new_setting(problem, family$weighting(b))
    if (isTRUE(fit$converged) || setbacks >= 4 + is.null(fit)) break
  }
  c(fit %||% abort_crowded(), list(b = b, iterations = iteration, setting = setting, trace = trace))
}

abort_crowded <- function() {
  abort_inhompp(c(
    "The model is so crowded that its chain hardly moves, so its likelihood cannot be found.",
    i = "Use the pseudolikelihood, or set a run length with {.code ipp_control(steps = )}."
  ), "mixing")
}

# Where a sample was drawn, how far the maximum then seemed, and what the step left of the sample.
trace_row <- function(template, weighting, size, decrement, efficiency) {
  values <- c(
    model_coefficients(template, weighting$mechanism$theta), samples = size,
    distance = sqrt(max(decrement, 0)), efficiency = efficiency
  )
  as.data.frame(as.list(values), optional = TRUE)
}

# With the `expected` count of a model that fits, the pilot soon gives up on one that does not.
fitting_run_length <- function(input, control, expected = NULL) {
  run <- run_length(c(input, seed = engine_seed(), expected = expected), control, quiet = TRUE)
  # A Poisson model needs no chain, but its run length goes on to serve the models near it.
  if (run$steps == 0) run$steps <- least_steps(run$count)
  run
}

least_steps <- function(count) ceiling(24 * count) + 500

# A pilot has a `mixed`, and a run length that the user chose has none.
is_sluggish <- function(run, count) {
  !is.null(run$mixed) && (run$mixed == 0 || run$steps > 4000 * (count + 10))
}

# One sample at `b` and the step from it, or NULL if the chain hardly moves there.
likelihood_step <- function(family, setting, b, size, full) {
  input <- setting_input(setting, family$template(b))
  count <- setting$free$counts
  run <- fitting_run_length(
    input, setting$problem$control, setting$n %||% if (family$free[1]) count
  )
  if (is_sluggish(run, count)) {
    return(NULL)
  }
  steps <- run$steps
  observed <- drop(family_statistics(family, input, setting$observed, setting$free))
  sample <- if (length(family$slopes) > 0) {
    patterns <- draw_sample(input, steps, likelihood_chains, size)
    family_statistics(family, input, patterns, setting$stage$from(patterns))
  } else {
    draw_statistics(input, steps, likelihood_chains, size)[, seq_along(b), drop = FALSE]
  }
  step <- importance_step(family, sample, b, observed)
  list(
    converged = all(size == full, step$reached, step$efficiency > 0.7, step$informed), step = step,
    row = trace_row(
      family$template(b), setting$weighting, size, step$first_decrement, step$efficiency
    ),
    sample = sample, drawn_at = b, observed = observed, steps = steps
  )
}

# `b` with what is estimated of the level and the interaction at its Poisson value.
poisson_values <- function(problem, family, b) {
  b[intersect(family$terms, which(family$free & is.finite(b)))] <- 0
  b[1] <- log(point_count(problem$X) / space_measure(problem$weighting$space))
  family$complete(b)
}

fit_likelihoods <- function(problem, candidates, first, specification) {
  two_step <- utils::modifyList(specification, list(joint = FALSE))
  rough <- candidates[[1]]$name != "no_interaction"
  starts <- fit_candidates(replace(problem, "rough", rough), candidates, first, two_step)
  n <- sum(problem$used)
  measure <- region_measure(problem)
  # For a Poisson model the two objectives differ by a constant.
  constant <- if (problem$conditional) n - n * log(n / measure) else measure
  poisson <- poisson_objective(problem, first, two_step) + constant
  fit_one <- function(k) {
    if (candidates[[k]]$name != "no_interaction") {
      return(likelihood_result(problem, candidates[[k]], starts[[k]], first, specification))
    }
    value <- if (problem$conditional) poisson else starts[[k]]$objective + constant
    utils::modifyList(
      starts[[k]], list(objective = value, free_objective = value, mc_se = 0, dummy_points = 0)
    )
  }
  results <- map_with_progress(seq_along(candidates), "Fitting", fit_one)
  lapply(results, function(result) c(result, log_ratio = result$objective - poisson))
}

# The likelihood fit of one candidate, from its pseudolikelihood fit `start`.
likelihood_result <- function(problem, given, start, first, specification) {
  if (start$objective == -Inf) {
    return(c(start, mc_se = 0))
  }
  mechanism <- specification$mechanism
  trending <- has_free_theta(mechanism) && !has_own_distance(mechanism)
  family_at <- function(weighting) {
    new_family(given, first, weighting, problem, trending)
  }
  family <- family_at(first$weighting)
  fit <- maximise_likelihood(problem, family, starting_values(problem, start, first, family))
  theta_profile <- NULL
  if (specification$joint && has_free_theta(mechanism) && !trending) {
    search <- search_theta(fit, family, first)
    theta_profile <- search$profile
    family <- family_at(search$weighting)
    fit <- maximise_likelihood(problem, family, search$b)
    fit$converged <- fit$converged && search$converged
  }
  c(describe_estimate(fit, family, first, start), list(theta_profile = theta_profile))
}

starting_values <- function(problem, start, first, family) {
  template <- start$template
  slopes <- if (length(family$slopes) > 0) solve(first$basis$whitener$inverse, start$theta)
  b <- c(log(template$parameters$beta), slopes, template_psi(template)[seq_along(family$terms)])
  if (length(slopes) > 0) b[1] <- b[1] - basis_log_mean(first$basis, slopes)
  if (start$converged == 0) poisson_values(problem, family, b) else family$complete(b)
}

describe_estimate <- function(fit, family, first, start) {
  template <- family$template(fit$b)
  setting <- fit$setting
  if (setting$problem$conditional && is.null(family$beta)) {
    template$parameters$beta <- matching_beta(setting, template)
  }
  value <- log_likelihood(setting, template, fit$steps)
  wanted <- importance_step(family, fit$sample, fit$drawn_at, fit$observed, capped = FALSE)
  jacobian <- coefficient_jacobian(family, first, fit$b)
  step <- fit$step
  moves <- chain_sums(step$weights * step$centred, likelihood_chains) %*% step$variance
  list(
    template = template, weighting = setting$weighting, theta = setting$weighting$mechanism$theta,
    objective = value$value, mc_se = value$error, mc_errors = chain_errors(moves %*% t(jacobian)),
    wald = wald_statistic(fit$b[family$terms], step$variance[family$terms, family$terms]),
    variance = jacobian %*% wanted$variance %*% t(jacobian), trace = fit$trace,
    converged = fit$converged && value$settled, iterations = fit$iterations, settled = TRUE,
    free_objective = value$value + wanted$gain - step$gain,
    free_strength = exp(wanted$b[family$terms]), used = setting$free$counts, dummy_points = 0,
    change = NA_real_, area_error = start$area_error
  )
}

# Given n, beta drops out of the likelihood. It is then set by the pseudolikelihood.
matching_beta <- function(setting, template) {
  template$parameters["beta"] <- list(NULL)
  solve_problem(setting$problem, list(template), setting$weighting)[[1]]$template$parameters$beta
}

# The derivatives in `b` of log beta, psi and a first-order theta.
coefficient_jacobian <- function(family, first, b) {
  jacobian <- diag(length(b))
  if (length(family$slopes) > 0) {
    jacobian[1, family$slopes] <- family$mean_design(b)
    jacobian[family$slopes, family$slopes] <- first$basis$whitener$inverse
  }
  jacobian[c(1, family$terms, family$slopes), , drop = FALSE]
}

# Over the terms that were estimated. An estimate on the boundary is as extreme as can be.
wald_statistic <- function(psi, variance) {
  variance <- as.matrix(variance)
  free <- diag(variance) > 0
  if (!all(is.finite(psi))) Inf else sum(psi[free] * pseudo_solve(variance[free, free], psi[free]))
}

pseudo_solve <- function(matrix, vector) {
  if (length(vector) > 0) solve(matrix, vector, tol = 0) else 0
}
