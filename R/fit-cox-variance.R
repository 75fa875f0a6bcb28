# The variance of beta and theta under clustering. That of the template's other parameters needs the
# bootstrap, and is NA here.

cox_variance_texts <- c(
  clustered = "the fitted pair correlation. Where there is NA, pass `bootstrap = TRUE`",
  simulated = "simulations of the trend's fit. Where there is NA, pass `bootstrap = TRUE`"
)

#' @export
variance_method.ipp_cox_fit <- function(fit) {
  if (!has_cox_formula(fit)) {
    return(simulated_cox_variance)
  }
  function(fit, nsim) {
    list(method = "clustered", variance = fit$variance %||% cox_variance(fit), error = 0)
  }
}

# Scaled clusters have no pair correlation in closed form. And the partition of a template's space
# does not follow the edges of covariates.
has_cox_formula <- function(fit) {
  mechanism <- fit$specification$mechanism
  edged <- has_free_theta(mechanism) && length(stepwise_sources(mechanism$trend)) > 0
  !is_stretched(mechanism) && (is.null(mechanism_rules(mechanism)$distance) || !edged)
}

# That of all coefficients, from the `variance` of log beta and of any theta that was estimated.
with_cox_rows <- function(variance, fit) {
  whole <- diag(0, length(finite_coefficients(fit)))
  own <- c(1, 3 + seq_len(nrow(variance) - 1))
  whole[own, own] <- variance
  unknown <- 1 + which(is.na(template_strengths(fit$specification$template)))
  whole[unknown, ] <- whole[, unknown] <- NA
  whole
}

# The Poisson score has the variance J + E, where J is its information and E is an integral over
# pairs of places. Whitened by the intensity, J is the expected count times the identity.
cox_variance <- function(fit) {
  model <- fit$model
  rules <- template_rules(model$template)
  stage <- new_stage(weighting_geometry(model))
  lambda <- staged_weighting(model, stage, model$template$parameters$beta * kept_share(model))
  reach <- min(rules$reach, sqrt(sum(frame_size(stage$space)^2)))
  grid <- new_lag_grid(lambda, 64, reach)
  free <- has_free_theta(fit$specification$mechanism)
  values <- on_lag_grid(grid, model$mechanism$trend, function(places) {
    own <- if (stage$transformed) stage$from(engine_points(places, stage$space)) else places
    design <- if (free) checked_parts(model$mechanism, own, model$space)$design
    cbind(exp(log_weight_at(lambda, places)), design)
  })
  masses <- values[, 1] * grid$areas
  scores <- cbind(values[, 1])
  moves <- diag(ncol(values))
  gradient <- level_gradient(model, specified_trend(fit_pattern(fit), fit$specification))
  if (anyNA(gradient)) {
    return(with_cox_rows(matrix(NA_real_), fit))
  }
  if (free) {
    design <- values[, -1, drop = FALSE]
    whitener <- new_whitener(design, masses, model$mechanism$trend$columns)
    scores <- values[, 1] * cbind(1, t(whiten(whitener, design)))
    moves[, -1] <- rbind(gradient, diag(ncol(design))) %*% whitener$inverse
  }
  spread <- diag(sum(masses), ncol(scores)) + pair_integral(grid, scores, rules$excess, reach)
  with_cox_rows(moves %*% spread %*% t(moves) / sum(masses)^2, fit)
}

# The first step alone is repeated on simulations.
simulated_cox_variance <- function(fit, nsim) {
  weightings_of <- if (has_free_theta(fit$specification$mechanism)) first_steps(fit)
  simulator <- fit_simulator(fit)
  errors <- over_simulations(simulator, nsim, function(batch) {
    rbind(
      batch$counts / simulator$count - 1,
      if (!is.null(weightings_of)) theta_errors(weightings_of(batch), fit)
    )
  })
  spread <- from_replicates("sandwich", t(errors))
  list(method = "simulated", variance = with_cox_rows(spread$variance, fit), error = spread$error)
}

# The clustering is estimated from a limited number of independent patches, and the trend uses up
# one for each coefficient. So its `share` of the variance is treated as a regression's would be.
#' @export
error_law.ipp_cox_fit <- function(fit, variance) {
  given <- fit$specification
  rules <- template_rules(fit$model$template)
  edges <- rules$reach * (0:128 / 128)^2
  excess <- sum(ring_integrals(rules$excess, edges))
  patch <- excess^2 / sum(ring_integrals(function(r) rules$excess(r)^2, edges))
  used <- 1 + has_free_theta(given$mechanism) * length(given$mechanism$trend$columns)
  left <- max(space_measure(fit$model$space) / patch - used, 3)
  neighbours <- excess * fit$parameters$beta * kept_share(fit$model)
  share <- has_free_strength(given$template) * neighbours / (1 + neighbours)
  freedom <- 1 / (share^2 / left + 2 * attr(variance, "mc_error")^2)
  list(freedom = max(freedom, 3), scale = sqrt(1 + share * used / left))
}
