#' Variances and confidence intervals
#'
#' These are for the values of [coef()][coef.ipp_fit]. They allow for the interaction, and for both
#' steps of a two-step fit. They take `r` and whatever else was profiled as known. The result names
#' its method, which is one of:
#'
#' * `"information"`: the inverse Fisher information, for a Poisson fit and for a likelihood fit
#'   in one step with a smooth likelihood;
#' * `"sandwich"`: for a two-step likelihood fit. The first step is repeated on `nsim` simulations,
#'   and the second is linearised by its information;
#' * `"bootstrap"`: the fit is repeated on `nsim` simulations of itself. This serves
#'   pseudolikelihood, estimated surfaces, and a joint \eqn{\theta} that changes the distances.
#'
#' Intervals are the estimate, less the bias that the simulations show, plus or minus a multiple of
#' the standard error. They stop at \eqn{\gamma = 1} where the template does. A parameter that was
#' held fixed has variance 0. One that has no regular variance has `NA`: a \eqn{\gamma} of 0, and
#' \eqn{\beta} in a likelihood given n.
#'
#' @param object An [ipp_fit()].
#' @param nsim A whole number of simulations, at least 10.
#' @param bootstrap `TRUE` to use the bootstrap whatever the fit.
#' @param parm Names or positions of coefficients. By default all.
#' @param level A number between 0 and 1.
#' @param ... For `confint()`, arguments of `vcov()`.
#' @inheritParams simulate.ipp_model
#' @return A matrix with the attributes `method`, `bias` and `mc_error`, which is about the Monte
#'   Carlo error of a standard error, as a share of it.
#' @examples
#' pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
#' fit <- ipp_fit(pines, strauss(r = 0.02), by_trend(~y), method = "likelihood")
#' vcov(fit)
#' confint(ipp_fit(pines, strauss(r = 0.02), by_scaling(~y)), nsim = 50, seed = 1)
#' @export
vcov.ipp_fit <- function(object, nsim = 200, seed = NULL, bootstrap = FALSE, ...) {
  check_no_dots(...)
  check_fit(object)
  nsim <- check_count(nsim, min = 10)
  if (!object$converged) {
    warn_inhompp("The fit did not converge, so its variances are in doubt.", "convergence")
  }
  method <- if (check_flag(bootstrap)) bootstrap_variance else variance_method(object)
  new_variance(object, with_seed(seed, method(without_void(object), nsim)))
}

variance_method <- function(fit) {
  given <- fit$specification
  if (!is.null(fit$variance)) {
    return(stored_variance)
  }
  if (fit$method != "likelihood" || is_nonparametric(given$mechanism$trend)) {
    return(bootstrap_variance)
  }
  if (is_thinned(given$mechanism)) {
    return(thinning_variance)
  }
  # An error in theta may bring a pair inside a hard core, which no linear step can follow.
  smooth <- !given$joint && fit$border == 0 && all(is.finite(template_psi(fit$model$template)))
  if (smooth) sandwich_variance else bootstrap_variance
}

new_variance <- function(fit, result) {
  values <- coef(fit)
  irregular <- !is.finite(values) & is_estimated(fit)
  irregular[1] <- fit$specification$conditional && fit$method == "likelihood" &&
    is_estimated(fit)[1]
  kept <- fit$model$mechanism$trend$void$kept
  kept <- c(rep(TRUE, length(values) - length(kept)), kept)
  variance <- array(0, rep(length(values), 2), rep(list(names(values)), 2))
  variance[kept, kept] <- result$variance
  result$bias <- replace(numeric(length(values)), kept, result$bias %||% 0)
  irregular[!kept] <- TRUE
  variance[!is_estimated(fit), ] <- variance[, !is_estimated(fit)] <- 0
  variance[irregular, ] <- variance[, irregular] <- NA
  bias <- stats::setNames(
    ifelse(is_estimated(fit) & !irregular, result$bias, 0), names(values)
  )
  structure(
    variance, method = result$method, bias = bias, mc_error = result$error,
    class = c("ipp_uncertainty", "matrix", "array")
  )
}

# The fit with only the part of theta that is finite.
without_void <- function(fit) {
  fit$parameters["theta"] <- list(fit$model$mechanism$theta %||% numeric())
  fit
}

# One flag for each of `coef()`.
is_estimated <- function(fit) {
  given <- fit$specification
  c(
    is.null(given$template$parameters$beta),
    rep(has_free_strength(given$template), template_rules(given$template)$terms),
    rep(has_free_theta(given$mechanism), length(fit$parameters$theta))
  )
}

