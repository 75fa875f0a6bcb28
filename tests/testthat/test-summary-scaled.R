test_that("the scaled K follows its definition, exactly and approximately", {
  geometry <- test_geometries[[3]]
  model <- ipp_model(strauss(0.05, 250, 0.3), test_mechanisms[[3]])
  X <- simulate(model, seed = 1)[[1]]
  r <- c(0.03, 0.06, 0.1, 0.2)
  clearance <- oracle_clearance(geometry, X)
  k <- function(d, border) {
    mapply(function(t, b) mean(rowSums(d <= t)[clearance >= b]) / X$n, r, border)
  }
  exact <- oracle_distances(geometry, X)
  expect_equal(k_scaled(X, model, r, 0.05)$border, k(exact, 0.05))
  expect_equal(k_scaled(X, model, r)$border, k(exact, r))
  scale <- geometry$scale(X$x, X$y)
  rough <- 2 * pairdist(X) / outer(scale, scale, "+") + diag(Inf, X$n)
  expect_equal(k_scaled(X, model, r, 0.05, approximate = TRUE)$border, k(rough, 0.05))
})

test_that("a fit's scale is estimated again from the pattern in hand", {
  fit <- ipp_fit(pines, mechanism = by_scaling(~x))
  expect_equal(k_scaled(pines, fit), k_scaled(pines, fit$model))
  X <- simulate(fit, seed = 1)[[1]]
  expect_equal(k_scaled(X, fit)$border, k_scaled(X, update(fit, X)$model)$border)
  expect_refusal(k_scaled(pines, update(fit, by_trend(~x))), "no scaled distance")
})
