hill <- function(x, y) exp(1.6 * exp(-((x - 0.35)^2 + (y - 0.6)^2) / 0.06))

hilly <- function(template, mechanism = by_trend, nsim = 1) {
  simulate(ipp_model(template, mechanism(hill), boundary = "clipped"), nsim, seed = 1)
}

# The middles of a fine grid, with the points of `X` in each cell.
counted_cells <- function(X, side = 100) {
  cells <- expand.grid(x = (1:side - 0.5) / side, y = (1:side - 0.5) / side)
  cells$count <- tabulate(ceiling(side * X$x) + side * floor(side * X$y), side^2)
  cells
}

grid_gam <- function(...) {
  withr::local_options(warnPartialMatchArgs = FALSE, warnPartialMatchDollar = FALSE)
  mgcv::gam(..., family = poisson, method = "REML")
}

log_trend_at <- function(fit, cells) log(predict(fit, locations = cells[c("x", "y")]) / nrow(cells))

test_that("a Poisson fit with a smooth is mgcv's, at the same penalty and by REML", {
  X <- hilly(no_interaction(600))[[1]]
  cells <- counted_cells(X)
  fit <- ipp_fit(X ~ s(x, y, k = 20))
  own <- fit$model$mechanism$trend$splines[[1]]$smooth
  knots <- setNames(as.data.frame(sweep(own$Xu, 2, own$shift, "+")), c("x", "y"))
  chosen <- grid_gam(count ~ s(x, y, k = 20), data = cells, knots = knots)
  # mgcv scales a penalty by the places on which it was set up.
  sp <- fit$sp * chosen$smooth[[1]]$S.scale / own$S.scale
  held <- grid_gam(count ~ s(x, y, k = 20), data = cells, knots = knots, sp = sp)
  expect_within(log_trend_at(fit, cells), held$linear.predictors, 0.01)
  expect_within(fit$edf, sum(held$edf) - 1, 0.05)
  expect_within(fit$edf, sum(chosen$edf) - 1, 0.3)
  errors <- predict(fit, locations = cells[1:50 * 199, 1:2], se = TRUE)
  theirs <- predict(held, cells[1:50 * 199, ], se.fit = TRUE)$se.fit
  expect_ratio(errors$se / errors$estimate, c(theirs), 0.02)
  expect_within(attr(logLik(fit), "df"), 1 + fit$edf, 1e-9)
})

test_that("a tensor product is mgcv's, and a smooth with no penalty uses every coefficient", {
  X <- hilly(no_interaction(600))[[1]]
  cells <- counted_cells(X, 60)
  fit <- ipp_fit(X ~ te(x, y, k = 4))
  theirs <- grid_gam(count ~ te(x, y, k = 4), data = cells)
  expect_within(log_trend_at(fit, cells), theirs$linear.predictors, 0.06)
  expect_named(fit$sp, c("te(x,y)1", "te(x,y)2"))
  expect_equal(ipp_fit(X ~ s(x, k = 6, fx = TRUE))$edf, c(`s(x)` = 5))
  stiff <- quiet_fit(X ~ s(x, y, sp = 1e9))
  expect_within(log_trend_at(stiff, cells), log_trend_at(quiet_fit(X ~ x + y), cells), 1e-3)
})

test_that("the correction undoes the bias that a flexible trend gives the strength", {
  patterns <- hilly(strauss(0.02, 1320, 0.3), nsim = 25)
  values <- sapply(patterns, function(X) {
    flexible <- quiet_fit(X ~ s(x, y, k = 25, fx = TRUE), strauss(0.02))
    known <- quiet_fit(X ~ offset(log(hill)), strauss(0.02))
    c(coef(flexible)[["log_gamma"]] - coef(known)[["log_gamma"]], flexible$bias_correction)
  })
  expect_lt(mean(values[1, ] - values[2, ]), -8 * standard_error(values[1, ]))
  expect_mean(values[1, ], 0)
})

