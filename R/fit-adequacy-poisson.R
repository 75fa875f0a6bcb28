# Whether the data plainly deny the independence that a Poisson fit assumes. Their close pairs are
# counted, and set against those of a few simulations.

dependence_nsim <- 19

# In standard deviations. It is high because several distances are tried, and each deviation is
# estimated from few simulations.
dependence_limit <- 4.5

# The caveat of a Poisson fit whose data have far too many or too few close pairs, or else NULL.
dependence_caveat <- function(fit) {
  pairs <- if (point_count(fit_pattern(fit)) >= 5) if_simulated(poisson_pairs(fit))
  if (is.null(pairs) || !isTRUE(max(abs(pairs$z)) > dependence_limit)) {
    return(NULL)
  }
  worst <- take_rows(pairs, which.max(abs(pairs$z)))
  paste0(
    "The fit assumes that points are independent, and the data deny it: they have ",
    if (worst$ratio == 0) "none of" else paste(number_text(signif(worst$ratio, 2)), "times"),
    " the pairs within ", number_text(signif(worst$r, 2)), unit_text(fit$model$space),
    " that it expects. ",
    if (worst$z > 0) {
      paste(
        "Its standard errors may be far too small. Use a Cox template such as `thomas_cluster()`",
        "or a richer trend,"
      )
    } else {
      "Its standard errors may be too large. Use a Gibbs template such as `strauss()`,"
    },
    " or let `ipp_select()` choose."
  )
}

# A row a distance `r`: the `ratio` of the data's pairs to the model's, and their difference `z` in
# standard deviations. A large pattern is thinned, but keeps enough pairs at half its own spacing.
poisson_pairs <- function(fit) {
  X <- fit_pattern(fit)
  model <- fit$model
  n <- point_count(X)
  size <- min(n, max(2000, ceiling(20 * sqrt(n))))
  points <- take_points(X, if (size < n) with_seed(adequacy_seed, sample.int(n, size)) else 1:n)
  rooms <- space_measure(model$space) / c(n, if (2 * size < n) size)
  r <- c(0.25, 0.5, 1.2) * rep(rooms^(1 / space_rank(model$space)), each = 3)
  if (is.unsorted(r)) r <- sort(r)
  pairs <- pair_scores(model, points, r, lattice_of(X))
  # An estimated surface follows the data's own points, so its simulations have too many pairs. Too
  # few is then judged against an even intensity, which gives the fewest.
  if (is_nonparametric(model$mechanism$trend) && any(pairs$z < -dependence_limit)) {
    even <- pair_scores(new_model(model$template, even_weighting(model)), points, r, lattice_of(X))
    pairs$z <- ifelse(pairs$z < 0, pmin(pmax(pairs$z, even$z), 0), pairs$z)
  }
  pairs
}

even_weighting <- function(model) {
  new_weighting(homogeneous(), model$space, model$boundary)
}

# What `poisson_pairs()` returns, for these `points` against simulations of a Poisson `model`,
# which are recorded on any `lattice`.
pair_scores <- function(model, points, r, lattice) {
  n <- points$counts
  model$template <- no_interaction(n / space_measure(model$space) / kept_share(model))
  batch <- new_simulator(model, adequacy_seed)$draw(0, dependence_nsim)
  if (!is.null(lattice)) batch <- recorded_batch(batch, lattice, model$space)
  counter <- new_model(multiscale(r, 1, rep(1, length(r))), even_weighting(model))
  stage <- new_stage(counter)
  bands <- diag(length(r))
  within <- function(batch) batch_statistics(counter, batch, stage) %*% (row(bands) <= col(bands))
  # As a share of all pairs, the count has the same mean for any number of points.
  simulated <- within(batch) * n * (n - 1) / pmax.int(batch$counts * (batch$counts - 1), 1)
  observed <- drop(within(points))
  # On this scale a Poisson count has a standard deviation of 1, and a count of pairs has no less.
  steadied <- function(counts) 2 * sqrt(counts + 3 / 8)
  roots <- steadied(simulated)
  centre <- colMeans(roots)
  variance <- rowSums((t(roots) - centre)^2) / (dependence_nsim - 1)
  list(
    r = r, ratio = observed / pmax.int(colMeans(simulated), 1 / dependence_nsim),
    z = (steadied(observed) - centre) / sqrt(pmax.int(variance, 1) * (1 + 1 / dependence_nsim))
  )
}
