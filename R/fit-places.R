#' Model the types, given the places
#'
#' @description
#' `ipp_fit(conditional = "places")` takes the places of the points as fixed, and asks whether the
#' type of a point depends on the types of its neighbours. It suits cells in tissue, survival, and
#' cases and controls. Whatever all types share, such as the packing of cells, drops out.
#'
#' ```r
#' ipp_fit(spatstat.data::amacrine, multitype(strauss(r = 0.07)), conditional = "places")
#' ```
#'
#' @section The model:
#' Given all other types, the chance that a point has the type \eqn{k} is proportional to
#' \deqn{\beta_k \exp(\theta_k \cdot \tau) \prod_l \gamma_{kl}^{t_l},}
#' where \eqn{t_l} is what the template counts of its neighbours of the type \eqn{l}. Any template
#' that [multitype()] takes will do, and no strength has a ceiling. The fit maximises the product of
#' these chances, which is a pseudolikelihood with no integral. Points in the `border` count only as
#' neighbours. Where nothing lies beyond the window, as at the edge of a tissue, use `border = 0`.
#'
#' * **Strengths are relative.** If all pairs have one range, multiplying every \eqn{\gamma} by one
#'   number changes no chance. They are then scaled so that the average close pair has strength 1,
#'   as a geometric mean. Above 1, two types meet more readily than that pair.
#' * **The reference type** has \eqn{\beta = 1} and no slopes, and the others are relative to it. It
#'   is the first, unless that has under a tenth of the points of the commonest. \eqn{\beta} holds
#'   where the terms of the trend have their means over the points.
#' * **What the data cannot tell is `NA`**, and prints as unknown. A strength is 0 only if a pair of
#'   types is never close although it was to be expected.
#'
#' @section Trends and distances:
#' `X ~ marks * (x + z)` gives each type its own slopes. Terms without `marks` cancel. A covariate
#' need be known only at the points: `data` may be a data frame with a row for each. With
#' `by_trend(smooth_trend())` each type's share follows a kernel estimate, which leaves out the
#' point itself. That takes up part of any attraction within a type.
#'
#' [by_scaling()], [by_pair_scaling()] and [by_transformation()] measure distances by the density of
#' all the points, so that a neighbourhood is alike in dense and in loose tissue. That density does
#' not depend on the types, and so adds no uncertainty. Both can be given, as in
#' `ipp_fit(X ~ marks * x, template, by_scaling(smooth_trend()), conditional = "places")`.
#'
#' @section What can be done with the fit:
#' * `print()`, `plot()`, `coef()`, `tidy()`, `glance()` and `update()` are as for any [multitype()]
#'   fit. The plot is the heat map of the strengths. The printout names a pair if it is clear at 5%
#'   after Bonferroni's correction. Intervals and p-values are not adjusted.
#' * `vcov()` and `confint()` use a sandwich variance, which sums over close pairs of points. It
#'   allows for dependence up to three times the template's range, such as that in *nests*, or
#'   patches, of one type. With under ten close pairs, the limits of a strength are those of a
#'   Poisson count, widened for the other estimates. Other limits are at least as wide as those of
#'   a jackknife over 16 blocks, which `tidy()` shows as the rule `"blocks"`. A range that was
#'   profiled, and a kernel trend, are taken as known.
#' * `anova()` compares nested fits, or adds the terms of one fit in turn, with the interaction
#'   first. It refers the pseudolikelihood ratio to a scaled chi-squared law.
#' * `simulate()` relabels the points. Each pattern is the end of its own chain, whose length a
#'   trial run sets. It warns if that run does not settle, as when strong attraction freezes the
#'   nests. Such attraction can also let one type take over: see `hold_counts`.
#' * [ipp_envelope()] and [envelope_test()] compare the close pairs of each two types with those of
#'   relabellings, or take any `fun`. These keep the count of each type. They all start from one
#'   pattern, which is reached by running the chain backward from the data, so the test is valid
#'   even if the chain is slow.
#' * `predict()` gives a matrix with the chance of each type at each point, and `residuals()` the
#'   observed types less those chances.
#'
#' It has no likelihood, and says nothing of the places, so other functions refuse it.
#'
#' @param object The result of `ipp_fit(conditional = "places")`.
#' @param type `"conditional"` for the chances given the neighbours' types, or `"trend"` for those
#'   of a point with no neighbour.
#' @param nsim A whole number: how many patterns.
#' @param control The result of [ipp_control()]. Each of its `steps` relabels one point.
#' @param hold_counts `TRUE` to keep the data's count of each type, or `FALSE` to leave the counts
#'   to the model. `NULL` leaves them to it unless the trial run drifts far from the data's, and
#'   then holds them with a warning.
#' @param test `"Chisq"` for p-values, or `"none"`.
#' @param ... For `anova()`, more fits to the same points. For `update()`, arguments of [ipp_fit()].
#' @inheritParams simulate.ipp_model
#' @return The fit is a list of class `ipp_places_fit`. Its `parameters`, `pattern`, `profile`,
#'   `converged`, `caveats`, `border` and `used` are as in [ipp_fit()]. `$parameters$theta` has the
#'   slopes of the types.
#' @references Besag, J. (1975) Statistical analysis of non-lattice data. *The Statistician* 24,
#'   179-195.
#'
#'   Besag, J. and Clifford, P. (1989) Generalized Monte Carlo significance tests. *Biometrika* 76,
#'   633-642.
#' @seealso [association_test()] with `null = "labels"`, which needs no model.
#' @concept types
#' @examples
#' cells <- spatstat.data::amacrine
#' fit <- ipp_fit(cells, multitype(strauss(r = 0.07)), conditional = "places")
#' fit
#' anova(fit)
#' plot(simulate(fit, seed = 1)[[1]], main = "")
#' envelope_test(fit, nsim = 199, seed = 1)
#' @name given_places
NULL

