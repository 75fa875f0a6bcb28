test_that("the errors of a Poisson trend and count have their closed forms", {
  west <- owin(c(0, 0.4), c(0, 1))
  fit <- ipp_fit(pines ~ west)
  counts <- c(pines[west]$n, pines$n - pines[west]$n)
  at <- cbind(c(0.2, 0.7), 0.5)
  both <- predict(fit, at = at, se = TRUE, interval = "confidence", level = 0.9)
  expect_ratio(both$estimate, counts / c(0.4, 0.6), 1e-6)
  expect_ratio(both$se, sqrt(counts) / c(0.4, 0.6), 1e-6)
  expect_ratio(both$confidence, both$estimate * exp(outer(counts^-0.5, qnorm(c(0.05, 0.95)))), 1e-6)
  count <- predict(fit, "count", window = owin(c(0.2, 0.7), c(0, 1)), se = TRUE)
  expect_ratio(unlist(count), c(pines$n, sqrt(pines$n)) / 2, 1e-6)
  images <- predict(fit, se = TRUE, dimyx = 10)
  expect_ratio(images$se[as_pattern(at, square(1))], both$se, 1e-6)
})

test_that("the error of a trend does not depend on the mechanism that a Poisson fit names", {
  errors <- lapply(list(by_trend, by_scaling, by_transformation, by_thinning), function(make) {
    unlist(predict(ipp_fit(pines ~ x + y, mechanism = make), at = pines[1:5], se = TRUE))
  })
  for (other in errors[-1]) expect_ratio(other, errors[[1]], 2e-3)
})

test_that("a formula is carried to another window and to other covariates", {
  fit <- ipp_fit(pines ~ x + height, data = list(height = function(x, y) y^2))
  theta <- fit$parameters$theta
  origin <- predict(fit, at = c(0, 0))
  expected <- function(x, height) origin * exp(theta[[1]] * x + theta[[2]] * height)
  far <- predict(fit, window = disc(0.5, c(2, 1)), dimyx = 16)
  pixels <- as.data.frame(far)
  expect_ratio(pixels$value, expected(pixels$x, pixels$y^2), 1e-9)
  places <- data.frame(x = c(0.5, 3), y = 0.1)
  expect_ratio(predict(fit, locations = places), expected(places$x, 0.01), 1e-9)
  expect_ratio(
    predict(fit, locations = places, covariates = data.frame(height = 2:3)),
    expected(places$x, 2:3), 1e-9
  )
  expect_ratio(
    predict(fit, "count", window = owin(1:2, 0:1), covariates = list(height = \(x, y) 0 * x)),
    diff(expected(1:2, 0)) / theta[[1]], 1e-5
  )
})

test_that("the count of a Gibbs fit is that of its simulations", {
  fit <- ipp_fit(pines ~ x, strauss(0.03))
  count <- predict(fit, "count", window = holed, nsim = 50, seed = 1)
  seen <- vapply(simulate(fit, 50, seed = 2), function(X) X[holed]$n, 0)
  expect_mean(seen, count, attr(count, "mc_se"))
  expect_refusal(predict(fit, "count", se = TRUE), "no standard error")
  expect_refusal(predict(fit, "cif", window = square(2)), "outside the window")
})

test_that("a prediction that the fit cannot support is refused", {
  smooth <- ipp_fit(pines, mechanism = by_trend(smooth_trend(0.3)))
  expect_refusal(predict(smooth, window = square(2)), "not defined outside")
  height <- as.im(function(x, y) x, square(1), dimyx = 16)
  fit <- ipp_fit(pines ~ height)
  expect_refusal(predict(fit, window = square(2)), "height")
  expect_refusal(predict(fit, locations = data.frame(x = 2, y = 2)), "height")
  expect_refusal(predict(fit, covariates = list(depth = height)), "uses none")
})

test_that("locations with marks get the value of their own type", {
  X <- spatstat.data::amacrine
  fit <- ipp_fit(X ~ marks * height, data = list(height = function(x, y) y))
  expect_equal(predict(fit, locations = X), fitted(fit))
  expect_equal(predict(fit, locations = X[1:2], se = TRUE)$estimate, fitted(fit)[1:2])
  places <- data.frame(x = 0.5, y = c(0.1, 0.9))
  swapped <- predict(fit, locations = places, covariates = data.frame(height = c(0.9, 0.1)))
  expect_equal(swapped, predict(fit, locations = places)[2:1, ])
  expect_refusal(predict(fit, locations = cbind(places, marks = "dim")), "must be among")
})
