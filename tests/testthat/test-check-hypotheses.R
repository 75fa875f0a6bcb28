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
  set.seed(4)
  p_values <- function(model, test) {
    vapply(simulate(model, 60), function(X) {
      test(
        suppressWarnings(ipp_fit(X, geyer_saturation(0.1, 2), by_transformation(~x))), nsim = 4
      )$p.value
    }, 0)
  }
  expect_mean(p_values(ipp_model(no_interaction(60), by_trend(~x, 1)), interaction_test), 0.6)
  expect_mean(p_values(ipp_model(geyer_saturation(0.1, 2, 120, 0.7)), homogeneity_test), 0.6)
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
