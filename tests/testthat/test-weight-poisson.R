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

test_that("a polynomial in a window of many edges solves its score equation, however steep", {
  angles <- 2 * pi * (1:900) / 900
  radii <- 400 + 60 * sin(5 * angles) + 15 * sin(61 * angles)
  ring <- list(x = 5e5 + radii * cos(angles), y = 4e6 + radii * sin(angles))
  window <- owin(poly = ring)
  # By Green's theorem, with Simpson's rule along each edge. `f` is an antiderivative in x.
  u <- ring$x - 5e5
  integral <- function(f) {
    following <- c(u[-1], u[1])
    sum((f(u) + 4 * f((u + following) / 2) + f(following)) / 6 * diff(c(ring$y, ring$y[1])))
  }
  for (slope in c(0.002, 0.03)) {
    model <- ipp_model(no_interaction(1e-3), by_trend(~ I(x - 5e5), slope), window)
    X <- simulate(model, seed = 1)[[1]]
    theta <- quiet_fit(X, mechanism = by_trend(~x))$parameters$theta[[1]]
    moment <- integral(function(u) exp(theta * u) * (u - 1 / theta))
    expect_within(moment / integral(function(u) exp(theta * u)), mean(X$x - 5e5), 2e-3)
  }
})

test_that("a polynomial in a rectangle solves its score equation, however steep or narrow", {
  for (window in list(square(1), owin(c(0, 1), c(0, 0.002)))) {
    for (curve in c(2, 40, 3000)) {
      peak <- by_trend(~ I((x - 0.4)^2), -curve)
      model <- ipp_model(no_interaction(200 / area(window)), peak, window)
      X <- simulate(model, seed = 1)[[1]]
      theta <- quiet_fit(X, mechanism = by_trend(~ x + I(x^2)))$parameters$theta
      x <- (1:2e5 - 0.5) / 2e5
      logs <- theta[1] * x + theta[2] * x^2
      moments <- colSums(cbind(x, x^2) * proportions(exp(logs - max(logs))))
      expect_within(moments, c(mean(X$x), mean(X$x^2)), 1e-3 * sd(X$x))
    }
  }
})
