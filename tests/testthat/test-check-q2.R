test_that("Q2 is the Mahalanobis distance of the counts, with moments from other simulations", {
  fit <- ipp_fit(pines, no_interaction(200), test_mechanisms[[3]])
  test <- q2_test(fit, 0.04, q = 3, nsim = 39, nmoments = 100, seed = 1)
  counts <- function(X) {
    tabulate(rowSums(oracle_distances(test_geometries[[3]], X, panels = 2) <= 0.04) + 1, 4)
  }
  simulated <- t(vapply(simulate(fit, 139, seed = 1), counts, numeric(4)))
  moments <- simulated[1:100, ]
  q2 <- mahalanobis(rbind(counts(pines), simulated[101:139, ]), colMeans(moments), cov(moments))
  expect_equal(unname(test$observed), counts(pines))
  expect_equal(unname(test$statistic), q2[[1]])
  expect_equal(test$p.value, mean(q2 >= q2[1]))
})

test_that("Q2 holds its level with known and with estimated parameters", {
  set.seed(2)
  p_values <- function(truth, template, mechanism, count) {
    vapply(simulate(ipp_model(truth, by_scaling(~x, 1)), count), function(X) {
      q2_test(ipp_fit(X, template, mechanism), 0.1, q = 3, nsim = 19, nmoments = 60)$p.value
    }, 0)
  }
  known <- strauss(0.06, 100, 0.5)
  cases <- list(
    p_values(known, known, by_scaling(~x, 1), 150),
    p_values(no_interaction(80), no_interaction(), by_scaling(~x), 200)
  )
  for (p in cases) {
    expect_mean(p <= 0.2, 0.2)
    expect_mean(p, 0.525)
  }
})

test_that("Q2 rejects a Poisson fit to a repulsive pattern", {
  X <- simulate(ipp_model(strauss(0.05, 250, 0.2), by_scaling(~x, 1)), seed = 3)[[1]]
  fit <- ipp_fit(X, mechanism = by_scaling(~x))
  expect_lte(q2_test(fit, 0.05, q = 3, nsim = 199, nmoments = 1000, seed = 1)$p.value, 0.02)
})

test_that("a singular covariance is reported with its rank", {
  expect_warning(
    test <- q2_test(ipp_fit(pines), 0.02, q = 15, nsim = 19, nmoments = 200, seed = 1),
    "rank", class = "inhompp_warning_singular"
  )
  expect_lt(test$parameter[["rank"]], 8)
  expect_output(print(test), "pseudo-inverse")
  expect_refusal(q2_test(ipp_fit(pines)), "`r` is missing")
})
