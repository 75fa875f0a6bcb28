test_that("a scaling function that is zero, negative or missing says where", {
  for (state in c("zero", "negative", "missing")) {
    value <- c(zero = 0, negative = -1, missing = NA)[[state]]
    surface <- function(x, y) ifelse(x > 0.7 & y > 0.9, value, 1)
    where <- paste0(state, " at \\(0\\.7[0-9]*, 0\\.9[0-9]*\\)")
    for (trend in list(surface, as.im(surface, square(1)))) {
      expect_refusal(ipp_model(strauss(0.05, 100, 0.5), by_scaling(trend)), where)
      expect_refusal(ipp_fit(pines, strauss(0.02), by_scaling(trend)), where, "inhompp_error_trend")
    }
  }
})

test_that("a first-order trend may be zero, and then has no points there", {
  model <- ipp_model(strauss(0.05, 100, 0.5), by_trend(function(x, y) pmax(x - 0.5, 0)))
  expect_gt(min(vapply(simulate(model, 20, seed = 1), function(X) min(X$x), 0)), 0.5)
})

test_that("a covariate that is unknown or missing is named", {
  expect_refusal(ipp_fit(pines, mechanism = by_trend(~elev)), "`elev`.*`covariates`")
  elev <- as.im(function(x, y) ifelse(x < 0.2, NA, x), square(1))
  expect_refusal(
    ipp_fit(pines, mechanism = by_trend(~elev), covariates = list(elev = elev)),
    "Covariate `elev` is missing at"
  )
  expect_refusal(ipp_fit(pines, mechanism = by_trend(~ x + I(2 * x))), "follows from")
  expect_refusal(ipp_fit(pines, mechanism = by_trend(~ I(x - mean(x)))), "depends on which places")
  expect_refusal(ipp_fit(pines, mechanism = by_trend(function(x, y) 1)), "Vectorize")
})

test_that("a terra raster is the same as its image", {
  image <- as.im(function(x, y) 1 + x + 3 * y^2, square(1), dimyx = c(10, 20))
  raster <- terra::rast(image$v[10:1, ], extent = terra::ext(0, 1, 0, 1))
  fit <- function(z) ipp_fit(pines, strauss(0.02), by_trend(~z), covariates = list(z = z))
  expect_equal(coef(fit(raster)), coef(fit(image)))
  expect_equal(k_inhom(pines, raster)$iso, k_inhom(pines, image)$iso)
})

test_that("estimated scales follow the kernel and the Voronoi estimates", {
  at <- list(x = c(0.21, 0.52, 0.83), y = c(0.33, 0.91, 0.47))
  scale <- function(trend) {
    predict(ipp_fit(adults, strauss(0.02, gamma = 1), by_scaling(trend)), "scale", at)
  }
  kernel <- spatstat.explore::densityfun(adults, sigma = 0.12, diggle = TRUE)
  expect_ratio(scale(smooth_trend(0.12, "gaussian")), sqrt(adults$n / kernel(at$x, at$y)), 0.002)
  nearest <- nncross(ppp(at$x, at$y), adults, what = "which")
  expect_ratio(scale(voronoi_trend()), sqrt(adults$n * dirichletAreas(adults)[nearest]), 0.01)
  expect_refusal(
    ipp_fit(adults, strauss(0.02), by_scaling(smooth_trend(0.02))), "larger `bandwidth`"
  )
})
