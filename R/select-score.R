# How well a fit reproduces its pattern. All candidates are judged by one yardstick, which needs
# only simulations, so that Gibbs and Cox fits can be compared.

# The yardstick for the pattern `X`. Its curves are those of the default check of a `reference` fit.
#   n           the number of points
#   statistic   a few values of L and of G, and then the count. On the scales that they are given,
#               each is nearly normal, with a variance of about 1 for a Poisson process
new_yardstick <- function(X, reference) {
  n <- point_count(X)
  l_r <- check_reach(X, reference$model) * scored_shares$L
  plan <- plan_k_inhom(X, reference, l_r, "isotropic", FALSE, "global", rough = TRUE)
  distances_of <- nearest_finder(plan)
  spacing <- 1 / sqrt(mean_intensities(plan$source, as_batch(X)))
  # G stays above 0 even if most points are duplicates.
  longest <- stats::quantile(spatstat.geom::nndist(X), nearest_share, names = FALSE)
  g_r <- max(longest, spacing / 100) * scored_shares$G + tie_tolerance(space_of(X))
  evaluate <- function(batch, tally = new.env()) {
    shares <- shares_within(distances_of(batch, max(g_r), FALSE), batch, g_r)
    sqrt(n) * rbind(
      sqrt(2 * plan$evaluate(batch, "iso", tally)) / spacing, asin(sqrt(shares)) * sqrt(2),
      log(batch$counts + 1)
    )
  }
  list(n = n, statistic = new_statistic(evaluate(as_batch(X), NULL), evaluate))
}

# The distances of each curve that are scored, as shares of its longest. They are few enough for a
# first look to estimate their covariance. Those of L are closer at short range, where interactions
# change fastest.
scored_shares <- list(L = c(3, 7, 13, 22, 35, 55, 85, 128) / 128, G = c(5, 10, 15, 21) / 24)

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

# Measures `nsim` patterns from a `source` of simulations of a `fit`, and returns the assessment:
#   score, distance   from `normal_score()`, by the yardstick
#   p_value, nsim     of the fit's default check
#   band, unit        the curves of that check, and what follows their distances in a sentence
#   count             the mean number of points of the simulations
#   count_matches     whether that is about the data's
#   converged         whether the fit did
#   fits              whether it did, the count matches and the test does not reject
new_assessment <- function(fit, yardstick, source, nsim) {
  plan <- plan_default_check(fit_pattern(fit), fit, rough = TRUE)
  tested <- seq_len(length(plan$r) + length(plan$nearest))
  statistic <- stack_statistics(curve_statistic(plan, nsim), yardstick$statistic)
  check <- run_check(statistic, source, on_rows(curve_ordering(plan), tested), nsim)
  features <- check$values[-tested, ]
  counts <- round(expm1(features[nrow(features), -1] / sqrt(yardstick$n)))
  scored <- normal_score(features[, 1], features[, -1])
  count_matches <- abs(mean(counts) - yardstick$n) <= allowed_miscount(counts, yardstick$n)
  band <- rbind(new_band("L", plan$r, check, seq_along(plan$r)), nearest_band(plan$nearest, check))
  list(
    score = scored$score, distance = scored$distance, p_value = check$p_value,
    nsim = as.double(nsim), band = band, unit = distance_unit(plan), count = mean(counts),
    count_matches = count_matches, converged = fit$converged,
    fits = fit$converged && count_matches && check$p_value > rejection_level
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
    new_assessment(fit, yardstick, source, first_look_nsim)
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
  new_assessment(fit, yardstick, simulator_source(simulator), nsim)
}
