packed <- strauss(0.027, 2600, 0.1)
scaled <- simulate(ipp_model(packed, by_scaling(~x, 1.15)), seed = 1)[[1]]

rejected <- function(...) {
  test <- mechanism_test(..., nperm = 199, seed = 1)
  test$mechanism[test$p_value <= 0.05]
}

test_that("a strongly regular pattern keeps only its own mechanism, at any angle", {
  transformed <- simulate(ipp_model(packed, by_transformation(~y, 2.3)), seed = 1)[[1]]
  thinned <- simulate(ipp_model(strauss(0.0117, 13000, 0.1), by_thinning(~x, 2.3)), seed = 1)[[1]]
  expect_identical(rejected(scaled, ~x), c("thinning", "transformation"))
  expect_identical(rejected(rotate(transformed, 0.7), ~ x + y), c("thinning", "scaling"))
  expect_identical(rejected(thinned, ~x), c("scaling", "transformation"))
})

test_that("a Poisson pattern passes under every mechanism, and its K is the Poisson one", {
  patterns <- simulate(ipp_model(no_interaction(110), by_trend(~x, 1), letterR), 60, seed = 1)
  set.seed(1)
  tests <- lapply(patterns, mechanism_test, ~ x + y, nperm = 99, rmax = 0.1)
  for (k in 1:2) expect_mean(vapply(tests, function(test) test$p_value[k], 0), 0.505)
  # The best of several maps makes the test of a transformation conservative.
  expect_gt(mean(vapply(tests, function(test) test$p_value[3], 0)), 0.4)
  for (mechanism in tests[[1]]$mechanism) {
    curves <- lapply(tests, function(test) attr(test, "curves")[[mechanism]])
    last <- sapply(curves, function(table) table$value[table$r == max(table$r)])
    # A quadrat's own count sets its intensity, which lowers K by about one over that count.
    for (row in 1:2) expect_mean(last[row, ], 1 - 1 / 80, 0.01)
    for (row in 3:4) expect_mean(last[row, ], 0)
  }
})

test_that("the curves of the quadrats add up to the pairs that brute force finds", {
  weighting <- tested_weighting(scaled, ~x, NULL)
  halves <- new_halves(scaled, weighting)
  expect_lte(diff(range(halves$counts)), 2)
  pairs <- scaled_pairs(replace(halves, "excess", list(1 + 0 * halves$excess)), 0.04)
  roots <- sqrt(predict(quiet_fit(scaled ~ x), locations = scaled) / scaled$n)
  distances <- pairdist(scaled) * outer(roots, roots, "+") / 2
  diag(distances) <- Inf
  weights <- spatstat.explore::edge.Ripley(scaled, pairdist(scaled))
  expect_ratio(sum(pairs$mass[Mod(pairs$step) <= 0.04]), sum(weights[distances <= 0.04]), 1e-6)
})

test_that("any trend will do, and so will a mask", {
  image <- as.im(function(x, y) exp(-2.3 * x), square(1))
  steps <- as.im(function(x, y) cut(x, 0:4 / 4), square(1))
  for (trend in list(~ s(x, y), smooth_trend(), image, quiet_fit(scaled ~ x))) {
    expect_true("thinning" %in% rejected(scaled, trend))
  }
  expect_true("thinning" %in% rejected(scaled, ~zone, covariates = list(zone = steps)))
  masked <- scaled[as.mask(disc(0.5, c(0.5, 0.5)), dimyx = 64)]
  expect_identical(rejected(masked, ~x, c("thinning", "scaling")), "thinning")
})

test_that("the result prints a verdict, plots its curves, and is a plain table", {
  test <- mechanism_test(scaled, ~x, nperm = 199, seed = 1)
  expect_output(print(test), "reject thinning and transformation.*consistent\\s+with\\s+scaling")
  expect_output(print(test[2, ]), "scaling")
  expect_identical(class(tidy(test)), "data.frame")
  expect_setequal(plotted(plot(test, col = 1:2))$half, c("dense", "sparse"))
  expect_output(print(mechanism_test(scaled, ~x, nperm = 9)), "Raise `nperm`")
})

test_that("too few points, or no trend, get an error that says what is needed", {
  expect_refusal(mechanism_test(cells, ~x), "42 points.*at least 160", "inhompp_error_too_few")
  expect_refusal(mechanism_test(scaled, ~1), "no dense and no sparse")
  expect_refusal(mechanism_test(scaled, ~ I(x > 0.9)), "at least 160", "inhompp_error_too_few")
  expect_refusal(mechanism_test(scaled, ~x, "trend"), "mechanisms")
  expect_refusal(mechanism_test(scaled, ~x, rmax = 1), "four mean spacings")
})
