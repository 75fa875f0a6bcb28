# The variance of a thinned fit.

# Beta must make up for the height of the trend's peak.
#' @export
level_gradient.ipp_thinned <- function(model, trend_fit) {
  if (is.null(trend_fit$basis)) {
    return(if (is_nonparametric(model$mechanism$trend)) NA)
  }
  slopes <- whitened_slopes(trend_fit, model)
  summits <- vapply(type_weightings(trend_fit$weighting), function(own) {
    highest_summit(summit_parts(replace(trend_fit, "weighting", list(own))), slopes)$design
  }, slopes)
  rises <- matrix(summits - basis_means(trend_fit$basis, slopes), length(slopes))
  gradient <- crossprod(rises, solve(trend_fit$basis$whitener$inverse))
  if (nrow(gradient) == 1) drop(gradient) else gradient
}

# The information is a small difference of large variances, so it gets a larger sample of its own.
#' @export
law_variance.ipp_thinned <- function(fit, nsim) {
  specification <- chosen_specification(fit)
  template <- fit$model$template
  given <- specification$template$parameters[c("beta", template_rules(template)$strength)]
  trend_fit <- specified_trend(fit_pattern(fit), specification)
  likelihood <- thinned_likelihood(
    new_observations(trend_fit, 0, specification), with_parameters(template, Filter(is.null, given))
  )
  b <- parameters_of(likelihood, template, fit$model)
  size <- 4 * full_size(specification$control)
  run <- run_length(c(torus_input(likelihood, b), seed = engine_seed()), specification$control)
  step_from <- function(size) {
    samples <- await(draw_pair(likelihood, b, chain_length(run), size))
    step <- reweight(likelihood, samples, 0, ceiling = rep(Inf, length(b)))
    c(step, error = sqrt(2 / size) * step$inflation)
  }
  step <- step_from(size)
  # The inverse of a noisy matrix is too large, so a fit from few samples may need the usual number.
  if (step$error > 0.15 && size < 2 * default_samples) step <- step_from(4 * default_samples)
  variance <- padded(coefficient_variance(likelihood, step$variance), fit)
  error <- step$error
  if (specification$joint || is.null(trend_fit$basis)) {
    return(list(method = "information", variance = variance, error = error))
  }
  # The first step is consistent whatever the template, so it is uncorrelated with the score of the
  # second. Its error moves only beta.
  weightings_of <- first_steps(fit)
  errors <- over_simulations(
    fit_simulator(fit), nsim, function(batch) theta_errors(weightings_of(batch), fit)
  )
  beta <- likelihood$free[1] * step$stiffness * level_gradients(fit$model, trend_fit) %*% errors
  spread <- from_replicates(
    "sandwich", t(rbind(beta, matrix(0, length(interaction_strengths(template)), nsim), errors))
  )
  spread$variance <- spread$variance + variance
  replace(spread, "error", max(spread$error, error))
}
