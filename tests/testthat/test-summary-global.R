# The integral of lambda(u) lambda(u + h) over the unit square, for lambda = height exp(slope x),
# averaged over the lags h of each length `d`.
sloped_products <- function(d, height, slope) {
  angles <- (1:400 - 0.5) / 400 * pi / 2
  vapply(d, function(d) {
    x <- d * cos(angles)
    along <- exp(slope * x) * expm1(2 * slope * (1 - x)) / (2 * slope)
    height^2 * mean(along * (1 - d * sin(angles)))
  }, 0)
}

test_that("global weights agree with a sum over the pairs, for a known intensity", {
  set.seed(1)
  lambda <- function(x, y) 3 * exp(6 * x)
  X <- spatstat.random::rpoispp(lambda)
  d <- pairdist(X)[lower.tri(diag(X$n))]
  d <- d[d <= 0.25]
  weights <- 2 / sloped_products(d, 3, 6)
  r <- c(0.01, 0.05, 0.2)
  K <- k_inhom(X, lambda, r, weights = "global")
  expect_ratio(K$iso, vapply(r, function(r) sum(weights[d <= r]), 0), 0.005)
  expect_equal(l_inhom(X, lambda, r, weights = "global")$iso, sqrt(K$iso / pi))
  smoothed <- vapply(r[-1], function(r) sum(pmax(0.75 * (1 - ((r - d) / 0.02)^2) / 0.02, 0)), 0)
  expect_ratio(
    pcf_inhom(X, lambda, r[-1], bandwidth = 0.02, weights = "global")$iso,
    smoothed / (pi * r[-1] * sloped_products(r[-1], 3, 6)), 0.005
  )
})

test_that("with an even intensity, global and local weights give one translation estimate", {
  estimate <- function(weights) {
    as.data.frame(k_inhom(redwood, 62, c(0.05, 0.2), c("translation", "none"), weights = weights))
  }
  expect_equal(estimate("global"), estimate("local"), tolerance = 1e-6)
})

test_that("global weights are unbiased in a polygon, with a fitted or a kernel trend", {
  set.seed(2)
  model <- ipp_model(no_interaction(40), by_trend(~y, 0.6), letterR)
  values <- vapply(simulate(model, 25), function(X) {
    K <- k_inhom(X, ipp_fit(X ~ y), c(0, 0.2), c("iso", "trans"), weights = "global")
    smoothed <- k_inhom(X, smooth_trend(0.5, "gaussian"), c(0, 0.2), weights = "global")
    c(K$iso[2], K$trans[2], smoothed$iso[2])
  }, numeric(3))
  for (k in 1:3) expect_mean(values[k, ], pi * 0.04)
})

test_that("global weights between types agree with a sum over the pairs", {
  set.seed(3)
  lambdas <- list(a = function(x, y) 20 * exp(3 * x), b = function(x, y) 10 * exp(3 * x))
  X <- do.call(superimpose, lapply(lambdas, spatstat.random::rpoispp))
  d <- crossdist(split(X)$a, split(X)$b)
  expected <- sum(1 / sloped_products(d[d <= 0.1], sqrt(200), 3))
  K <- k_cross(X, lambda = lambdas, r = c(0, 0.1), weights = "global")
  expect_ratio(c(K["a", "b"]$iso[2], K["b", "a"]$iso[2]), rep(expected, 2), 0.005)
  table <- tidy(K)
  expect_equal(table$iso[table$i == "b" & table$j == "a"], K["b", "a"]$iso)
  expect_identical(as.data.frame(K), table)
})

test_that("a stray point gets global weights, unless local ones were asked for", {
  set.seed(4)
  X <- ppp(c(runif(60, 0, 0.4), 0.95), c(runif(60, 0, 0.4), 0.95))
  trend <- smooth_trend(0.2)
  expect_message(L <- l_inhom(X, trend), "global", class = "inhompp_message_weights")
  expect_equal(L$iso, l_inhom(X, trend, weights = "global")$iso)
  expect_true(all(is.finite(L$iso)))
  expect_error(l_inhom(X, trend, weights = "local"), class = "inhompp_error_intensity")
  both <- superimpose(a = X, b = spatstat.random::runifpoint(200))
  expect_message(L <- l_cross(both, "a", "b", trend), '"a"', class = "inhompp_message_weights")
  expect_true(all(is.finite(L$iso)))
})

test_that("global weights refuse what they cannot estimate", {
  expect_refusal(k_inhom(cells, 42, weights = "both"), "weights")
  expect_refusal(k_inhom(cells, 42, correction = "border", weights = "global"), "border")
  expect_refusal(k_inhom(cells, voronoi_trend(), weights = "global"), "Voronoi")
  expect_refusal(k_inhom(cells, smooth_trend(1e-4), weights = "global"), "bandwidth")
})
