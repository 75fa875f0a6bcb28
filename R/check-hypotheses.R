#' Tests of no interaction and of homogeneity
#'
#' Both are parametric bootstraps: the null model is fitted to the data and simulated, and the
#' statistic is computed from each simulation as it was from the data. The p-value is
#' (1 + as large) / (1 + `nsim`). A simulation that cannot be fitted counts as large, and a note
#' says how many there were.
#'
#' `interaction_test()` takes as its null the Poisson process with the same kind of trend. Its
#' statistic is one of:
#'
#' * `"lr"`: twice the log ratio of the fit's likelihood, or pseudolikelihood, to the Poisson one;
#' * `"wald"`: the squared log interaction over its variance, from the curvature of that objective;
#' * `"estimate"`: the largest absolute log interaction.
#'
#' Under `strauss()` with n free, \eqn{\gamma} is at most 1, so the test sees only repulsion.
#'
#' `homogeneity_test()` takes as its null the same template with no trend. For a likelihood fit
#' with no border, its statistic is twice the log likelihood ratio. Otherwise two fits would model
#' different points, so it is twice the log ratio of the Poisson likelihoods. That ignores the
#' interaction, but the simulations do not.
#'
#' @param fit An [ipp_fit()].
#' @param statistic `"lr"`, `"wald"` or `"estimate"`.
#' @param nsim A whole number of simulations.
#' @inheritParams simulate.ipp_model
#' @return An `htest`, with the Monte Carlo error of the p-value in `mc_se`, and the statistics of
#'   the simulations in `simulated`.
#' @references Jensen, E. B. V. and Nielsen, L. S. (2000) Inhomogeneous Markov point processes by
#'   transformation. *Bernoulli* 6, section 5.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' fit <- ipp_fit(pines, strauss(r = 0.02), by_transformation(~y))
#' interaction_test(fit, nsim = 19, seed = 1)
#' homogeneity_test(fit, nsim = 19, seed = 1)
#' @export
interaction_test <- function(fit, statistic = "lr", nsim = 99, seed = NULL) {
  name <- deparse1(substitute(fit))
  specification <- check_fit(fit)$specification
  check_choice(statistic, c("lr", "wald", "estimate"))
  check_testable(specification$template, statistic)
  value_of <- function(fit) {
    psi <- template_psi(fit$model$template)[seq_len(template_rules(fit$model$template)$terms)]
    switch(statistic,
      lr = 2 * (fit$log_ratio %||% pseudo_log_ratio(fit)),
      wald = fit$wald,
      estimate = max(abs(psi))
    )
  }
  specification$border <- fit$border
  null <- utils::modifyList(specification, list(border = 0, joint = FALSE))
  null$template <- no_interaction()
  null$mechanism$nu <- fit$model$mechanism$nu
  bootstrap_test(
    "no interaction", name, stats::setNames(value_of(fit), statistic),
    fit_specification(fit_pattern(fit), null), nsim, seed,
    function(X) value_of(fit_specification(X, specification))
  )
}

check_testable <- function(template, statistic) {
  rules <- template_rules(template)
  estimated <- rules$terms > 0 && is.null(template$parameters[[rules$strength]])
  if (template$name == "no_interaction" || (statistic != "lr" && !estimated)) {
    abort_inhompp(c(
      "{.arg fit} has no estimate of an interaction to test.",
      i = 'Fit a template such as {.fn strauss}. For a hard core, use {.code statistic = "lr"}.'
    ))
  }
}

pseudo_log_ratio <- function(fit) {
  X <- fit_pattern(fit)
  specification <- fit$specification
  first <- first_step(X, with_widest_nu(specification$mechanism), specification$boundary)
  problem <- new_problem(X, first$weighting, fit$border, specification)
  max(fit$profile$objective) - poisson_objective(problem, first, specification)
}

#' @rdname interaction_test
#' @export
homogeneity_test <- function(fit, nsim = 99, seed = NULL) {
  name <- deparse1(substitute(fit))
  specification <- check_fit(fit)$specification
  if (specification$mechanism$name == "homogeneous") {
    abort_inhompp(c("{.arg fit} has no trend to test.", i = "Fit a mechanism such as {.fn by_trend}."))
  }
  null <- specification
  null$mechanism <- homogeneous()
  objective <- function(X, specification) max(fit_specification(X, specification)$profile$objective)
  full <- fit$method == "likelihood" && fit$border == 0
  value_of <- function(X) {
    if (full) {
      return(2 * (objective(X, specification) - objective(X, null)))
    }
    2 * sum(log_weight_at(first_step(X, with_widest_nu(specification$mechanism))$weighting, X))
  }
  X <- fit_pattern(fit)
  with_seed(seed, {
    homogeneous_fit <- fit_specification(X, null)
    gain <- max(fit$profile$objective) - max(homogeneous_fit$profile$objective)
    observed <- c(lr = if (full) 2 * gain else value_of(X))
    bootstrap_test("homogeneity", name, observed, homogeneous_fit, nsim, NULL, value_of)
  })
}

bootstrap_test <- function(hypothesis, name, observed, null, nsim, seed, value_of) {
  nsim <- check_count(nsim)
  if (!null$converged) {
    warn_inhompp("The fit of the null model did not converge, so the p-value is in doubt.", "convergence")
  }
  evaluate <- function(points) {
    tryCatch(
      if (points$counts > 0) value_of(new_pattern(points, null$model$space)) else NA_real_,
      inhompp_error_impossible = function(error) -Inf,
      inhompp_error = function(error) NA_real_
    )
  }
  simulated <- with_seed(seed, c(over_simulations(fit_simulator(null), nsim, function(batch) {
    rbind(unlist(map_with_progress(split_batch(batch), "Refitting", evaluate)))
  })))
  failed <- sum(is.na(simulated))
  # The slack keeps ties as ties, whatever the rounding.
  large <- is.na(simulated) | simulated >= observed - 1e-9
  monte_carlo_test(
    paste("Parametric bootstrap test of", hypothesis), name, observed, c(nsim = nsim),
    (1 + sum(large)) / (1 + nsim),
    simulated = simulated,
    notes = if (failed > 0) paste(failed, "simulations could not be fitted, and count as large.")
  )
}
