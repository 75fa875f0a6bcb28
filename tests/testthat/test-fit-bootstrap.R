square_about_first <- function(X, half) owin(X$x[1] + c(-half, half), X$y[1] + c(-half, half))

# A factor `soil` whose level "rare" is a small square about the first point of a pattern.
with_rare_soil <- function(X, patch = square_about_first(X, 0.02)) {
  soil <- as.im(function(x, y) ifelse(inside.owin(x, y, patch), 2, 1), square(1), dimyx = 200)
  list(soil = cut(soil, c(0, 1.5, 3), labels = c("common", "rare")))
}

lone_first <- function(X) X[order(-pmin(nndist(X), bdist.points(X)))]

test_that("a level with one point leaves the error of another slope as it was", {
  X <- lone_first(simulate(ipp_model(strauss(0.04, 400, 0.4), by_thinning(~x, -1)), seed = 1)[[1]])
  # In a smaller patch the level would be the peak of the trend, and nearly all points be thinned.
  patch <- square_about_first(X, 0.05)
  X <- X[!inside.owin(X, w = patch) | seq_len(X$n) == 1]
  covariates <- with_rare_soil(X, patch)
  nsim <- 2000
  errors <- sapply(c(~x, ~ x + soil), function(trend) {
    set.seed(1)
    fit <- quiet_fit(
      X, strauss(0.04), by_thinning(trend), covariates = covariates,
      control = ipp_control(samples = 256)
    )
    sqrt(suppressWarnings(vcov(fit, nsim))["x", "x"])
  })
  # Two standard deviations, each from that many simulations.
  expect_within(log(errors[2] / errors[1]), 0, 4 / sqrt(nsim))
})

test_that("a bootstrap says that such a level has no variance, and keeps the other slopes", {
  X <- lone_first(pines)
  fit <- quiet_fit(X, strauss(0.02), by_trend(~ x + soil), covariates = with_rare_soil(X))
  expect_warning(variance <- vcov(fit, 40, seed = 1, bootstrap = TRUE), "no point to estimate")
  expect_equal(names(which(is.na(diag(variance)))), "soilrare")
})

test_that("a simulation that cannot be fitted is counted, reported and left out", {
  X <- ppp(c(0.2, 0.5, 0.6, 0.9), c(0.3, 0.8, 0.4, 0.5), window = square(1))
  fit <- quiet_fit(X, mechanism = by_trend(~ polynom(x, 2)))
  expect_warning(variance <- vcov(fit, 200, seed = 1, bootstrap = TRUE), "of 200 simulations")
  # A parabola has no finite estimate from fewer than two points.
  few <- sum(counts_of(simulate(fit, 200, seed = 1)) < 2)
  expect_gt(few, 5)
  expect_gte(attr(variance, "failed"), few)
  expect_output(print(variance), paste(attr(variance, "failed"), "of its simulations had no"))
})

test_that("a summary of a simulation never takes the data's trend for its own", {
  X <- lone_first(adults)
  fit <- quiet_fit(X, mechanism = by_trend(~ x + soil), covariates = with_rare_soil(X))
  batch <- fit_simulator(fit, 1)$draw(0, 20)
  weightings <- trend_estimator(X, fit$specification$mechanism)(batch)
  expected <- lapply(simulate(fit, 20, seed = 1), function(Y) {
    coef(suppressWarnings(update(fit, Y)))
  })
  expect_true(any(sapply(expected, `[[`, "soilrare") == -Inf))
  slopes <- sapply(weightings, function(weighting) weighting$mechanism$theta[["x"]])
  expect_within(slopes, sapply(expected, `[[`, "x"), 1e-4)

  Y <- ppp(c(0.2, 0.5, 0.6), c(0.3, 0.8, 0.4), window = square(1))
  sparse <- quiet_fit(Y, mechanism = by_trend(~ polynom(x, 2)))
  estimator <- trend_estimator(Y, sparse$specification$mechanism)
  expect_warning(estimator(fit_simulator(sparse, 1)$draw(0, 50)), "of 50 simulations the trend")
})

test_that("print and tidy do not bootstrap a pseudolikelihood, and say when that would be better", {
  fits <- list(
    quiet_fit(pines, strauss(0.03), by_scaling(~x)),
    quiet_fit(pines, hard_core(), by_transformation(~x)),
    quiet_fit(pines, strauss(0.03), by_trend(voronoi_trend())),
    quiet_fit(pines, strauss(0.03), conditional = TRUE),
    quiet_fit(spatstat.data::cells, hard_core()),
    quiet_fit(spatstat.data::amacrine, multitype(strauss(0.06)), by_pair_scaling(~x))
  )
  set.seed(1)
  before <- .Random.seed
  for (fit in fits) {
    expect_match(paste(capture.output(print(fit)), collapse = " "), "by a +bootstrap")
    expect_message(
      table <- tidy(fit, conf.int = TRUE, nsim = 10), class = "inhompp_message_bootstrap"
    )
    expect_true(all(table$std.error > 0 & table$method != "bootstrap"))
  }
  # Any simulation would have drawn a seed.
  expect_identical(.Random.seed, before)
  expect_silent(table <- tidy(fits[[1]], bootstrap = TRUE, nsim = 20, seed = 1))
  expect_equal(table$std.error, unname(sqrt(diag(vcov(fits[[1]], 20, seed = 1)))))
  expect_silent(tidy(quiet_fit(pines, strauss(0.03), by_trend(~x))))
})
