# How well a fit reproduces its pattern. All candidates are judged by one yardstick, which needs
# only simulations, so that Gibbs and Cox fits can be compared.

# The yardstick for the pattern `X`, whose points are weighted by a `reference` fit's intensity:
#   n           the number of points
#   curves      a data frame with a row for each value of a `curve`, "L" or "G", at a distance `r`
#   statistic   those values and then the count
#   ordering    that of the global test of both curves together
#   features    a function that reduces columns of the statistic to the few numbers that are scored
new_yardstick <- function(X, reference) {
  space <- space_of(X)
  n <- point_count(X)
  spacing <- mean_spacing(X)
  l_r <- l_distances(X)
  g_r <- g_distances(X)
  intensity <- intensity_source(reference, X)
  evaluate <- function(batch) {
    masses <- point_masses(intensity, batch, X, list2env(list(isolated = 0)))
    totals <- pmax(batch_sums(batch, masses)[, 1], .Machine$double.xmin)
    masses <- masses / totals[batch_owners(batch)] * space_measure(space)
    rbind(
      sqrt(pair_sums(batch, space, masses, l_r, "un") / pi),
      neighbour_shares(batch, g_r + tie_tolerance(space)), batch$counts
    )
  }
  # On these scales each feature is nearly normal, with a variance of about 1 for a Poisson process.
  features <- function(values) {
    sqrt(n) * rbind(
      values[scored_rows$L, , drop = FALSE] * sqrt(2 * pi) / spacing,
      asin(sqrt(values[length(l_r) + scored_rows$G, , drop = FALSE])) * sqrt(2),
      log(values[nrow(values), ] + 1)
    )
  }
  curves <- list2DF(list(
    curve = rep(c("L", "G"), c(length(l_r), length(g_r))), r = c(l_r, g_r)
  ))
  list(
    n = n, curves = curves, statistic = new_statistic(evaluate(as_batch(X)), evaluate),
    ordering = on_rows(global_ordering(), seq_len(nrow(curves))), features = features
  )
}

# The 32 distances of L. They stop at six mean spacings, past which pairs show the trend more than
# the interaction. Their steps widen, since interactions change fastest at short range.
l_distances <- function(X) {
  longest <- min(max(summary_distances(NULL, X)), 6 * mean_spacing(X))
  longest * 1:32 * (16 + 1:32) / (32 * 48)
}

# The 24 distances of G. They leave out the loneliest 3% of the points, where G is all but 1, and
# stay above 0 even if most points are duplicates.
g_distances <- function(X) {
  max(stats::quantile(spatstat.geom::nndist(X), 0.97), mean_spacing(X) / 100) * 1:24 / 24
}

# The values of each curve that are scored. They are few enough for a first look to estimate their
# covariance.
scored_rows <- list(L = c(2, 4, 7, 10, 14, 19, 25, 32), G = c(5, 10, 15, 21))

# The share of each pattern's points with a neighbour within each `r`, a column a pattern.
neighbour_shares <- function(batch, r) {
  vapply(split_batch(batch), function(points) {
    findInterval(r, sort(spatstat.geom::nndist(points$x, points$y))) / max(points$counts, 1)
  }, r)
}

# The Dawid-Sebastiani score: up to a constant, twice the negative log density of the `observed`
# column under a normal law with the moments of the `simulated` ones. The `floor` is added to each
# variance, since under a hard core some are 0. `distance` is the score's Mahalanobis term.
normal_score <- function(observed, simulated, floor = 0.1) {
  m <- ncol(simulated)
  root <- chol(stats::cov(t(simulated)) + diag(floor, nrow(simulated)))
  distance <- sum(backsolve(root, observed - rowMeans(simulated), transpose = TRUE)^2)
  # Estimated moments bias both terms, in those directions that vary by more than the floor.
  varied <- sum(1 - floor * diag(chol2inv(root)))
  distance <- distance * (m - varied - 2) / (m - 1)
  list(
    score = distance + 2 * sum(log(diag(root))) + varied * (varied - 1) / (2 * m),
    distance = distance
  )
}

# Runs the yardstick's check on `nsim` patterns from a `source`, and returns the assessment:
#   score, distance   from `normal_score()`
#   p_value, nsim     of the global test
#   band              the yardstick's curves for the data, with their mean and global envelope
#   count             the mean number of points of the simulations
#   count_matches     whether that is about the data's
#   converged         whether the fit behind the source did
#   fits              whether it did, the count matches and the test does not reject
new_assessment <- function(yardstick, source, nsim, converged = TRUE) {
  check <- run_check(yardstick$statistic, source, yardstick$ordering, nsim)
  curves <- check$values[seq_len(nrow(yardstick$curves)), ]
  counts <- check$values[nrow(check$values), -1]
  features <- yardstick$features(check$values)
  scored <- normal_score(features[, 1], features[, -1])
  count_matches <- abs(mean(counts) - yardstick$n) <= allowed_miscount(counts, yardstick$n)
  band <- list(obs = curves[, 1], mmean = rowMeans(curves[, -1]), lo = check$lo, hi = check$hi)
  list(
    score = scored$score, distance = scored$distance, p_value = check$p_value,
    nsim = as.double(nsim), band = list2DF(c(yardstick$curves, band)), count = mean(counts),
    count_matches = count_matches, converged = converged,
    fits = converged && count_matches && check$p_value > rejection_level
  )
}

# How far the mean of the simulated `counts` may be from the data's `n`, beyond three Monte Carlo
# errors. It must be near in proportion, and also near enough for `n` to be a likely count.
allowed_miscount <- function(counts, n) {
  min(0.075 * n, 2 * stats::sd(counts)) + 3 * mean_error(counts)
}

# The fewest simulations whose envelope at 5% leaves out more than one curve.
first_look_nsim <- 39

# A rough assessment whose cost is bounded whatever the model. It takes three patterns from each of
# a few short chains, or for a Cox model draws them on a coarse field.
first_look <- function(fit, yardstick) {
  effort <- new_effort(ipp_control(steps = 40 * yardstick$n + 5000), most_pixels = 256)
  suppressWarnings(classes = c("inhompp_warning_mixing", "inhompp_warning_resolution"), {
    source <- simulator_source(recorded_simulator(fit, control = effort), each = 3)
    if (template_family(fit$model$template) == "gibbs") check_growth(source, yardstick$n)
    new_assessment(yardstick, source, first_look_nsim, fit$converged)
  })
}

# Stops if one chain packs its points. Such chains are slow, so the others are then not run.
check_growth <- function(source, n) {
  if (min(source$draw(0, 1, source$each)$counts) > overgrown_count(n)) {
    abort_inhompp("Its simulations have over three times as many points as the data.", "mixing")
  }
}

# An assessment from `nsim` new simulations, each from a chain of the usual length.
full_look <- function(fit, yardstick, nsim) {
  give_up <- function(...) {
    abort_inhompp("Its chain settles too slowly, if at all, for it to be checked.", "mixing")
  }
  effort <- new_effort(ipp_control(), hurried = TRUE, most_pixels = 512)
  simulator <- withCallingHandlers(
    recorded_simulator(fit, control = effort), inhompp_warning_mixing = give_up
  )
  check_affordable(nsim * simulator$steps * simulator$price %||% 1)
  new_assessment(yardstick, simulator_source(simulator), nsim, fit$converged)
}
