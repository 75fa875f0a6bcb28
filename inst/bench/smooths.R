# Smooth trends, and the test of mechanism.

bumps <- function(x, y) exp(sin(5 * x) * cos(4 * y))
bumpy_pattern <- function(n) {
  simulate(ipp_model(strauss(0.55 / sqrt(n), 2 * n, 0.3), by_trend(bumps)), seed = 1)[[1]]
}

name <- "A Strauss fit with `s(x, y)` and intervals, 1,000 points, against `ppm(use.gam = TRUE)`"
if (wanted(name)) {
  X <- bumpy_pattern(1000)
  r <- 0.55 / sqrt(1000)
  ours <- function() {
    fit <- ipp_fit(X ~ s(x, y), strauss(r))
    confint(fit)
    coef(fit)[["log_gamma"]] - fit$bias_correction
  }
  # Gamma on this grid is 1.2% above that with `nd = 600`. With `nd = 300` it is 2.7% above.
  theirs <- function() coef(ppm(X ~ s(x, y), Strauss(r), use.gam = TRUE, nd = 400))[["Interaction"]]
  compare(name, 10, theirs, ours, function(a, b) abs(a - b) < 0.05)
}

name <- "Peak memory of that fit to 100,000 points"
if (wanted(name)) {
  job <- function(X) confint(ipp_fit(X ~ s(x, y), strauss(0.05)))
  runs <- sapply(1:2, measure, job = job, side = 29)
  table_row(
    name, "", sprintf("%.0f MB, %.1f s", runs["peak", ], runs["seconds", ]),
    verdict("< 1000 MB", max(runs["peak", ]) < 1000)
  )
}

name <- "Cost of `mechanism_test()` for 1,000 points, against 200 simulated patterns and their K"
if (wanted(name)) {
  model <- ipp_model(strauss(0.02, 3500, 0.1), by_scaling(~x, 1.15))
  X <- simulate(model, seed = 1)[[1]]
  compare(
    name, 1, function() lapply(simulate(model, 200), k_inhom, model),
    function() mechanism_test(X, ~x), function(a, b) b$p_value[1] < 0.05,
    threads = 1, at_most = TRUE
  )
}
