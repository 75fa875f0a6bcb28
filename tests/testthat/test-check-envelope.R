r <- seq(0, 0.15, 0.01)
smooth_fit <- ipp_fit(adults, mechanism = by_trend(smooth_trend(0.24)))

# The curves of the simulations that an envelope with this seed sees, a column each.
curves_of <- function(fit, nsim, fun) {
  vapply(simulate(fit, nsim, seed = 1), fun, r, USE.NAMES = FALSE)
}

test_that("an envelope estimates again in each simulation what was estimated from the data", {
  withr::local_options(inhompp.rounding = FALSE)
  scaled <- ipp_fit(pines, strauss(0.02), by_scaling(~x))
  linear <- ipp_fit(adults, mechanism = by_trend(~x))
  cases <- list(
    list(smooth_fit, l_inhom, function(X) l_inhom(X, smooth_trend(0.24), r)$iso),
    list(smooth_fit, g_inhom, function(X) g_inhom(X, smooth_trend(0.24), r)$border),
    list(linear, k_inhom, function(X) k_inhom(X, predict(update(linear, X), at = X), r)$iso),
    list(linear, f_inhom, function(X) f_inhom(X, update(linear, X)$model, r)$border),
    list(scaled, NULL, function(X) {
      sqrt(k_scaled(X, ipp_fit(X, mechanism = by_scaling(~x))$model, r)$border / pi)
    })
  )
  for (case in cases) {
    envelope <- ipp_envelope(case[[1]], case[[2]], 19, level = 0.8, r = r, seed = 1)
    sorted <- apply(curves_of(case[[1]], 19, case[[3]]), 1, sort)
    expect_equal(envelope$obs, case[[3]](case[[1]]$pattern), tolerance = 1e-5)
    expect_equal(rbind(envelope$lo, envelope$hi), sorted[c(2, 18), ], tolerance = 1e-5)
  }
})

test_that("the global test and envelope follow the definition of extreme rank length", {
  fit <- ipp_fit(pines, mechanism = by_trend(~x))
  fun <- function(X) unname(quantile(nndist(X), seq(0.1, 0.9, length.out = length(r))))
  curves <- cbind(fun(pines), curves_of(fit, 59, fun))
  ranks <- apply(curves, 1, function(values) pmin(rank(values), rank(-values)))
  order <- do.call(order, as.data.frame(t(apply(ranks, 1, sort))))
  expect_equal(envelope_test(fit, fun, 59, seed = 1)$p.value, which(order == 1) / 60)
  envelope <- ipp_envelope(fit, fun, 59, "global", 0.9, seed = 1)
  expect_equal(rbind(envelope$lo, envelope$hi), apply(curves[, order[-(1:6)]], 1, range))
})

test_that("with a known intensity the global test holds its level", {
  withr::local_options(inhompp.checks = FALSE)
  mechanism <- by_trend(~x, -1)
  patterns <- simulate(ipp_model(no_interaction(100), mechanism), 150, seed = 2)
  set.seed(3)
  p <- vapply(patterns, function(X) {
    envelope_test(ipp_fit(X, no_interaction(100), mechanism), nsim = 19, r = r)$p.value
  }, 0)
  expect_mean(p <= 0.2, 0.2)
  expect_mean(p, 0.525)
})

test_that("with a kernel intensity the global test holds its level", {
  patterns <- simulate(ipp_model(no_interaction(100)), 100, seed = 2)
  set.seed(3)
  p <- vapply(patterns, function(X) {
    envelope_test(ipp_fit(X, mechanism = by_trend(smooth_trend(0.6))), nsim = 19)$p.value
  }, 0)
  expect_mean(p <= 0.2, 0.2)
  expect_mean(p, 0.525)
})

test_that("the relative summaries are the plain ones over K at the last distance", {
  lambda <- kernel_intensity(adults, 0.24, at = "points", leave_one_out = FALSE)
  for (fun in list(k_inhom, l_inhom, pcf_inhom)) {
    envelope <- ipp_envelope(smooth_fit, fun, 19, "global", correction = "translation", seed = 1)
    reach <- max(envelope$r)
    factor <- pi * reach^2 / k_inhom(adults, lambda, c(0, reach), "translation")$trans[2]
    if (identical(fun, l_inhom)) factor <- sqrt(factor)
    expect_equal(envelope$obs, factor * fun(adults, lambda, envelope$r, "translation")$trans)
    expect_output(print(envelope), "rescaled")
  }
})