stored_variance <- function(fit, nsim) {
  samples <- fit$trace$samples[nrow(fit$trace)] %||% Inf
  list(method = "information", variance = fit$variance, error = 1 / sqrt(samples))
}

# The variance of the estimates where it needs no further simulation, and otherwise NULL. `inner` is
# the inverse information of a likelihood fit.
fit_information <- function(fit, first, inner) {
  given <- fit$specification
  if (given$template$name == "no_interaction") {
    regular <- fit$border == 0 &&
      !(is_thinned(given$mechanism) && is_nonparametric(given$mechanism$trend))
    return(if (regular && fit$converged) poisson_information(fit, first))
  }
  one_step <- !has_first_step(given$mechanism) && !is_nonparametric(given$mechanism$trend)
  if (!is.null(inner) && one_step) padded(inner, length(coef(fit)))
}

padded <- function(variance, size) {
  whole <- diag(0, size)
  whole[seq_len(nrow(variance)), seq_len(nrow(variance))] <- variance
  whole
}

# The weight averages 1, so the count and the trend are independent.
poisson_information <- function(fit, first) {
  variance <- padded(matrix(1 / nobs(fit)), length(coef(fit)))
  if (is.null(first$basis)) {
    return(variance)
  }
  units <- first$basis$whitener$inverse %*% with_search_units(first)$units
  moves <- rbind(peak_gradient(fit, first), diag(nrow(units))) %*% units
  variance + tcrossprod(moves / trend_power(fit$model$mechanism, fit$model$space))
}

# The derivative in theta of the log of the intensity before thinning.
peak_gradient <- function(fit, first) {
  model <- fit$model
  if (!is_thinned(model$mechanism)) {
    return(0 * model$mechanism$theta)
  }
  thinning <- new_thinning(list(X = first$X), model$template, first, TRUE)
  inverse <- first$basis$whitener$inverse
  slopes <- solve(inverse, model$mechanism$theta)
  b <- replace(numeric(length(thinning$free)), thinning$slopes, slopes)
  drop((surface_at(thinning, b)$summit - basis_means(first$basis, slopes)) %*% solve(inverse))
}

# From the errors of simulated estimates, with a row each.
from_replicates <- function(method, errors) {
  list(
    method = method, variance = stats::cov(errors), bias = colMeans(errors),
    error = 1 / sqrt(2 * nrow(errors))
  )
}

bootstrap_variance <- function(fit, nsim) {
  specification <- c(for_replicates(chosen_specification(fit), fit), rough = TRUE)
  terms <- 1 + seq_len(template_rules(fit$model$template)$terms)
  refit <- function(X) {
    again <- without_void(fit_specification(X, specification))
    # Estimates that are held at gamma = 1 would understate the spread.
    if (again$converged) {
      replace(coef(again), terms, log(as.double(again$free_strength)))
    } else {
      NA_real_
    }
  }
  estimates <- as.matrix(bootstrap_values(fit, nsim, NULL, names(coef(fit)), refit))
  usable <- is.finite(estimates[, 1])
  estimates <- estimates[usable, , drop = FALSE]
  boundary <- t(t(estimates == -Inf) & is.finite(coef(fit)))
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
  from_replicates("bootstrap", sweep(estimates, 2, coef(fit)))
}

# A function that gives the first step's weighting of each pattern of a batch.
first_steps <- function(fit) {
  estimator <- trend_estimator(
    fit_pattern(fit), chosen_specification(fit)$mechanism, fit$model$boundary
  )
  function(batch) rep_len(estimator(batch), length(batch$counts))
}

theta_errors <- function(weightings, fit) {
  do.call(
    cbind, lapply(weightings, function(weighting) weighting$mechanism$theta - fit$parameters$theta)
  )
}

# The second step matches the statistics to their means, and those hardly depend on theta.
sandwich_variance <- function(fit, nsim) {
  model <- fit$model
  weightings_of <- first_steps(fit)
  stage <- new_stage(model)
  own <- seq_len(nrow(fit$step_variance))
  statistics <- function(weighting, points) {
    c(points$counts, batch_statistics(new_model(model$template, weighting), points))[own]
  }
  values <- over_simulations(fit_simulator(fit), nsim, function(batch) {
    weightings <- weightings_of(batch)
    known <- t(cbind(batch$counts, batch_statistics(model, batch, stage)))[own, , drop = FALSE]
    rbind(known, mapply(statistics, weightings, split_batch(batch)), theta_errors(weightings, fit))
  })
  scores <- values[length(own) + own, , drop = FALSE] - rowMeans(values[own, , drop = FALSE])
  from_replicates(
    "sandwich",
    t(rbind(fit$step_variance %*% scores, values[-seq_len(2 * length(own)), , drop = FALSE]))
  )
}

