# The estimating equations of a thinned fit.

# The likelihood's score is taken times its inverse information, as for a Markov model. A first step
# is consistent whatever the template, so it is uncorrelated with that score. Its error moves only
# beta, which must make up for the height of the trend's peak.
#' @export
estimating_equations.ipp_thinned <- function(fit) {
  layout <- fit_layout(fit)
  likelihood <- thinned_likelihood(fit_problem(fit))
  information <- thinned_information(likelihood, fit$model)
  positions <- seq_along(likelihood$free)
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
# this many times the full size.
information_sample_factor <- 4

# The inverse of a noisy matrix is too large. Above this relative error, a fit that was made with
# few samples gets the usual number for its information.
most_information_error <- 0.15

# At the fitted `model`: the `inverse` of the information, its relative `mc_error`, and the
# `stiffness`, which is the derivative of the intercepts in the logs of the template's mean counts.
thinned_information <- function(likelihood, model) {
  problem <- likelihood$problem
  parameters <- parameters_of(problem, list(model))
  input <- c(torus_input(likelihood$parts[[1]], parameters), seed = engine_seed())
  iterate <- new_iterate(parameters, steps = chain_length(run_length(input, problem$effort)))
  estimate_from <- function(size) {
    samples <- draw_samples(likelihood, iterate, size)
    step <- reweight(likelihood, samples, radius = 0, capped = FALSE)
    counts <- samples$whole[, problem$layout$intercepts, drop = FALSE]
    list(
      inverse = matrix(step$variance, length(parameters)),
      mc_error = sqrt(2 / size) * step$inflation,
      stiffness = solve(stats::cov(counts), diag(colMeans(counts), ncol(counts)))
    )
  }
  size <- information_sample_factor * full_size(problem$effort)
  usual <- information_sample_factor * default_samples
  information <- estimate_from(size)
  is_noisy <- information$mc_error > most_information_error && size < usual / 2
  if (is_noisy) estimate_from(usual) else information
}
