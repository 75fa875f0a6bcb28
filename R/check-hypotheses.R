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
#' statistic at least as large as the data's, the p-value is \eqn{(1 + k) / (1 + nsim)}. A range
#' that was profiled is profiled again in each simulation, so the test allows for that choice. A
#' simulation that cannot be fitted counts among those \eqn{k}, and a note says how many there
#' were.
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
#'   the simulations in `simulated`. From `interaction_test()`, `p_values` holds the p-value of
#'   each statistic that the template has. They are not adjusted for their number, so choose one
#'   beforehand. The data frame `replicates` holds the statistics and the estimates for each
#'   simulation.
#' @references Jensen, E. B. V. and Nielsen, L. S. (2000) Inhomogeneous Markov point processes by
#'   transformation. *Bernoulli* 6, 761-782, section 5.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' fit <- ipp_fit(pines, strauss(r = 0.02), by_transformation(~y))
#' interaction_test(fit, nsim = 19, seed = 1)
#' homogeneity_test(fit, nsim = 19, seed = 1)
#' @export
interaction_test <- function(fit, statistic = "lr", nsim = 99, seed = NULL) {
  name <- deparse1(substitute(fit))
  fit <- check_fit(fit)
  specification <- fit$specification
  check_choice(statistic, c("lr", "wald", "estimate"))
  check_testable(specification$template, statistic)
  # Fits of formats 1 and 2 kept the border of their longest candidate.
  if (any(fit$upgraded_from < 3)) specification$border <- fit$border
  refit <- refitter(fit, specification)
  tested <- c(statistic, setdiff(testable_statistics(specification$template), statistic))
  observed <- test_statistics(
    fit$model, best_objective(fit), fit$log_ratio, fit$wald, fit_problem(fit)
  )
  null <- fit_specification(fit_pattern(fit), independent_specification(fit))
  bootstrap_test("no interaction", name, observed, tested, null, nsim, seed, function(X) {
    solution <- refit(X)
    best <- solution$best
    if (!is_converged(solution)) {
      return(NA)
    }
    test_statistics(
      best$models[[1]], best$objective, best$reported$log_ratio, best$wald, solution$problem
    )
  })
}

# The specification of the Poisson model with a fit's trend, for all the points.
independent_specification <- function(fit) {
  given <- fit$specification
  template <- without_interaction(given$template)
  mechanism <- with_setting(given$mechanism, mechanism_setting(fit$model$mechanism))
  methods <- fit_methods(template, mechanism)
  with_specification(
    given, template = template, mechanism = mechanism, border = 0, joint = FALSE,
    method = if (given$method %in% methods) given$method else methods[1]
  )
}

# The statistics of a fitted `model`, and then its template's coefficients. The model has this
# `objective` in its `problem`. A likelihood has a `log_ratio` to the Poisson model, and a Gibbs fit
# has Wald's statistic.
test_statistics <- function(model, objective, log_ratio, wald, problem) {
  UseMethod("test_statistics", model$template)
}

#' @export
test_statistics.ipp_gibbs <- function(model, objective, log_ratio, wald, problem) {
  c(
    lr = 2 * (log_ratio %||% (objective - poisson_objective(problem))), wald = wald,
    estimate = max(abs(log(template_strengths(model$template))), 0),
    model_coefficients(model$template, homogeneous())
  )
}

testable_statistics <- function(template) UseMethod("testable_statistics")

#' @export
testable_statistics.ipp_gibbs <- function(template) {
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

#' @rdname interaction_test
#' @export
homogeneity_test <- function(fit, nsim = 99, seed = NULL) {
  name <- deparse1(substitute(fit))
  fit <- check_fit(fit)
  specification <- fit$specification
  if (specification$mechanism$trend$kind == "constant") {
    abort_inhompp(
      c("{.arg fit} has no trend to test.", i = "Fit a mechanism such as {.fn by_trend}.")
    )
  }
  # Given n, a trend that is left out would be fitted as attraction, which the null must not have.
  null <- with_specification(
    specification, mechanism = homogeneous(),
    capped = specification$capped || !is_attractive(fit$model$template)
  )
  with_seed(seed, {
    null_fit <- fit_specification(fit_pattern(fit), null)
    ratio <- if (fit$method == "likelihood" && fit$border == 0) full_ratio else poisson_ratio
    ratio <- ratio(fit, null_fit)
    observed <- c(lr = ratio$observed)
    bootstrap_test("homogeneity", name, observed, "lr", null_fit, nsim, NULL, ratio$of_simulation)
  })
}

# Twice the log likelihood ratio of a `fit` to the homogeneous `null_fit`: that which is `observed`,
# and a function that gives it for a simulation.
full_ratio <- function(fit, null_fit) {
  refit <- refitter(fit, fit$specification)
  refit_null <- refitter(null_fit, null_fit$specification)
  list(
    observed = 2 * (best_objective(fit) - best_objective(null_fit)),
    of_simulation = function(X) 2 * (refit(X)$best$objective - refit_null(X)$best$objective)
  )
}

# The same for the Poisson likelihood, which serves where the fit has no likelihood of all its
# points.
poisson_ratio <- function(fit, null_fit) {
  trend_fit_of <- trend_refitter(fit, fit$specification)
  list(
    observed = 2 * fit$first_step$log_weight,
    of_simulation = function(X) 2 * total_log_weight(trend_fit_of(X)$weightings[[1]], X)
  )
}

# The test of a `hypothesis` by refits to simulations of the fit `null`. `values_of` gives numbers
# like those `observed`. Each of those `tested` gets a p-value, and the first is the statistic.
bootstrap_test <- function(hypothesis, name, observed, tested, null, nsim, seed, values_of) {
  nsim <- check_count(nsim)
  if (!null$converged) {
    warn_inhompp(
      "The fit of the null model did not converge, so the p-value is in doubt.", "convergence"
    )
  }
  statistic <- new_statistic(
    cbind(observed), batch_evaluator(null$model$space, length(observed), values_of)
  )
  ordering <- on_rows(failures_first_ordering(), match(tested, names(observed)))
  check <- run_check(statistic, simulator_source(recorded_simulator(null, seed)), ordering, nsim)
  replicates <- as.data.frame(unname(t(check$values[, -1, drop = FALSE])))
  names(replicates) <- names(observed)
  failed <- sum(is.na(replicates[[tested[1]]]))
  monte_carlo_test(
    paste("Parametric bootstrap test of", hypothesis), name, observed[tested[1]], c(nsim = nsim),
    check$p_value[[1]],
    simulated = replicates[[tested[1]]], replicates = replicates,
    p_values = stats::setNames(check$p_value, tested),
    notes = if (failed > 0) paste(failed, "simulations could not be fitted, and count as large.")
  )
}

# Takes each row as a test of its own, in which large values are extreme. A refit that failed counts
# as larger than any, which can only raise the `p_value`.
failures_first_ordering <- function() {
  new_ordering("size", function(values) {
    values[is.na(values) & col(values) > 1] <- Inf
    list(p_value = apply(values, 1, share_as_large))
  })
}
