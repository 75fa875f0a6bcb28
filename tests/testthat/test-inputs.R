# Windows, locations and covariates mean the same whichever call they are given to.

skip_if_not_installed("sf")
skip_if_not_installed("terra")

set.seed(1)
Z <- as.im(function(x, y) y, square(1))
V <- as.im(function(x, y) x, square(1))
X <- spatstat.random::rpoispp(exp(4 + 1.5 * Z))

# A plot of a square kilometre in a system of metres, and the same in one of feet.
outline <- sf::st_as_sfc(
  sf::st_bbox(c(xmin = 3e5, ymin = 6e4, xmax = 301e3, ymax = 61e3), crs = 32118)
)
trees <- sf::st_as_sf(
  data.frame(x = 3e5 + 1e3 * X$x, y = 6e4 + 1e3 * X$y), coords = 1:2, crs = 32118
)
Y <- as_pattern(trees, outline)
in_feet <- function(x) sf::st_transform(x, 2263)

raster_of <- function(values, crs = "EPSG:32118") {
  terra::rast(
    nrows = 10, ncols = 10, extent = terra::ext(3e5, 301e3, 6e4, 61e3), crs = crs, vals = values
  )
}
height <- raster_of(100:1 / 100)

# A spatstat object that says it is in kilometres.
in_km <- function(x) `unitname<-`(x, "km")

# For each kind of input, a value that is right and three that are wrong.
plain_window <- owin(c(3e5, 301e3), c(6e4, 61e3))
inputs <- list(
  window = list(outline, system = in_feet(outline), unit = in_km(plain_window), type = trees),
  places = list(trees, system = in_feet(trees), unit = in_km(Y), type = outline),
  pattern = list(
    Y, system = as_pattern(in_feet(trees), in_feet(outline)), unit = in_km(Y[, plain_window]),
    type = trees
  ),
  map = list(
    height, system = raster_of(1:100, "EPSG:2263"),
    unit = in_km(as.im(function(x, y) y - 6e4, plain_window)), type = trees
  )
)

