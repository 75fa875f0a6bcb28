#' Fit a model to a point pattern
#'
#' By default this maximises the log pseudolikelihood
#' \deqn{\sum_{x_i \in A} \log \lambda(x_i \mid X) - \int_A \lambda(u \mid X) \, du,}
#' where \eqn{\lambda} is the [conditional_intensity()] and \eqn{A} is the part of the window that
#' is at least `border` from its edge, in the model's own distance. Candidates for `r`, `sat`,
#' `nu` and `retention` are all fitted on the same \eqn{A}. The best is kept, and unless you gave
#' a `border`, fitted again with its own. Among eight or more, those far below the best are fitted
#' only to about 1%. A range left `NULL` is refined between the values of its grid.
#'
#' The integral is refined until the estimates settle: see [ipp_control()].
#'
#' `method = "likelihood"` maximises the likelihood of the points in \eqn{A}, given those in the
#' border. From the pseudolikelihood estimate it simulates, and maximises by importance sampling,
#' in turn, until a full-sized sample covers the maximum. The value of the likelihood then comes
#' from path sampling: see [logLik()][logLik.ipp_fit]. Both have Monte Carlo errors, which shrink
#' as `samples` in [ipp_control()] grows.
#'
#' A first-order trend is estimated together with the template. Where the trend changes the
#' distances there are two steps by default: \eqn{\theta} maximises the Poisson likelihood of all
#' the points, and the template is then fitted in the geometry that this gives. With `joint = TRUE`,
#' \eqn{\theta} is then searched for the highest objective, while \eqn{A} stays that of the two-step
#' estimate.
#'
#' [by_thinning()] is always fitted by likelihood, with the removed points as missing data. Newton
#' steps reweight two samples, one of the template and one of the removed points, and draw fresh
#' ones when they leave the region that those cover. With a formula there are two steps or a joint
#' fit, as above. With an estimated surface \eqn{\lambda}, \eqn{\beta} is such that the template has
#' the intensity \eqn{\sup \lambda / retention}.
#'
#' With `conditional = TRUE` the number of points is taken as fixed, in the fit and in its
#' simulations. Then \eqn{\gamma} may pass 1 under any template. \eqn{\beta} drops out of the
#' likelihood, and is reported from the pseudolikelihood at the fitted interaction.
#'
#' Where no pair of points is close, \eqn{\gamma} is 0. Where the data want a \eqn{\gamma} above 1
#' that the template does not allow, it is held at 1. Both come with a warning.
#'
#' @section Checks:
#' A fit warns when it is plainly unlike its data. The warning is kept in `caveats`, and printed
#' with the fit. The checks have their own seed, so they do not use R's random numbers.
#'
#' * **The count** (class `inhompp_warning_count`). Simulations of the fit have over 10% more or
#'   fewer points than the data, beyond Monte Carlo error. Pseudolikelihood does not match the
#'   count, and nor does a fit that leaves out a border. Try `method = "likelihood"`. This is
#'   checked where \eqn{\beta} is estimated, for up to 100,000 points.
#' * **Independence** (`inhompp_warning_dependence`). A Poisson fit assumes it, and so do its
#'   standard errors. The warning means that the data have far more or far fewer close pairs than
#'   the fit expects. Use a Cox or a Gibbs template. Silence does not prove independence: for a
#'   test, use [ipp_envelope()].
#' * **Phases** (`inhompp_warning_convergence`). Attraction, as in `strauss_hard()` with
#'   \eqn{\gamma > 1}, can give a model a sparse and a packed phase. If chains from an empty and a
#'   packed start disagree, a likelihood fit has not converged, and its `logLik()` is `NA`. Use a
#'   Cox template or `geyer_saturation()`. `simulate()` stops if its pilot chain packs.
#'
#' The count can take longer to check than the model took to fit, above all with attraction. In a
#' loop over simulated patterns, `options(inhompp.checks = FALSE)` turns off the first two checks.
#'
#' @param X A `ppp`, a `pp3` or an [ipp_pattern][as_pattern]. Its marks are ignored.
#' @param template A [template][templates]. Parameters left `NULL` are estimated.
#' @param mechanism A [mechanism][mechanisms]. A `theta` left `NULL` is estimated.
#' @param method `"pseudolikelihood"` or `"likelihood"`. `NULL` means the first, except under
#' thinning. The [cox_templates] have their own.
#' @param joint `TRUE` or `FALSE`: whether \eqn{\theta} is estimated with the template.
#' @param conditional `TRUE` or `FALSE`: whether to condition on the number of points.
#' @param border A number, at least 0. By default it is 0 for likelihood. For pseudolikelihood it is
#'   the template's reach: `r`, or `2 * r` for `geyer_saturation()` and
#'   `area_interaction()`.
#' @param control The result of [ipp_control()].
#' @inheritParams ipp_model
#' @return A list of class `ipp_fit`, with these fields among others:
#'   * `parameters`: the template's parameters, `theta` and `alpha`, on their natural scale;
#'   * `model` and `pattern`: the fitted [ipp_model()] and the data;
#'   * `profile`: a data frame with a row for each candidate, its estimates and its `objective`;
#'   * `range_profile`: for likelihood with a range left `NULL`, the same for the pseudolikelihood
#'     that chose it;
#'   * `converged`: `TRUE` or `FALSE`;
#'   * `caveats`: the text of each warning, named by its class;
#'   * `log_ratio` and `mc_se`: for likelihood, the log ratio to the Poisson fit with the same
#'     trend, and its Monte Carlo error;
#'   * `mc_errors`: for likelihood, the Monte Carlo errors of those of [coef()] that it estimates;
#'   * `trace`: for likelihood, a row for each sample, with the place where it was drawn, its size,
#'     the `distance` from there to the maximum in standard errors, and the share of its effective
#'     size that the step left (`efficiency`);
#'   * `intensity`: under thinning, that of the template;
#'   * `theta_profile`: for joint likelihood with one \eqn{\theta}, a table of the `statistic`, and
#'     of the `poisson` and the full `objective` less their values at the two-step estimate.
#'     `reduced` marks the rows that could be the maximum;
#'   * `border` and `used`: the border, and the number of points that clear it;
#'   * `quadrature`: the number of dummy `points`, and the largest `change` in a log-scale
#'     parameter at the last refinement;
#'   * `area_error`: the largest error measured in a scaled area, as a share of one ball.
#' @references Besag, J. (1977) Some methods of statistical analysis for spatial data. *Bulletin
#'   of the International Statistical Institute* 47, 77-92.
#'
#'   Prokešová, M., Hahn, U. and Jensen, E. B. V. Statistics for locally scaled point processes,
#'   equations (10) to (21).
#' @seealso [predict.ipp_fit()] for the methods of a fit, and [ipp_envelope()] to check one.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' ipp_fit(pines, strauss(r = 0.02), by_trend(~ x + y))
#' fit <- ipp_fit(pines, strauss(r = seq(0.01, 0.05, 0.005)), by_scaling(~ x + y))
#' fit$profile
#' @export
ipp_fit <- function(X, template = no_interaction(), mechanism = homogeneous(), method = NULL,
                    joint = FALSE, conditional = FALSE, border = NULL, covariates = NULL,
                    control = ipp_control(), boundary = "free") {
  X <- check_fit_pattern(X)
  specification <- new_specification(
    X, template, mechanism, method, joint, conditional, border, covariates, control,
    boundary
  )
  fit <- with_adequacy(await(fit_task(X, check_specification(specification, space_of(X)))))
  for (caveat in names(fit$caveats)) {
    warn_inhompp("{fit$caveats[[caveat]]}", caveat)
  }
  fit
}

