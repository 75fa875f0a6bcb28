# The Poisson likelihood of a trend: what patterns say of it when their interaction is ignored.

# A trend fit has
#   weightings   the estimate, for each pattern
#   converged    whether that is finite
#   design       if theta was estimated, the result of `new_design()`
new_trend_fit <- function(weightings, converged = TRUE, design = NULL) {
  list(weightings = weightings, converged = converged, design = design)
}

# Fits the trend of a mechanism to a list of `patterns`, which share its theta. The `design` of an
# earlier fit in the same spaces saves integrating the trend again.
fit_trend <- function(patterns, mechanism, boundary = "free", design = NULL) {
  if (!has_free_theta(mechanism)) {
    return(new_trend_fit(lapply(patterns, pattern_weighting, mechanism, boundary)))
  }
  weightings <- lapply(patterns, function(X) new_weighting(mechanism, space_of(X), boundary, 0))
  counts <- unlist(Map(block_counts, weightings, lapply(patterns, as_batch)))
  sums <- Reduce(`+`, lapply(patterns, function(X) {
    colSums(checked_parts(mechanism, X, space_of(X), data = TRUE)$design)
  }))
  estimate_on <- function(design) {
    smoothing <- poisson_smoothing(mechanism$trend, design, rbind(counts), rbind(sums))
    smoothed <- lapply(weightings, replace, "mechanism", list(with_smoothing(mechanism, smoothing)))
    penalty <- slope_penalty(smoothed[[1]]$mechanism$trend, design$whitener)
    estimate <- poisson_slopes(design, rbind(counts), rbind(sums), penalty)
    new_trend_fit(with_slopes(design, smoothed, estimate$slopes), estimate$converged, design)
  }
  if (!is.null(design)) {
    return(estimate_on(design))
  }
  rules <- lapply(weightings, function(weighting) first_rule(weighting$space, mechanism$trend))
  trend_fit <- estimate_on(new_design(weightings, rules))
  # How fine a quadrature must be depends on the estimate, so the two are improved in turn.
  for (round in seq_len(most_rule_refinements)) {
    finer <- Map(finer_rule, trend_fit$weightings, rules, quiet = !trend_fit$converged)
    if (all(lengths(finer) == 0)) break
    rules <- Map(`%||%`, finer, rules)
    trend_fit <- estimate_on(new_design(weightings, rules, trend_fit$design$whitener))
  }
  trend_fit
}

# The weighting of a mechanism with no free theta in the space of `X`, with any surface estimated
# from it. It stops at a point where the weight is zero or missing.
pattern_weighting <- function(X, mechanism, boundary) {
  weighting <- estimated_weighting(as_batch(X), mechanism, space_of(X), boundary)
  total_log_weight(weighting, X)
  weighting
}

estimated_weighting <- function(points, mechanism, space, boundary) {
  mechanism$trend <- estimate_trend(mechanism$trend, points, space)
  trend <- mechanism$trend
  # A kernel or Voronoi estimate integrates to the number of points.
  counts <- if (is_typed(trend)) tabulate(points$type, length(trend$types)) else points$counts
  log_normaliser <- if (is_nonparametric(trend)) log(pmax(counts, 1) / space_measure(space))
  new_weighting(mechanism, space, boundary, log_normaliser)
}

# Maximises the Poisson likelihood of several data sets on one design. Each has a row of `counts`,
# with the points in each block, and a row of `sums` of the design before whitening. Returns the
# `slopes`, with a column a data set, and whether each `converged`. They may have a `penalty`.
poisson_slopes <- function(design, counts, sums, penalty = NULL) {
  whitener <- design$whitener
  totals <- pmax(rowSums(counts), 1)
  whitened <- whiten(whitener, sums / totals) * rep(rowSums(counts), each = ncol(sums))
  blocks <- do.call(c, design$blocks)
  results <- engine(
    "poisson_fit", basis = Map(engine_block, blocks, seq_along(blocks)), columns = ncol(sums),
    sums = rbind(t(counts), whitened), penalty = penalty
  )
  results <- matrix(results, ncol = nrow(counts))
  list(slopes = results[-nrow(results), , drop = FALSE], converged = results[nrow(results), ] == 1)
}

