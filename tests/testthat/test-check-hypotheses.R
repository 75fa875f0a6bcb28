test_that("the tests find the repulsion of the Japanese pines and the trend of the longleaf", {
  fit <- ipp_fit(pines, strauss(0.02), by_transformation(~y))
  for (statistic in c("lr", "wald", "estimate")) {
    expect_equal(interaction_test(fit, statistic, 19, seed = 1)$p.value, 0.05)
  }
  expect_gt(homogeneity_test(fit, 19, seed = 1)$p.value, 0.1)
  trend <- ipp_fit(adults, geyer_saturation(0.02, 2), by_scaling(~x))
  expect_equal(homogeneity_test(trend, 19, seed = 1)$p.value, 0.05)
})

test_that("the statistics are those of the fits, for the data and each simulation", {
  fit <- ipp_fit(pines, strauss(0.02), by_trend(~x))
  test <- interaction_test(fit, "lr", 5, seed = 2)
  ratio <- function(X) {
    objective <- function(template) {
      suppressWarnings(update(fit, X, template, border = 0.02))$profile$objective
    }
    2 * (objective(strauss(0.02)) - objective(no_interaction()))
  }
  patterns <- c(list(pines), simulate(ipp_fit(pines, mechanism = by_trend(~x)), 5, seed = 2))
  expect_equal(unname(c(test$statistic, test$simulated)), unname(vapply(patterns, ratio, 0)))
  set.seed(3)
  fit <- update(fit, method = "likelihood", control = ipp_control(samples = 256))
  expect_equal(interaction_test(fit, nsim = 2)$statistic[["lr"]], 2 * fit$log_ratio)
  flat <- update(fit, homogeneous())
  expected <- 2 * (c(logLik(fit)) - c(logLik(flat)))
  expect_within(homogeneity_test(fit, 2)$statistic, expected, 4 * 2 * sqrt(2) * flat$mc_se)
})

test_that("both tests hold their level", {
  withr::local_options(inhompp.checks = FALSE)
  set.seed(4)
  control <- ipp_control(quadrature = 16)
  p_values <- function(test, model, count, ...) {
    vapply(simulate(model, count), function(X) {
      test(quiet_fit(X, ..., border = 0, control = control), nsim = 19)$p.value
    }, 0)
  }
  # With 19 simulations an exact test gives 0.05, 0.1, ..., 1 with equal chances.
  expect_uniform <- function(p) {
    expect_lte(sum(p <= 0.05), qbinom(0.995, length(p), 0.05))
    expect_gte(sum(p <= 0.25), qbinom(0.005, length(p), 0.25))
    expect_within(mean(p), 0.525, 3 * sd(1:20 / 20) / sqrt(length(p)))
  }
  # A test that ignored this repulsion would reject far too seldom.
  regular <- ipp_model(strauss(0.12, 200, 0.1))
  expect_uniform(p_values(homogeneity_test, regular, 80, strauss(0.12), by_trend(~x)))
  poisson <- ipp_model(no_interaction(40))
  expect_uniform(p_values(interaction_test, poisson, 24, geyer_saturation(0.1, 1)))
})

test_that("a hard core that simulations break is no failure, and nothing to test is refused", {
  test <- interaction_test(ipp_fit(spatstat.data::cells, hard_core(0.08)), nsim = 19, seed = 5)
  expect_equal(c(test$p.value, max(test$simulated)), c(0.05, -Inf))
  expect_refusal(interaction_test(ipp_fit(pines)), "no estimate of an interaction")
  expect_refusal(homogeneity_test(ipp_fit(pines, strauss(0.02))), "no trend")
})

test_that("given n, the null of a steep trend does not collapse", {
  set.seed(9)
  X <- simulate(ipp_model(strauss(0.05, 1, 0.5), by_transformation(~x, 8)), n = 100)[[1]]
  fit <- ipp_fit(X, strauss(0.05), by_transformation(~x), conditional = TRUE, border = 0)
  test <- homogeneity_test(fit, 19)
  # The statistic of a uniform pattern is chi-squared with one degree of freedom.
  expect_mean(test$simulated, 1)
})
