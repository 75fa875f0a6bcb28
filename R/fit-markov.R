# The likelihood fit of a Markov model. Nothing is missing, except the points of any margin.

#' @export
poisson_log_likelihood.ipp_markov <- function(problem) {
  poisson_objective(unsearched_problem(problem)) + likelihood_excess(problem)
}

#' @export
independent_estimate.ipp_markov <- function(problem) {
  estimate <- maximise_pseudolikelihood(unsearched_problem(problem))[[1]]
  objective <- if (problem$specification$conditional) {
    poisson_log_likelihood(problem)
  } else {
    estimate$objective + likelihood_excess(problem)
  }
  exact_estimate(estimate, objective)
}

# By how much the log likelihood of a Poisson model exceeds its log pseudolikelihood. Given n, that
# holds only at the best beta.
likelihood_excess <- function(problem) {
  sum(vapply(split_problem(problem), function(single) {
    n <- used_count(single)
    measure <- marked_measure(region_measure(single), single$candidates[[1]])
    space <- single$weightings[[1]]$space
    if (single$specification$conditional) {
      n - n * log(n / measure)
    } else {
      unit_rate_term(measure, space)
    }
  }, 0))
}

#' @export
likelihood_estimate.ipp_markov <- function(problem, start) {
  parameters <- parameters_of(problem, start$models)
  if (problem$theta == "searched") {
    return(joint_likelihood_estimate(problem, start, parameters))
  }
  likelihood <- markov_likelihood(problem)
  markov_estimate(likelihood, climb_markov(likelihood, parameters, start$converged), start)
}

# Unless it is told to leave out any `margin`, a clipped boundary has one, which a border makes
# needless.
markov_likelihood <- function(problem, margin = problem$border == 0) {
  parts <- lapply(split_problem(problem), function(single) {
    # With slopes the weighting changes from step to step, and the data must be staged for each.
    staged <- if (single$theta != "slopes") {
      new_staged_data(single, single$weightings[[1]], single$candidates[[1]], margin)
    }
    structure(list(problem = single, margin = margin, staged = staged), class = "ipp_markov_part")
  })
  new_likelihood(problem, parts, engine_basis(problem))
}

# The data of a `part`, staged for a `model`.
staged_for <- function(part, model) {
  part$staged %||% new_staged_data(part$problem, as_weighting(model), model$template, part$margin)
}

# The search from these `parameters`, or if they are not `usable`, from the Poisson model.
climb_markov <- function(likelihood, parameters, usable = TRUE) {
  problem <- likelihood$problem
  layout <- problem$layout
  poisson <- parameters_of(problem, poisson_models(problem))
  # A strength of 0 stays, since the data have no pair that could move it.
  reset <- is.na(layout$held) & is.finite(parameters)
  safe <- replace(parameters, reset, poisson[reset])
  search <- climb_likelihood(
    likelihood, new_iterate(if (usable) parameters else safe), new_iterate(safe)
  )
  if (is.null(search$step)) {
    abort_inhompp(c(
      "The model is so crowded that its chain hardly moves, so its likelihood cannot be found.",
      i = "Use the pseudolikelihood, or set a run length with {.code ipp_control(steps = )}."
    ), "mixing")
  }
  search
}

# The models of a problem's patterns in which each free strength is 1 and beta is the intensity.
poisson_models <- function(problem) {
  candidate <- problem$candidates[[1]]
  strengths <- rep(1, length(problem$layout$interaction))
  Map(function(X, weighting) {
    intensities <- c(kind_counts(as_batch(X))) / space_measure(weighting$space)
    new_model(with_estimates(candidate, intensities, strengths), weighting)
  }, problem$patterns, problem$weightings)
}

markov_estimate <- function(likelihood, search, start) {
  estimate <- searched_estimate(likelihood, search, start)
  # A strength that is held at its ceiling has the variance that it would have without.
  variance <- (search$step$wanted %||% search$step)$variance
  estimate$inverse_information <- matrix(variance, length(likelihood$free))
  estimate
}

#' @export
draw_part.ipp_markov_part <- function(part, iterate, sizes) {
  problem <- part$problem
  model <- models_at(problem, iterate$parameters)[[1]]
  staged <- staged_for(part, model)
  stage <- staged$stage
  input <- staged_input(staged, model$template)
  count <- staged$free$counts / stage$seen
  expected <- staged$count %||% if (is.na(problem$layout$held[1])) count
  chains <- iterate$chains %||% fresh_chains(fitting_steps(input, problem$effort, count, expected))
  if (is.null(chains)) {
    return(NULL)
  }
  sums <- if (problem$theta == "slopes") slope_sums(problem, stage)
  draw <- function(input, chain, size) {
    most <- if (!is.null(expected)) runaway_count(expected)
    draw_moments(problem, input, chain, size, count, sums, most)
  }
  whole <- draw(input, chains$whole, sizes[1])
  observed <- c(
    count_and_terms(input, staged$observed)[template_positions(problem$layout)],
    if (problem$theta == "slopes") slope_statistics(problem, staged$free)
  )
  unseen <- if (is.null(stage$margin)) {
    exact_moments(0 * observed)
  } else if (!is.null(whole)) {
    draw(margin_input(staged, input), chains$given, sizes[2])
  }
  if (is.null(whole) || is.null(unseen)) {
    return(NULL)
  }
  # A margin hides the same share of pairs as of points, where thinning would square it.
  list(
    origin = iterate$parameters, whole = whole, given = with_observed(unseen, observed),
    seen = sqrt(stage$seen)
  )
}

