slope <- function(x, y) 100 + 300 * x

theirs <- function(X, r, correction, renormalise = FALSE) {
  spatstat.explore::Kinhom(
    X, slope(X$x, X$y),
    r = r, correction = correction, renormalise = renormalise, nlarge = Inf
  )
}

uniform <- function(n, space) withr::with_seed(1, spatstat.random::runifpoint(n, space))

test_that("longleaf's L agrees with an independent program to six digits", {
  r <- c(0.0201, 0.0501, 0.1001, 0.2001)
  expected <- c(0.02918229, 0.05888571, 0.1063762, 0.1993057)
  expect_ratio(l_inhom(adults, smooth_trend(0.24), r)$iso, expected, 5e-7)
  plain <- kernel_intensity(adults, 0.24, at = "points", leave_one_out = FALSE)
  expect_ratio(
    l_inhom(adults, plain, r)$iso, c(0.02518331, 0.05440644, 0.09924503, 0.1875867), 5e-7
  )
})

test_that("K agrees with spatstat on rectangles, for few points and for many", {
  r <- seq(0, 0.25, 0.01)
  for (X in list(uniform(300, owin(c(0, 1.5), c(2, 2.7))), uniform(3500, square(1)))) {
    for (renormalise in c(FALSE, TRUE)) {
      ours <- k_inhom(X, slope, r, c("isotropic", "translation", "border"), renormalise)
      expected <- theirs(X, r, c("isotropic", "translate", "border"), renormalise)
      for (column in c("iso", "trans", "border")) {
        expect_ratio(ours[[column]][-1], expected[[column]][-1], 1e-8)
      }
    }
  }
})

test_that("K agrees with spatstat on a polygon with a hole, and on its mask to pixel accuracy", {
  X <- uniform(300, holed)
  r <- seq(0, 0.25, length.out = 51)
  corrections <- c("isotropic", "translation", "border")
  ours <- k_inhom(X, slope, r, corrections)
  expect_ratio(ours$iso, theirs(X, r, "isotropic")$iso, 1e-6)
  mass <- 1 / slope(X$x, X$y)
  border <- vapply(r[1:40], function(t) {
    weighted.mean((pairdist(X) <= t) %*% mass - mass, mass * (bdist.points(X) >= t))
  }, 0)
  expect_within(ours$border[1:40], border, 1e-10)
  Y <- X[as.mask(holed, dimyx = 256)]
  on_mask <- k_inhom(Y, slope, r, corrections)
  on_polygon <- k_inhom(Y[holed], slope, r, corrections)
  expect_ratio(on_mask$iso, on_polygon$iso, 0.01)
  expect_ratio(on_mask$trans, on_polygon$trans, 0.01)
  expect_ratio(on_mask$trans[-51], theirs(Y, r, "translate")$trans[-51], 0.01)
})

test_that("the translation weight is exact on a polygon with a hole", {
  X <- uniform(25, holed)
  close <- closepairs(X, 0.3)
  shared <- mapply(
    function(dx, dy) overlap.owin(holed, shift(holed, c(dx, dy))), close$dx, close$dy
  )
  expect_ratio(k_inhom(X, 1, 0.3, "translation")$trans, sum(1 / shared), 1e-9)
})

test_that("the pair correlation follows its definition", {
  X <- uniform(200, holed)
  r <- c(0.01, 0.05, 0.12, 0.2)
  close <- closepairs(X, 0.25)
  mass <- 1 / slope(X$x, X$y)
  pair_mass <- mass[close$i] * mass[close$j]
  ripley <- c(spatstat.explore::edge.Ripley(X[close$i], cbind(close$d)))
  sums <- function(t, weights) {
    sum(weights * pair_mass * pmax(0.75 * (1 - ((t - close$d) / 0.02)^2) / 0.02, 0)) / (2 * pi * t)
  }
  ours <- pcf_inhom(X, slope, r, c("isotropic", "none"), bandwidth = 0.02)
  expect_ratio(ours$iso, vapply(r, sums, 0, ripley) / area(holed), 1e-6)
  expect_ratio(ours$un, vapply(r, sums, 0, 1) / area(holed), 1e-9)
  expect_true(is.na(pcf_inhom(X, slope)$iso[1]))
})

