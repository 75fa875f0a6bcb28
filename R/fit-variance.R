#' Variances and confidence intervals
#'
#' @description
#' Gives the uncertainty of the values of [coef()][coef.ipp_fit]. It allows for the interaction
#' between points, for both steps of a two-step fit, and for a range that the data chose.
#'
#' ```r
#' fit <- ipp_fit(spatstat.data::residualspaper$Fig1, strauss(r = 0.2))
#' exp(confint(fit)["log_gamma", ]) # the interval of gamma
#' ```
#'
#' @section How the variance is found:
#' The method follows from the fit, and the result names it. [ipp_fit()] says which fits take two
#' steps.
#'
#' | fit | method |
#' | --- | --- |
#' | Poisson, with no border | `"information"` |
#' | Pseudolikelihood in one step | `"innovations"` |
#' | The same with [by_trend()] of a [smooth_trend()] | `"innovations"` |
#' | Pseudolikelihood in two steps, under transformation or scaling | `"sandwich"` |
#' | The same with a hard core or an area-interaction, or under pair scaling | `"bootstrap"` |
#' | Likelihood in one step, or joint under thinning | `"information"` |
#' | Likelihood in two steps | `"sandwich"` |
#' | The same with a hard core or a border, unless it is thinned | `"bootstrap"` |
#' | A joint fit under a transformation or scaling | `"bootstrap"` |
#' | Any other interaction with [smooth_trend()] or [voronoi_trend()] | `"bootstrap"` |
#'
#' * `"information"` is the inverse of the Fisher information.
#' * `"innovations"` is the closed formula of Coeurjolly and Rubak, which needs no simulation. The
#'   bootstrap takes its place with `conditional = TRUE`, [random_cluster()], or a fit that did not
#'   converge. So it does beside a hard core or fewer than five close pairs if the points are
#'   crowded, and beside a hard core outside the plane.
#' * `"sandwich"` repeats the first step on `nsim` simulations, and takes the second as linear. An
#'   error in \eqn{\theta} biases the second. Where that is over 1.5 standard errors, a
#'   pseudolikelihood fit is bootstrapped.
#' * `"bootstrap"` repeats the fit on `nsim` simulations of itself. It also serves a
#'   pseudolikelihood whose trend was estimated first if it has types, or is outside the plane.
#'
#' @section A kernel trend:
#' A kernel estimate is flatter than the first-order term that it stands for. Under a steep trend
#' that can move \eqn{\beta} and \eqn{\gamma} by more than their standard errors. `"innovations"`
#' allows for it, so an interval need not be centred on the estimate. The bootstrap does not, and
#' its intervals are then too short. Where you can, give the trend as a formula.
#'
#' @section Intervals:
#' An interval is the estimate plus or minus a multiple of the standard error. Any bias that the
#' method finds is subtracted first. An interval stops at \eqn{\gamma = 1} if the template allows no
#' more.
#'
#' A parameter that was held fixed has variance 0. The variance is `NA` for a \eqn{\gamma} that is 0
#' in the fit or in many of its simulations, and for \eqn{\beta} in a likelihood fit with
#' `conditional = TRUE`.
#'
#' @section Cluster and Cox templates:
#' For the [cox_templates] the method is `"clustered"`: the variance of the Poisson estimates of
#' \eqn{\beta} and \eqn{\theta} under the fitted clustering. Under scaling, or a transformation by
#' images or polygons, it is `"simulated"` from `nsim` patterns. The other two parameters have `NA`
#' unless `bootstrap = TRUE`. Intervals are widened if the window holds few clusters or patches.
#'
#' @section Few close pairs:
#' With fewer than about ten close pairs, the interval of \eqn{\gamma} holds the values that a test
#' does not reject, and is not symmetric. An estimate of 0 gets an upper limit in this way.
#'
#' @section A profiled range:
#' If the fit chose among values of `r`, `sat`, `nu` or `retention`, the variance includes the
#' spread of the estimates over the candidates that fit nearly as well. The intervals are widened to
#' take in those candidates, so they need not be symmetric. The best of many ranges can show an
#' interaction by chance: unless the whole profile rules that out, the interval of \eqn{\gamma} or
#' \eqn{\eta} reaches 1. To take the range as known, fit again with that one value.
#'
#' The `breaks` that [multiscale()] chooses, and an estimated `angle` or `aspect`, are taken as
#' known, so the intervals of \eqn{\gamma} are then too short. In a [hybrid()] the check for an
#' interaction by chance is of all parts together, and not of each.
#'
#' @param object An [ipp_fit()].
#' @param nsim A whole number of simulations, at least 10.
#' @param bootstrap `TRUE` to use the bootstrap whatever the fit.
#' @param parm Names or positions of coefficients. By default all.
#' @param level A number between 0 and 1.
#' @param ... For `confint()`, arguments of `vcov()`.
#' @inheritParams simulate.ipp_model
#' @return A matrix: of covariances, or of lower and upper limits. Its attributes are the `method`,
#'   the estimated `bias`, and `mc_error`, which is roughly the relative Monte Carlo error of the
#'   standard errors.
#' @references Coeurjolly, J.-F. and Rubak, E. (2013) Fast covariance estimation for innovations
#'   computed from a spatial Gibbs point process. *Scandinavian Journal of Statistics* 40, 669-684.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' vcov(ipp_fit(pines, strauss(r = 0.02), by_trend(~y)))
#' confint(ipp_fit(pines, strauss(r = c(0.02, 0.025, 0.03)), by_trend(~y)))
#' confint(ipp_fit(pines, strauss(r = 0.02), by_scaling(~y)), seed = 1)
#' @order 1
#' @export
vcov.ipp_fit <- function(object, nsim = 200, seed = NULL, bootstrap = FALSE, ...) {
  check_no_dots(...)
  check_fit(object)
  nsim <- check_count(nsim, min = 10)
  if (!object$converged) {
    warn_inhompp("The fit did not converge, so its variances are in doubt.", "convergence")
  }
  method <- if (check_flag(bootstrap)) bootstrap_variance else variance_method(object)
  new_variance(object, with_seed(seed, method(object, nsim)))
}

