# The information criterion that suits the way in which a fit was made.

criterion_texts <- c(
  likelihood = "AIC is that of the likelihood.",
  pseudolikelihood = paste(
    "AIC is the composite information criterion of the pseudolikelihood, whose penalty comes from",
    "the sandwich variance."
  ),
  trend = paste(
    "AIC is the composite information criterion of the trend's Poisson likelihood, whose penalty",
    "allows for the fitted interaction or clustering. It compares trends, not templates."
  )
)

# Which of those criteria suits a fit. It stops if none does.
criterion_kind <- function(fit) {
  if (is_nonparametric(fit$specification$mechanism$trend)) {
    abort_inhompp(c(
      "An estimated surface has no count of parameters, and so no information criterion.",
      i = "Fit a formula, or judge the fit by {.fn envelope_test}."
    ), "unsupported")
  }
  UseMethod("criterion_kind")
}

#' @export
criterion_kind.ipp_cox_fit <- function(fit) "trend"

# A pseudolikelihood can compare trends only if they leave its distances and its bands alone. A
# border in the model's own distance moves with the trend too, and leaves other points.
#' @export
criterion_kind.ipp_gibbs_fit <- function(fit) {
  given <- fit$specification
  distances_move <- has_own_distance(given$mechanism)
  is_likelihood <- fit$method == "likelihood" || fit$estimator == "poisson"
  if (is_likelihood && !(distances_move && fit$border > 0)) {
    "likelihood"
  } else if (distances_move || !is.null(template_rules(given$template)$bands)) {
    "trend"
  } else {
    "pseudolikelihood"
  }
}

# The log of the objective that a fit's criterion rests on, as a path.
criterion_objective <- function(fit) {
  X <- fit_pattern(fit)
  n <- tabulate(point_types(X))
  switch(criterion_kind(fit),
    likelihood = fit_loglik(fit),
    pseudolikelihood = new_path(best_objective(fit)),
    trend = new_path(sum(n * log(n / space_measure(space_of(X))) - n) + fit$first_step$log_weight)
  )
}

# The same for a comparison between trends. Each may choose another range, and so end with another
# border. So a pseudolikelihood is taken from the profile, whose border they share.
comparable_objective <- function(fit) {
  if (criterion_kind(fit) != "pseudolikelihood") {
    return(criterion_objective(fit))
  }
  new_path(fit$profile$objective[chosen_row(fit$profile, fit)])
}

# The effective number of parameters: the trace of the score's sensitivity times the variance.
effective_count <- function(fit) {
  switch(criterion_kind(fit),
    likelihood = parameter_count(fit),
    pseudolikelihood = pseudolikelihood_count(fit),
    trend = trend_count(fit)
  )
}

# That count for a pseudolikelihood. What has no regular variance, such as a range or a gamma of 0,
# counts as one.
pseudolikelihood_count <- function(fit) {
  variance <- vcov(fit, seed = adequacy_seed)
  parameters <- seq_along(fit_layout(fit)$held)
  rows <- which(kept_rows(fit))[parameters]
  variance <- (attr(variance, "unprofiled") %||% variance)[rows, rows, drop = FALSE]
  regular <- !is.na(diag(variance)) & diag(variance) > 0
  to_parameters <- inverse_jacobian(fit, parameters)[, regular, drop = FALSE]
  variance <- to_parameters %*% variance[regular, regular, drop = FALSE] %*% t(to_parameters)
  sum(score_sensitivity(fit) * variance) + nominal_count(fit) - sum(regular)
}

# That count for the Poisson likelihood of the trend. A level that holds no point counts as one.
trend_count <- function(fit) {
  layout <- fit_layout(fit)
  positions <- c(layout$intercepts, layout$slopes)
  information <- poisson_information(fit, layout) + fit_penalty(fit, layout)
  information <- information[positions, positions, drop = FALSE]
  variance <- poisson_score_variance(fit)[positions, positions, drop = FALSE]
  sum(diag(inverse_or_na(information) %*% variance)) + sum(fit_table(fit)$status == "empty")
}

# The variance of the Poisson score under the fitted interaction or clustering.
poisson_score_variance <- function(fit) UseMethod("poisson_score_variance")

# So many simulations leave an error of 7% in each parameter's share of the penalty.
criterion_nsim <- 400

#' @export
poisson_score_variance.ipp_fit <- function(fit) {
  simulator <- fit_simulator(fit, adequacy_seed)
  scores <- over_simulations(simulator, criterion_nsim, function(batch) poisson_scores(fit, batch))
  stats::cov(t(scores))
}

#' @export
poisson_score_variance.ipp_cox_fit <- function(fit) {
  if (has_variance_formula(fit)) clustered_score_variance(fit) else NextMethod()
}

#' @rdname anova.ipp_fit
#' @export
extractAIC.ipp_fit <- function(fit, scale = 0, k = 2, ...) {
  check_number(k, min = 0)
  fit <- check_fit(fit)
  objective <- comparable_objective(fit)
  count <- effective_count(fit)
  structure(
    c(count, k * count - 2 * objective$value),
    criterion = criterion_kind(fit), mc_se = 2 * objective$error
  )
}

#' @rdname anova.ipp_fit
#' @export
deviance.ipp_fit <- function(object, ...) {
  check_no_dots(...)
  -2 * criterion_objective(check_fit(object))$value
}
