rounded <- function(X, step) {
  ppp(
    step * round(X$x / step), step * round(X$y / step), window = Window(X), marks = X$marks,
    check = FALSE
  )
}

rounded_poisson <- function(n = 400, side = 50) rounded(uniform(n, square(side)), 1)

silently <- function(code) suppressWarnings(suppressMessages(code))

test_that("a lattice is found at any angle, with any steps, and in each plot", {
  set.seed(1)
  X <- rounded_poisson()
  steps <- function(X) sort(sqrt(colSums(lattice_of(X)$basis^2)))
  expect_equal(steps(rotate(shift(X, c(3e5, 5e6)), 0.4)), c(1, 1), tolerance = 1e-6)
  expect_equal(steps(rotate(affine(X, diag(c(1, 1.7))), 2)), c(1, 1.7))
  expect_equal(steps(rounded(scalardilate(X, 0.377), 0.01)), c(0.377, 0.377), tolerance = 1e-3)
  expect_equal(steps(superimpose(X, shift(X, c(100 * pi, 0.3)), check = FALSE)), c(1, 1))
  expect_equal(steps(spatstat.data::bei), c(0.1, 0.1))
  expect_equal(c(lattice_of(X)$merged, lattice_of(unique(X))$merged), c(FALSE, TRUE))
})

test_that("no lattice is seen in exact coordinates or in a plantation, or when told not to look", {
  set.seed(1)
  for (n in c(1, 12, 13, 20, 50, 1000)) {
    for (k in 1:10) expect_null(lattice_of(uniform(n, square(1))))
  }
  orchard <- gridcentres(square(1), 12, 12)
  expect_null(lattice_of(ppp(orchard$x, orchard$y)[-sample(144, 20)]))
  expect_null(lattice_of(hexgrid(square(1), 0.04)[square(1)]))
  expect_null(lattice_of(ppp(1:20 / 21, rep(0.5, 20))))
  withr::local_options(inhompp.rounding = FALSE)
  expect_null(lattice_of(rounded_poisson()))
})

test_that("a fit says once that its data are rounded, and does not blame their duplicates", {
  set.seed(1)
  X <- rounded_poisson()
  said <- evaluate_promise(ipp_fit(X))
  expect_equal(c(length(said$messages), length(said$warnings)), c(1, 0))
  expect_match(said$messages, "rounded to a grid of 1")
  expect_output(print(said$result), "rounded to a grid of 1")
  expect_silent(envelope_test(update(said$result, ~x), nsim = 19))
  doubled <- superimpose(X, X, check = FALSE)
  expect_warning(suppressMessages(check_fit_pattern(doubled)), class = "inhompp_warning_duplicates")
})

test_that("the simulations of a check are recorded as the data were", {
  set.seed(1)
  X <- unique(rounded_poisson(600))
  batch <- recorded_simulator(silently(ipp_fit(X)))$draw(0, 100)
  expect_equal(c(batch$x, batch$y), round(c(batch$x, batch$y)))
  expect_equal(anyDuplicated(cbind(batch$x, batch$y, batch_owners(batch))), 0)
  # The share that merging takes is estimated from about 200 pairs of neighbours.
  expect_mean(batch$counts, X$n, 0.12 * X$n / sqrt(200))
  fixed <- recorded_simulator(silently(ipp_fit(X)), n = X$n)$draw(0, 20)
  expect_gt(mean(fixed$counts), 0.97 * X$n)
})

test_that("the default test holds its level on rounded Poisson patterns", {
  set.seed(1)
  withr::local_options(inhompp.checks = FALSE)
  for (record in list(identity, unique)) {
    p <- replicate(
      60, silently(envelope_test(ipp_fit(record(rounded_poisson(150, 25))), nsim = 19))$p.value
    )
    expect_mean(p, 0.525)
  }
  withr::local_options(inhompp.rounding = FALSE)
  expect_equal(silently(envelope_test(ipp_fit(rounded_poisson()), nsim = 99))$p.value, 0.01)
})

test_that("rounding is not fitted as an interaction at any range", {
  set.seed(1)
  withr::local_options(inhompp.checks = FALSE)
  for (record in list(identity, unique)) {
    patterns <- replicate(25, record(rounded_poisson()), simplify = FALSE)
    for (r in c(1, 1.4, 1.9, 3)) {
      strengths <- vapply(patterns, function(X) silently(ipp_fit(X, strauss(r)))$free_strength, 0)
      expect_mean(log(strengths), 0)
    }
  }
  X <- patterns[[1]]
  expect_message(fit <- suppressWarnings(ipp_fit(X, strauss(1))), "has moved `r`")
  expect_equal(fit$parameters$r, sqrt(4 / pi), tolerance = 1e-3)
  expect_equal(sum(pairdist(X) <= fit$parameters$r), sum(pairdist(X) <= 1))
  expect_match(silently(ipp_fit(X, strauss(0.9)))$caveats[["rounding"]], "would by itself")
  expect_match(silently(ipp_fit(X, hard_core()))$caveats[["rounding"]], "rounding alone")
  expect_message(suppressWarnings(ipp_fit(X, strauss(c(0.5, 1.2, 1.7)))), "leaves out")
})

test_that("a real interaction is still found in rounded coordinates", {
  set.seed(1)
  X <- unique(rounded(simulate(ipp_model(strauss(2.5, 0.3, 0.2), space = square(50)))[[1]], 0.5))
  fit <- silently(ipp_fit(X, strauss()))
  expect_within(fit$parameters$r, 2.5, 0.5)
  expect_lt(fit$parameters$gamma, 0.4)
  expect_equal(silently(envelope_test(ipp_fit(X), nsim = 99))$p.value, 0.01)
})

test_that("a selection calls a rounded Poisson pattern Poisson", {
  set.seed(2)
  selection <- silently(ipp_select(unique(rounded_poisson(150, 25)), nsim = 99))
  expect_true(selection$adequate)
  expect_equal(selection$table$template[1], "no_interaction")
})

test_that("duplicates from rounding are not fitted as tiny clusters", {
  set.seed(1)
  patterns <- spatstat.random::rThomas(0.001, 6, 12, win = square(200), nsim = 8)
  for (method in c("palm", "composite", "contrast")) {
    scale_of <- function(X) silently(ipp_fit(X, thomas_cluster(), method = method))$parameters$scale
    # Rounding to a step h adds h^2 / 12 to the variance of each coordinate.
    expected <- sqrt(vapply(patterns, scale_of, 0)^2 + 25 / 12)
    expect_within(mean(vapply(lapply(patterns, rounded, 5), scale_of, 0) / expected), 1, 0.1)
  }
})

test_that("rounding does not associate two independent types", {
  set.seed(1)
  p <- replicate(30, {
    X <- setmarks(rounded_poisson(600), gl(2, 300))
    silently(association_test(X, 1, 2, nsim = 99))$p.value
  })
  expect_mean(p, 0.5)
})