variance_method <- function(fit) UseMethod("variance_method")

#' @export
variance_method.ipp_fit <- function(fit) {
  direct <- direct_variance(fit)
  if (!is.null(direct)) {
    return(function(fit, nsim) direct)
  }
  if (has_even_steps(fit)) {
    return(pseudo_sandwich_variance)
  }
  if (has_kernel_formula(fit)) {
    return(surface_variance)
  }
  if (fit$method != "likelihood" || is_nonparametric(fit$specification$mechanism$trend)) {
    return(bootstrap_variance)
  }
  law_variance
}

# As from a method of variance where that needs no simulation, and otherwise NULL.
direct_variance <- function(fit) {
  if (is.null(fit$variance)) innovation_variance(fit, new_scores(fit)) else stored_variance(fit)
}

# That of a likelihood fit whose information is not at hand.
law_variance <- function(fit, nsim) UseMethod("law_variance", mechanism_rules(fit$model$mechanism))

#' @export
law_variance.ipp_markov <- function(fit, nsim) {
  # An error in theta may bring a pair inside a hard core, which no linear step can follow.
  smooth <- !fit$specification$joint && fit$border == 0 &&
    all(is.finite(template_psi(fit$model$template)))
  if (smooth) sandwich_variance(fit, nsim) else bootstrap_variance(fit, nsim)
}

# The rows of `coef()` that are among `finite_coefficients()`.
kept_rows <- function(fit, rows = coefficient_rows(fit_table(fit))) {
  !rows$status %in% c("empty", "unknown")
}

new_variance <- function(fit, result) {
  rows <- coefficient_rows(fit_table(fit))
  values <- table_coefficients(rows)
  kept <- kept_rows(fit, rows)
  fixed <- rows$status == "fixed"
  irregular <- !is.finite(values) & !fixed | rows$status == "unused" & fit$method == "likelihood"
  whole <- function(part) {
    variance <- array(0, rep(length(values), 2), rep(list(names(values)), 2))
    variance[kept, kept] <- part
    variance[fixed, ] <- variance[, fixed] <- 0
    variance[irregular, ] <- variance[, irregular] <- NA
    variance
  }
  rivals <- new_rivals(fit, new_scores(fit))
  bias <- replace(replace(values, kept, result$bias %||% 0), fixed | irregular, 0)
  structure(
    whole(result$variance + if (is.null(rivals)) 0 else rival_spread(rivals, fit)),
    method = result$method, bias = bias, mc_error = result$error, profiled = rivals$names,
    unprofiled = if (!is.null(rivals)) whole(result$variance),
    class = c("ipp_uncertainty", "matrix", "array")
  )
}

stored_variance <- function(fit) {
  samples <- fit$trace$samples[nrow(fit$trace)] %||% Inf
  list(method = "information", variance = fit$variance, error = 1 / sqrt(samples))
}