test_that("every correction of the pair correlation is about one for a Poisson process", {
  set.seed(2)
  patterns <- spatstat.random::rpoispp(function(x, y) 3 * slope(x, y), win = holed, nsim = 150)
  values <- vapply(patterns, function(X) {
    g <- pcf_inhom(X, 3 * slope(X$x, X$y), 0.06, c("isotropic", "translation", "border"))
    c(g$iso, g$trans, g$border)
  }, numeric(3))
  for (k in 1:3) expect_mean(values[k, ], 1)
})

test_that("ties on a lattice count, whatever the other distances, the origin and the units", {
  pair <- ppp(c(4, 5), c(5, 5), square(10)$xrange, square(10)$yrange)
  expect_equal(k_inhom(pair, 0.02, c(0.999, 1))$iso, c(0, 50))
  set.seed(3)
  cells <- sample(21^2, 150) - 1
  lattice <- ppp(cells %% 21, cells %/% 21, c(0, 20), c(0, 20))
  r <- c(1, sqrt(2), 2, 5)
  pairs <- vapply(c(1, 2, 4, 25), function(s) sum(round(pairdist(lattice)^2) <= s) - 150, 0)
  expect_equal(k_inhom(lattice, 1, r, "none")$un, pairs / 400)
  for (correction in c("isotropic", "translation", "border")) {
    k <- function(X, lambda, r) k_inhom(X, lambda, r, correction)[[3]]
    expected <- k(lattice, 1, r)
    expect_equal(vapply(r, function(t) k(lattice, 1, t), 0), expected)
    expect_equal(k(lattice, 1, seq(0, 5, 0.01))[c(101, 201, 501)], expected[-2])
    for (unit in c(0.1, 1 / 3, 1000)) {
      moved <- affine(lattice, diag(unit, 2), c(512345.7, 6123456.1))
      expect_ratio(k(moved, unit^-2, r * unit) / unit^2, expected, 1e-4)
    }
  }
})

test_that("each form of lambda gives the same K", {
  expected <- k_inhom(adults, slope(adults$x, adults$y))$iso
  expect_equal(k_inhom(adults, slope)$iso, expected)
  expect_ratio(k_inhom(adults, as.im(slope, square(1), dimyx = 1000))$iso, expected, 0.003)
  expect_equal(k_inhom(adults, ipp_model(no_interaction(250), by_trend(slope)))$iso, expected)
  fit <- ipp_fit(adults, mechanism = by_trend(~x))
  expect_equal(k_inhom(adults, fit)$iso, k_inhom(adults, predict(fit, at = adults))$iso)
  # deldir rounds its areas to six decimals, and they are near 0.004.
  expect_ratio(
    k_inhom(adults, voronoi_trend())$iso, k_inhom(adults, 1 / dirichletAreas(adults))$iso, 1e-3
  )
})

test_that("results are spatstat function tables, and bad input is refused", {
  k <- l_inhom(adults, smooth_trend(0.24), correction = c("isotropic", "border"))
  expect_s3_class(k, "fv")
  expect_named(k, c("r", "theo", "iso", "border"))
  expect_gt(drawn(plot(k, . - r ~ r)), 5)
  expect_equal(k_inhom(adults[0], 1, c(0, 0.1))$iso, c(0, 0))
  expect_refusal(k_inhom(adults, 1:5), "5 values.*271 points")
  expect_refusal(k_inhom(adults, replace(rep(1, 271), 12, 0)), "point 12")
  expect_refusal(k_inhom(adults, 1, c(0.2, 0.1)), "increasing")
  expect_refusal(k_inhom(adults, 1, correction = "wrong"), "`correction` must be")
})
