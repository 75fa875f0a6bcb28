test_that("the conditional intensity follows its definition for every template and mechanism", {
  set.seed(1)
  for (k in seq_along(test_mechanisms)) {
    for (template in templates_for(test_mechanisms[[k]])) {
      model <- ipp_model(template, test_mechanisms[[k]])
      X <- simulate(model)[[1]]
      at <- rbind(matrix(runif(10), 5), c(0.01, 0.985))
      expected <- apply(at, 1, function(u) oracle_intensity(template, test_geometries[[k]], X, u))
      # A scaled area may be off by 0.5% of a ball, and log(eta) is at most 1.2 in size.
      tolerance <- if (template$name != "area_interaction") 1e-5 else if (k == 3) 0.006 else 0.001
      expect_ratio(conditional_intensity(model, X, at), expected, tolerance)
    }
  }
})

test_that("a point of the pattern is left out of its own conditional intensity", {
  model <- ipp_model(strauss(0.05, 100, 0.5))
  expected <- 100 * 0.5^(rowSums(pairdist(pines) <= 0.05 + 1e-12) - 1)
  expect_equal(conditional_intensity(model, pines, pines), expected)
})

test_that("statistics count what the templates say", {
  set.seed(2)
  X <- spatstat.random::runifpoint(150)
  for (k in seq_along(test_mechanisms)) {
    d <- oracle_distances(test_geometries[[k]], X)
    statistic <- function(template) ipp_statistic(ipp_model(template, test_mechanisms[[k]]), X)
    expect_equal(statistic(strauss(0.06, 1, 0.5)), sum(d <= 0.06) / 2)
    expect_equal(
      statistic(multiscale(c(0.03, 0.06), 1, c(1, 1))),
      c(sum(d <= 0.03), sum(d > 0.03 & d <= 0.06)) / 2
    )
    expect_equal(statistic(geyer_saturation(0.06, 1.5, 1, 2)), sum(pmin(rowSums(d <= 0.06), 1.5)))
  }
})

test_that("ordinary areas are exact", {
  balls <- function(x, y, boundary = "free") {
    -ipp_statistic(ipp_model(area_interaction(0.1, 1, 2), boundary = boundary), ppp(x, y))
  }
  lens <- (2 * pi / 3 - sqrt(3) / 2) / pi
  expect_within(balls(c(0.4, 0.5), c(0.5, 0.5)), 2 - lens, 1e-12)
  expect_within(balls(0, 0), 1 / 4, 1e-12)
  expect_within(balls(0.05, 0.5), 1 - lens / 2, 1e-12)
  expect_within(balls(c(0.05, 0.95), c(0.5, 0.5), "periodic"), 2 - lens, 1e-12)
})

test_that("balls are clipped to a polygon", {
  set.seed(3)
  X <- spatstat.random::runifpoint(25, holed)
  model <- ipp_model(area_interaction(0.1, 1, exp(1)), space = holed)
  at <- rbind(c(0.3, 0.2), c(0.5, 0.65), c(0.62, 0.38), c(0.97, 0.12))
  expected <- apply(at, 1, function(u) {
    oracle_added_area(test_geometries[[1]], X, u, 0.1, 0.1, space = holed)
  })
  expect_within(-log(conditional_intensity(model, X, at)), expected, 1e-3)
})

test_that("any scaling function gives the lengths and areas of its definition", {
  surface <- function(x, y) 1.5 + sin(5 * x) * y
  geometry <- oracle_geometry(surface, TRUE)
  set.seed(4)
  X <- spatstat.random::runifpoint(80)
  d <- oracle_distances(geometry, X)
  at <- matrix(runif(12), 6)
  added <- apply(at, 1, function(u) oracle_added_area(geometry, X, u, 0.06, 0.11))
  sources <- list(
    list(by_scaling(surface), NULL), list(by_scaling(as.im(surface, square(1), dimyx = 512)), NULL),
    list(by_scaling(~ log(z), -1 / 2), list(z = surface))
  )
  for (source in sources) {
    model <- function(template) ipp_model(template, source[[1]], covariates = source[[2]])
    pairs <- ipp_statistic(model(strauss(0.1, 1, 1)), X)
    expect_gte(pairs, sum(d <= 0.1 * 0.999) / 2)
    expect_lte(pairs, sum(d <= 0.1 * 1.001) / 2)
    factor <- conditional_intensity(model(area_interaction(0.06, 1, exp(1))), X, at) /
      conditional_intensity(model(no_interaction(1)), X, at)
    expect_within(-log(factor), added, 0.005)
  }
})

test_that("a ball that would be unbounded is clipped to the window", {
  geometry <- oracle_geometry(function(x, y) exp(-2 * 4 * x), TRUE)
  u <- c(0.8, 0.5)
  expect_gt(4 * geometry$scale(u[1], u[2]) * 0.05, 1)
  model <- ipp_model(area_interaction(0.05, 100, 2), by_scaling(~x, 4))
  expected <- oracle_added_area(geometry, list(), u, 0.05, 1)
  expect_within(-ipp_statistic(model, ppp(u[1], u[2])), expected, 0.005)
  set.seed(5)
  expect_gnz(model)
})

test_that("places outside the window are refused", {
  model <- ipp_model(strauss(0.05, 100, 0.5))
  expect_refusal(
    conditional_intensity(model, pines, rbind(c(0.5, 0.5), c(2, 0))), "point 2 outside"
  )
  expect_refusal(conditional_intensity(model, pines, "a"), "`at` must be")
  expect_equal(ipp_statistic(model, pines[0]), 0)
  expect_equal(conditional_intensity(model, pines[0], c(0.5, 0.5)), 100)
})