# Each call that takes spatial input: the kind of that, how its error names it, and the call.
spatial_calls <- function() {
  fit <- ipp_fit(Y ~ z, data = list(z = height))
  flat <- ipp_fit(Y)
  model_by <- function(make) ipp_model(strauss(30, 1e-4, 0.5), make(~y, 1e-3), outline)
  model <- model_by(by_trend)
  inner <- ipp_model(strauss(30, 1e-4, 0.5), space = sf::st_buffer(sf::st_centroid(outline), 1))
  typed <- setmarks(Y, gl(2, 1, Y$n))
  takes <- function(kind, name, ...) {
    lapply(c(...), function(call) list(kind = kind, name = name, call = call))
  }
  c(
    takes(
      "window", "window", \(w) predict(fit, window = w), \(w) predict(fit, "count", window = w)
    ),
    takes("window", "space", \(w) simulate(fit, space = w), \(w) simulate(model, window = w)),
    takes(
      "window", "expand", \(w) simulate(model, expand = w),
      \(w) ipp_envelope(flat, nsim = 39, expand = w),
      \(w) envelope_test(flat, nsim = 2, expand = w), \(w) q2_test(flat, 50, 1, 2, 20, expand = w),
      \(w) spatstat.explore::envelope(flat, nsim = 3, expand = w, verbose = FALSE)
    ),
    takes("window", "domain", \(w) total_residual(residuals(flat, dimyx = 8), w)),
    takes("window", "x|space", \(w) as_pattern(trees, w)),
    takes("places", "x", \(at) as_pattern(at, outline)),
    takes("places", "at", \(at) predict(fit, at = at), \(at) conditional_intensity(model, Y, at)),
    takes("places", "locations", \(at) predict(fit, locations = at)),
    takes("places", "given", \(at) simulate(inner, given = at)),
    takes(
      "pattern", "X", \(X) ipp_statistic(model, X), \(X) conditional_intensity(model, X, trees),
      \(X) sim_removed(model_by(by_thinning), X), \(X) k_scaled(X, model_by(by_scaling)),
      \(X) back_transform(X, model_by(by_transformation)),
      \(X) k_transformed(X, model_by(by_transformation)), \(X) k_inhom(X, fit),
      \(X) g_inhom(X, model)
    ),
    takes("pattern", "X|z", \(X) update(fit, X = X), \(X) ipp_fit(X ~ z, data = list(z = height))),
    takes(
      "map", "z", \(z) ipp_fit(Y ~ z, data = list(z = z)),
      \(z) update(fit, covariates = list(z = z)),
      \(z) update(ipp_fit(Y, data = list(z = z)), ~z), \(z) predict(fit, covariates = list(z = z)),
      \(z) predict(fit, at = trees, covariates = list(z = z)),
      \(z) simulate(fit, covariates = list(z = z)),
      \(z) ipp_model(no_interaction(1e-4), by_trend(~z, 1), outline, covariates = list(z = z)),
      \(z) ipp_compare(Y, no_interaction(), ~z, "trend", covariates = list(z = z), nsim = 0),
      \(z) ipp_select(Y, ~z, list(no_interaction()), covariates = list(z = z), nsim = 39),
      \(z) association_test(typed, trend = ~z, covariates = list(z = z), nsim = 9)
    ),
    takes("map", "covariate", \(z) drawn(plot(fit, "partial", covariate = z))),
    takes("map", "trend", \(z) ipp_fit(Y, mechanism = by_scaling(z))),
    takes(
      "map", "lambda", \(z) k_inhom(Y, z), \(z) l_inhom(Y, z), \(z) pcf_inhom(Y, z),
      \(z) f_inhom(Y, z),
      \(z) g_inhom(Y, z), \(z) k_cross(typed, lambda = z), \(z) l_cross(typed, lambda = z),
      \(z) pcf_cross(typed, lambda = z), \(z) sim_inhibition(200, lambda = z, space = outline)
    )
  )
}

test_that("every call that takes spatial input refuses a wrong reference system, unit and type", {
  causes <- c(system = "reference system", unit = "units| km", type = "must|only at points")
  for (entry in spatial_calls()) {
    values <- inputs[[entry$kind]]
    label <- deparse1(body(entry$call))
    expect_no_error(suppressMessages(entry$call(values[[1]])))
    for (fault in names(causes)) {
      error <- tryCatch(suppressMessages(entry$call(values[[fault]])), error = identity)
      text <- if (inherits(error, "inhompp_error")) conditionMessage(error) else ""
      text <- gsub("\\s+", " ", text)
      expect(
        grepl(causes[[fault]], text) && grepl(paste0("`(", entry$name, ")`"), text),
        sprintf("With a wrong %s, %s said: %s", fault, label, text)
      )
    }
  }
})

test_that("the direct simulators read their window and their intensity as a model does", {
  simulators <- list(
    \(z, w) sim_lgcp(z, 0.1, 200, space = w), \(z, w) sim_neyman_scott(z, 2, 10, space = w),
    \(z, w) sim_matern_hard_core(z, 10, space = w), \(z, w) sim_cell_process(z, space = w)
  )
  for (simulator in simulators) {
    expect_equal(unitname(simulator(height / 1e4, terra::vect(outline))[[1]])$singular, "metre")
    expect_refusal(
      simulator(inputs$map$system, outline), "reference system", "inhompp_error_reference"
    )
    expect_refusal(simulator(inputs$map$unit, outline), "other units", "inhompp_error_reference")
    expect_refusal(simulator(1e-4, trees), "`space` must hold only")
  }
})

test_that("an error about reference systems names both", {
  fit <- ipp_fit(Y ~ y)
  expect_refusal(predict(fit, locations = in_feet(trees[1, ])), "EPSG:2263.*EPSG:32118")
  expect_refusal(simulate(fit, space = in_feet(outline)), "EPSG:2263.*EPSG:32118")
})

