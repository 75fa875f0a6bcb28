slope <- as.im(function(x, y) sin(3 * x) + y, square(1), dimyx = 32)
side <- cut(as.im(function(x, y) x, square(1), dimyx = 32), c(0, 0.25, 0.75, 1), labels = 1:3)

test_that("a formula is a first-order trend, unless another mechanism is named", {
  plain <- ipp_fit(pines, strauss(0.02), by_trend(~ x + y))
  expect_equal(coef(ipp_fit(pines ~ x + y, strauss(0.02))), coef(plain))
  expect_equal(coef(ipp_fit(pines, ~ x + y, strauss(0.02))), coef(plain))
  expect_equal(coef(ipp_fit(pines, trend = ~ x + y, interaction = strauss(0.02))), coef(plain))
  scaled <- ipp_fit(pines, strauss(0.02), by_scaling(~ x + y))
  expect_equal(coef(ipp_fit(pines ~ x + y, strauss(0.02), by_scaling)), coef(scaled))
  expect_equal(coef(update(plain, by_scaling)), coef(scaled))
  expect_equal(coef(ipp_fit(pines ~ 1)), c(log_beta = log(pines$n)))
  expect_equal(coef(ipp_fit(pines ~ 1, mechanism = by_scaling)), c(log_beta = log(pines$n)))
})

test_that("data holds the maps, the pattern and what a dot stands for", {
  maps <- list(slope = slope, side = side)
  plain <- coef(ipp_fit(pines, mechanism = by_trend(~ slope + side), covariates = maps))
  expect_equal(coef(ipp_fit(pines ~ slope + side, data = maps)), plain)
  expect_equal(coef(ipp_fit(pines ~ ., data = maps)), plain)
  expect_equal(coef(ipp_fit(trees ~ ., data = c(maps, list(trees = pines)))), plain)
  inside <- function(X, a) ipp_fit(X ~ a + side)
  expect_equal(unname(coef(inside(pines, slope))), unname(plain))
})

test_that("spatstat's names for arguments mean ours", {
  fit <- ipp_fit(pines ~ x, strauss(0.02), rbord = 0.1, nd = 64, method = "mpl")
  control <- ipp_control(quadrature = 64)
  same <- ipp_fit(pines, strauss(0.02), by_trend(~x), border = 0.1, control = control)
  expect_equal(coef(fit), coef(same))
  expect_equal(update(fit, correction = "none")$border, 0)
  expect_equal(update(fit, ~1, correction = "periodic")$model$boundary, "periodic")
  redwood <- spatstat.data::redwood
  expect_equal(
    coef(ipp_fit(redwood ~ 1, "Thomas", method = "mincon", rmax = 0.2)),
    coef(ipp_fit(redwood, thomas_cluster(), method = "contrast", control = ipp_control(rmax = 0.2)))
  )
})

test_that("a call that could mean two things is refused", {
  expect_refusal(ipp_fit(~x), "no pattern on its left")
  expect_refusal(ipp_fit(absent ~ x), "must name a point pattern")
  expect_refusal(ipp_fit(pines ~ x, mechanism = by_scaling(~y)), "two trends")
  expect_refusal(ipp_fit(pines ~ x, trend = ~y), "given twice")
  expect_refusal(ipp_fit(pines ~ x, data = list(), covariates = list()), "given twice")
  expect_refusal(ipp_fit(pines ~ x, border = 0.1, correction = "none"), "given twice")
  expect_refusal(ipp_fit(pines ~ .), "has none")
  expect_refusal(ipp_fit(pines ~ x, correction = "isotropic"), "correction")
  expect_refusal(ipp_fit(pines ~ x, subset = square(0.5)), "subset")
})

test_that("update changes terms, and finds maps that the first formula did not use", {
  fit <- ipp_fit(pines ~ x, data = list(height = slope))
  expect_equal(labels(update(fit, . ~ . + height)), c("x", "height"))
  expect_equal(labels(update(update(fit, strauss(0.02)), ~height)), "height")
  expect_equal(update(fit, adults ~ .)$pattern$n, adults$n)
  square <- ipp_fit(pines ~ polynom(x, 2))
  expect_equal(labels(square), c("x", "I(x^2)"))
  expect_equal(coef(update(square, ~ . - I(x^2))), coef(fit))
  expect_equal(coef(eval(update(fit, ~y, evaluate = FALSE))), coef(ipp_fit(pines ~ y)))
  expect_refusal(formula(ipp_fit(pines, mechanism = by_trend(exp(slope)))), "no formula")
})

test_that("the design and the fitted values have a row for each point", {
  fit <- ipp_fit(pines ~ x + side, strauss(0.03))
  table <- data.frame(x = pines$x, side = side[pines])
  expect_equal(model.matrix(fit), model.matrix(~ x + side, table), ignore_attr = TRUE)
  expect_equal(model.frame(fit)$side, table$side)
  neighbours <- rowSums(pairdist(pines) <= 0.03) - 1
  expect_equal(fitted(fit), predict(fit, at = pines) * fit$parameters$gamma^neighbours)
  expect_refusal(fitted(fit, dataonly = FALSE), "no dummy points")
})

test_that("leaving a point out of its fitted value is close to fitting without it", {
  fit <- ipp_fit(pines ~ x + y)
  some <- order(pines$x + pines$y)[c(1, 100, pines$n)]
  refitted <- vapply(some, function(k) predict(update(fit, pines[-k]), at = pines[k]), 0)
  expect_ratio(
    log(fitted(fit, leaveoneout = TRUE) / fitted(fit))[some], log(refitted / fitted(fit)[some]),
    0.05
  )
})

test_that("the design of types has their levels first, and gives the log trend", {
  X <- spatstat.data::amacrine
  fit <- ipp_fit(X ~ marks * x)
  design <- model.matrix(fit)
  expect_equal(attr(design, "assign"), c(1, 1, 2, 3))
  rest <- log(fitted(fit)) - design[, 3:4] %*% fit$parameters$theta
  expect_within(tapply(rest, marks(X), sd), 0, 1e-9)
})
