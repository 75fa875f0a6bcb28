test_that("with a constant intensity, F and G are the usual ones on the scale of counts", {
  X <- simulate(ipp_model(strauss(0.04, 500, 0.3), space = holed), seed = 1)[[1]]
  r <- seq(0, 0.06, 0.002)
  share <- function(from, distances) {
    vapply(r, function(t) mean(distances[bdist.points(from) >= t] <= t), 0)
  }
  expect_within(g_inhom(X, 300, 300 * pi * r^2)$border, share(X, nndist(X)), 1e-12)
  grid <- as.ppp(midpoints(300), square(1))[holed]
  expected <- share(grid, nncross(grid, X, what = "dist"))
  expect_within(f_inhom(X, 300, 300 * pi * r^2)$border, expected, 0.01)
})

test_that("F and G of an uneven Poisson process are 1 - exp(-r)", {
  set.seed(2)
  lambda <- function(x, y) 3000 * exp(-3 * x^2)
  r <- c(0.3, 1, 2)
  patterns <- spatstat.random::rpoispp(lambda, 3000, nsim = 40)
  for (fun in list(f_inhom, g_inhom)) {
    values <- vapply(patterns, function(X) fun(X, lambda, r)$border, r)
    for (k in 1:3) expect_mean(values[k, ], 1 - exp(-r[k]))
  }
})

test_that("clustering lowers F and raises G, with an estimated intensity", {
  X <- sim_neyman_scott(function(x, y) 40 + 60 * x, 6, 0.01, seed = 3)[[1]]
  for (lambda in list(smooth_trend(0.4), kernel_intensity(X, 0.4, at = "points"))) {
    expect_lt(f_inhom(X, lambda, 1)$border, 1 - exp(-1) - 0.1)
    expect_gt(g_inhom(X, lambda, 1)$border, 1 - exp(-1) + 0.1)
  }
})