test_that("windows and locations come from sf, terra or units alike", {
  fit <- ipp_fit(Y ~ y)
  windows <- list(outline, sf::st_bbox(outline), terra::vect(outline), terra::ext(height), height)
  for (window in windows) expect_ratio(c(predict(fit, "count", window = window)), Y$n, 1e-3)
  km <- function(metres) units::set_units(metres / 1000, "km")
  table <- data.frame(x = km(Y$x), y = km(Y$y))
  for (places in list(trees, terra::vect(trees), table, km(cbind(Y$x, Y$y)))) {
    expect_equal(predict(fit, at = places), predict(fit, at = Y))
    expect_equal(coords(as_pattern(places, outline)), coords(Y))
  }
  expect_message(unnamed <- as_pattern(table, owin(c(300, 301), 60:61)), "taken to be in km")
  expect_equal(unnamed$x, Y$x / 1000)
  table$x <- units::set_units(Y$x, "kg")
  expect_refusal(predict(fit, at = table), "`at` is in kg, which is not a unit of length")
})

test_that("a length with a unit is converted to the window's", {
  km <- function(metres) units::set_units(metres / 1000, "km")
  typed <- setmarks(Y, gl(2, 1, Y$n))
  calls <- list(
    \(as) quiet_fit(Y, strauss(as(c(20, 40))), border = as(50))$profile,
    \(as) coef(quiet_fit(Y, hybrid(strauss_hard(as(40), as(1)), multiscale(as(c(60, 80)))))),
    \(as) coef(quiet_fit(typed, multitype(strauss(), r = as(matrix(c(60, 40, 40, 80), 2))))),
    \(as) {
      kernel <- by_trend(smooth_trend(as(600)))
      coef(quiet_fit(Y, thomas_cluster(scale = as(30)), kernel, rmax = as(90)))
    },
    \(as) ipp_model(geyer_saturation(as(30), 2, 1e-4, 1), space = outline)$template,
    \(as) pcf_inhom(Y, smooth_trend(as(600)), r = as(1:3 * 20), bandwidth = as(10))$iso,
    \(as) sim_matern_hard_core(1e-4, as(30), space = outline, seed = 1)[[1]]$x
  )
  for (call in calls) expect_equal(call(km), call(identity), tolerance = 1e-6)
  expect_output(print(strauss(km(2000))), "r = 2 km")
  expect_refusal(ipp_fit(X, strauss(km(2))), "`r` is in km, but the window has no known unit")
  expect_refusal(strauss_hard(km(20), 1), "different units")
  expect_refusal(strauss(0.1, beta = units::set_units(1, "1/m^2")), "`beta` must be a plain number")
  expect_refusal(update(quiet_fit(Y, strauss(30)), rescale(Y, 1000, "km")), "`X` is in km")
  expect_ratio(exp(coef(update(ipp_fit(Y), rescale(Y, 1000, "km")))), Y$n, 1e-9)
})

test_that("new covariates must hold what the fit's own did", {
  fit <- ipp_fit(X ~ Z)
  at <- data.frame(x = 0.5, y = c(0.2, 0.8))
  for (values in list(c("0.2", "0.8"), factor(c(0.2, 0.8)))) {
    expect_refusal(
      predict(fit, locations = at, covariates = data.frame(Z = values)), "`Z` in `covariates` holds"
    )
  }
  expect_refusal(predict(fit, covariates = list(Z = cut(Z, 2))), "holds categories")
  expect_refusal(simulate(fit, covariates = list(Z = function(x, y) paste(y))), "holds text")
  soil <- cut(V, 2, labels = c("clay", "sand"))
  by_soil <- ipp_fit(X ~ soil)
  expect_refusal(predict(by_soil, covariates = list(soil = Z)), "holds numbers")
  expect_equal(
    predict(by_soil, locations = at, covariates = data.frame(soil = c("sand", "clay"))),
    predict(by_soil, at = cbind(c(0.9, 0.1), 0.5))
  )
  raised <- exp(coef(fit)[["Z"]]) * X$n
  expect_mean(counts_of(simulate(fit, 50, covariates = list(Z = Z + 1))), raised)
})

