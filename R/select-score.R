# How well a fit reproduces its pattern. All candidates are measured by one yardstick, which needs
# only simulations.

selection_level <- 0.05

# What is compared:
#   n, r, nearest   the count, and the distances of L and of G
#   evaluate        a column for each pattern of a batch: L, then G, then the count
#   observed        that of the data
#   features        of such columns, the few that are scored. They are on scales where they are near
#                   to normal, with a variance of about 1 for a Poisson process
new_yardstick <- function(X, reference) {
  space <- space_of(X)
  n <- point_count(X)
  spacing <- mean_spacing(X)
  # The steps widen, since interactions change fastest at short range.
  r <- min(max(summary_distances(NULL, X)), 6 * spacing) * 1:32 * (16 + 1:32) / (32 * 48)
  nearest <- max(stats::quantile(spatstat.geom::nndist(X), 0.97), spacing / 100) * 1:24 / 24
  source <- intensity_source(reference, X)
  evaluate <- function(batch) {
    masses <- point_masses(source, batch, X, list2env(list(isolated = 0)))
    totals <- pmax(batch_sums(batch, masses)[, 1], .Machine$double.xmin)
    masses <- masses / totals[batch_owners(batch)] * space_measure(space)
    rbind(
      sqrt(pair_sums(batch, space, masses, r, "un") / pi),
      neighbour_shares(batch, nearest + tie_tolerance(space)), batch$counts
    )
  }
  features <- function(values) {
    sqrt(n) * rbind(
      values[c(2, 4, 7, 10, 14, 19, 25, 32), , drop = FALSE] * sqrt(2 * pi) / spacing,
      asin(sqrt(values[32 + c(5, 10, 15, 21), , drop = FALSE])) * sqrt(2),
      log(values[nrow(values), ] + 1)
    )
  }
  list(
    n = n, r = r, nearest = nearest, evaluate = evaluate, features = features,
    observed = evaluate(as_batch(X))
  )
}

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

# The `score`; the `p_value` and the `band` of the global rank test of both curves; the mean `count`
# of the simulations, and whether it is `counted` as that of the data; and whether the model `fits`.
new_measure <- function(yardstick, values) {
  nsim <- ncol(values)
  counts <- values[nrow(values), ]
  curves <- cbind(yardstick$observed, values)[-nrow(values), ]
  rank <- floor((nsim + 1) * selection_level + 1e-9)
  band <- engine("global_band", curves = curves, length = nrow(curves), rank = rank)
  p_value <- band$as_extreme / (nsim + 1)
  spread <- stats::sd(counts)
  allowed <- min(0.075 * yardstick$n, 2 * spread) + 3 * spread / sqrt(nsim)
  counted <- abs(mean(counts) - yardstick$n) <= allowed
  scored <- normal_score(yardstick$features(yardstick$observed), yardstick$features(values))
  c(scored, list(
    p_value = p_value, nsim = nsim, count = mean(counts), counted = counted,
    fits = counted && p_value > selection_level,
    band = list2DF(list(
      curve = rep(c("L", "G"), lengths(yardstick[c("r", "nearest")])),
      r = c(yardstick$r, yardstick$nearest), obs = curves[, 1], mmean = rowMeans(curves[, -1]),
      lo = band$lo, hi = band$hi
    ))
  ))
}

# A first look is 39 patterns from 13 short chains, or on a coarse field, so its cost is bounded
# whatever the model.
first_look <- function(fit, yardstick) {
  n <- yardstick$n
  control <- replace(ipp_control(steps = 40 * n + 5000), "most_pixels", 256)
  values <- suppressWarnings(classes = paste0("inhompp_warning_", c("mixing", "resolution")), {
    simulator <- fit_simulator(fit, control = control)
    draw <- function(first, count) {
      yardstick$evaluate(check_growth(simulator$draw(first, count, 3), fit, n))
    }
    cbind(draw(0, 1), draw(1, 12))
  })
  new_measure(yardstick, values)
}

check_growth <- function(batch, fit, n) {
  if (template_family(fit$model$template) == "gibbs" && min(batch$counts) > 3 * n + 30) {
    abort_inhompp("Its simulations have over three times as many points as the data.", "mixing")
  }
  batch
}

# New simulations, from independent chains of the usual length.
full_look <- function(fit, yardstick, nsim) {
  give_up <- function(...) {
    abort_inhompp("Its chain settles too slowly, if at all, for it to be checked.", "mixing")
  }
  control <- replace(ipp_control(), c("most_pixels", "hurried"), list(512, TRUE))
  simulator <- withCallingHandlers(
    fit_simulator(fit, control = control), inhompp_warning_mixing = give_up
  )
  if (simulator$steps > max(2000 * (simulator$count + 10), 3e5)) give_up()
  new_measure(yardstick, over_simulations(simulator, nsim, yardstick$evaluate, spread = FALSE))
}
