# The estimating equation of beta and theta under clustering. It is that of the Poisson likelihood,
# with a score that varies more. The template's other parameters need the bootstrap.

# The words that say where a variance came from, for each way to find that of the score.
cox_variance_texts <- c(
  clustered = "the fitted pair correlation. Where there is NA, pass `bootstrap = TRUE`",
  simulated = "simulations of the trend's fit. Where there is NA, pass `bootstrap = TRUE`"
)

#' @export
estimating_equations.ipp_cox <- function(fit) {
  positions <- first_order_positions(fit_layout(fit))
  if (rests_on_estimated_peak(fit$model$mechanism)) positions <- integer()
  list(if (has_variance_formula(fit)) {
    variance <- clustered_score_variance(fit)[positions, positions, drop = FALSE]
    poisson_equation(fit, positions, "clustered", variance = variance)
  } else {
    poisson_equation(fit, positions, "simulated", score = function(batch) {
      poisson_scores(fit, batch)[positions, , drop = FALSE]
    })
  })
}

# The score's variance has a formula except in two cases. Scaled clusters have no pair correlation
# in closed form. And under a transformation the integral is over the template's space, whose
# partition does not follow the edges of covariates.
#' @export
has_variance_formula.ipp_cox <- function(fit) {
  mechanism <- fit$specification$mechanism
  has_edges <- has_free_theta(mechanism) && length(stepwise_sources(mechanism$trend)) > 0
  !is_stretched(mechanism) && !(has_own_distance(mechanism) && has_edges)
}

# The variance of the Poisson score, for all parameters of a fit. It is the Poisson information plus
# an integral over pairs of places (Waagepetersen 2007).
clustered_score_variance <- function(fit) {
  model <- fit$model
  layout <- fit_layout(fit)
  rules <- template_rules(model$template)
  stage <- new_stage(weighting_geometry(model))
  intensity <- point_count(fit_pattern(fit)) / space_measure(model$space)
  lambda <- staged_weighting(model, stage, intensity)
  reach <- min(rules$reach, sqrt(sum(frame_size(stage$space)^2)))
  grid <- new_lag_grid(lambda, usual_lag_side, reach)
  scores <- on_lag_grid(grid, model$mechanism$trend, function(places) {
    mapped <- if (stage$transformed) stage$from(engine_points(places, stage$space)) else places
    design <- if (length(layout$slopes) > 0) t(centred_design(fit, mapped))
    exp(log_weight_at(lambda, places)) * cbind(rep(1, point_count(places)), design)
  })
  positions <- c(layout$intercepts, layout$slopes)
  variance <- poisson_information(fit, layout)
  variance[positions, positions] <- variance[positions, positions] +
    pair_integral(grid, scores, rules$excess, reach)
  variance
}

# The variance rests on the fitted clustering. That is noisy, since the window holds few independent
# patches, and too weak, since the trend follows them. So intervals use Student's t. The form of its
# degrees of freedom was chosen by simulation:
# see "Cluster and Cox templates" in docs/methods-fitting.md.
#' @export
data_freedom.ipp_cox_fit <- function(fit) {
  rules <- template_rules(fit$model$template)
  edges <- ring_edges(rules$reach)
  excess <- sum(ring_integrals(rules$excess, edges))
  neighbours <- excess * fit$parameters$beta * kept_share(fit$model)
  if (!any(free_terms(fit)) || !isTRUE(neighbours > 0)) {
    return(Inf)
  }
  patch_area <- excess^2 / sum(ring_integrals(function(r) rules$excess(r)^2, edges))
  layout <- fit_layout(fit)
  positions <- c(layout$intercepts, layout$slopes)
  share <- neighbours / (1 + neighbours)
  absorbed <- share * (length(positions) - sum(shrunk_counts(fit))) *
    trend_smoothness(fit, positions, neighbours)^3
  2 + space_measure(fit$model$space) / patch_area / (4 * absorbed)
}

# How well the terms of the trend at these `positions` can follow the clusters, from 0 to 1. It is
# their mean excess variance, as a share of that of a term which is constant over each cluster and
# so has a point's expected `neighbours`.
trend_smoothness <- function(fit, positions, neighbours) {
  of_trend <- function(matrix) matrix[positions, positions, drop = FALSE]
  information <- of_trend(poisson_information(fit, fit_layout(fit)))
  inverse <- inverse_or_na(information + of_trend(fit_penalty(fit)))
  inflation <- sum(inverse * of_trend(clustered_score_variance(fit))) / sum(inverse * information)
  min(max((inflation - 1) / neighbours, 0), 1, na.rm = TRUE)
}
