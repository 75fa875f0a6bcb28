test_that("chosen bands find a hard core and a step, and count as parameters", {
  truth <- multiscale(c(0.02, 0.045), 500, c(0, 0.25))
  X <- simulate(ipp_model(truth, space = square(1.5)), seed = 1)[[1]]
  fit <- expect_no_warning(ipp_fit(X, multiscale()))
  breaks <- fit$parameters$breaks
  expect_equal(breaks[1], min(nndist(X)) * X$n / (X$n + 1))
  # The ends that are tried there are 0.004 apart.
  expect_lt(min(abs(breaks - 0.045)), 0.004)
  expect_equal(fit$parameters$gamma[1], 0)
  expect_equal(parameter_count(fit), 1 + 2 * length(breaks))
  expect_equal(coef(fit), coef(suppressWarnings(ipp_fit(X, multiscale(breaks)))))
  expect_equal(chosen_specification(fit)$template, multiscale(breaks))
})

test_that("bands are chosen in the mechanism's distance, and in a solid", {
  model <- ipp_model(strauss(0.05, 600, 0.1), by_scaling(~x, 1))
  fit <- ipp_fit(simulate(model, seed = 2)[[1]], multiscale(), by_scaling(~x))
  expect_lt(min(abs(fit$parameters$breaks - 0.05)), 0.006)
  rods <- ipp_model(strauss(0.5, 3, 0.2), space = box_space(c(0, 300)))
  fit <- ipp_fit(simulate(rods, seed = 3)[[1]], multiscale())
  expect_lt(min(abs(fit$parameters$breaks - 0.5)), 0.1)
})

test_that("clusters get no bands that would make the model collapse", {
  X <- unmark(spatstat.data::redwoodfull)
  fit <- suppressWarnings(ipp_fit(X, multiscale()))
  expect_lt(max(counts_of(simulate(fit, 5, seed = 1))), 2 * X$n)
  Y <- simulate(ipp_model(thomas_cluster(20, 0.03, 200)), seed = 1)[[1]]
  expect_warning(fit <- ipp_fit(Y, multiscale()), "held\\s+to")
  expect_true(all(fit$parameters$gamma > 0 & fit$parameters$gamma <= 1))
})

test_that("bands that cannot be chosen are refused", {
  expect_refusal(multiscale(gamma = 0.5), "needs `breaks`")
  expect_refusal(ipp_model(multiscale(beta = 1)), "breaks")
  expect_refusal(ipp_fit(pines[1], multiscale()), "one point")
})
