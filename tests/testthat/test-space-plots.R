two_plots <- function(gap) {
  set.seed(1)
  clusters <- function() spatstat.random::rThomas(30, 0.025, 6)
  superimpose(clusters(), shift(clusters(), c(gap, gap)))
}

test_that("a plot's rectangle is the least at any angle", {
  set.seed(1)
  for (k in 1:10) {
    corners <- cbind(rnorm(12), rnorm(12) * runif(1, 0.05, 1))
    areas <- vapply(seq(0, pi / 2, length.out = 2000), function(angle) {
      turned <- complex(real = corners[, 1], imaginary = corners[, 2]) * exp(1i * angle)
      diff(range(Re(turned))) * diff(range(Im(turned)))
    }, 0)
    plot <- new_plot(corners)
    expect_true(prod(plot$size) <= min(areas) + 1e-9 && prod(plot$size) > 0.98 * min(areas))
    expect_true(
      all(inside.owin(corners[, 1], corners[, 2], convexhull.xy(plot_corners(plot, 1e-6))))
    )
  }
})

test_that("parts of a window are one plot only if they nearly touch", {
  halves <- function(gap) union.owin(square(1), shift(square(1), c(1 + gap, 0)))
  expect_length(window_plots(halves(0.05)), 1)
  expect_length(window_plots(rotate(halves(0.2), 1)), 2)
  expect_length(window_plots(halves(0.2), within = 0.3), 1)
  expect_length(window_plots(as.mask(halves(0.5))), 2)
  island <- union.owin(setminus.owin(square(5), owin(c(1, 4), c(1, 4))), owin(2:3, 2:3))
  expect_length(window_plots(island), 1)
  parts <- separate_windows(union.owin(holed, shift(holed, c(9, 2))), 1)
  expect_equal(vapply(parts, area, 0), rep(area(holed), 2), tolerance = 1e-6)
})

test_that("a mosaic keeps each plot's distances, and leads back", {
  set.seed(1)
  window <- union.owin(strip(8, 1, 0.5, c(0, 0)), shift(holed, c(300, -70)))
  X <- simulate(ipp_model(no_interaction(30), space = window))[[1]]
  mosaic <- new_mosaic(window)
  laid <- mosaic$to(X)
  expect_equal(area(mosaic$space), area(window))
  expect_gt(filled_share(mosaic$space), 0.3)
  expect_true(all(inside.owin(laid$x, laid$y, mosaic$space)))
  expect_equal(nndist(laid$x, laid$y), nndist(X))
  expect_equal(mosaic$from(laid), list(x = X$x, y = X$y))
})

test_that("a convolution on sheets is the sum over pairs of pixels, however sparse those are", {
  set.seed(1)
  along <- sample(3000, 1500)
  layouts <- list(
    block = list(x = sample(30, 400, TRUE), y = sample(20, 400, TRUE)),
    far = list(x = sample(20, 400, TRUE) + c(0, 1e7), y = sample(20, 400, TRUE) - c(0, 1e6)),
    diagonal = list(x = along, y = along + sample(6, 1500, TRUE))
  )
  for (pixels in layouts) {
    values <- runif(length(pixels$x))
    sheets <- new_sheets(pixels, c(5, 3))
    kernel <- function(axis, deviation) {
      lags <- abs(outer(pixels[[axis]], pixels[[axis]], "-"))
      longest <- sheets$longest[axis]
      (lags <= longest) * dnorm(lags, 0, deviation) / sum(dnorm(-longest:longest, 0, deviation))
    }
    transfer <- gaussian_transfer(sheets$dim, c(3, 2), sheets$longest)
    sums <- Re(inverse_fft(fft(sheet_sums(sheets, values, TRUE)) * transfer))[sheets$cell]
    expect_equal(sums, drop((kernel(1, 3) * kernel(2, 2)) %*% values))
    expect_lt(prod(sheets$dim), 400 * length(values))
  }
})

test_that("a smoothed image is spatstat's", {
  set.seed(1)
  image <- as.im(function(x, y) runif(length(x)) + x, holed, dimyx = c(60, 90))
  theirs <- spatstat.explore::blur(image, 0.07, normalise = TRUE, bleed = FALSE)
  expect_within(na.omit(c(smoothed_image(image, 0.07)$v - theirs$v)), 0, 1e-3)
})

