# The one order of parameters, which is that of `coef()`, and the one Jacobian.

# The positions in a vector of parameters of
#   intercepts    log beta, as a matrix with a row a kind and a column a pattern. Each is the
#                 coefficient of a design column that is 1 for its kind in its pattern
#   interaction   psi, or the logs of a Cox template's parameters
#   slopes        the coefficients of the whitened design, which stand for theta
# and `held`, that vector with the values that the `template` gives, and NA for those to estimate.
new_layout <- function(template, patterns = 1, slopes = 0) {
  kinds <- kind_count(template)
  interaction <- log(template_estimates(template))
  intercepts <- rep_len(log(kind_betas(template) %||% NA_real_), kinds * patterns)
  list(
    intercepts = matrix(seq_along(intercepts), kinds),
    interaction = length(intercepts) + seq_along(interaction),
    slopes = length(intercepts) + length(interaction) + seq_len(slopes),
    held = c(intercepts, interaction, rep(NA_real_, slopes))
  )
}

# The positions of the parameters on which the `k`th pattern depends.
pattern_positions <- function(layout, k) {
  c(layout$intercepts[, k], layout$interaction, layout$slopes)
}

# The positions of the intercepts and the interaction, which are the first.
template_positions <- function(layout) c(layout$intercepts, layout$interaction)

# The part of a `matrix` that is for the slopes of a `layout`, or NULL if that has none.
slope_block <- function(matrix, layout) {
  if (length(layout$slopes) > 0) matrix[layout$slopes, layout$slopes, drop = FALSE]
}

# The layout of a fit. It has slopes if theta was estimated, in whichever step. It has an intercept
# for each type, where its problem has one for each class of size: see `pooling_matrix()`.
fit_layout <- function(fit) {
  given <- fit$specification
  slopes <- if (has_free_theta(given$mechanism)) length(fit$model$mechanism$theta) else 0
  new_layout(unsized(as_candidate(fit$model$template, given)), slopes = slopes)
}

# The candidate from which a fitted `template` was estimated under a specification.
as_candidate <- function(template, specification) {
  estimated <- stats::setNames(nm = c("beta", template_rules(template)$estimated))
  with_parameters(template, lapply(estimated, function(name) {
    specification$template$parameters[[name]]
  }))
}

# The model of each pattern of a problem at these `parameters`, for one of its candidates.
models_at <- function(problem, parameters, candidate = problem$candidates[[1]]) {
  layout <- problem$layout
  weightings <- problem$weightings
  slopes <- parameters[layout$slopes]
  if (length(slopes) > 0 && !anyNA(slopes)) {
    weightings <- with_slopes(problem$trend_fit$design, weightings, slopes)
  }
  strengths <- exp(parameters[layout$interaction])
  lapply(seq_along(weightings), function(k) {
    beta <- exp(parameters[layout$intercepts[, k]])
    new_model(with_estimates(candidate, beta, strengths), weightings[[k]])
  })
}

# The parameters of the `models` of a problem's patterns. This undoes `models_at()`.
parameters_of <- function(problem, models) {
  slopes <- if (problem$theta == "slopes") {
    whitened_slopes(problem$trend_fit$design$whitener, models[[1]])
  }
  c(log_template_values(models), slopes)
}

# The derivatives of a fit's `finite_coefficients()`, a row each, in its parameters. The matrix is
# upper triangular, and the rows of a theta that was given are zero.
coefficient_jacobian <- function(fit, layout = fit_layout(fit)) {
  model <- fit$model
  count <- length(c(layout$intercepts, layout$interaction, model$mechanism$theta))
  jacobian <- diag(1, count, length(layout$held))
  if (length(layout$slopes) > 0) {
    jacobian[layout$slopes, layout$slopes] <- fit$moments$whitener$inverse /
      trend_power(model$mechanism, model$space)
  }
  jacobian
}

# The derivatives of a fit's parameters in its coefficients, both at these `positions`.
inverse_jacobian <- function(fit, positions) {
  backsolve(coefficient_jacobian(fit)[positions, positions, drop = FALSE], diag(length(positions)))
}

# The variance of a fit's `finite_coefficients()`, from the `variance` of its first parameters. Any
# later ones are taken as known.
coefficient_variance <- function(fit, variance) {
  jacobian <- coefficient_jacobian(fit)[, seq_len(nrow(variance)), drop = FALSE]
  jacobian %*% variance %*% t(jacobian)
}
