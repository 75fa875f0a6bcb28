# Patterns, windows and expectations that the tests share.

suppressPackageStartupMessages(library(spatstat.geom))
options(cli.progress_show_after = Inf, inhompp.threads = 2)

pines <- rescale(spatstat.data::residualspaper$Fig1, 10)
adults <- rescale(unmark(subset(spatstat.data::longleaf, marks >= 30)), 200)

# A concave polygon with a hole.
holed <- owin(poly = list(
  list(x = c(0, 1, 1, 0.6, 0.5, 0), y = c(0, 0.1, 1, 1, 0.7, 0.9)),
  list(x = c(0.3, 0.35, 0.6, 0.55), y = c(0.25, 0.45, 0.4, 0.2))
))

scholtzia_file <- function() {
  path <- Sys.getenv("INHOMPP_SCHOLTZIA")
  skip_if(path == "", "INHOMPP_SCHOLTZIA is not set")
  path
}

scholtzia_plants <- function() rescale(scholtzia(scholtzia_file()), 22)

# Every template, with parameters that give 100 to 150 points in the unit square.
test_templates <- list(
  no_interaction(120), strauss(0.05, 250, 0.3), hard_core(0.04, 200),
  strauss_hard(0.07, 0.03, 130, 1.3), multiscale(c(0.03, 0.07), 220, c(0.2, 0.7)),
  geyer_saturation(0.05, 2, 70, 1.5), area_interaction(0.04, 180, 3),
  area_interaction(0.04, 70, 0.3), random_cluster(0.05, 160, 2)
)

test_mechanisms <- list(
  homogeneous(), by_trend(~x, -1.5), by_scaling(~ x + y, c(0.8, -0.4)),
  by_transformation(~x, -1.5), by_pair_scaling(~x, -1.5, nu = 0.3)
)

templates_for <- function(mechanism) {
  has_area <- vapply(test_templates, function(template) template$name == "area_interaction", TRUE)
  test_templates[!has_area | mechanism$name != "pair_scaling"]
}

test_solids <- list(
  interval = box_space(c(1, 3)), box = box_space(0:1, c(-1, 0), c(0, 0.8)),
  ball = ball_space(3, 0.6),
  band = band_space(3, 1, 1.2, 0.5), four = ball_space(4, 0.7),
  circle = circle_space(pole = c(-1, 2)), sphere = sphere_space(pole = c(1, 2, 2)),
  chordal = sphere_space("chordal")
)

coords_of <- function(X) unname(if (inherits(X, "ipp_pattern")) X$coords else as.matrix(coords(X)))

quiet_fit <- function(...) suppressWarnings(ipp_fit(...))

counts_of <- function(patterns) vapply(patterns, npoints, 0, USE.NAMES = FALSE)

standard_error <- function(values) sd(values) / sqrt(length(values))

# Four standard errors: about one false alarm in 16,000 checks. `error` is that of `expected`.
expect_mean <- function(values, expected, error = 0, label = "The mean") {
  z <- (mean(values) - expected) / sqrt(standard_error(values)^2 + error^2)
  expect(
    isTRUE(abs(z) < 4),
    sprintf("%s is %.6g, which is %.1f errors from %.6g.", label, mean(values), z, expected)
  )
}

expect_same_mean <- function(a, b, ...) expect_mean(a, mean(b), standard_error(b), ...)

# Unlike `expect_equal()`, these bound every element.
expect_within <- function(actual, expected, tolerance) {
  expect_true(length(actual) > 0 && length(expected) %in% c(1, length(actual)))
  expect_lt(max(abs(actual - expected)), tolerance)
}

# Four Monte Carlo errors, and a little for rounding and quadrature.
expect_estimate <- function(value, expected, error) expect_within(value, expected, 4 * error + 1e-3)

expect_ratio <- function(actual, expected, tolerance) {
  expect_within(ifelse(actual == expected, 1, actual / expected), 1, tolerance)
}

expect_refusal <- function(code, regexp, class = "inhompp_error") {
  withr::local_options(cli.condition_width = Inf)
  expect_error(code, regexp, class = class)
}

# The number of things that `code` draws on its last page.
drawn <- function(code) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  grDevices::dev.control("enable")
  code
  length(grDevices::recordPlot()[[1]])
}

# What some plotting `code` returns.
plotted <- function(code) {
  drawn(code)
  code
}

# spatstat's fitters find their own functions on the search path.
local_spatstat <- function(frame = parent.frame()) {
  skip_if_not_installed("spatstat.model")
  before <- search()
  suppressPackageStartupMessages(library(spatstat.model))
  withr::defer(for (name in setdiff(search(), before)) detach(name, character.only = TRUE), frame)
}
