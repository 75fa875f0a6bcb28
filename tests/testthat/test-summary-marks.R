mark_functions <- list(
  product = `*`, variogram = function(a, b) (a - b)^2 / 2, mean = function(a, b) (a + b) / 2
)

test_that("with an even intensity `k_mark()` is spatstat's `Kmark()`", {
  set.seed(1)
  X <- spatstat.data::longleaf
  r <- seq(0, 25.0123, length.out = 21)
  corner <- function(a, b) abs(a - b)
  for (f in c(as.list(names(mark_functions)), corner)) {
    ours <- k_mark(X, f, intensity(X), r, c("isotropic", "translation"))
    theirs <- spatstat.explore::Kmark(
      X, if (is.function(f)) f else mark_functions[[f]], r, correction = c("isotropic", "translate")
    )
    expect_equal(c(ours$iso, ours$trans), c(theirs$iso, theirs$trans), tolerance = 1e-6)
  }
})

test_that("the mark correlation is the weighted mean over the pairs, by brute force", {
  set.seed(1)
  X <- setmarks(uniform(80, square(1)), rexp(80))
  lambda <- 40 + 80 * X$x
  r <- c(0.05, 0.1, 0.2)
  for (f in names(mark_functions)) {
    values <- outer(X$marks, X$marks, mark_functions[[f]])
    expected <- vapply(r, function(r) {
      weights <- pmax(1 - ((pairdist(X) - r) / 0.03)^2, 0) / tcrossprod(lambda) * !diag(80)
      sum(weights * values) / sum(weights) / mean(values)
    }, 0)
    expect_equal(suppressMessages(mark_correlation(X, f, lambda, r, "none", 0.03))$un, expected)
  }
})

test_that("a function of very many distinct marks is close to its exact value", {
  set.seed(1)
  X <- setmarks(uniform(2500, square(1)), c(300, rlnorm(2499)))
  exact <- k_mark(X, "product", 2500, c(0.02, 0.05))$iso
  expect_ratio(k_mark(X, `*`, 2500, c(0.02, 0.05))$iso, exact, 0.005)
})

test_that("marks that vary with the intensity are reported, and bad ones refused", {
  set.seed(1)
  X <- spatstat.data::longleaf
  expect_message(
    mark_correlation(X, lambda = smooth_trend(40)), class = "inhompp_message_mark_trend"
  )
  expect_refusal(k_mark(setmarks(X, X$marks - 10)), "zero or negative")
  expect_s3_class(k_mark(setmarks(X, X$marks - 10), "variogram", 1), "fv")
  expect_refusal(k_mark(setmarks(X, 1), "variogram"), "cannot be normalised")
  expect_refusal(k_mark(X, function(a, b) a - b), "at least 0")
  expect_refusal(k_mark(X, correction = "border"), "isotropic")
})

test_that("the test's curve is the mean over close pairs, and its shuffles keep to their regions", {
  set.seed(1)
  X <- setmarks(uniform(120, square(1)), rexp(120))
  r <- c(0.05, 0.1)
  values <- outer(X$marks, X$marks, mark_functions$variogram)
  expected <- vapply(r, function(r) mean(values[pairdist(X) <= r & !diag(120)]) / mean(values), 0)
  expect_equal(mark_test(X, "variogram", r, Inf, 19)$envelope$obs, expected)
  halves <- setmarks(X, 1 + (X$x > 0.5))
  expect_equal(mark_test(halves, r = r, within = factor(halves$marks), nsim = 99)$p.value, 1)
})

test_that("the test allows for a trend in the marks, and finds small neighbours beyond it", {
  set.seed(1)
  trend_only <- function(X) setmarks(X, exp(1.2 * X$x + rnorm(X$n, 0, 0.2)))
  patterns <- lapply(simulate(ipp_model(no_interaction(90), by_trend(~x, -2)), 100), trend_only)
  p_values <- function(...) vapply(patterns, function(X) mark_test(X, ..., nsim = 99)$p.value, 0)
  expect_mean(p_values() <= 0.2, 0.2)
  expect_gt(mean(p_values(within = Inf) <= 0.05), 0.7)
  test <- mark_test(spatstat.data::longleaf)
  expect_lte(test$p.value, 0.01)
  expect_match(test$curve, "smaller than chance", all = FALSE)
  expect_refusal(mark_test(setmarks(patterns[[1]], exp(patterns[[1]]$x)), "variogram"), "exactly")
})

test_that("the stated error of a p-value from random blocks is its spread over seeds", {
  tests <- list(
    function(seed) mark_test(spatstat.data::spruces, "variogram", nsim = 499, seed = seed),
    function(seed) {
      association_test(spatstat.data::hamster, "dividing", "pyknotic", null = "labels", seed = seed)
    }
  )
  for (test in tests) {
    found <- vapply(1:30, function(seed) unlist(test(seed)[c("p.value", "mc_se")]), c(0, 0))
    expect_mean((found[1, ] - mean(found[1, ]))^2 * 30 / 29 - found[2, ]^2, 0)
    # The shuffles alone would give at most this error.
    expect_gt(sd(found[1, ]), 2 * sqrt(0.25 / 499))
  }
})
