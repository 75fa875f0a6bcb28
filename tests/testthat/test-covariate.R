poisson_fit <- function(X, trend, ...) {
  ipp_fit(X, mechanism = by_trend(trend), covariates = list(...))
}

test_that("an image that was clipped to the window fits as the whole one does", {
  X <- pines[holed]
  whole <- as.im(function(x, y) x + y^2, square(1), dimyx = 100)
  clipped <- whole[holed, drop = FALSE]
  expect_within(coef(poisson_fit(X, ~z, z = clipped)), coef(poisson_fit(X, ~z, z = whole)), 0.002)
  Y <- unmark(spatstat.data::demopat)
  expect_true(ipp_fit(Y, geyer_saturation(200, 2), by_trend(kernel_intensity(Y, 2000)))$converged)
})

test_that("a real gap is an error that gives its place and its share", {
  z <- as.im(function(x, y) x, square(1), dimyx = 100)
  z[owin(c(0.2, 0.4), c(0.5, 0.6))] <- NA
  expect_refusal(
    poisson_fit(pines, ~z, z = z), "missing at \\(0\\.[23].*, 0\\.5.*on 2% of the window"
  )
})

test_that("covariates of each kind in other units are refused, within a small memory", {
  withr::local_options(inhompp.memory = 3e8)
  bei <- spatstat.data::bei
  zone <- owin(c(100, 400), c(50, 300), unitname = c("metre", "metres"))
  kinds <- list(spatstat.data::bei.extra$elev, zone, as.mask(zone))
  for (factor in c(1e3, 1e-3, 1e9)) {
    for (z in c(lapply(kinds, rescale, factor), list(quadrats(rescale(bei, factor), 3)))) {
      expect_refusal(poisson_fit(bei, ~z, z = z), "It spans .* and the window")
    }
  }
  expect_refusal(
    ipp_fit(bei, mechanism = by_scaling(rescale(kinds[[1]], 1000))), "other units"
  )
})

test_that("levels that are absent are dropped, and those with no point leave the rest whole", {
  soil <- cut(as.im(function(x, y) x, square(2), dimyx = 200), c(0, 0.5, 1.2, 2))
  expect_message(fit <- poisson_fit(pines, ~soil, soil = soil), "not\\s+in\\s+the\\s+window")
  expect_within(coef(fit)[2], log(sum(pines$x > 0.5) / sum(pines$x < 0.5)), 0.002)

  soil <- cut(as.im(function(x, y) x, square(1), dimyx = 100), c(0, 0.5, 0.9, 1))
  X <- pines[pines$x < 0.9]
  counts <- c(sum(X$x < 0.5), sum(X$x > 0.5))
  expect_warning(fit <- poisson_fit(X, ~soil, soil = soil), class = "inhompp_warning_empty_level")
  expect_ratio(coef(fit)[2:3], c(log(counts[2] / counts[1] * 5 / 4), -Inf), 1e-5)
  expect_ratio(vcov(fit)[2, 2], sum(1 / counts), 1e-4)
  set.seed(1)
  coarse <- ipp_control(quadrature = 100)
  for (make in makers[c("trend", "transformation", "pair_scaling")]) {
    fit <- suppressWarnings(ipp_fit(X, strauss(0.02), make(~soil), control = coarse))
    # A border in the distance of pair scaling is slow to find beside an empty level.
    limits <- confint(suppressWarnings(update(fit, border = 0)), nsim = 10)
    expect_equal(unname(is.finite(limits[, 1])), c(TRUE, TRUE, TRUE, FALSE))
    expect_equal(sum(counts_in(simulate(fit, 5), owin(c(0.9, 1), 0:1))), 0)
  }
})