test_that("a Cox fit is the same for any gap between plots, and for a turned transect", {
  values <- function(X, ...) {
    fit <- ipp_fit(X, thomas_cluster(), ...)
    c(fit$rmax, fit$parameters$kappa, fit$parameters$scale, vcov(fit)[1, 1])
  }
  for (gap in c(30, 1000)) {
    expect_ratio(
      values(two_plots(gap), method = "composite"), values(two_plots(2), method = "composite"), 0.01
    )
  }
  transect <- spatstat.random::rThomas(30, 0.01, 6, win = owin(c(0, 10), c(0, 0.2)))
  expect_equal(values(transect)[1], 0.025)
  for (angle in c(0.3, pi / 4)) {
    expect_ratio(values(rotate(transect, angle)), values(transect), 0.01)
  }
})

test_that("plots that lie far apart get an image each", {
  near <- quiet_fit(two_plots(2))
  X <- two_plots(1000)
  fit <- quiet_fit(X ~ x)
  images <- predict(fit, se = TRUE)$estimate
  expect_s3_class(images, "imlist")
  expect_equal(sum(vapply(images, function(image) sum(image) * image$xstep * image$ystep, 0)), X$n)
  expect_s3_class(predict(fit, dimyx = 2000), "im")
  far <- residuals(quiet_fit(X))
  expect_ratio(range(image_pixels(far$smooth)), range(residuals(near)$smooth), 0.02)
  expect_equal(total_residual(far, square(1)), sum(X$x < 2) - X$n / 2)
  expect_ratio(mean(image_pixels(suppressMessages(kernel_intensity(X)))), X$n / 2, 1e-6)
  expect_gt(drawn(plot(far)), 10)
  typed <- quiet_fit(setmarks(X, gl(2, 1, X$n)) ~ marks)
  expect_equal(lengths(predict(typed)), c(`1` = 2, `2` = 2))
  expect_gt(drawn(plot(typed)), 20)
  expect_gt(drawn(plot(residuals(typed))), 20)
})

test_that("the test of association does not see a turn or a gap", {
  cells <- spatstat.data::amacrine
  tested <- function(X) association_test(X, 1, 2, nsim = 999, seed = 1)
  straight <- tested(cells)
  turned <- tested(rotate(cells, 0.3))
  expect_equal(turned$estimate, straight$estimate)
  expect_within(turned$p.value, straight$p.value, 4 * sqrt(2) * straight$mc_se)
  apart <- function(gap) tested(superimpose(cells, shift(flipxy(cells), c(gap, gap))))$estimate
  expect_equal(apart(1000), apart(3), tolerance = 1e-3)
})

test_that("differences of log likelihoods survive a window of any area", {
  trees <- spatstat.data::swedishpines
  for (factor in c(1e3, 1e7, 1e20)) {
    big <- scalardilate(trees, factor)
    fits <- list(ipp_fit(big ~ 1), ipp_fit(big ~ x))
    expect_within(anova(fits[[1]], fits[[2]])$Chisq[2], 1.157, 1e-3)
    expect_within(diff(drop1(fits[[2]])$AIC), 1.157 - 2, 1e-3)
    expect_within(AIC(fits[[1]]) - AIC(fits[[2]]), 1.157 - 2, 1e-3)
    compared <- ipp_compare(
      big, no_interaction(), ~x, c("homogeneous", "trend", "thinning"), nsim = 0
    )
    expect_within(compared$table$delta_aic, c(0, 2 - 1.157, 2 - 1.157), 1e-3)
  }
  expect_output(print(logLik(fits[[1]])), "leaves out the window's area")
})

test_that("with a border in a polygon, fits with different trends share their constant", {
  ratio <- function(factor) {
    X <- scalardilate(pines[holed], factor)
    fit <- function(trend) ipp_fit(X, trend, border = 0.05 * factor, method = "likelihood")
    c(logLik(fit(~ x + I(y^2))) - logLik(fit(~1)))
  }
  expect_within(ratio(1e4), ratio(1), 0.01)
})