# The fit for the arguments that were `given` to `ipp_fit()`, as from `plain_arguments()`.
fit_given_places <- function(given) {
  roles <- trend_roles(given$mechanism, given$trend)
  template <- places_template(given$template)
  X <- check_pattern(given$X, "X", solid = TRUE, typed = TRUE)
  check_present_types(X, NULL)
  covariates <- split_covariates(given$covariates, X)
  specification <- new_specification(
    X, template, roles$mechanism, given$method, given$joint, FALSE, given$border,
    covariates$maps, given$control, given$boundary
  )
  check_places_specification(specification, space_of(X))
  trend <- new_type_trend(roles$trend, X, covariates)
  report_unused(covariates$maps, c(mechanism_variables(roles$mechanism), trend$variables))
  specification <- with_specification(
    specification, conditional = "places", capped = FALSE, trend = trend,
    spare = c(lapply(covariates$maps, kept_covariate), covariates$columns)
  )
  new_places_fit(solve_problem(places_problem(X, specification)))
}

# The user's `template`, without any part that acts on all points alike.
places_template <- function(template) {
  if (is_sized(template)) {
    abort_unsupported('conditional = "places"', "It models types, and takes no `sized()` template.")
  }
  template <- as_template(template)
  if (inherits(template, "ipp_gibbs") && !has_terms(template) && !is_multitype(template)) {
    return(multitype(no_interaction()))
  }
  if (!is_multitype(template)) {
    abort_inhompp(c(
      "Given the places, {.arg template} must tell the types apart.",
      i = "Use {.fn multitype}, as in {.code multitype(strauss(r))}."
    ), "unsupported")
  }
  shared <- shared_of(template_values(template))
  if (!is.null(shared)) {
    inform_inhompp(
      "Given the places, the part of {.arg template} that acts on all points alike cancels.",
      class = "cancels"
    )
    template$parameters[names_but_beta(shared)] <- NULL
    template$options$shared <- NULL
  }
  template
}

check_places_specification <- function(specification, space) {
  faults <- c(
    `method = "likelihood"` = specification$method == "likelihood",
    `joint = TRUE` = specification$joint
  )
  if (any(faults)) {
    abort_inhompp(c(
      "{.code {names(which(faults))[1]}} cannot go with {.code conditional = \"places\"}.",
      i = "Leave it out. The types are fitted by pseudolikelihood, with the distances held."
    ), "unsupported")
  }
  check_setting(specification$template, specification$mechanism, space, specification$boundary)
}

# A problem as in `new_problem()`, whose weighting only sets the distances. Its specification has
# the `trend` of the types: see `new_type_trend()`.
places_problem <- function(X, specification, ...) {
  problem <- new_problem(
    list(X), specification, new_effort(specification$control), ..., tiles = NULL
  )
  structure(problem, class = "ipp_places_problem")
}

# The estimate of each candidate also reports its `parameters` in the engine's order.
#' @export
maximise_pseudolikelihood.ipp_places_problem <- function(problem) {
  X <- problem$patterns[[1]]
  trend <- problem$specification$trend
  used <- problem$regions[[1]]$used
  if (!any(used)) raise_failure(list(failure = "empty_interior"))
  held <- held_places_parameters(problem$candidates[[1]], trend)
  shares <- log(c(type_counts(as_batch(X))))
  guess <- replace(numeric(length(held)), seq_along(shares), shares - shares[trend$reference])
  results <- run_model(
    "label_fit", places_input(X, problem$weightings[[1]], trend, used),
    templates = lapply(problem$candidates, engine_template), free = is.na(held),
    start = ifelse(is.na(held), guess, held), label = "Fitting"
  )
  Map(function(result, candidate) {
    values <- exp(result$parameters)
    layout <- problem$layout
    fitted <- with_estimates(candidate, values[layout$intercepts], values[layout$interaction])
    new_estimate(
      "places", list(new_model(fitted, problem$weightings[[1]])),
      objective = if (is.finite(result$objective)) result$objective else -Inf, used = sum(used),
      converged = result$converged == 1, reported = result["parameters"]
    )
  }, results, problem$candidates)
}

# The parameters in the engine's order, with NA for those to estimate: the intercepts, psi with any
# hard core, and then the slopes of all types for each column of the `trend` in turn.
held_places_parameters <- function(candidate, trend) {
  relative <- replace(rep(NA_real_, type_count(candidate)), trend$reference, 0)
  beta <- candidate$parameters$beta
  intercepts <- if (is.null(beta)) relative else log(beta)
  c(intercepts, template_psi(candidate), rep(relative, length(trend$columns)))
}

# The engine's inputs for the pattern `X`, of which some points are `used`. It takes the points in
# this `order`.
places_input <- function(X, weighting, trend, used, order = strip_order(X)) {
  points <- new_pattern(take_points(X, order), space_of(X))
  c(labelled_input(points, weighting), list(
    used = used[order], columns = length(trend$columns),
    design = trend$design[, order, drop = FALSE], offsets = trend$offsets[, order, drop = FALSE]
  ))
}
