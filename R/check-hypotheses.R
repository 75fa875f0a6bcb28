#' Tests of no interaction and of homogeneity
#'
#' @description
#' `interaction_test()` asks whether the points interact, once the trend is allowed for.
#' `homogeneity_test()` asks whether there is a trend, once the interaction is allowed for. A small
#' p-value says yes.
#'
#' ```r
#' fit <- ipp_fit(spatstat.data::residualspaper$Fig1, strauss(r = 0.2), by_trend(~y))
#' interaction_test(fit)
#' ```
#'
#' @details
#' Both are parametric bootstraps. The null model is fitted to the data and simulated, and the
#' statistic is computed from each simulation as it was from the data. If \eqn{k} simulations have a
#' statistic at least as large as the data's, the p-value is \eqn{(1 + k) / (1 + nsim)}. A
#' simulation that cannot be fitted counts among those \eqn{k}, and a note says how many there were.
#'
#' @section The test of no interaction:
#' The null model is the Poisson process with the same kind of trend, which is estimated again from
#' each simulation. The statistic is one of:
#'
#' * `"lr"`: twice the log ratio of the fit's likelihood, or pseudolikelihood, to the Poisson one;
#' * `"wald"`: the square of \eqn{\log \gamma} or \eqn{\log \eta}, over a variance from the
#'   curvature of that likelihood;
#' * `"estimate"`: the largest absolute value of \eqn{\log \gamma} or \eqn{\log \eta}.
#'
#' Under `strauss()`, \eqn{\gamma} is at most 1 unless the fit has `conditional = TRUE`, so the test
#' sees only repulsion. A hard core and the [cox_templates] have only `"lr"`. For the latter it is
#' twice the gain in whatever their `method` maximises.
#'
#' @section The test of homogeneity:
#' The null model is the same template with no trend. For a likelihood fit with no border, the
#' statistic is twice the log likelihood ratio. For any other it is twice the log ratio of the
#' Poisson likelihoods, since two fits with borders could model different points. That statistic
#' ignores the interaction, but the test is valid because the simulations do not.
#'
#' With `conditional = TRUE`, a Strauss null keeps \eqn{\gamma} at most 1 if the fit has it so. It
#' would otherwise mimic the trend by collapsing into a clump.
#'
#' @param fit An [ipp_fit()].
#' @param statistic `"lr"`, `"wald"` or `"estimate"`.
#' @param nsim A whole number of simulations.
#' @inheritParams simulate.ipp_model
#' @return An `htest`, with the Monte Carlo error of the p-value in `mc_se`, and the statistics of
#'   the simulations in `simulated`. From `interaction_test()`, `p_values` holds the p-values of all
#'   three statistics, and the data frame `replicates` holds them and the estimates for each
#'   simulation.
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
  specification <- for_replicates(specification, fit)
  # Older fits kept the border of their longest candidate.
  if (fit$format_version < 3) specification$border <- fit$border
  null <- utils::modifyList(specification, list(border = 0, joint = FALSE))
  null$template <- without_interaction(specification$template)
  null$mechanism <- with_setting(null$mechanism, mechanism_setting(fit$model$mechanism))
  methods <- fit_methods(null$template, null$mechanism)
  if (!null$method %in% methods) null$method <- methods[1]
  tested <- testable_statistics(specification$template)
  bootstrap_test(
    "no interaction", name, await(test_statistics(fit)), c(statistic, setdiff(tested, statistic)),
    await(fit_task(fit_pattern(fit), null)), nsim, seed,
    function(X) {
      and_then(fit_task(X, specification), function(fit) {
        if (fit$converged) test_statistics(fit) else NA
      })
    }
  )
}

# A task for the statistics, and then the estimates.
test_statistics <- function(fit) UseMethod("test_statistics")

#' @export
test_statistics.ipp_fit <- function(fit) {
  psi <- log(interaction_strengths(fit$model$template))
  estimates <- coef(fit)[seq_len(1 + template_rules(fit$model$template)$terms)]
  own <- c(wald = fit$wald, estimate = max(abs(psi), 0), estimates)
  and_then(fit$log_ratio %||% pseudo_log_ratio(fit), function(ratio) c(lr = 2 * ratio, own))
}

testable_statistics <- function(template) UseMethod("testable_statistics")

#' @export
testable_statistics.ipp_template <- function(template) {
  if (has_terms(template)) c("lr", if (has_free_strength(template)) c("wald", "estimate"))
}

check_testable <- function(template, statistic) {
  if (!statistic %in% testable_statistics(template)) {
    abort_inhompp(c(
      "{.arg fit} has no estimate of an interaction to test by {.val {statistic}}.",
      i = 'Fit a template such as {.fn strauss}. For a hard core or clusters, use
           {.code statistic = "lr"}.'
    ))
  }
}

pseudo_log_ratio <- function(fit) {
  trend_fit <- specified_trend(fit_pattern(fit), fit$specification)
  poisson <- poisson_objective(new_observations(trend_fit, fit$border, fit$specification))
  and_then(poisson, function(value) best_objective(fit) - value)
}

#' @rdname interaction_test
#' @export
homogeneity_test <- function(fit, nsim = 99, seed = NULL) {
  name <- deparse1(substitute(fit))
  specification <- check_fit(fit)$specification
  if (specification$mechanism$trend$kind == "constant") {
    abort_inhompp(
      c("{.arg fit} has no trend to test.", i = "Fit a mechanism such as {.fn by_trend}.")
    )
  }
  null <- specification
  null$mechanism <- homogeneous()
  null$capped <- !is_attractive(fit$model$template)
  specification <- for_replicates(specification, fit)
  full <- fit$method == "likelihood" && fit$border == 0
  gain <- function(fits) 2 * (best_objective(fits[[1]]) - best_objective(fits[[2]]))
  value_of <- function(X) {
    if (!full) {
      return(2 * sum(log_weight_at(specified_trend(X, specification)$weighting, X)))
    }
    and_then(side_by_side(list(specification, null), function(own) fit_task(X, own), 1), gain)
  }
  X <- fit_pattern(fit)
  with_seed(seed, {
    homogeneous_fit <- await(fit_task(X, null))
    observed <- c(lr = if (full) gain(list(fit, homogeneous_fit)) else value_of(X))
    bootstrap_test("homogeneity", name, observed, "lr", homogeneous_fit, nsim, NULL, value_of)
  })
}

# `values_of` gives numbers like those `observed`. The first of those `tested` is the statistic.
bootstrap_test <- function(hypothesis, name, observed, tested, null, nsim, seed, values_of) {
  nsim <- check_count(nsim)
  if (!null$converged) {
    warn_inhompp(
      "The fit of the null model did not converge, so the p-value is in doubt.", "convergence"
    )
  }
  replicates <- bootstrap_values(null, nsim, seed, names(observed), values_of)
  # The slack keeps ties as ties, whatever the rounding.
  large <- is.na(replicates[tested]) | t(t(replicates[tested]) >= observed[tested] - 1e-9)
  p_values <- (1 + colSums(large)) / (1 + nsim)
  failed <- sum(is.na(replicates[[tested[1]]]))
  monte_carlo_test(
    paste("Parametric bootstrap test of", hypothesis), name, observed[tested[1]], c(nsim = nsim),
    p_values[[1]],
    simulated = replicates[[tested[1]]], replicates = replicates, p_values = p_values,
    notes = if (failed > 0) paste(failed, "simulations could not be fitted, and count as large.")
  )
}
