slope <- function(x, y) 400 * exp(-1.5 * x)

# The mean of the count and of the sum of x, against the integrals of `intensity`.
expect_intensity <- function(patterns, intensity, space = square(1)) {
  grid <- midpoints(600)
  mass <- intensity(grid$x, grid$y) * inside.owin(grid$x, grid$y, space) / 600^2
  expect_mean(counts_of(patterns), sum(mass))
  expect_mean(vapply(patterns, function(X) sum(X$x), 0), sum(mass * grid$x))
}

# The mean of K over rings, from pairs counted here, against the integral of the pair correlation.
expect_pair_correlation <- function(patterns, intensity, g, breaks) {
  rings <- vapply(patterns, function(X) {
    p <- closepairs(X, max(breaks))
    terms <- 1 / (intensity(p$xi, p$yi) * intensity(p$xj, p$yj) * (1 - abs(p$dx)) * (1 - abs(p$dy)))
    diff(vapply(breaks, function(r) sum(terms[p$d <= r]), 0))
  }, breaks[-1])
  for (k in seq_len(nrow(rings))) {
    expect_mean(
      rings[k, ], integrate(function(r) 2 * pi * r * g(r), breaks[k], breaks[k + 1])$value
    )
  }
}

# The area that two discs of radius `r` share.
lens <- function(d, r) {
  t <- pmin(d / (2 * r), 1)
  2 * r^2 * (acos(t) - t * sqrt(1 - t^2))
}

test_that("a log-Gaussian Cox process has its intensity and pair correlation", {
  correlations <- list(
    exponential = function(t) exp(-t), gaussian = function(t) exp(-t^2),
    matern = function(t) (1 + sqrt(3) * t) * exp(-sqrt(3) * t)
  )
  for (name in names(correlations)) {
    patterns <- sim_lgcp(slope, 0.8, 0.08, name, nsim = 500, seed = 1)
    expect_intensity(patterns, slope)
    g <- function(r) exp(0.8 * correlations[[name]](r / 0.08))
    expect_pair_correlation(patterns, slope, g, c(0, 0.04, 0.1, 0.2))
  }
  expect_intensity(sim_lgcp(slope, 0.5, 0.1, space = holed, nsim = 300, seed = 2), slope, holed)
})

test_that("cluster processes have their intensity and pair correlation", {
  flat <- function(x, y) 200 + 0 * x
  thomas <- function(r) 1 + exp(-r^2 / (4 * 0.03^2)) / (4 * pi * 0.03^2 * 40)
  patterns <- sim_neyman_scott(40, 5, 0.03, nsim = 1000, seed = 3)
  expect_pair_correlation(patterns, flat, thomas, c(0, 0.03, 0.07, 0.15))
  matern <- function(r) 1 + lens(r, 0.05) / (40 * (pi * 0.05^2)^2)
  patterns <- sim_neyman_scott(40, 5, 0.05, "matern", nsim = 1000, seed = 4)
  expect_pair_correlation(patterns, flat, matern, c(0, 0.03, 0.07, 0.15))
  # Smoothing exp(a x) by a Gaussian multiplies it by exp((a sigma)^2 / 2).
  patterns <- sim_neyman_scott(function(x, y) slope(x, y) / 4, 4, 0.2, nsim = 1000, seed = 5)
  expect_intensity(patterns, function(x, y) slope(x, y) * exp((1.5 * 0.2)^2 / 2))
})

test_that("Matern's hard cores have their intensity and pair correlation", {
  r <- 0.04
  disc <- pi * r^2
  rivals <- function(x, y) slope(x, y) * disc * 2 * besselI(1.5 * r, 1) / (1.5 * r)
  kept <- list(function(m) exp(-m), function(m) (1 - exp(-m)) / m)
  both_kept <- list(function(union) exp(-300 * union), function(union) {
    2 * (union * (1 - exp(-300 * disc)) - disc * (1 - exp(-300 * union))) /
      (300^2 * disc * union * (union - disc))
  })
  for (type in 1:2) {
    patterns <- sim_matern_hard_core(slope, r, type, holed, nsim = 1000, seed = 6)
    expect_intensity(patterns, function(x, y) slope(x, y) * kept[[type]](rivals(x, y)), holed)
    expect_gte(min(vapply(patterns, minnndist, 0)), r)
    share <- kept[[type]](300 * disc)
    expect_pair_correlation(
      sim_matern_hard_core(300, r, type, nsim = 1000, seed = 7), function(x, y) 300 * share,
      function(d) both_kept[[type]](2 * disc - lens(d, r)) / share^2, c(r, 0.05, 0.08, 0.12)
    )
  }
})

test_that("sequential inhibition agrees with its definition", {
  r <- function(x, y) 0.05 + 0.15 * x
  plain <- function() {
    x <- y <- numeric()
    while (length(x) < 30) {
      u <- c(runif(1), sqrt(runif(1)))
      if (all(sqrt((x - u[1])^2 + (y - u[2])^2) >= (r(x, y) + r(u[1], u[2])) / 2)) {
        x <- c(x, u[1])
        y <- c(y, u[2])
      }
    }
    ppp(x, y, check = FALSE)
  }
  set.seed(8)
  describe <- function(X) c(mean(X$x), mean(X$y), mean(nndist(X)))
  expected <- replicate(400, describe(plain()))
  ours <- vapply(sim_inhibition(r, 30, function(x, y) y, nsim = 1000), describe, numeric(3))
  for (k in 1:3) expect_same_mean(ours[k, ], expected[k, ])
  full <- sim_inhibition(r)[[1]]
  room <- pairdist(full) - outer(r(full$x), r(full$x), "+") / 2
  expect_gt(min(room[upper.tri(room)]), -1e-9)
  expect_refusal(sim_inhibition(0.2, 100), "Lower `n`", "inhompp_error_cannot_pack")
})

test_that("the cell process has the Poisson K, and is not Poisson", {
  patterns <- sim_cell_process(slope, nsim = 1500, seed = 10)
  expect_intensity(patterns, slope)
  expect_pair_correlation(patterns, slope, function(r) 1, c(0, 0.03, 0.08, 0.2))
  counts <- quadratcount(sim_cell_process(900, seed = 11)[[1]], 30)
  expect_setequal(counts, c(0, 1, 10))
})

test_that("bad arguments of the processes are refused", {
  expect_refusal(sim_lgcp(100), "`scale` is missing")
  expect_refusal(sim_lgcp(function(x, y) x - 0.5, scale = 0.1), "`lambda` is negative at")
  expect_refusal(sim_matern_hard_core(100, 0.05, type = 3), "`type` must be")
  expect_refusal(sim_neyman_scott(1e6, 1e6, 0.1), "points", "inhompp_error_too_many_points")
  expect_warning(sim_lgcp(10, 1, 0.01, pixels = 16), class = "inhompp_warning_resolution")
})