test_that("simulated curves get the spread of the data's number of pairs, and keep their ties", {
  roots <- rbind(c(0, 0, 0.3), c(0.5, 0.1, 0.7), c(1, 1, 0.9))
  matched <- match_spread(roots, c(400, 100, 1600))
  expect_equal(matched[2, ], c(0.5, 0.3, 0.9))
  expect_identical(matched[-2, 1:2], roots[-2, 1:2])
})

test_that("explicit arguments give the plain function, with a note on the level", {
  test <- function(...) envelope_test(smooth_fit, nsim = 19, ..., seed = 1)
  expect_null(test()$notes)
  expect_identical(test(lambda = smooth_fit)$envelope$hi, test(fun = l_inhom)$envelope$hi)
  for (given in list(list(r = r), list(renormalise = TRUE), list(lambda = smooth_trend(0.3)))) {
    result <- do.call(test, given)
    direct <- c(list(adults), given, if (is.null(given$lambda)) list(lambda = smooth_fit))
    expect_equal(result$envelope$obs, do.call(l_inhom, direct)$iso)
    expect_match(result$notes, "does not hold its level")
  }
})

test_that("an isolated point does not stop the default test, nor do the units change it", {
  fit <- ipp_fit(adults, mechanism = by_trend(smooth_trend(0.05)))
  expect_error(
    envelope_test(fit, nsim = 19, r = r, weights = "local"), class = "inhompp_error_intensity"
  )
  small <- expect_no_warning(envelope_test(fit, nsim = 19, seed = 1))
  expect_match(small$notes, "times the default")
  moved <- spatstat.geom::affine(adults, diag(1e4, 2), c(5e5, 4e6))
  fit <- ipp_fit(moved, mechanism = by_trend(smooth_trend(500)))
  large <- envelope_test(fit, nsim = 19, seed = 1)
  expect_equal(large$envelope$obs, 1e4 * small$envelope$obs, tolerance = 1e-6)
})

test_that("the global test finds the clustering of the longleaf pines", {
  test <- envelope_test(smooth_fit, nsim = 499, seed = 1)
  expect_s3_class(test, "htest")
  expect_lt(test$p.value, 0.05)
  expect_output(print(test), "Monte Carlo standard error")
})

test_that("the pair correlation at r = 0 does not break an envelope", {
  for (type in c("pointwise", "global")) {
    envelope <- ipp_envelope(smooth_fit, pcf_inhom, 39, type, r = r, seed = 1)
    expect_equal(is.finite(envelope$hi), r > 0)
    expect_gt(drawn(plot(envelope)), 5)
    expect_output(print(envelope), "level 0.95")
  }
})

test_that("spatstat's functions work in our envelopes, and our fits in spatstat's", {
  ours <- ipp_envelope(smooth_fit, spatstat.explore::Kest, 39, r = r, correction = "iso", seed = 1)
  theirs <- spatstat.explore::envelope(
    smooth_fit, spatstat.explore::Kest, 39,
    r = r, correction = "iso", seed = 1, verbose = FALSE
  )
  for (column in c("obs", "lo", "hi")) expect_equal(ours[[column]], theirs[[column]])
  expect_s3_class(ours, "envelope")
})

test_that("too few simulations, and functions that fail, are reported", {
  expect_message(ipp_envelope(smooth_fit, nsim = 19, seed = 1), "level 0.9")
  expect_refusal(ipp_envelope(smooth_fit, function(X) stop("broken")), "broken")
  expect_refusal(ipp_envelope(smooth_fit, function(X) X$x), "other values of `r`")
  expect_refusal(ipp_envelope(smooth_fit, lambda = rep(1, 271)), "say nothing about")
  expect_refusal(ipp_envelope(smooth_fit, radius = 1), "Unknown argument")
  expect_refusal(ipp_envelope(adults), "`fit` must be")
})

test_that("the stated error of a rank test's p-value is near its spread over seeds", {
  set.seed(2)
  fit <- ipp_fit(simulate(ipp_model(no_interaction(100)))[[1]])
  seeds <- 30
  found <- vapply(seq_len(seeds), function(seed) {
    unlist(envelope_test(fit, nsim = 99, seed = seed)[c("p.value", "mc_se")])
  }, c(0, 0))
  expect_within(log(sd(found[1, ]) / sqrt(mean(found[2, ]^2))), 0, 4 / sqrt(2 * seeds))
})
