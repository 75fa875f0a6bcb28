epanechnikov <- function(t, b) pmax(0.75 * (1 - (t / b)^2) / b, 0)

# The estimate at the places `at`, with each kernel's mass in the window found by counting pixels.
oracle_kernel <- function(X, at, kernel) {
  grid <- midpoints(700)
  grid <- lapply(grid, `[`, inside.owin(grid$x, grid$y, Window(X)))
  mass <- mapply(function(x, y) sum(kernel(grid$x - x) * kernel(grid$y - y)) / 700^2, X$x, X$y)
  kernel(outer(at$x, X$x, "-")) * kernel(outer(at$y, X$y, "-")) / rep(mass, each = length(at$x))
}

test_that("the estimate at the points follows its definition in any window", {
  kernels <- list(
    epanechnikov = function(t) epanechnikov(t, 0.3), gaussian = function(t) dnorm(t, 0, 0.3)
  )
  for (space in list(square(1), holed, as.mask(holed, dimyx = 35))) {
    X <- adults[seq(1, 271, 7)][space]
    for (name in names(kernels)) {
      terms <- oracle_kernel(X, X, kernels[[name]])
      estimate <- function(...) c(kernel_intensity(X, 0.3, name, "points", ...))
      expect_ratio(estimate(leave_one_out = FALSE), rowSums(terms), 1e-3)
      expect_ratio(estimate(), rowSums(terms) - diag(terms), 1e-3)
    }
  }
})

test_that("the Gaussian estimate agrees with spatstat, for few points and for many", {
  set.seed(1)
  for (X in list(adults, spatstat.random::runifpoint(5000))) {
    theirs <- spatstat.explore::density.ppp(X, 0.08, at = "points", diggle = TRUE)
    expect_ratio(c(kernel_intensity(X, 0.08, "gaussian", "points")), c(theirs), 1e-6)
  }
})

test_that("pixels hold the estimate", {
  X <- adults[1:30]
  image <- kernel_intensity(X, 0.2, dimyx = c(200, 160))
  pixels <- as.data.frame(image)[seq(1, 32000, 97), ]
  expected <- rowSums(oracle_kernel(X, pixels, function(t) epanechnikov(t, 0.2)))
  expect_within(pixels$value, expected, 0.005 * max(expected))
})

test_that("an image is never negative and keeps its mass at any bandwidth", {
  for (X in list(adults, adults[holed], adults[as.mask(holed)])) {
    for (bandwidth in c(1e-9, 0.001, 0.05, 50)) {
      for (kernel in c("epanechnikov", "gaussian")) {
        image <- kernel_intensity(X, bandwidth, kernel)
        expect_gte(min(image), 0)
        expect_ratio(sum(image) * image$xstep * image$ystep, X$n, 1e-9)
      }
    }
  }
  expect_equal(max(kernel_intensity(adults[0], 0.1)), 0)
})

test_that("with no bandwidth, Scott's rule is used and reported", {
  expect_message(image <- kernel_intensity(adults, kernel = "gaussian"), "Scott")
  scott <- spatstat.explore::bw.scott(adults, isotropic = TRUE)
  expect_equal(attr(image, "bandwidth"), as.double(scott))
})

test_that("an isolated or dominant point is named, with a bandwidth that works", {
  X <- superimpose(adults[adults$x < 0.5], ppp(0.95, 0.5), W = Window(adults))
  withr::local_options(cli.condition_width = Inf)
  named <- paste0("point ", X$n, "\\b")
  conditions <- list(
    expect_warning(kernel_intensity(X, 0.2, at = "points"), named, class = "inhompp_warning"),
    expect_error(
      k_inhom(X, smooth_trend(0.2), weights = "local"), named, class = "inhompp_error_intensity"
    ),
    expect_warning(k_inhom(X, smooth_trend(0.48)), paste0(named, ".*dominates"))
  )
  for (condition in conditions) {
    advised <- sub(".*A bandwidth of ([0-9.]+) would work.*", "\\1", conditionMessage(condition))
    expect_silent(k_inhom(X, smooth_trend(as.double(advised))))
  }
})
