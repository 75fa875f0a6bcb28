test_that("the winner of a profile is fitted again with its own border", {
  fit <- ipp_fit(pines, strauss(c(0.015, 0.02, 0.1)), by_trend(~x))
  expect_lt(fit$parameters$r, 0.1)
  expect_equal(fit$border, fit$parameters$r)
  expect_equal(coef(fit), coef(ipp_fit(pines, strauss(fit$parameters$r), by_trend(~x))))
  expect_equal(update(fit, border = 0.05)$border, 0.05)
  X <- unique(unmark(spatstat.data::gordon))
  fit <- suppressWarnings(ipp_fit(X, strauss(), by_trend(~ polynom(x, y, 2))))
  expect_ratio(mean(counts_of(simulate(fit, 100, seed = 1))), X$n, 0.1)
})

test_that("a free range is refined between the values of its grid, by either method", {
  set.seed(1)
  X <- simulate(ipp_model(strauss(0.0413, 900, 0.1), by_scaling(~x, 0.5), holed, "clipped"))[[1]]
  # Pairs just beyond the range are about 1e-4 apart, and the grid has steps of 0.003.
  expect_within(ipp_fit(X, strauss(), by_scaling(~x, 0.5))$parameters$r, 0.0413, 8e-4)
  quick <- ipp_control(samples = 256)
  fit <- ipp_fit(X, strauss(), by_scaling(~x, 0.5), "likelihood", control = quick)
  expect_within(fit$parameters$r, 0.0413, 8e-4)
  expect_equal(c(nrow(fit$profile), attr(logLik(fit), "df")), c(1, 3))
  expect_false(is.unsorted(fit$range_profile$r))
  expect_gt(drawn(plot(fit, "profile")), 10)
})

test_that("a candidate that is too crowded to simulate is passed over, with a note", {
  fit <- suppressWarnings(ipp_fit(spatstat.data::cells, strauss()))
  expect_output(print(fit), "passed over")
  expect_lt(fit$parameters$beta, 1e6)
  expect_length(simulate(fit, 2, seed = 1), 2)
})

test_that("a candidate's estimates do not depend on the one that it starts from", {
  ranges <- (1:24) / 400
  fit_at <- function(r) {
    quiet_fit(
      pines, strauss(r), by_trend(~ x + y), border = 0.06, control = ipp_control(quadrature = 64)
    )
  }
  profile <- fit_at(ranges)$profile
  columns <- c("beta", "gamma", "theta_x", "objective")
  for (k in c(3, 6, 11, 23)) {
    expect_within(unlist(profile[k, columns]), unlist(fit_at(ranges[k])$profile[columns]), 1e-5)
  }
})

test_that("the deviance is that of the chosen candidate, not of one that was passed over", {
  for (template in list(strauss(), strauss(c(0.06, 0.085, 0.1, 0.108)), geyer_saturation())) {
    fit <- quiet_fit(spatstat.data::cells, template)
    ranges <- intersect(c("r", "sat"), names(fit$parameters))
    chosen <- do.call(template$name, fit$parameters[ranges])
    alone <- quiet_fit(spatstat.data::cells, chosen, border = fit$border)
    expect_within(deviance(fit), deviance(alone), 0.1)
    row <- Reduce(`&`, Map(`==`, fit$profile[ranges], fit$parameters[ranges]))
    expect_equal(comparable_objective(fit)$value, fit$profile$objective[row])
  }
  fit <- quiet_fit(spatstat.data::cells, strauss())
  expect_gt(deviance(fit), -2 * max(fit$profile$objective) + 1)
})

test_that("settings that choose different numbers of bands share one profile", {
  model <- ipp_model(multiscale(c(0.02, 0.05), 500, c(0.1, 0.6)), by_pair_scaling(~x, -2, nu = 0.4))
  X <- simulate(model, seed = 1)[[1]]
  fit <- quiet_fit(X, multiscale(), by_pair_scaling(~x, nu = NULL))
  bands <- rowSums(!is.na(fit$profile[startsWith(names(fit$profile), "gamma")]))
  expect_gt(length(unique(bands)), 1)
  expect_equal(bands[[match(fit$parameters$nu, fit$profile$nu)]], length(fit$parameters$breaks))
  expect_output(print(summary(fit)), "The best candidates")
  limits <- suppressWarnings(confint(fit, nsim = 20, seed = 1))
  expect_true(all(limits[, 1] <= limits[, 2]))
  expect_gt(drawn(plot(fit, "profile")), 5)
})
