#' The Q-squared test of fit
#'
#' @description
#' Tests whether a fit gives the right numbers of points with no neighbour, one neighbour, two, and
#' so on. A small p-value says that it does not.
#'
#' ```r
#' q2_test(ipp_fit(spatstat.data::residualspaper$Fig1), r = 0.4, q = 4)
#' ```
#'
#' @details
#' Let \eqn{M_l} be the number of points with exactly \eqn{l} neighbours within `r`, in the
#' mechanism's distance, for \eqn{l = 0, \dots, q}. The statistic is the squared Mahalanobis
#' distance \deqn{Q^2 = (M - \mu)^T \Sigma^{-1} (M - \mu).} The mean \eqn{\mu} and the covariance
#' \eqn{\Sigma} come from `nmoments` simulations of the fit. If \eqn{k} of `nsim` further,
#' independent simulations have a \eqn{Q^2} at least as large as the data's, the p-value is
#' \eqn{(1 + k) / (1 + nsim)}. That is one test of all the counts together, at an `r` that was
#' chosen beforehand.
#'
#' Fitting pulls the model toward the data, so the plain test rejects too seldom. By default
#' \eqn{M} is therefore first regressed, over the simulations, on the statistics that were fitted:
#' the number of points, the sums of the trend's terms and the template's
#' [statistic][ipp_statistic], each if its parameter was estimated. \eqn{Q^2} then measures only
#' what the fit could not have matched. With a fitted interaction the test is still somewhat
#' conservative. A scale from [smooth_trend()] or [voronoi_trend()] is estimated again from each
#' simulation.
#'
#' If the covariance is singular, as when no simulation has a point with `q` neighbours, its
#' pseudo-inverse is used, and a warning gives its rank. A pattern with a count that no simulation
#' ever showed has an infinite \eqn{Q^2}.
#'
#' @param fit An [ipp_fit()].
#' @param r A positive number: the distance within which points are neighbours.
#' @param q A whole number from 0 to 100: the largest count of neighbours.
#' @param nsim,nmoments Whole numbers of simulations.
#' @param border A number, at least 0. Points closer than this to the edge count only as
#'   neighbours.
#' @param adjust `TRUE` to allow for the fitted parameters, or `FALSE` for the plain statistic.
#' @inheritParams simulate.ipp_model
#' @return An `htest`. Its `parameter` holds the rank of the covariance, `observed` and `expected`
#'   hold \eqn{M} and \eqn{\mu}, and `mc_se` is the Monte Carlo error of the p-value.
#' @references Prokešová, M., Hahn, U. and Jensen, E. B. V. (2006) Statistics for locally scaled
#'   point processes. In *Case Studies in Spatial Point Process Modeling*, 99-123. Springer. See
#'   section 7.2 of its preprint, Research Report 444, University of Aarhus.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' q2_test(ipp_fit(pines, no_interaction(), by_scaling(~ x + y)), r = 0.04, q = 4, seed = 1)
#' @export
q2_test <- function(fit, r, q = 6, nsim = 499, nmoments = 8000, border = 0, adjust = TRUE,
                    seed = NULL, expand = NULL, control = ipp_control()) {
  name <- deparse1(substitute(fit))
  fit <- check_fit(fit)
  check_given(r)
  q <- check_count(q, min = 0, max = 100)
  nsim <- check_count(nsim)
  r <- check_distance(r, fit$model$space, above = 0)
  counts <- neighbour_counter(fit, r, q, check_distance(border, fit$model$space, min = 0))
  fitted <- if (check_flag(adjust)) fitted_statistics(fit) else function(batch) NULL
  evaluate <- function(batch) rbind(counts(batch), fitted(batch))
  statistic <- new_statistic(evaluate(as_batch(fit_pattern(fit))), evaluate)
  nmoments <- check_count(nmoments, min = 2 * nrow(statistic$observed) + 2)
  simulator <- recorded_simulator(fit, seed, expand, control)
  spaced <- simulator_source(simulator, each = ceiling(nmoments / most_moment_chains))
  sample <- statistic_values(statistic, spaced, nmoments)[, -1, drop = FALSE]
  frequencies <- seq_len(q + 1)
  ordering <- mahalanobis_ordering(sample, frequencies)
  q2 <- run_check(statistic, simulator_source(simulator), ordering, nsim, first = nmoments)
  notes <- singularity_notes(q2, q)
  if (length(notes) > 0) warn_inhompp("{paste(notes, collapse = ' ')}", "singular")
  monte_carlo_test(
    paste0(
      "Q-squared test of the counts of neighbours within ", number_text(r),
      distance_text(fit$model$mechanism)
    ),
    name, c(Q2 = q2$squared), c(rank = q2$rank, nsim = nsim), q2$p_value,
    observed = stats::setNames(statistic$observed[frequencies, 1], 0:q),
    expected = stats::setNames(rowMeans(sample)[frequencies], 0:q), notes = notes
  )
}

# Moments need no independent patterns, so past this many they are spaced along shared chains.
most_moment_chains <- 400

# A function of a batch that counts the points with 0 to `q` neighbours, with a column a pattern.
neighbour_counter <- function(fit, r, q, border) {
  model <- fit$model
  moving <- is_nonparametric(weighting_geometry(model)$mechanism$trend)
  weightings <- geometry_estimator(if (moving) fit else model, fit_pattern(fit))
  function(batch) {
    frequencies <- in_geometries(
      "neighbour_frequencies", weightings(batch), batch, FALSE, r = r, q = q, border = border
    )
    matrix(frequencies, q + 1)
  }
}

# A function that gives, with a column a pattern, the statistics whose parameters were estimated.
fitted_statistics <- function(fit) {
  model <- fit$model
  given <- fit$specification
  stage <- new_stage(model)
  centre <- colMeans(design_at(model, fit_pattern(fit)))
  design_sums <- function(batch) t(batch_sums(batch, sweep(design_at(model, batch), 2, centre)))
  function(batch) {
    rbind(
      if (is.null(given$template$parameters$beta)) t(kind_counts(batch)),
      if (has_free_theta(given$mechanism)) design_sums(batch),
      if (has_fitted_statistic(given$template)) t(batch_statistics(model, batch, stage))
    )
  }
}

has_fitted_statistic <- function(template) UseMethod("has_fitted_statistic")

#' @export
has_fitted_statistic.ipp_gibbs <- function(template) has_free_strength(template)

singularity_notes <- function(q2, q) {
  c(
    if (q2$rank < q + 1) {
      paste0(
        "The covariance of the ", q + 1, " counts has rank ", q2$rank, ", so its pseudo-inverse ",
        "is used. A smaller `q` or a larger `r` avoids that."
      )
    },
    if (q2$squared == Inf) "The data show counts that no simulation showed, so Q2 is infinite."
  )
}
