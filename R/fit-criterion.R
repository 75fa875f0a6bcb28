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

criterion_kind <- function(fit) {
  given <- fit$specification
  if (is_nonparametric(given$mechanism$trend)) {
    abort_inhompp(c(
      "An estimated surface has no count of parameters, and so no information criterion.",
      i = "Fit a formula, or judge the fit by {.fn envelope_test}."
    ), "unsupported")
  }
  # A border in the model's own distance moves with the trend, and leaves other points.
  own <- !is.null(mechanism_rules(given$mechanism)$distance)
  if (inherits(fit, "ipp_cox_fit") || (own && fit$border > 0)) {
    "trend"
  } else if (fit$method == "likelihood" || (!has_terms(given$template) && fit$border == 0)) {
    "likelihood"
  } else if (own || !is.null(template_rules(given$template)$bands)) {
    "trend"
  } else {
    "pseudolikelihood"
  }
}

# The log of what the criterion is of, with its Monte Carlo error.
criterion_objective <- function(fit) {
  X <- fit_pattern(fit)
  n <- tabulate(point_kinds(X))
  switch(criterion_kind(fit),
    likelihood = fit_loglik(fit),
    # The candidates of a profile share a border, which the trend does not change.
    pseudolikelihood = list(value = max(fit$profile$objective), error = 0),
    trend = list(error = 0, value = sum(n * log(n / space_measure(space_of(X))) - n) +
      total_log_weight(poisson_trend(X, fit$specification)$weighting, X))
  )
}

# The effective number of parameters: the trace of the score's sensitivity times the variance.
effective_count <- function(fit) {
  switch(criterion_kind(fit),
    likelihood = parameter_count(fit),
    pseudolikelihood = pseudolikelihood_count(fit),
    trend = trend_count(fit)
  )
}

# What has no regular variance, such as a range or a gamma of 0, counts as one.
pseudolikelihood_count <- function(fit) {
  variance <- vcov(fit, seed = adequacy_seed)
  kept <- kept_rows(fit)
  variance <- (attr(variance, "unprofiled") %||% variance)[kept, kept, drop = FALSE]
  regular <- !is.na(diag(variance)) & diag(variance) > 0
  scores <- new_scores(fit)
  sensitivity <- score_sums(scores, fit$model$template, pairs = FALSE)$sensitivity
  whitening <- diag(nrow(variance))[seq_len(nrow(sensitivity)), , drop = FALSE]
  slopes <- utils::tail(seq_len(nrow(sensitivity)), scores$input$columns)
  if (length(slopes) > 0) whitening[slopes, slopes] <- solve(scores$jacobian, tol = 0)
  levels <- level_jacobian(fit$model$template)
  whitening[seq_len(nrow(levels)), seq_len(nrow(levels))] <- solve(levels)
  root <- whitening[, regular, drop = FALSE]
  spread <- root %*% variance[regular, regular, drop = FALSE] %*% t(root)
  sum(sensitivity * spread) + parameter_count(fit) - sum(regular)
}

trend_count <- function(fit) {
  n <- point_count(fit_pattern(fit))
  free <- has_free_theta(fit$specification$mechanism)
  empty <- sum(fit_table(fit)$status == "empty")
  if (inherits(fit, "ipp_cox_fit") && has_cox_formula(fit)) {
    return(empty + n * clustered_spread(fit, free))
  }
  standard <- if (free) standard_design(fit)
  scores <- over_simulations(fit_simulator(fit, adequacy_seed), 400, function(batch) {
    t(cbind(type_counts(batch), if (free) batch_sums(batch, standard(batch))))
  })
  counts <- rowMeans(scores)[seq_along(fit$parameters$beta)]
  expected <- c(counts, rep(sum(counts), nrow(scores) - length(counts)))
  empty + sum(apply(scores, 1, stats::var) / expected)
}

# The mean over the fit's points of the variance of the log trend.
clustered_spread <- function(fit, free) {
  model <- fit$model
  variance <- vcov(fit)
  if (!free) {
    return(max(variance["log_beta", "log_beta"], 0))
  }
  own <- c("log_beta", model$mechanism$trend$columns)
  peak <- level_gradient(model, specified_trend(fit_pattern(fit), fit$specification))
  slopes <- design_moments(model)$root * trend_power(model$mechanism, model$space)
  root <- rbind(c(1, -peak), cbind(0, slopes))
  sum(root %*% variance[own, own] * root)
}

#' @rdname anova.ipp_fit
#' @export
extractAIC.ipp_fit <- function(fit, scale = 0, k = 2, ...) {
  check_number(k, min = 0)
  objective <- criterion_objective(check_fit(fit))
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