test_that("under scaling the correction restores the interaction that a blur hides", {
  X <- hilly(geyer_saturation(0.025, 2, 220, 1.6), by_scaling)[[1]]
  set.seed(1)
  state <- .Random.seed
  fit <- quiet_fit(X, geyer_saturation(0.025, 2), by_scaling(~ s(x, y)))
  expect_identical(.Random.seed, state)
  expect_gt(fit$bias_correction, 3 * attr(fit$bias_correction, "mc_se"))
  expect_identical(attr(vcov(fit), "method"), "sandwich")
  expect_estimate(coef(fit)[["log_gamma"]], log(1.6), sqrt(vcov(fit)[2, 2]))
  expect_output(print(fit), "moved the log strength.*Monte Carlo")
})

test_that("clusters do not pass for a rough trend under a Cox template", {
  X <- simulate(ipp_model(thomas_cluster(50, 0.015, 600), by_trend(~x, 1)), seed = 1)[[1]]
  fit <- ipp_fit(X ~ s(x, y), thomas_cluster())
  expect_gt(quiet_fit(X ~ s(x, y))$edf, 20)
  expect_lt(fit$edf, 8)
  expect_ratio(fit$parameters$scale, 0.015, 0.2)
  expect_warning(
    ipp_fit(X ~ s(x, y, k = 12), strauss(0.16, gamma = 0.99), border = 0),
    class = "inhompp_warning_fine_smooth"
  )
  expect_warning(
    suppressWarnings(ipp_fit(X ~ s(x, y, k = 12)), classes = "inhompp_warning_dependence"),
    class = "inhompp_warning_coarse_smooth"
  )
})

test_that("a smooth works under every mechanism and method, and its fit can be used", {
  set.seed(1)
  X <- hilly(strauss(0.04, 330, 0.3))[[1]]
  trend <- ~ s(x, y, k = 10)
  first <- ipp_fit(X, strauss(0.04), by_trend(trend))
  quick <- ipp_control(samples = 256)
  fits <- list(
    first, quiet_fit(X, strauss(0.04), by_trend(trend), "likelihood", control = quick),
    quiet_fit(X, strauss(0.04), by_thinning(trend), control = quick),
    quiet_fit(X, strauss(0.04), by_transformation(trend)),
    quiet_fit(X, strauss(0.04), by_pair_scaling(trend))
  )
  for (fit in fits) {
    expect_gt(log_contrast(fit, c(0.35, 0.6), c(0.9, 0.1)), 0)
    expect_true(fit$edf > 2 && fit$edf < 9)
    expect_ratio(mean(counts_of(simulate(fit, 10))), X$n, 0.15)
  }
  error <- sqrt(vcov(first)[2, 2])
  expect_within(coef(fits[[2]])[[2]], coef(first)[[2]], 1.5 * error)
  printed <- capture.output(print(first))
  expect_length(grep("^Smooth s\\(x,y\\): .* of at most 9", printed), 1)
  expect_length(grep("theta", printed), 0)
  effect <- plotted(plot(first, "effect", covariate = "x"))[[1]]
  expect_true(all(effect$lo < effect$fit & effect$fit < effect$hi))
})

test_that("tests and criteria count effective degrees of freedom", {
  X <- hilly(strauss(0.015, 1200, 0.3))[[1]]
  plane <- ipp_fit(X ~ x + y, strauss(0.015))
  smooth <- update(plane, . ~ . + s(x, y))
  alone <- ipp_fit(X ~ s(x, y), strauss(0.015))
  expect_within(coef(smooth)[1:2], coef(alone)[1:2], 0.01)
  expect_within(smooth$edf + 2, alone$edf, 0.1)
  table <- anova(plane, alone)
  expect_equal(table$Df[2], alone$edf[[1]] - 2)
  expect_equal(table$`Pr(>Chi)`[2], pchisq(table$Chisq[2], table$Df[2], lower.tail = FALSE))
  expect_lt(table$`Pr(>Chi)`[2], 0.001)
  beside <- ipp_fit(X ~ s(x) + y, strauss(0.015))
  expect_equal(anova(beside)$Df[3], 1)
  expect_equal(drop1(beside, "y", test = "Chisq")$Df[2], 1)
  selection <- ipp_select(X, ~ s(x, y), no_interaction(), "trend", nsim = 39, seed = 1)
  expect_equal(selection$table$df, 1 + selection$best$edf[[1]])
})