check_fit_pattern <- function(X) {
  X <- check_pattern(X, solid = TRUE)
  if (point_count(X) == 0) {
    abort_inhompp(
      c("{.arg X} has no points, so nothing can be estimated.", i = "Check its window.")
    )
  }
  repeats <- sum(
    duplicated(if (is.null(X$coords)) complex(real = X$x, imaginary = X$y) else X$coords)
  )
  if (repeats > 0) {
    warn_inhompp(c(
      "{.arg X} has {repeats} duplicated point{?s}. Duplicates count as close pairs.",
      i = "If they are errors, remove them with {.code unique(X)}."
    ), "duplicates")
  }
  X
}

fit_pattern <- function(fit) own_pattern(fit$pattern)

check_fit <- function(fit) {
  check_class(fit, "ipp_fit", "the result of `ipp_fit()`")
  check_format(fit, "fit")
  fit
}

# A fit has its own only if that is not the best of its profile.
best_objective <- function(fit) fit[["objective"]] %||% max(fit$profile$objective)

# The table in which the range was chosen.
searched_profile <- function(fit) fit[["range_profile"]] %||% fit$profile

fit_task <- function(X, specification) UseMethod("fit_task", specification$template)

#' @export
fit_task.ipp_template <- function(X, specification) {
  trend_fit <- specified_trend(X, specification)
  setting <- mechanism_setting(specification$mechanism)
  variants <- lapply(unlist(setting, use.names = FALSE) %||% NA, function(value) {
    trend_fit$weighting$mechanism[names(setting)] <- value
    candidates <- template_candidates(specification$template, X, trend_fit$weighting)
    list(trend_fit = trend_fit, candidates = candidates)
  })
  border <- fit_border(specification, space_of(X), do.call(c, lapply(variants, `[[`, "candidates")))
  observations <- new_observations(trend_fit, border, specification)
  task <- side_by_side(variants, width = 1, function(variant) {
    own <- replace(observations, "trend_fit", variant["trend_fit"])
    profile_candidates(own, variant$candidates, specification)
  })
  and_then(task, function(profiles) {
    joined <- function(part) do.call(c, lapply(profiles, `[[`, part))
    estimates <- check_estimates(joined("estimates"))
    and_then(winner_of(estimates, observations, specification), function(winner) {
      fit <- new_fit(estimates, winner$observations, specification, winner$best, joined("scouts"))
      with_phases(fit)
    })
  })
}

