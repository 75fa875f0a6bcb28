# Whether the data plainly deny the independence that a Poisson fit assumes. This is the default
# check at a few short distances, with few simulations and a far stricter limit. So a fit that warns
# is one that `envelope_test()` rejects.

dependence_nsim <- 19

# In standard deviations. It is high because several distances are tried, and each deviation is
# estimated from few simulations.
dependence_limit <- 4.5

clustering_advice <- "Its standard errors may be far too small."

# The caveat of a Poisson fit whose data have far too many or too few neighbours, or else NULL.
dependence_caveat <- function(fit) {
  scores <- if (point_count(fit_pattern(fit)) >= 5) if_simulated(dependence_scores(fit))
  if (is.null(scores) || !isTRUE(max(abs(scores$z), 0, na.rm = TRUE) > dependence_limit)) {
    return(NULL)
  }
  # A count of pairs is the plainer evidence, so it is cited if it is enough.
  denies <- which(abs(scores$z) > dependence_limit)
  cited <- denies[order(scores$curve[denies] == "G", -abs(scores$z[denies]))[1]]
  worst <- take_rows(scores, cited)
  paste0(
    "The fit assumes that points are independent, and the data deny it: they have ",
    if (worst$ratio == 0) "none of" else paste(number_text(signif(worst$ratio, 2)), "times"),
    " the ", counted_by[[worst$curve]], " within ", number_text(signif(worst$r, 2)), worst$unit,
    " that it expects. ",
    if (worst$z > 0) {
      paste(clustering_advice, "Use a Cox template such as `thomas_cluster()` or a richer trend,")
    } else {
      "Its standard errors may be too large. Use a Gibbs template such as `strauss()`,"
    },
    " or let `ipp_select()` choose."
  )
}

# A row for each value of a `curve` of the default check, at a distance `r` with its `unit`. It has
# the `ratio` of the data's count to the model's, and their difference `z` in standard deviations. A
# large pattern is thinned, but keeps enough pairs at half its own spacing.
dependence_scores <- function(fit) {
  X <- fit_pattern(fit)
  model <- fit$model
  space <- model$space
  n <- point_count(X)
  size <- min(n, max(2000, ceiling(20 * sqrt(n))))
  points <- take_points(X, if (size < n) with_seed(adequacy_seed, sample.int(n, size)) else 1:n)
  rooms <- space_measure(space) / c(n, if (2 * size < n) size)
  r <- c(0, sort(c(0.25, 0.5, 1.2) * rep(rooms^(1 / space_rank(space)), each = 3)))
  # With no beta, the intensity is scaled to the number of points of each pattern.
  model$template$parameters["beta"] <- list(NULL)
  plan <- plan_default_check(new_pattern(points, space), model, unique(r), rough = TRUE)
  model$template <- no_interaction(size / space_measure(space) / kept_share(model))
  batch <- new_simulator(model, adequacy_seed)$draw(0, dependence_nsim)
  if (!is.null(lattice_of(X))) batch <- recorded_batch(batch, lattice_of(X), space)
  values <- plan$finish(cbind(
    plan$evaluate(as_batch(plan$X), plan$columns, NULL),
    plan$evaluate(batch, plan$columns, new.env())
  ))
  curve <- rep(c(plan$fname[1], "G"), c(length(plan$r), length(plan$nearest)))
  counts <- neighbour_counts(plan, values, curve)
  # On this scale a Poisson count has a standard deviation of 1, and a count of pairs has no less.
  roots <- 2 * sqrt(counts + 3 / 8)
  variance <- apply(roots[, -1], 1, stats::var)
  list(
    curve = curve, r = c(plan$r, plan$nearest), unit = rep(distance_unit(plan), length(curve)),
    ratio = counts[, 1] / pmax.int(rowMeans(counts[, -1]), 1 / dependence_nsim),
    z = (roots[, 1] - rowMeans(roots[, -1])) / sqrt(pmax(variance, 1) * (1 + 1 / dependence_nsim))
  )
}

# The `values` of the default check as about the numbers of pairs behind them. Each row is of the
# `curve` L, K or G, and two points with a neighbour make one pair.
neighbour_counts <- function(plan, values, curve) {
  values[curve == "L", ] <- pi * values[curve == "L", ]^2
  values[curve != "G", ] <- values[curve != "G", ] * neighbour_density(plan, as_batch(plan$X))
  values * point_count(plan$X) / 2
}

# Whether a fit has the caveat of dependence, with too many neighbours and not too few.
denies_by_clustering <- function(fit) {
  any(grepl(clustering_advice, fit$caveats[names(fit$caveats) == "dependence"], fixed = TRUE))
}