# The variance of the estimates where it needs no further simulation, and otherwise NULL.
fit_information <- function(fit, trend_fit) {
  given <- fit$specification
  estimated <- is_nonparametric(given$mechanism$trend)
  if (!has_terms(given$template)) {
    return(if (fit$border == 0 && fit$converged) poisson_information(fit, trend_fit))
  }
  if (!is.null(fit$step_variance) && !has_first_step(given$mechanism) && !estimated) {
    padded(fit$step_variance, fit)
  }
}

padded <- function(variance, fit) {
  model <- fit$model
  whole <- diag(0, 1 + template_rules(model$template)$terms + length(model$mechanism$theta))
  whole[seq_len(nrow(variance)), seq_len(nrow(variance))] <- variance
  whole
}

# The weight averages 1, so the count and the trend are independent.
poisson_information <- function(fit, trend_fit) {
  gradient <- level_gradients(fit$model, trend_fit)
  if (anyNA(gradient)) {
    return(NULL)
  }
  counts <- c(type_counts(as_batch(fit_pattern(fit))))
  variance <- padded(diag(1 / counts, length(counts)), fit)
  if (is.null(trend_fit$basis)) {
    return(variance)
  }
  axes <- trend_fit$basis$whitener$inverse %*% error_axes(trend_fit)
  moves <- rbind(gradient, diag(nrow(axes))) %*% axes
  variance + tcrossprod(moves / trend_power(fit$model$mechanism, fit$model$space))
}

# That of each type, in a row.
level_gradients <- function(model, trend_fit) {
  gradient <- level_gradient(model, trend_fit)
  count <- template_rules(model$template)$levels + 1
  if (is.matrix(gradient)) gradient else outer(rep(1, count), as.double(gradient))
}

# The derivative in theta of log beta at a given count, or NA if beta rests on an estimated surface.
level_gradient <- function(model, trend_fit) {
  UseMethod("level_gradient", mechanism_rules(model$mechanism))
}

#' @export
level_gradient.ipp_markov <- function(model, trend_fit) 0 * model$mechanism$theta

# From the errors of simulated estimates, with a row each.
from_replicates <- function(method, errors) {
  list(
    method = method, variance = stats::cov(errors), bias = colMeans(errors),
    error = 1 / sqrt(2 * nrow(errors))
  )
}

# Those of a replicate with no ceiling. A strength that is held there would understate its own
# spread, and that of beta.
released_coefficients <- function(fit) {
  template <- fit$model$template
  terms <- strength_terms(template_rules(template))
  values <- replace(finite_coefficients(fit), 1 + terms, log(fit$free_strength[terms]))
  release <- fit[["release"]]
  if (length(release) > 0 && all(is.finite(release))) {
    own <- seq_along(release)
    values[own] <- values[own] + level_jacobian(template) %*% release
  }
  values
}

bootstrap_variance <- function(fit, nsim) {
  specification <- c(for_replicates(chosen_specification(fit), fit), rough = TRUE)
  values <- finite_coefficients(fit)
  refit <- function(X) {
    and_then(fit_task(X, specification), function(again) {
      if (again$converged) released_coefficients(again) else NA_real_
    })
  }
  estimates <- as.matrix(bootstrap_values(fit, nsim, NULL, names(values), refit))
  usable <- is.finite(estimates[, reference_type(fit$model$template)])
  estimates <- estimates[usable, , drop = FALSE]
  boundary <- t(t(estimates == -Inf) & is.finite(values))
  # A strength with few pairs has limits of another kind, and no variance if it is often 0.
  scarce <- 1 + which(scarce_terms(fit, new_scores(fit)))
  lost <- scarce[colSums(boundary)[scarce] > 0.025 * nsim]
  boundary[, lost] <- FALSE
  estimates[, lost] <- NA
  doubtful <- sum(!usable) + sum(rowSums(boundary) > 0)
  if (nsim - doubtful < nsim / 2) {
    abort_inhompp(c(
      "{doubtful} of {nsim} simulations have no finite estimate, so there is no variance.",
      i = "There are too few points or close pairs. Use a simpler model or a larger {.arg r}."
    ), "convergence")
  }
  if (doubtful > 0.025 * nsim) {
    warn_inhompp(
      "{doubtful} of {nsim} simulations have no finite estimate, so variances may be too small.",
      "convergence"
    )
  }
  # A pattern with no close pair counts as one with half the least gamma seen.
  least <- apply(replace(estimates, boundary, Inf), 2, min) - log(2)
  estimates[boundary] <- least[col(estimates)[boundary]]
  result <- from_replicates("bootstrap", sweep(estimates, 2, values))
  replace(result, "bias", list(replace(result$bias, lost, 0)))
}
