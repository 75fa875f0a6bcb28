# The likelihood fit of a Markov model. Unless the points of a margin are missing, the sample
# given the data is one row.

#' @export
fit_likelihoods.ipp_markov <- function(observations, candidates) {
  two_step <- replace(observations, "joint", FALSE)
  n <- sum(observations$used)
  measure <- marked_measure(region_measure(observations), observations$null)
  # For a Poisson model the two objectives differ by a constant.
  constant <- if (observations$conditional) n - n * log(n / measure) else measure
  poisson <- await(poisson_objective(two_step)) + constant
  interacting <- has_terms(candidates[[1]])
  and_then(fit_candidates(replace(two_step, "rough", interacting), candidates), function(starts) {
    fit_in_turn(candidates, poisson, function(k) {
      start <- starts[[k]]
      if (interacting && start$objective > -Inf) {
        return(markov_estimate(observations, candidates[[k]], start))
      }
      plain <- !interacting && observations$conditional
      exact_estimate(start, if (plain) poisson else start$objective + constant)
    })
  })
}

markov_likelihood <- function(observations, given, weighting) {
  sloped <- has_slopes(observations)
  new_likelihood(
    "markov", observations, given, weighting, sloped, chains = 32, sizes = c(1 / 4, 1),
    staged = if (!sloped) new_staged_data(observations, weighting, given)
  )
}

staged_at <- function(likelihood, b) {
  likelihood$staged %||%
    new_staged_data(likelihood$observations, weighting_at(likelihood, b), likelihood$given)
}

#' @export
draw_samples.ipp_markov <- function(likelihood, place, size) {
  observations <- likelihood$observations
  trend_fit <- if (length(likelihood$slopes) > 0) observations$trend_fit
  staged <- staged_at(likelihood, place$b)
  input <- staged_input(staged, template_at(likelihood, place$b))
  stage <- staged$stage
  slopes <- place$b[likelihood$slopes]
  sums <- if (!is.null(trend_fit)) {
    power_sums(trend_fit, stage) %||%
      function(patterns) slope_sums(trend_fit, (stage$framed %||% stage$from)(patterns), slopes)
  }
  observed <- count_and_terms(input, staged$observed)[c(1, likelihood$terms)]
  if (!is.null(sums)) observed <- c(observed, slope_sums(trend_fit, staged$free, slopes))
  count <- observed[1] / stage$seen
  expected <- staged$count %||% if (likelihood$free[1]) count
  inputs <- c(list(input), if (!is.null(stage$margin)) list(margin_input(staged, input)))
  unless_null(fitting_steps(input, observations$control, count, expected), function(steps) {
    task <- side_by_side(inputs, function(input) {
      draw_statistics(input, steps, likelihood$chains, size, likelihood$terms, sums)
    })
    and_then(task, function(rows) {
      input <- list(
        whole = rows[[1]], origin = place$b,
        basis = if (is.null(trend_fit$basis[["types"]])) trend_fit$basis[c("design", "weights")],
        given = if (length(rows) == 1) observed else sweep(rows[[2]], 2, observed, "+"),
        # A margin hides the same share of pairs as of points, where thinning would square it.
        seen = sqrt(stage$seen), leaps = length(rows) > 1
      )
      list(input = input, weighting = staged$weighting, steps = steps)
    })
  })
}

# For a polynomial, the statistics of the slopes follow from sums of powers, and no pattern need be
# kept. For any other trend this is NULL.
power_sums <- function(trend_fit, stage) {
  space <- trend_fit$weighting$space
  trend <- trend_fit$weighting$mechanism$trend
  degree <- if (!is_typed(trend) && is_log_field(stage$mechanism$field)) trend_degree(trend)
  if (isTRUE(degree > 0)) {
    nodes <- polynomial_nodes(space, degree)
    values <- apply(whitened_design(trend_fit, nodes$places), 1, nodes$coefficients)
    origin <- frame_origin(space) - frame_origin(stage$space)
    list(
      powers = list(origin = origin, size = frame_size(space), degree = degree),
      matrix = values[outer(0:degree, 0:degree, `+`) <= degree, , drop = FALSE]
    )
  }
}

# The statistics of the slopes. The engine keeps the mean of one trend at 1. With a trend for each
# type, measuring from its mean at these `slopes` does so to first order, which is enough.
slope_sums <- function(trend_fit, batch, slopes) {
  sums <- whitened_sums(trend_fit, batch)
  batch$types <- trend_fit$basis[["types"]]
  if (is.null(batch[["types"]])) {
    sums
  } else {
    sums - type_counts(batch) %*% t(basis_means(trend_fit$basis, slopes))
  }
}

# A task for the search from `b`, or if that is not `usable`, from its Poisson value.
climb_markov <- function(likelihood, b, usable = TRUE) {
  X <- likelihood$observations$X
  safe <- replace(b, intersect(likelihood$terms, which(likelihood$free & is.finite(b))), 0)
  if (length(likelihood$slopes) > 0) {
    safe[likelihood$slopes] <- whitened_slopes(likelihood$observations$trend_fit)
  }
  if (is.null(likelihood$given$parameters$beta)) {
    safe[1] <- log(point_count(X) / space_measure(space_of(X)))
  }
  task <- maximise_likelihood(likelihood, list(b = if (usable) b else safe), list(b = safe))
  and_then(task, function(search) {
    if (is.null(search$step)) {
      abort_inhompp(c(
        "The model is so crowded that its chain hardly moves, so its likelihood cannot be found.",
        i = "Use the pseudolikelihood, or set a run length with {.code ipp_control(steps = )}."
      ), "mixing")
    }
    search
  })
}

# The likelihood fit of one candidate, from its pseudolikelihood fit `start`.
markov_estimate <- function(observations, given, start) {
  searched <- observations$joint && !has_slopes(observations)
  # That search needs the statistics of a complete pattern, and so leaves out any margin.
  first <- replace(observations, "clipped", observations$clipped && !searched)
  likelihood <- markov_likelihood(first, given, observations$trend_fit$weighting)
  b <- parameters_of(likelihood, start$template, start$weighting)
  and_then(climb_markov(likelihood, b, start$converged), function(search) {
    if (!searched) {
      return(describe_markov(likelihood, search, start))
    }
    and_then(search_theta(likelihood, search), function(found) {
      likelihood <- markov_likelihood(observations, given, found$weighting)
      and_then(climb_markov(likelihood, found$b), function(search) {
        search$converged <- search$converged && found$converged
        describe_markov(likelihood, search, start, found$profile)
      })
    })
  })
}

describe_markov <- function(likelihood, search, start, theta_profile = NULL) {
  template <- template_at(likelihood, search$best$b)
  staged <- staged_at(likelihood, search$best$b)
  # Given n, beta drops out of the likelihood.
  if (!is.null(staged$count) && is.null(likelihood$given$parameters$beta)) {
    template$parameters$beta <- matching_beta(staged$observations, template, staged$weighting)
  }
  and_then(log_likelihood(staged, template, search$samples$steps), function(path) {
    likelihood_estimate(
      likelihood, search, path, start, list(theta_profile = theta_profile), template = template,
      variance = coefficient_variance(likelihood, (search$step$wanted %||% search$step)$variance)
    )
  })
}