test_that("a name that was given and not used is reported", {
  fit <- ipp_fit(X ~ Z + V)
  expect_warning(
    predict(fit, "count", covariates = list(V = V, z = Z + 1)), "`z`",
    class = "inhompp_warning_unused"
  )
  expect_warning(simulate(fit, covariates = list(V = V, slope = Z)), "`slope`")
  expect_warning(ipp_fit(X ~ Z, data = list(z = V)), "It uses `Z`, which was not given")
  expect_message(kept <- ipp_fit(X ~ a, data = list(a = Z, b = V)), "does not use `b`")
  expect_silent(update(kept, ~1))
  expect_message(predict(fit, at = data.frame(x = 0.5, y = 0.5, Z = 9)), 'not "Z"')
  expect_message(ipp_model(no_interaction(9), covariates = list(a = Z)), "does not use `a`")
})

test_that("a covariate that was given is never replaced by one of the workspace", {
  elev <- terra::rast(
    nrows = 10, ncols = 10, xmin = 0, xmax = 1, ymin = 0, ymax = 1, crs = "", vals = 100:1
  )
  scaled <- terra::scale(elev)
  expected <- coef(ipp_fit(X ~ elev, data = list(elev = scaled)))
  first <- function(data) suppressMessages(ipp_fit(X ~ 1, data = data))
  for (data in list(list(elev = scaled), `names<-`(scaled, "elev"))) {
    saved <- unserialize(serialize(first(data), NULL))
    expect_equal(coef(update(saved, . ~ . + elev)), expected)
  }
  expect_equal(add1(first(list(elev = V)), ~elev)$AIC[2], c(AIC(ipp_fit(X ~ V))))
  expect_refusal(update(first(list(elev = c(elev, elev))), ~elev), "could not keep it")
})

test_that("any name of a covariate gives the same fit", {
  local_spatstat()
  soil <- cut(V, 3, labels = c("a b", "1", "c`d"))
  values_of <- function(names) {
    trend <- as.formula(call("~", call("+", as.name(names[1]), as.name(names[2]))))
    fit <- quiet_fit(X, trend, strauss(0.03, gamma = 0.9), data = setNames(list(Z, soil), names))
    free <- update(fit, strauss(0.06))
    unname(c(
      confint(free), tidy(free)$std.error, drop1(fit, test = "Chisq")$Chisq,
      predict(free, at = X[1:2], se = TRUE)$se, coef(as.ppm(fit)), coef(update(fit, ~.)),
      attr(model.matrix(fit), "assign"), drawn(plot(fit, "effect")) > 0,
      coef(quiet_fit(X ~ ., data = setNames(list(Z, soil), names)))
    ))
  }
  expected <- suppressWarnings(values_of(c("height", "soil")))
  awkward <- list(
    c("my height", "soil type"), c("log_gamma", "log_beta"), c("a`b", "2nd"), c("soil1", "soil"),
    c("r", "theta"), c("weight", "type"), c("if", "h\u00f6he (m)")
  )
  for (names in awkward) {
    expect_equal(suppressWarnings(values_of(names)), expected, label = toString(names))
  }
  clashing <- quiet_fit(X ~ log_gamma, strauss(0.06), data = list(log_gamma = Z))
  expect_named(coef(clashing), c("log_beta", "log_gamma", "theta_log_gamma"))
})

test_that("a level with no points is found under an awkward name", {
  soil <- cut(V, 3)
  fit <- quiet_fit(X[X$x < 0.6] ~ `soil type`, data = list(`soil type` = soil))
  expect_equal(unname(coef(fit)[3]), -Inf)
})

test_that("a table with no columns is refused", {
  for (table in list(data.frame(), data.frame(row.names = 1:3), matrix(0, 3, 0))) {
    expect_refusal(as_pattern(table, square(1)), "`x` has no columns")
  }
})
