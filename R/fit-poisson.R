# The Poisson likelihood: the whole of a fit with no interaction, and the first step of many others.

# The estimate for a problem with no interaction and no border. The weight integrates to the measure
# of the space, so once the trend is fitted the rest has a closed form.
poisson_estimate <- function(problem) {
  candidate <- problem$candidates[[1]]
  parts <- Map(function(X, weighting) {
    counts <- c(kind_counts(as_batch(X)))
    measure <- space_measure(weighting$space) * mean_tilts(candidate, weighting)
    template <- with_estimates(candidate, counts / measure)
    beta <- kind_betas(template)
    list(
      model = new_model(template, weighting),
      objective = sum((counts * log(beta))[counts > 0]) + total_log_weight(weighting, X) +
        size_log_weight(template, X) - sum(beta * measure)
    )
  }, problem$patterns, problem$weightings)
  new_estimate(
    "poisson", lapply(parts, `[[`, "model"), sum(objectives_of(parts)), total_count(problem)
  )
}

# The estimating equation of the Poisson likelihood, for the `parameters` at these positions of a
# fit's layout. The weight averages 1, so the counts say nothing of the slopes. Under thinning the
# expected count falls as the slopes raise the trend's peak. `...` says how the score varies, as for
# `new_equation()`.
poisson_equation <- function(fit, parameters, method, ...) {
  layout <- fit_layout(fit)
  sensitivity <- poisson_information(fit, layout)
  if (length(layout$slopes) > 0) {
    counts <- diag(sensitivity)[layout$intercepts]
    sensitivity[layout$intercepts, layout$slopes] <- -counts * t(fit$moments$peak)
  }
  new_equation(
    method, parameters, sensitivity[parameters, , drop = FALSE], ..., is_penalised = TRUE
  )
}

# The Poisson information about all parameters of a fit, with zeros for those of the interaction.
poisson_information <- function(fit, layout = fit_layout(fit)) {
  information <- diag(0, length(layout$held))
  diag(information)[layout$intercepts] <- c(type_counts(as_batch(fit_pattern(fit))))
  information[layout$slopes, layout$slopes] <- fit$moments$information %||% numeric()
  information
}

# The Poisson score at a fit's estimates, with a column for each pattern of a simulated batch and a
# row for each parameter. That of the slopes is scaled to the data's count, as their estimate
# depends only on the mean of the design over the points. It is finite for any pattern, so no
# simulation is lost for lack of an estimate.
poisson_scores <- function(fit, batch, layout = fit_layout(fit)) {
  counts <- c(type_counts(as_batch(fit_pattern(fit))))
  scores <- matrix(0, length(layout$held), length(batch$counts))
  scores[layout$intercepts, ] <- t(type_counts(batch)) - counts
  if (length(layout$slopes) > 0) {
    sums <- batch_sums(batch, t(centred_design(fit, batch)))
    scores[layout$slopes, ] <- t(sums * sum(counts) / pmax(batch$counts, 1))
  }
  scores
}

# The equation of a theta that is estimated first, with the variance of its score simulated.
first_step_equation <- function(fit) {
  slopes <- fit_layout(fit)$slopes
  poisson_equation(fit, slopes, "sandwich", score = function(batch) {
    poisson_scores(fit, batch)[slopes, , drop = FALSE]
  })
}

# Returns a function that gives, for each pattern of a simulated batch, the weighting at one Newton
# step of its Poisson likelihood from the fit's theta.
linear_first_steps <- function(fit) {
  design <- fit_trend_fit(fit)$design
  positions <- fit_layout(fit)$slopes
  slopes <- whitened_slopes(design$whitener, fit$model)
  curvature <- fit$moments$information + (model_penalty(fit) %||% 0)
  function(batch) {
    steps <- solve(curvature, poisson_scores(fit, batch)[positions, , drop = FALSE])
    weightings_at(design$whitener, design$blocks[[1]], as_weighting(fit$model), slopes + steps)
  }
}

# The positions of a fit's intercepts and slopes that were estimated.
first_order_positions <- function(layout) {
  intersect(c(layout$intercepts, layout$slopes), which(is.na(layout$held)))
}

#' @export
estimating_equations.ipp_poisson <- function(fit) {
  positions <- first_order_positions(fit_layout(fit))
  variance <- poisson_information(fit)[positions, positions, drop = FALSE]
  list(poisson_equation(fit, positions, "information", variance = variance))
}

#' @export
has_variance_formula.ipp_poisson <- function(fit) TRUE
