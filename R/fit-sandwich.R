# The one sandwich variance. Each step of an estimator solves an estimating equation, score = 0. The
# equations of all steps are stacked, and the variance is S^-1 V S^-T, where S is the sensitivity of
# the stacked score and V its variance.

# The estimating equation of one step:
#   method        the name of its variance, as `?vcov.ipp_fit` has it
#   parameters    the positions in the fit's layout of those that it estimates
#   sensitivity   minus the derivative of its score, with a column for every parameter of the fit
# and how the variance of its score is found, which is one of
#   variance      a matrix, with its relative `mc_error`. The score is then taken as uncorrelated
#                 with those of the other steps
#   score         a function of a batch of simulations from the fit, with a column for each. If it
#                 is not centred at 0, the mean of the function `centre` is taken from it
# `flaw` is a reason, found in the data, why that variance should not be trusted. If it
# `is_penalised`, the sensitivity and the variance are those before any penalty on its slopes.
new_equation <- function(method, parameters, sensitivity, variance = NULL, mc_error = 0,
                         score = NULL, centre = NULL, flaw = NULL, is_penalised = FALSE) {
  list(
    method = method, parameters = parameters, sensitivity = sensitivity, variance = variance,
    mc_error = mc_error, score = score, centre = centre, flaw = flaw, is_penalised = is_penalised
  )
}

# The list of the equations of a fit's steps.
estimating_equations <- function(fit) UseMethod("estimating_equations", as_kind(fit$estimator))

# Whether those equations need no simulation.
has_variance_formula <- function(fit) UseMethod("has_variance_formula", as_kind(fit$estimator))

# The variance of a fit's `finite_coefficients()`, as from `new_variance_estimate()`. A parameter
# that was estimated by none of the `equations` has NA.
sandwich_variance <- function(fit, equations, nsim = NULL) {
  layout <- fit_layout(fit)
  stacked <- stacked_variance(fit, equations, nsim)
  blurred <- seq_len(NROW(fit[["blur_variance"]]))
  stacked[blurred, blurred] <- stacked[blurred, blurred] + fit[["blur_variance"]]
  unknown <- which(is.na(diag(stacked)))
  variance <- coefficient_variance(fit, replace(stacked, is.na(stacked), 0))
  solved <- unlist(lapply(equations, `[[`, "parameters"))
  unknown <- union(unknown, setdiff(which(is.na(layout$held)), solved))
  variance[unknown, ] <- variance[, unknown] <- NA
  simulated <- any(lengths(lapply(equations, `[[`, "score")) > 0)
  new_variance_estimate(
    if (length(equations) > 1) "sandwich" else equations[[1]]$method, variance,
    mc_error = max(vapply(equations, `[[`, 0, "mc_error"), if (simulated) sd_error(nsim))
  )
}

# The sandwich for the parameters of a fit, in the order of its layout. Those that none of the
# `equations` estimates have zeros.
stacked_variance <- function(fit, equations, nsim = NULL) {
  parameters <- unlist(lapply(equations, `[[`, "parameters"))
  sensitivity <- do.call(rbind, lapply(equations, `[[`, "sensitivity"))
  variance <- diag(0, ncol(sensitivity))
  if (length(parameters) > 0) {
    is_penalised <- unlist(lapply(equations, function(equation) {
      rep(equation$is_penalised, length(equation$parameters))
    }))
    penalty <- is_penalised * fit_penalty(fit)[parameters, parameters, drop = FALSE]
    inverse <- inverse_or_na(sensitivity[, parameters, drop = FALSE] + penalty)
    # The penalty's share of the variance stands for the bias of the smoothing.
    of_score <- score_variance(fit, equations, nsim) + fit_dispersion(fit) * penalty
    variance[parameters, parameters] <- inverse %*% of_score %*% t(inverse)
  }
  variance
}

inverse_or_na <- function(matrix) {
  tryCatch(solve(matrix, tol = 0), error = function(error) NA * matrix)
}

# The variance of the stacked score. Where that is simulated it is the mean square about 0, so a
# score whose mean is not 0, as when an error in theta blurs the distances, widens the intervals.
score_variance <- function(fit, equations, nsim) {
  step <- rep(seq_along(equations), lengths(lapply(equations, `[[`, "parameters")))
  variance <- diag(0, length(step))
  simulated <- which(lengths(lapply(equations, `[[`, "score")) > 0)
  for (k in setdiff(seq_along(equations), simulated)) {
    variance[step == k, step == k] <- equations[[k]]$variance
  }
  if (length(simulated) > 0) {
    scores <- simulated_scores(fit, equations[simulated], nsim)
    variance[step %in% simulated, step %in% simulated] <- tcrossprod(scores) / nsim
  }
  variance
}

# The scores of the `equations`, stacked, with a column for each of `nsim` simulations of the fit.
simulated_scores <- function(fit, equations, nsim) {
  values <- over_simulations(fit_simulator(fit), nsim, function(batch) {
    scores <- lapply(equations, function(equation) equation$score(batch))
    centres <- Map(function(equation, score) {
      if (is.null(equation$centre)) 0 * score else equation$centre(batch)
    }, equations, scores)
    do.call(rbind, c(scores, centres))
  })
  rows <- seq_len(nrow(values) / 2)
  values[rows, , drop = FALSE] - rowMeans(values[-rows, , drop = FALSE])
}

# The relative error of a standard deviation from `nsim` normal values.
sd_error <- function(nsim) 1 / sqrt(2 * nsim)

# Whether a matrix is positive definite by more than rounding, whatever the units of its rows.
is_definite <- function(variance) {
  all(is.finite(variance), diag(variance) > 0) &&
    min(eigen(stats::cov2cor(variance), symmetric = TRUE, only.values = TRUE)$values) > 1e-10
}