test_that("each type, and each level of a factor, can have its own smooth", {
  set.seed(1)
  parts <- list(hilly = hilly(no_interaction(300))[[1]], flat = uniform(300, square(1)))
  fit <- quiet_fit(do.call(superimpose, parts) ~ s(x, y, by = marks, k = 15))
  alone <- vapply(parts, function(X) quiet_fit(X ~ s(x, y, k = 15))$edf, 0)
  expect_named(fit$edf, c("markshilly:s(x,y)", "marksflat:s(x,y)"))
  expect_within(unname(fit$edf), unname(alone), 0.3)
  with_sizes <- quiet_fit(spruces ~ s(x, k = 5) + y:log(marks), sized(strauss(2.5), 0.5))
  expect_named(with_sizes$edf, "s(x)")
  side <- as.im(function(x, y) factor(x > 0.5), square(1), dimyx = 2)
  expect_length(quiet_fit(parts$hilly ~ s(y, by = side))$edf, 2)
})

test_that("two copies in a study have the smooth of one, with half its penalty each", {
  X <- hilly(strauss(0.04, 330, 0.3))[[1]]
  alone <- quiet_fit(X ~ s(x, y, k = 10, sp = 1), strauss(0.04))
  twice <- study_fit(list(a = X, b = X), strauss(0.04), by_trend(~ id + s(x, y, k = 10, sp = 2)))
  expect_within(twice$edf, alone$edf, 0.05)
  uncorrected <- coef(alone)[["log_gamma"]] - alone$bias_correction
  expect_within(coef(twice)[["log_gamma"]], uncorrected, 0.02)
  own <- study_fit(list(a = X, b = X), mechanism = by_trend(~ s(x, y, k = 10, by = id)))
  expect_within(unname(own$edf), rep(quiet_fit(X ~ s(x, y, k = 10))$edf[[1]], 2), 0.3)
  expect_output(print(own), "Smooth ida:s\\(x,y\\)")
  scaled <- study_fit(list(a = X, b = X), strauss(0.04), by_scaling(~ id + s(x, y, k = 10)))
  expect_gt(scaled$edf, own$edf[[1]])
})

test_that("a smooth that cannot be fitted is refused, and a user's own s() is not a smooth", {
  X <- hilly(no_interaction(200))[[1]]
  soil <- as.im(function(x, y) factor(x > 0.5), square(1))
  expect_refusal(ipp_fit(X ~ s(soil)), "factor as its")
  expect_refusal(ipp_fit(X ~ exp(s(x))), "inside another function")
  expect_refusal(ipp_fit(X ~ s(x, k = 5000)), "trend")
  expect_refusal(ipp_fit(X, strauss(0.03), by_scaling(~ s(x)), joint = TRUE), "joint")
  typed <- multitype(strauss(0.05))
  expect_refusal(ipp_fit(amacrine ~ marks * s(x), typed, conditional = "places"), "splines::ns")
  s <- function(values) values^2
  expect_within(unname(coef(quiet_fit(X ~ s(x)))), unname(coef(quiet_fit(X ~ I(x^2)))), 1e-3)
})

test_that("fits with smooths that were saved in format 10 give what they did", {
  files <- list.files(test_path("fixtures", "format-10", "smooths"), full.names = TRUE)
  expect_length(files, 4)
  for (saved in lapply(files, readRDS)) {
    expect_equal(coef(saved$fit), saved$coefficients)
    expect_equal(predict(saved$fit, at = cbind(10, 10)), saved$trend)
    expect_equal(c(vcov(saved$fit)), saved$variance)
    expect_output(print(saved$fit), "Smooth")
    expect_length(simulate(saved$fit, 2, seed = 1), 2)
  }
})
