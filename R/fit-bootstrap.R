# The one bootstrap variance: the spread of the estimates over simulations of the fit.

# The share of simulations that may have no finite estimate without a warning. So many could fill
# one tail of a 95% interval.
tolerated_failures <- 0.025

# The variance and the bias of a fit's `finite_coefficients()`, as from `new_variance_estimate()`.
bootstrap_variance <- function(fit, nsim) {
  specification <- chosen_specification(fit)
  effort <- new_effort(specification$control, rough = TRUE, normalised = FALSE)
  refit <- refitter(fit, specification, effort)
  values <- finite_coefficients(fit)
  spline_fit <- refit_with_spline(fit)
  source <- spline_fit %||% fit
  replicates <- as.matrix(bootstrap_values(source, nsim, NULL, names(values), function(X) {
    replicate_coefficients(refit(X), fit$model$mechanism)
  }))
  replicates <- replicates[rowSums(is.finite(replicates)) > 0, , drop = FALSE]
  infinite <- t(t(!is.finite(replicates)) & is.finite(values))
  lost <- lost_coefficients(fit, colSums(infinite) > tolerated_failures * nsim)
  infinite[, lost] <- FALSE
  replicates[, lost] <- NA
  failed <- nsim - sum(rowSums(infinite) == 0)
  report_failures(failed, nsim)
  truth <- finite_coefficients(source)[seq_along(values)]
  errors <- sweep(finite_replicates(replicates, infinite, fit_layout(fit)), 2, truth)
  bias <- replace(colMeans(errors), lost, 0)
  # The refits have no correction for a blur, so their bias is one that the fit no longer has.
  if (has_blur_correction(fit)) bias[template_positions(fit_layout(fit))] <- 0
  new_variance_estimate(
    "bootstrap", widened(stats::cov(errors), spline_fit), bias = bias,
    mc_error = sd_error(nrow(errors)), failed = failed,
    drawn_from = if (!is.null(spline_fit)) "smooth"
  )
}

# Simulations from a kernel or Voronoi estimate cannot show its bias, since they have that estimate
# as their truth. This returns the `fit` made again with a spline in its place. It is NULL for any
# other trend, for one that differs between types, and if the spline fails.
refit_with_spline <- function(fit) {
  given <- chosen_specification(fit)
  if (!is_nonparametric(given$mechanism$trend) || is_typed(given$mechanism$trend)) {
    return(NULL)
  }
  X <- fit_pattern(fit)
  mechanism <- with_trend(given$mechanism, stats::as.formula("~ s(x, y)", baseenv()))
  effort <- new_effort(given$control, normalised = FALSE)
  spline_fit <- if_simulated({
    given <- with_specification(
      given, mechanism = resolve_mechanism(mechanism, space_of(X), NULL), joint = FALSE
    )
    fit_specification(X, given, effort, checks = character())
  })
  is_usable <- isTRUE(spline_fit$converged) && !"coarse_smooth" %in% names(spline_fit$caveats)
  if (is_usable) spline_fit
}

# The coefficients from the `solution` for one simulation, under the theta of the data's
# `mechanism`, or NA if it did not converge. They have no ceiling, since a strength that is held at
# one would understate its own spread and that of beta.
replicate_coefficients <- function(solution, mechanism) {
  theta <- shown_theta(solution$best$models[[1]]$mechanism)
  # If the first level of a factor is empty, the coefficients of the others change their meaning.
  if (!is_converged(solution) || !setequal(names(theta), names(shown_theta(mechanism)))) {
    return(NA_real_)
  }
  c(
    pooled_parameters(solution$best$uncapped, fitted_template(solution$best)),
    theta[names(mechanism$theta)]
  )
}

# The positions of the coefficients that have no variance, among those that are `often_infinite` in
# the simulations. A strength with few pairs has limits of another kind. A level of a factor with
# few points has none, which the user is told.
lost_coefficients <- function(fit, often_infinite) {
  layout <- fit_layout(fit)
  slopes <- intersect(layout$slopes, which(often_infinite))
  if (length(slopes) > 0) {
    warn_inhompp(
      "Many simulations have no point to estimate {.var {names(often_infinite)[slopes]}}, so
       {?it has/they have} no variance.",
      "convergence"
    )
  }
  strengths <- intersect(layout$interaction, which(often_infinite))
  c(slopes, if (length(strengths) > 0) intersect(strengths, layout$interaction[scarce_terms(fit)]))
}

# The `replicates` with no `infinite` value. One with an infinite slope is left out. One with no
# close pair, or no point of a type, lies in the lower tail: it gets half the least gamma or beta
# seen.
finite_replicates <- function(replicates, infinite, layout) {
  least <- apply(replace(replicates, infinite, Inf), 2, min) - log(2)
  replicates[infinite] <- least[col(replicates)[infinite]]
  replicates[rowSums(infinite[, layout$slopes, drop = FALSE]) == 0, , drop = FALSE]
}

report_failures <- function(failed, nsim) {
  if (failed > nsim / 2) {
    abort_inhompp(c(
      "{failed} of {nsim} simulations have no finite estimate, so there is no variance.",
      i = "There are too few points or close pairs. Use a simpler model or a larger {.arg r}."
    ), "convergence")
  }
  if (failed > tolerated_failures * nsim) {
    warn_inhompp(
      "{failed} of {nsim} simulations have no finite estimate, so variances may be too small.",
      "convergence"
    )
  }
}

# An estimate less the bias that a `spline_fit` shows is at least as uncertain as that fit's own. So
# this raises the standard errors of the `variance` to those, where a formula gives them.
widened <- function(variance, spline_fit) {
  own <- if (!is.null(spline_fit)) formula_variance(spline_fit)
  if (is.null(own)) {
    return(variance)
  }
  ratios <- diag(own$variance)[seq_len(nrow(variance))] / diag(variance)
  variance * tcrossprod(sqrt(pmax(replace(ratios, !is.finite(ratios), 1), 1)))
}
