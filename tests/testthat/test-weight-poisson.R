test_that("the Poisson estimate solves its score equation", {
  score <- function(theta) 1 / (1 - exp(-theta)) - 1 / theta - mean(adults$x)
  theta <- uniroot(score, c(-5, -0.01), tol = 1e-12)$root
  fit <- ipp_fit(adults, mechanism = by_trend(~x))
  expect_within(coef(fit), c(log(271), theta), 1e-6)
  expect_within(ipp_fit(adults, mechanism = by_scaling(~x))$parameters$theta, -theta / 2, 1e-6)
})

test_that("polynomials, images and factors agree with ppm, names included", {
  soil <- cut(as.im(function(x, y) x + y, square(1), dimyx = 16), 3, labels = c("a", "b", "c"))
  covariates <- list(soil = soil, elev = as.im(function(x, y) sin(4 * y), square(1), dimyx = 32))
  grid <- as.ppp(midpoints(256), square(1))
  # Shifted off the edges of pixels, where the two packages may round differently.
  X <- shift(adults, c(1e-7, 1e-7))[square(1)]
  scheme <- quad(X, grid, c(rep(1e-10, X$n), rep(1 / 256^2, grid$n)))
  polynom <- spatstat.model::polynom
  for (trend in c(~ polynom(x, y, 2), ~ elev + soil, ~ x * soil, ~ x + offset(elev))) {
    theirs <- coef(spatstat.model::ppm(scheme, trend, covariates = covariates))
    fit <- ipp_fit(X, mechanism = by_trend(trend), covariates = covariates)
    expect_named(fit$parameters$theta, names(theirs)[-1])
    expect_within(
      c(log(fit$parameters$beta * fit$parameters$alpha), fit$parameters$theta), theirs, 0.002
    )
  }
})