fit_likelihoods <- function(observations, candidates) {
  UseMethod("fit_likelihoods", mechanism_rules(observations$trend_fit$weighting$mechanism))
}

check_estimates <- function(estimates) {
  if (!any(is.finite(objectives_of(estimates)))) {
    for (estimate in estimates) if (!is.null(estimate$failure)) stop(estimate$failure)
    abort_inhompp(c(
      "The pattern is impossible under {.arg template} with the parameters that were fixed.",
      i = "A strength of 0 forbids close pairs. Leave it out to estimate it."
    ), "impossible")
  }
  estimates
}

new_fit <- function(estimates, observations, specification, best = estimates[[1]], scouts = NULL) {
  X <- observations$X
  caveats <- fit_caveats(best, estimates, observations$trend_fit, specification$template)
  model <- new_model(best$template, best$weighting)
  fields <- list(
    parameters = model_parameters(model), model = model, pattern = user_pattern(X, space_of(X)),
    profile = profile_table(estimates), converged = !"convergence" %in% names(caveats),
    method = specification$method, border = observations$border, used = best$used, wald = best$wald,
    quadrature = best$quadrature[c("points", "change")], area_error = best$area_error,
    free_strength = best$free_strength, caveats = caveats, specification = specification,
    format_version = format_version
  )
  if (!identical(best$objective, max(fields$profile$objective))) fields$objective <- best$objective
  if (!is.null(scouts)) fields$range_profile <- profile_table(scouts)
  fields$passed_over <- passed_over_text(estimates)
  fit <- structure(c(fields, Filter(length, best$monte_carlo)), class = "ipp_fit")
  if (fit$method == "likelihood") {
    errors <- as.double(fit$mc_errors)
    fit$mc_errors <- stats::setNames(errors, names(finite_coefficients(fit))[seq_along(errors)])
  }
  fit$step_variance <- best$variance
  fit$variance <- fit_information(fit, observations$trend_fit)
  fit
}

# Without those of levels that hold no point.
finite_coefficients <- function(fit) model_coefficients(fit$model$template, fit$model$mechanism)

fit_border <- function(specification, space, candidates) {
  if (!has_edge(space, specification$boundary)) {
    return(0)
  }
  reaches <- vapply(candidates, function(template) template_rules(template)$reach, 0)
  specification$border %||% if (specification$method == "likelihood") 0 else max(reaches)
}
