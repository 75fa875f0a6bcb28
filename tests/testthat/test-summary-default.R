test_that("the default check finds clusters under a steep trend, and says where", {
  set.seed(1)
  model <- ipp_model(thomas_cluster(400, 0.03, 400), by_trend(~x, 7))
  tests <- lapply(simulate(model, 10), function(X) {
    envelope_test(suppressWarnings(ipp_fit(X ~ x)), nsim = 39)
  })
  rejected <- Filter(function(test) test$p.value <= 0.05, tests)
  expect_gte(length(rejected), qbinom(0.01, 10, 0.8))
  for (test in rejected) expect_match(test$curve, "the data have (more|fewer) .* within")
  expect_named(tidy(tests[[1]]), c("statistic", "p.value", "mc_se", "nsim", "method"))
})

test_that("the default check has uniform p-values under a steep trend", {
  set.seed(2)
  model <- ipp_model(no_interaction(100), by_trend(~y, 7))
  p <- vapply(simulate(model, 50), function(X) envelope_test(ipp_fit(X ~ y), nsim = 19)$p.value, 0)
  expect_mean(p, 0.525)
})

test_that("the envelope shows the globally weighted L, and holds the nearest neighbours", {
  fit <- suppressWarnings(ipp_fit(cells ~ x))
  envelope <- ipp_envelope(fit, type = "global", nsim = 39, seed = 1)
  expect_equal(envelope$obs, l_inhom(cells, fit, envelope$r, weights = "global")$iso)
  band <- attr(envelope, "nearest")$band
  expect_equal(band$obs, ecdf(nndist(cells))(band$r + 1e-12))
  expect_equal(attr(envelope, "p_value"), envelope_test(fit, nsim = 39, seed = 1)$p.value)
  expect_output(print(envelope), "fewer\\s+points\\s+with\\s+a\\s+neighbour")
  other <- ipp_envelope(fit, type = "global", nsim = 40, seed = 2)
  pooled <- spatstat.explore::pool(envelope, other)
  expect_equal(dim(attr(pooled, "nearest")$values), c(nrow(band), 80))
})

test_that("under a transformation both curves are those of the back-transformed pattern", {
  fit <- ipp_fit(pines, strauss(0.02), by_transformation(~y))
  envelope <- ipp_envelope(fit, type = "global", nsim = 19, seed = 1)
  expect_equal(envelope$obs, sqrt(k_transformed(pines, fit, envelope$r)$iso / pi))
  band <- attr(envelope, "nearest")$band
  expect_equal(band$obs, ecdf(nndist(back_transform(pines, fit)))(band$r))
})

test_that("a fit that warns of dependence is one that the test rejects", {
  withr::local_options(inhompp.checks = TRUE)
  for (X in list(cells, redwood)) {
    for (mechanism in list(by_trend(~x), by_scaling(~x), by_trend(smooth_trend(0.5)))) {
      fit <- suppressWarnings(ipp_fit(X, mechanism = mechanism))
      p <- envelope_test(fit, nsim = 99, seed = 1)$p.value
      expect_true(p <= 0.05 || !"dependence" %in% names(fit$caveats))
    }
    expect_warning(ipp_fit(X ~ x), "the data deny it")
  }
})

test_that("the p-values stay uniform for many points under a peak that the kernel flattens", {
  set.seed(3)
  peak <- function(x, y) 1 + 10 * exp(-((x - 0.4)^2 + (y - 0.5)^2) / (2 * 0.1^2))
  p <- vapply(simulate(ipp_model(no_interaction(3000), by_trend(peak)), 20), function(X) {
    fit <- suppressWarnings(ipp_fit(X, mechanism = by_trend(smooth_trend(0.3))))
    envelope_test(fit, nsim = 19)$p.value
  }, 0)
  expect_mean(p, 0.525)
})
