# The estimating equations of a thinned fit.

# The likelihood's score is taken times its inverse information, as for a Markov model. A first step
# is consistent whatever the template, so it is uncorrelated with that score. Its error moves only
# beta, which must make up for the height of the trend's peak.
#' @export
estimating_equations.ipp_thinned <- function(fit) {
  layout <- fit_layout(fit)
  likelihood <- thinned_likelihood(fit_problem(fit))
  information <- thinned_information(likelihood, fit$model)
  positions <- seq_len(nrow(information$inverse))
  sensitivity <- diag(1, length(positions), length(layout$held))
  two_steps <- has_two_steps(fit$specification)
  if (two_steps && is.na(layout$held[1])) {
    sensitivity[layout$intercepts, layout$slopes] <- -information$stiffness %*% t(fit$moments$peak)
  }
  second_step <- new_equation(
    "information", positions, sensitivity, information$inverse, mc_error = information$mc_error
  )
  c(if (two_steps) list(first_step_equation(fit)), list(second_step))
}

#' @export
has_variance_formula.ipp_thinned <- function(fit) FALSE

# The information is a small difference of large variances, so it gets a sample of its own that is
# worth this many times the usual number of patterns.
information_sample_factor <- 4

# The inverse of a noisy matrix is too large. Above this relative error, a fit that was made with
# few samples gets the usual number for its information.
most_information_error <- 0.15

# At the fitted `model`: the `inverse` of the information, its relative `mc_error`, and the
# `stiffness`, which is the derivative of the intercepts in the logs of the template's mean counts.
thinned_information <- function(likelihood, model) {
  problem <- likelihood$problem
  intercepts <- c(problem$layout$intercepts)
  parameters <- parameters_of(problem, list(model))
  input <- c(torus_input(likelihood$parts[[1]], parameters), seed = engine_seed())
  chains <- list(fresh_chains(chain_length(run_length(input, problem$effort))))
  step_from <- function(samples) likelihood_step(likelihood, samples, radius = 0, capped = FALSE)
  information_from <- function(chains, wanted) {
    iterate <- new_iterate(parameters, chains = chains)
    found <- sufficient_samples(likelihood, iterate, c(0, 0), wanted, step_from)
    if (is.null(found)) {
      abort_inhompp(c(
        "Attraction packs the points of the fitted model together, so it has no variance.",
        i = "Fit another template, such as {.fn geyer_saturation} or {.fn thomas_cluster}."
      ), "mixing")
    }
    worth <- samples_worth(found$samples, found$step, problem$layout)
    c(found, mc_error = sqrt(2 / worth) * found$step$inflation)
  }
  wanted <- information_sample_factor * wanted_worth(problem$effort)
  usual <- information_sample_factor * pattern_worth * default_samples
  found <- information_from(chains, wanted)
  if (found$mc_error > most_information_error && wanted < usual / 2) {
    found <- information_from(found$samples$chains, usual)
  }
  whole <- found$samples$whole
  pooling <- pooling_matrix(model$template, length(intercepts))
  # The classes of size of one type rise together.
  rises <- whole$mean[intercepts] * diag(nrow(pooling))[kind_types(model$template), , drop = FALSE]
  list(
    inverse = pooled_variance(matrix(found$step$variance, length(parameters)), model$template),
    mc_error = found$mc_error,
    stiffness = pooling %*% solve(whole$variance[intercepts, intercepts], rises)
  )
}
