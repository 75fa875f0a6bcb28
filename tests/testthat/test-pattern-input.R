plot_table <- data.frame(id = 1:204, X = 100 * pines$x, Y = 100 * pines$y)

test_that("tables give their coordinates by name, in any letter case", {
  expected <- ppp(plot_table$X, plot_table$Y, window = square(100))
  expect_message(X <- as_pattern(plot_table, square(100)), "ignored.*id")
  expect_equal(X, expected)
  expect_equal(as_pattern(as.matrix(plot_table[3:2]), square(100)), expected)
  expect_equal(as_pattern(unname(as.matrix(plot_table[2:3])), square(100)), expected)
  expect_refusal(as_pattern(setNames(plot_table, c("id", "a", "b")), square(100)), "no column")
  expect_refusal(
    as_pattern(setNames(plot_table[3:2], c("y", "across")), square(100)), "no column \"x\""
  )
  expect_refusal(ipp_fit(plot_table), "as_pattern")
})

test_that("coordinates that were read as text name the cause", {
  text <- c("x;y", "1,5;2,25", "3;4,5")
  expect_refusal(
    as_pattern(read.csv(text = text, sep = ";"), square(5)), "\"1,5\" in row 1.*decimal commas"
  )
  expect_refusal(as_pattern(read.csv(text = chartr(",", ".", text)), square(5)), "read.csv2")
  expect_refusal(as_pattern(data.frame(x = c("1", "n/a"), y = 1:2), square(5)), "\"n/a\" in row 2")
  expect_equal(as_pattern(read.csv2(text = text), square(5))$y, c(2.25, 4.5))
})

test_that("sf points in an sf polygon keep their holes and their units", {
  rings <- lapply(
    holed$bdry,
    function(ring) cbind(5e5 + 100 * ring$x, 5e6 + 100 * ring$y)[c(seq_along(ring$x), 1), ]
  )
  outline <- sf::st_sfc(sf::st_polygon(rings), crs = 32633)
  inside <- pines[holed]
  table <- data.frame(e = 5e5 + 100 * inside$x, n = 5e6 + 100 * inside$y, height = 1)
  points <- sf::st_as_sf(table, coords = 1:2, crs = 32633)
  expect_message(X <- as_pattern(points, outline), "ignored.*height")
  fit <- ipp_fit(X, strauss(2))
  expect_ratio(exp(coef(fit)), exp(coef(ipp_fit(inside, strauss(0.02)))) / c(1e4, 1), 1e-4)
  expect_output(print(fit), "repel up to 2 metres")
  expect_equal(unitname(k_inhom(X, fit))$plural, "metres")
  expect_refusal(
    as_pattern(sf::st_transform(points, 32634), outline), "has the reference system"
  )
  for (code in expression(
    as_pattern(sf::st_transform(points, 4326), outline),
    as_pattern(points, sf::st_transform(outline, 4326)),
    ipp_fit(sf::st_transform(points, 4326)),
    as_pattern(data.frame(Longitude = 1, Latitude = 2), square(3)),
    ipp_fit(ppp(1, 2, window = square(3, "degree")))
  )) {
    expect_refusal(eval(code), "Project first")
  }
})

test_that("marks are ignored with one message, and duplicates warn once with their count", {
  marked <- setmarks(pines, seq_len(204))
  twice <- suppressWarnings(superimpose(pines, pines[1:3]))
  compare <- function(X) ipp_compare(X, no_interaction(), ~x, c("trend", "scaling"), nsim = 19)
  for (run in list(ipp_fit, compare, function(X) ipp_envelope(ipp_fit(X), nsim = 39))) {
    expect_length(capture_messages(run(marked)), 1)
    expect_match(capture_warnings(run(twice)), "3 duplicated points")
    expect_length(capture_warnings(run(twice)), 1)
  }
  expect_length(capture_messages(l_inhom(marked, 204)), 1)
  expect_equal(
    coef(suppressMessages(ipp_fit(marked, strauss(0.02)))), coef(ipp_fit(pines, strauss(0.02)))
  )
})

test_that("UTM coordinates and other units change no result, with a polynomial trend too", {
  metres <- affine(pines, diag(100, 2))
  moved <- list(shift(metres, c(5e5, 5e6)), affine(shift(metres, c(5e5, 5e6)), diag(1e-3, 2)))
  results <- function(X, unit, make, trend) {
    fit <- ipp_fit(X, strauss(2 * unit), make(trend))
    patterns <- simulate(fit, seed = 1)
    c(
      fit$parameters$gamma, predict(fit, at = X[1:20]) * unit^2,
      l_inhom(X, fit, 1:5 * unit)$iso / unit, patterns[[1]]$n
    )
  }
  for (make in list(by_trend, by_scaling, by_transformation)) {
    for (trend in c(~ polynom(x, y, 3), ~ x + I(x^2) + y)) {
      expected <- results(metres, 1, make, trend)
      expect_ratio(results(moved[[1]], 1, make, trend), expected, 1e-4)
      expect_ratio(results(moved[[2]], 1e-3, make, trend), expected, 1e-4)
    }
  }
  cubic <- function(X) ipp_fit(X, mechanism = by_trend(~ polynom(x, y, 3)))
  expect_equal(cubic(moved[[1]])$parameters, cubic(metres)$parameters, tolerance = 1e-6)
  expect_output(print(cubic(moved[[1]])), "measured from \\(500000, 5000000\\)")
  # A term that names a place keeps its meaning.
  step <- function(X, trend) coef(ipp_fit(X, mechanism = by_trend(trend)))[[2]]
  expect_equal(step(moved[[1]], ~ I(x > 500050)), step(metres, ~ I(x > 50)))
})

test_that("a factor covariate gives the ratios of its counts, from an image or a raster", {
  soil <- cut(
    as.im(function(x, y) y, square(1), dimyx = 8), c(0, 0.25, 0.5, 1), c("clay", "loam", "sand")
  )
  rates <- tabulate(soil[pines]) / c(0.25, 0.25, 0.5)
  raster <- terra::rast(matrix(rep(c(3, 3, 2, 1), 2), 4), extent = terra::ext(0, 1, 0, 1))
  levels(raster) <- data.frame(id = 1:3, soil = c("clay", "loam", "sand"))
  for (covariate in list(soil, raster)) {
    fit <- ipp_fit(pines, mechanism = by_trend(~soil), covariates = list(soil = covariate))
    expect_within(coef(fit)[c("soilloam", "soilsand")], log(rates[-1] / rates[1]), 1e-6)
  }
  flat <- list(z = as.im(2, square(1)))
  expect_refusal(ipp_fit(pines, mechanism = by_trend(~z), covariates = flat), "is constant")
})

test_that("tiny patterns and a range beyond the window give an answer or a clear error", {
  set.seed(1)
  expect_refusal(ipp_fit(pines[0], strauss(0.02)), "no points")
  centre <- ppp(0.5, 0.5)
  expect_equal(ipp_fit(centre)$parameters$beta, 1)
  expect_warning(fit <- ipp_fit(centre, strauss(0.1)), class = "inhompp_warning_boundary")
  expect_ratio(fit$parameters$beta, 1 / (0.64 - pi * 0.01), 0.005)
  pair <- ppp(c(0.3, 0.7), c(0.5, 0.5))
  expect_within(ipp_fit(pair, mechanism = by_trend(~x))$parameters$theta, 0, 1e-6)
  expect_warning(
    ipp_fit(ppp(1, 0.5), mechanism = by_trend(~x)), class = "inhompp_warning_convergence"
  )
  expect_refusal(ipp_fit(pines, strauss(3)), "border leaves no point")
})
