cox_templates <- list(
  thomas_cluster(40, 0.03, 200), matern_cluster(40, 0.07, 200), log_gaussian_cox(0.8, 0.15, 200)
)

test_that("Cox models have their intensity under a trend, thinning and a transformation", {
  grid <- gridcentres(holed, 300, 300)
  x <- grid$x[inside.owin(grid$x, grid$y, holed)]
  mass <- exp(-1.5 * x) / 300^2
  for (template in cox_templates) {
    for (make in list(by_trend, by_thinning, by_transformation)) {
      patterns <- simulate(ipp_model(template, make(~x, -1.5), holed), 100, seed = 1)
      level <- if (identical(make, by_thinning)) 200 else 200 * area(holed) / sum(mass)
      expect_mean(counts_of(patterns), level * sum(mass))
      expect_mean(vapply(patterns, function(X) sum(X$x), 0), level * sum(mass * x))
    }
  }
})

test_that("simulated pairs follow the closed forms of K", {
  r <- 0.06
  # The density of the distance between two points in a disc.
  siblings <- function(t, z = t / 0.14) 16 * z * (acos(z) - z * sqrt(1 - z^2)) / (pi * 0.14)
  expected <- c(
    pi * r^2 + (1 - exp(-r^2 / (4 * 0.03^2))) / 40,
    pi * r^2 + integrate(siblings, 0, r)$value / 40,
    integrate(function(t) 2 * pi * t * exp(0.8 * exp(-t / 0.15)), 0, r)$value
  )
  for (k in 1:3) {
    patterns <- simulate(ipp_model(cox_templates[[k]], by_trend(~x, -1)), 200, seed = 2)
    values <- vapply(patterns, function(X) {
      pairs <- closepairs(X, r)
      lambda <- 200 * exp(-X$x) / (1 - exp(-1))
      sum(1 / (lambda[pairs$i] * lambda[pairs$j] * (1 - abs(pairs$dx)) * (1 - abs(pairs$dy))))
    }, 0)
    expect_mean(values, expected[k])
  }
})

test_that("models and the sim_ functions draw the same patterns", {
  first <- function(template) simulate(ipp_model(template), 3, seed = 1)[[3]]
  expect_equal(first(cox_templates[[1]]), sim_neyman_scott(40, 5, 0.03, nsim = 3, seed = 1)[[3]])
  expect_equal(
    first(cox_templates[[2]]), sim_neyman_scott(40, 5, 0.07, "matern", nsim = 3, seed = 1)[[3]]
  )
  expect_equal(
    first(log_gaussian_cox(1, 0.2, 100, "gaussian")),
    sim_lgcp(100, 1, 0.2, "gaussian", nsim = 3, seed = 1)[[3]]
  )
})

test_that("a Cox pattern depends on its number, and not on the batch or the threads", {
  for (make in list(by_trend, by_scaling)) {
    model <- ipp_model(cox_templates[[1]], make(~x, 1))
    patterns <- simulate(model, 40, seed = 3)
    expect_equal(anyDuplicated(vapply(patterns, function(X) sum(X$x), 0)), 0)
    part <- withr::with_options(list(inhompp.threads = 1), new_simulator(model, 3)$draw(14, 20))
    expect_equal(part$x, unlist(lapply(patterns[15:34], `[[`, "x"), use.names = FALSE))
  }
})

test_that("scaled clusters keep their counts and take the scale at their parent", {
  # The scale is 2 on the right, and on the left the one that makes the weight average 1.
  weight <- function(x, y) ifelse(x < 0.5, 7 / 4, 1 / 4)
  model <- ipp_model(thomas_cluster(60, 0.005, 600), by_scaling(weight))
  patterns <- simulate(model, 150, seed = 4)
  for (side in 0:1) {
    part <- owin(c(0.1, 0.4) + side / 2, c(0.1, 0.9))
    w <- weight(0.25 + side / 2)
    r <- 0.01 / sqrt(w)
    pairs <- vapply(patterns, function(X) length(crosspairs(X[part], X, r)$i) - X[part]$n, 0)
    expect_mean(pairs, 600 * w * area(part) * (600 * pi * 0.01^2 + 10 * (1 - exp(-1))))
  }
})

test_that("the intensity of scaled clusters is the integral over their parents, edges included", {
  model <- ipp_model(thomas_cluster(40, 0.06, 200), by_scaling(~x, 2))
  # The scale varies only along x, so y integrates out.
  scale <- function(x) sqrt((1 - exp(-4)) / 4) * exp(2 * pmin(pmax(x, 0), 1))
  parents <- seq(-2, 3, 0.001)
  intensity <- Vectorize(function(x) {
    sum(0.001 * 200 * dnorm(x, parents, 0.06 * scale(parents)) / scale(parents)^2)
  })
  patterns <- simulate(model, 500, seed = 5)
  for (ends in list(c(0, 0.05), c(0.05, 0.7), c(0.7, 1))) {
    counts <- vapply(patterns, function(X) sum(X$x > ends[1] & X$x <= ends[2]), 0)
    expect_mean(counts, integrate(intensity, ends[1], ends[2])$value)
  }
  fit <- suppressWarnings(ipp_fit(patterns[[1]], model$template, model$mechanism))
  set.seed(1)
  values <- predict(fit, "intensity", at = cbind(c(0, 0.5, 1), c(0, 0.5, 0.2)), nsim = 400)
  expect_within((values - intensity(c(0, 0.5, 1))) / attr(values, "mc_se"), 0, 4)
})

test_that("Cox models refuse what they cannot do", {
  thomas <- cox_templates[[1]]
  model <- ipp_model(thomas)
  X <- simulate(model, seed = 1)[[1]]
  unsupported <- function(code, regexp) expect_refusal(code, regexp, "inhompp_error_unsupported")
  unsupported(simulate(model, n = 5), "cannot be simulated with")
  unsupported(simulate(model, given = cbind(2, 2)), "cannot be simulated with")
  unsupported(ipp_chain(model), "no density")
  unsupported(ipp_statistic(model, X), "no density")
  unsupported(conditional_intensity(model, X, c(0.5, 0.5)), "no density")
  unsupported(sim_removed(ipp_model(thomas, by_thinning(~x, 1)), X), "no density")
  unsupported(ipp_model(thomas, by_pair_scaling(~x, 1)), "not defined under")
  unsupported(ipp_model(cox_templates[[3]], by_scaling(~x, 1)), "not defined under")
  unsupported(ipp_model(thomas, boundary = "periodic"), "periodic")
  unsupported(ipp_model(thomas, space = sphere_space()), "planar")
  expect_refusal(ipp_model(thomas_cluster(40, beta = 200)), "no value for `scale`")
  expect_refusal(simulate(ipp_model(thomas_cluster(40, 1e3, 200))), "window's units")
  expect_refusal(thomas_cluster(c(1, 2)), "`kappa` must be")
  expect_refusal(matern_cluster(scale = 0), "`scale` must be")
  expect_refusal(log_gaussian_cox(correlation = "spherical"), "`correlation` must be")
  expect_refusal(ipp_control(rmax = 0), "`rmax` must be")
})