test_that("tessellations, sf polygons and terra categories give the ratios of their densities", {
  set.seed(2)
  cells <- dirichlet(uniform(4, square(1)))
  densities <- vapply(tiles(cells), function(tile) npoints(pines[tile]) / area(tile), 0)
  expected <- unname(log(densities[-1] / densities[1]))
  expect_within(coef(poisson_fit(pines, ~z, z = cells))[-1], expected, 1e-4)

  skip_if_not_installed("sf")
  shapes <- lapply(tiles(cells), function(tile) {
    ring <- as.matrix(as.data.frame(tile))
    sf::st_polygon(list(rbind(ring, ring[1, ])))
  })
  polygons <- sf::st_sf(use = c("a", "b c", "d", "e"), geometry = sf::st_sfc(shapes))
  expect_within(coef(poisson_fit(pines, ~z, z = polygons))[-1], expected, 1e-4)

  skip_if_not_installed("terra")
  raster <- terra::rast(matrix(c(7, 30, 7, 0), 2), crs = "", extent = terra::ext(0, 1, 0, 1))
  levels(raster) <- data.frame(id = c(0, 7, 30), cover = c("NA", "wet `peat`", "1"))
  south <- pines$y < 0.5
  counts <- c(sum(south & pines$x > 0.5), sum(!south) / 2, sum(south & pines$x < 0.5))
  expect_within(coef(poisson_fit(pines, ~z, z = raster))[-1], log(counts[-1] / counts[1]), 1e-6)
})

test_that("reference systems and units are checked against each other", {
  z <- as.im(function(x, y) x, square(1))
  unitname(z) <- "feet"
  X <- pines
  unitname(X) <- "metres"
  expect_refusal(poisson_fit(X, ~z, z = z), "other units", "inhompp_error_reference")
  skip_if_not_installed("sf")
  skip_if_not_installed("terra")
  points <- sf::st_as_sf(as.data.frame(pines), coords = 1:2, crs = 32118)
  X <- as_pattern(points, square(1))
  raster <- function(crs) terra::rast(matrix(1:4, 2), crs = crs, extent = terra::ext(0, 1, 0, 1))
  expect_true(poisson_fit(X, ~z, z = raster("EPSG:32118"))$converged)
  expect_refusal(
    poisson_fit(X, ~z, z = raster("EPSG:2263")), "EPSG:2263.*EPSG:32118.*terra::project"
  )
})

test_that("splines and offsets are honoured, and what cannot be is refused", {
  skip_if_not_installed("spatstat.model")
  trends <- c(
    ~ splines::bs(x, knots = 0.4, Boundary.knots = 0:1),
    ~ splines::ns(y, knots = c(0.3, 0.6), Boundary.knots = 0:1), ~ y + offset(2 * x)
  )
  for (trend in trends) {
    theirs <- fitted(spatstat.model::ppm(pines, trend, nd = 300), dataonly = TRUE)
    expect_ratio(predict(poisson_fit(pines, trend), at = pines), theirs, 0.003)
  }
  expect_length(coef(poisson_fit(pines, ~ splines::bs(x, df = 5))), 6)
  expect_refusal(poisson_fit(pines, ~ x - 1), "intercept")
  expect_refusal(poisson_fit(pines, ~ y - offset(x)), "offset")
  expect_refusal(poisson_fit(pines, ~z, z = pines$x), "only at points.*Smooth")
  expect_refusal(poisson_fit(pines, ~ pines$x), "only at points.*Smooth")
})

test_that("real covariates give the estimates of their pixels and polygons", {
  data <- spatstat.data::murchison
  fit <- poisson_fit(data$gold, ~z, z = data$greenstone)
  share <- area(intersect.owin(data$greenstone, Window(data$gold))) / area(data$gold)
  inside <- mean(inside.owin(data$gold, w = data$greenstone))
  expect_within(coef(fit)[2], qlogis(inside) - qlogis(share), 1e-5)
  # Most of these fires lie within a hundred-thousandth of a pixel of its edge.
  fires <- spatstat.data::clmfires
  slope <- spatstat.data::clmfires.extra$clmcov200$slope
  expect_equal(image_values(slope, fires, Window(fires)), slope[fires])
  nests <- unique(unmark(spatstat.data::gorillas))
  fit <- poisson_fit(nests, ~z, z = spatstat.data::gorillas.extra$elevation)
  expect_within(coef(fit)[2], 0.00417, 1e-5)
})
