# The variance of a fit in two steps: theta by the Poisson likelihood, and then the template.

# A function that gives the first step's weighting of each pattern of a batch.
first_steps <- function(fit) {
  estimator <- trend_estimator(
    fit_pattern(fit), chosen_specification(fit)$mechanism, fit$model$boundary
  )
  function(batch) rep_len(estimator(batch), length(batch$counts))
}

theta_errors <- function(weightings, fit) {
  thetas <- lapply(weightings, function(weighting) weighting$mechanism$theta)
  do.call(cbind, thetas) - fit$model$mechanism$theta
}

# The second step matches the statistics to their means, and those hardly depend on theta.
sandwich_variance <- function(fit, nsim) {
  model <- fit$model
  weightings_of <- first_steps(fit)
  stage <- new_stage(model)
  own <- seq_len(nrow(fit$step_variance))
  statistics <- function(weighting, points) {
    c(type_counts(points), batch_statistics(new_model(model$template, weighting), points))[own]
  }
  values <- over_simulations(fit_simulator(fit), nsim, function(batch) {
    weightings <- weightings_of(batch)
    known <- cbind(type_counts(batch), batch_statistics(model, batch, stage))
    known <- t(known[, own, drop = FALSE])
    rbind(known, mapply(statistics, weightings, split_batch(batch)), theta_errors(weightings, fit))
  })
  scores <- values[length(own) + own, , drop = FALSE] - rowMeans(values[own, , drop = FALSE])
  from_replicates(
    "sandwich",
    t(rbind(fit$step_variance %*% scores, values[-seq_len(2 * length(own)), , drop = FALSE]))
  )
}

# Beyond this many standard errors, a bias that is known only to first order is not trusted.
most_bias <- 1.5

# Where the template is the same everywhere in its own distance, its pseudolikelihood score is
# uncorrelated with that of theta. So the closed formula serves it, but for a bias.
has_even_steps <- function(fit) {
  given <- fit$specification
  has_free_theta(given$mechanism) && mechanism_rules(given$mechanism)$even && !given$joint &&
    suits_formula(fit) && bears_blurring(fit$model$template)
}

# An error in theta may bring a pair inside a hard core, or close the few gaps between discs that
# hold all the information on an area-interaction.
bears_blurring <- function(template) {
  all(is.finite(template_psi(template))) && length(template_rules(template)$radius) == 0
}

pseudo_sandwich_variance <- function(fit, nsim) {
  scores <- new_scores(fit)
  known <- score_variance(fit, scores)
  if (is.null(known)) {
    return(bootstrap_variance(fit, nsim))
  }
  first <- simulated_steps(fit, nsim)
  result <- from_replicates("sandwich", first$errors)
  parts <- known$inverse %*% score_means(fit, first)
  bias <- rowSums(parts)
  own <- seq_along(bias)
  if (!isTRUE(all(abs(bias) <= most_bias * sqrt(diag(known$variance)[own])))) {
    return(bootstrap_variance(fit, nsim))
  }
  # The two biases go as 1 / gamma - 1 and as 1 / gamma, so to subtract them widens the spread.
  slopes <- parts[-1, 1] / (1 - template_strengths(fit$model$template)) + parts[-1, 2]
  widths <- 1 + c(0, pmin.int(pmax.int(slopes, 0, na.rm = TRUE), 0.5))
  known$variance[own, own] <- known$variance[own, own] * tcrossprod(widths)
  known$variance[-own, -own] <- result$variance
  replace(result, c("variance", "bias"), list(known$variance, c(bias, result$bias)))
}

# The `errors` of theta in patterns along a few chains, with a row each. Of the first chains it
# keeps a `batch` with some thousands of points, and their `weightings`.
simulated_steps <- function(fit, nsim) {
  simulator <- fit_simulator(fit)
  weightings_of <- first_steps(fit)
  each <- ceiling(min(25, nsim / 4, 1e6 / (simulator$count + 1)))
  kept <- NULL
  errors_of <- function(batch) {
    weightings <- weightings_of(batch)
    if (is.null(kept)) {
      count <- sum(cumsum(batch$counts) - batch$counts < 2500)
      points <- take_points(batch, seq_len(sum(batch$counts[1:count])))
      kept <<- list(batch = replace(points, "counts", list(batch$counts[1:count])))
    }
    if (length(kept$weightings) < 50) kept$weightings <<- c(kept$weightings, weightings)
    theta_errors(weightings, fit)
  }
  errors <- over_simulations(simulator, ceiling(nsim / each), errors_of, 0, each, spread = FALSE)
  c(kept, list(errors = t(errors)))
}

# Two columns of what biases the pseudolikelihood, as means of its score. First, an error in theta
# blurs the distances. By the Georgii-Nguyen-Zessin identity the integral is then a sum over the
# points too, and it grows in proportion to the error, so three errors of the mean size stand for
# all. Second, the logarithm of a count is too low, by an amount that its skewness gives.
score_means <- function(fit, first) {
  template <- fit$model$template
  batch <- first$batch
  psi <- template_psi(template)
  stage <- new_stage(fit$model)
  used <- in_region(stage, list(border = fit$border), batch)
  changes_in <- function(stage) {
    values <- run_stage(
      "changes", stage, NULL, template = engine_template(template), patterns = stage$to(batch)
    )
    matrix(values, length(psi), length(used))[, used, drop = FALSE]
  }
  true <- changes_in(stage)
  errors <- first$errors[seq_along(first$weightings), , drop = FALSE]
  sizes <- sqrt(rowSums(qr.Q(qr(errors))^2))
  scores <- vapply(first$weightings[order(abs(sizes - mean(sizes)))[1:3]], function(weighting) {
    seen <- changes_in(new_stage(weighting))
    rbind(1, seen) %*% -expm1(colSums(psi * (seen - true)))
  }, numeric(1 + length(psi)))
  centred <- true - rowMeans(true)
  cbind(
    rowMeans(matrix(scores, ncol = 3)) * fit$used / sum(used),
    c(0, -rowSums(centred^3) / pmax.int(rowSums(centred^2), 1e-9))
  )
}