# The statistics of the slopes of a `problem` on a `stage`, as from `new_point_sums()`.
slope_sums <- function(problem, stage) {
  whitener <- problem$trend_fit$design$whitener
  centred_at <- function(batch) {
    design_less_centre(whitener, problem$weightings[[1]], (stage$framed %||% stage$from)(batch))
  }
  design_in_powers(problem, stage) %||% new_point_sums(whitener$inverse, at = centred_at)
}

# The statistics of the slopes, with a row for each pattern of a batch.
slope_statistics <- function(problem, batch) {
  whitened_sums(problem$trend_fit$design$whitener, problem$weightings[[1]], batch)
}

# The whitened design of a polynomial trend, as point sums of the powers of the coordinates. R then
# need not see the patterns of a sample. For any other trend this is NULL.
design_in_powers <- function(problem, stage) {
  weighting <- problem$weightings[[1]]
  space <- weighting$space
  trend <- weighting$mechanism$trend
  degree <- if (!is_typed(trend) && is_log_field(stage$mechanism$field)) trend_degree(trend)
  if (!isTRUE(degree > 0)) {
    return(NULL)
  }
  nodes <- polynomial_nodes(space, degree)
  design <- whitened_design(problem$trend_fit$design$whitener, weighting, nodes$places)
  coefficients <- apply(design, 1, nodes$coefficients)
  origin <- frame_origin(space) - frame_origin(stage$space)
  new_point_sums(
    coefficients[outer(0:degree, 0:degree, `+`) <= degree, , drop = FALSE],
    powers = list(origin = origin, size = frame_size(space), degree = degree)
  )
}

#' @export
finish_part.ipp_markov_part <- function(part, iterate) {
  problem <- part$problem
  model <- models_at(problem, iterate$parameters)[[1]]
  staged <- staged_for(part, model)
  if (problem$specification$conditional && is.na(problem$layout$held[1])) {
    model$template <- with_matching_beta(problem, model)
  }
  steps <- iterate$chains$whole$steps
  path <- log_likelihood(staged, model$template, steps, problem$effort$normalised)
  list(model = model, path = path)
}

# Given n, the total of beta drops out of the likelihood. Returns the template of a `model` with
# the total that the pseudolikelihood gives it, at the fitted interaction.
with_matching_beta <- function(problem, model) {
  template <- model$template
  open <- with_parameters(template, list(beta = NULL))
  matched <- fitted_template(held_estimate(problem, as_weighting(model), open))
  with_parameters(template, list(beta = total_beta(matched) * (type_shares(template) %||% 1)))
}

# The likelihood's score times its inverse information has the identity as its sensitivity, and that
# inverse as its variance. After a first step, the score is that of the statistics under the theta
# that each simulation gives. Their means hardly depend on theta, so it is not sensitive to that.
#' @export
estimating_equations.ipp_markov <- function(fit) {
  inverse <- fit$inverse_information
  positions <- seq_len(nrow(inverse))
  sensitivity <- diag(1, length(positions), length(fit_layout(fit)$held))
  if (!has_first_step(fit$specification$mechanism)) {
    samples <- fit$trace$samples[nrow(fit$trace)]
    return(list(
      new_equation("information", positions, sensitivity, inverse, mc_error = 1 / sqrt(samples))
    ))
  }
  template <- fit$model$template
  weights <- fit[["score_weights"]] %||% inverse
  scaled_statistics <- function(weighting, batch) {
    statistics <- batch_statistics(new_model(template, weighting), batch)
    weights %*% t(cbind(kind_counts(batch), statistics))[seq_len(ncol(weights)), , drop = FALSE]
  }
  weightings_of <- linear_first_steps(fit)
  second_step <- new_equation(
    "sandwich", positions, sensitivity,
    score = function(batch) {
      do.call(cbind, Map(scaled_statistics, weightings_of(batch), split_batch(batch)))
    },
    centre = function(batch) scaled_statistics(as_weighting(fit$model), batch)
  )
  list(first_step_equation(fit), second_step)
}

#' @export
has_variance_formula.ipp_markov <- function(fit) !has_first_step(fit$specification$mechanism)