# A block as the engine takes it, with the positions of the `intercepts` whose trend it is.
engine_block <- function(block, intercepts) {
  list(design = block$design, weights = block$weights, intercepts = intercepts)
}

# Fits the trend to one simulated pattern `X`, on the `design` of the data. A level of a factor that
# happens to hold no point gets an intensity of zero, as it would in the data.
refit_trend <- function(X, mechanism, boundary, design) {
  trend_fit <- fit_trend(list(X), mechanism, boundary, design)
  if (trend_fit$converged) {
    return(trend_fit)
  }
  restricted <- suppressMessages(estimable_mechanism(mechanism, X), classes = "inhompp_message")
  if (identical(restricted$trend$columns, mechanism$trend$columns)) {
    return(trend_fit)
  }
  fit_trend(list(X), restricted, boundary)
}

# The trend fit whose estimate is known to be `weightings`. Its design is integrated again, since
# that is too large to keep, and nothing is maximised.
restored_trend_fit <- function(weightings, converged = TRUE, whitener = NULL) {
  rules <- lapply(weightings, function(weighting) {
    if (converged) {
      integrate_weight(weighting)$rule
    } else {
      first_rule(weighting$space, weighting$mechanism$trend)
    }
  })
  new_trend_fit(weightings, converged, new_design(weightings, rules, whitener))
}

# Returns a function that gives the weightings of a batch, with the trend estimated from each
# pattern as it was from `X`. A weighting that is the same for all is given once. The estimate from
# `X` may be `known` already.
trend_estimator <- function(X, mechanism, boundary = "free", known = NULL) {
  space <- space_of(X)
  force(boundary)
  if (is_nonparametric(mechanism$trend)) {
    return(function(batch) {
      lapply(split_batch(batch), estimated_weighting, mechanism, space, boundary)
    })
  }
  trend_fit <- if (is.null(known)) fit_trend(list(X), mechanism, boundary)
  known <- known %||% trend_fit$weightings[[1]]
  function(batch) {
    if (!has_free_theta(mechanism) || identical(batch, as_batch(X))) {
      return(list(known))
    }
    trend_fit <<- trend_fit %||% restored_trend_fit(list(known))
    simulated_weightings(batch, mechanism, trend_fit)
  }
}

# The Poisson estimate of the weighting for each pattern of a batch, on the design of the data's
# `trend_fit`. A pattern that has no finite estimate gets an even weight, with a warning.
simulated_weightings <- function(batch, mechanism, trend_fit) {
  design <- trend_fit$design
  weighting <- trend_fit$weightings[[1]]
  sums <- batch_sums(batch, checked_parts(mechanism, batch, weighting$space)$design)
  penalty <- slope_penalty(weighting$mechanism$trend, design$whitener)
  estimate <- poisson_slopes(design, block_counts(weighting, batch), sums, penalty)
  slopes <- replace(estimate$slopes, !estimate$converged[col(estimate$slopes)], 0)
  weightings <- weightings_at(design$whitener, design$blocks[[1]], weighting, slopes)
  failed <- 0
  for (k in which(!estimate$converged & batch$counts > 0)) {
    X <- new_pattern(take_points(batch, batch_owners(batch) == k), weighting$space)
    refit <- refit_trend(X, mechanism, weighting$boundary, design)
    if (refit$converged) weightings[k] <- refit$weightings else failed <- failed + 1
  }
  if (failed > 0) {
    warn_inhompp(c(
      "In {failed} of {length(weightings)} simulations the trend has no finite estimate, and is
       taken as flat.",
      i = "They have too few points for it. Use a simpler trend."
    ), "convergence")
  }
  weightings
}