thinning_variance <- function(fit, nsim) {
  specification <- chosen_specification(fit)
  given <- specification$template$parameters[c("beta", template_rules(fit$model$template)$strength)]
  specification$template <- with_parameters(fit$model$template, Filter(is.null, given))
  first <- first_step(fit_pattern(fit), specification$mechanism, specification$boundary)
  thinning <- new_thinning(
    list(X = first$X, control = specification$control), specification$template, first,
    specification$joint
  )
  slopes <- if (length(thinning$slopes) > 0) {
    solve(first$basis$whitener$inverse, fit$parameters$theta)
  }
  b <- unname(c(coef(fit)[c(1, thinning$terms)], slopes))
  size <- 4 * (specification$control$samples %||% default_samples)
  pair <- draw_pair(
    thinning, b, fitting_run_length(torus_input(thinning, b), specification$control)$steps, size
  )
  moments <- pair_moments(thinning, pair, b)
  inner <- pair_direction(thinning, pair, moments, thinning$free & is.finite(b))$variance
  jacobian <- thinning_jacobian(thinning)
  result <- list(
    method = "information",
    variance = padded(jacobian %*% inner %*% t(jacobian), length(coef(fit))),
    error = sqrt(2 / size) * max(diag(inner %*% moments$complete))
  )
  if (specification$joint || is.null(first$basis)) {
    return(result)
  }
  # The first step is consistent whatever the template, so it is uncorrelated with the score of the
  # second. Its error moves only beta, which must make up for the height of the trend's peak.
  weightings_of <- first_steps(fit)
  errors <- over_simulations(
    fit_simulator(fit), nsim, function(batch) theta_errors(weightings_of(batch), fit)
  )
  stiffness <- moments$whole$mean[1] / moments$whole$variance[1]
  beta <- thinning$free[1] * stiffness * peak_gradient(fit, first) %*% errors
  spread <- from_replicates(
    "sandwich", t(rbind(beta, matrix(0, length(thinning$terms), nsim), errors))
  )
  utils::modifyList(
    spread,
    list(variance = spread$variance + result$variance, error = max(spread$error, result$error))
  )
}

#' @rdname vcov.ipp_fit
#' @export
confint.ipp_fit <- function(object, parm, level = 0.95, ...) {
  names <- names(coef(check_fit(object)))
  check_level(level)
  if (missing(parm)) parm <- names
  if (is.numeric(parm)) {
    parm <- names[check_number(parm, 1, length(names), whole = TRUE, several = TRUE)]
  }
  check_choice(parm, names, several = TRUE)
  variance <- vcov(object, ...)
  limits <- fit_intervals(object, variance, level)[parm, , drop = FALSE]
  kept <- attributes(variance)[c("method", "mc_error", "class")]
  do.call(structure, c(list(limits, bias = attr(variance, "bias")[parm]), kept))
}

fit_intervals <- function(fit, variance, level) {
  tails <- (1 + c(-1, 1) * level) / 2
  # Student's t allows for the noise in a simulated standard error.
  multiples <- stats::qt(tails, max(1 / (2 * attr(variance, "mc_error")^2), 3))
  limits <- coef(fit) - attr(variance, "bias") + outer(sqrt(diag(variance)), multiples)
  rules <- template_rules(fit$model$template)
  if (isTRUE(rules$repulsive) && !fit$specification$conditional) {
    limits[1 + seq_len(rules$terms), ] <- pmin(limits[1 + seq_len(rules$terms), ], 0)
  }
  dimnames(limits) <- list(
    names(coef(fit)), paste(format(100 * tails, trim = TRUE, digits = 4), "%")
  )
  limits
}

#' @export
print.ipp_uncertainty <- function(x, ...) {
  print(array(x, dim(x), dimnames(x)), ...)
  methods <- c(
    information = "the Fisher information", sandwich = "a sandwich over both steps",
    bootstrap = "a parametric bootstrap"
  )
  error <- attr(x, "mc_error")
  say(
    "From ", methods[[attr(x, "method")]], ".",
    if (error > 0) {
      paste0(
        " Standard errors have a Monte Carlo error of about ", number_text(100 * error, 1), "%."
      )
    }
  )
  invisible(x)
}
