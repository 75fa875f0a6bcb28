test_that("smoothed residuals are spatstat's kernel estimate less the fitted trend", {
  fit <- ipp_fit(adults)
  residuals <- residuals(fit, 0.1)
  expected <- spatstat.explore::density.ppp(adults, 0.1, dimyx = 256) - 271
  expect_within(residuals$smooth$v, expected$v, 0.02 * 271)
  expect_within(c(residuals$total, sum(residuals$raw)), 0, 1e-8)
  expect_gt(drawn(plot(residuals)), 5)
  expect_output(print(residuals), "271 points")
})

test_that("the residuals of the true model have mean zero, and those of a wrong one do not", {
  set.seed(1)
  patterns <- simulate(ipp_model(strauss(0.05, 250, 0.3), by_scaling(~x, 0.5), holed), 40)
  left <- function(theta) {
    vapply(patterns, function(X) {
      fit <- ipp_fit(
        X, strauss(0.05, 250, 0.3), by_scaling(~x, theta), control = ipp_control(quadrature = 8)
      )
      sum(residuals(fit, dimyx = 100)$raw[square(0.5), drop = TRUE], na.rm = TRUE)
    }, 0)
  }
  expect_mean(left(0.5), 0)
  expect_gt(t.test(left(0))$statistic, 4)
})
