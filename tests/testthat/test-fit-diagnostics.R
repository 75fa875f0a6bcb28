tables_of <- function(...) {
  withr::local_pdf(NULL)
  plot(...)
}

test_that("an effect is the trend with the other variables at their means", {
  fit <- ipp_fit(pines ~ x + y, strauss(0.02))
  table <- tables_of(fit, "effect", covariate = "x")[[1]]
  same <- predict(fit, at = cbind(table$value, 0.5), se = TRUE, interval = "confidence")
  expect_ratio(as.matrix(table[c("fit", "lo", "hi")]), cbind(same$estimate, same$confidence), 1e-6)
  expect_refusal(tables_of(ipp_fit(pines), "effect"), "no variable")
})

test_that("partial residuals recover a bend that the formula lacks", {
  bent <- function(x) 6 * x - 5 * x^2
  X <- simulate(ipp_model(no_interaction(2e4), by_trend(~ x + I(x^2), c(6, -5))), seed = 1)[[1]]
  for (fit in list(ipp_fit(X ~ x), ipp_fit(X ~ y))) {
    table <- tables_of(fit, "partial", covariate = "x")[[1]]
    table <- table[abs(table$value - 0.5) < 0.4, ]
    errors <- table$partial - bent(table$value)
    expect_within((errors - median(errors)) * sqrt(table$seen), 0, 4)
    expect_gt(sd(table$fit - bent(table$value)), 0.2)
  }
})

test_that("the partial residuals of a factor are its log ratios of seen to expected", {
  west <- owin(c(0, 0.4), c(0, 1))
  table <- tables_of(ipp_fit(pines), "partial", covariate = west)[[1]]
  counts <- c(pines$n - pines[west]$n, pines[west]$n)
  expect_within(table$partial, log(counts / (pines$n * c(0.6, 0.4))), 1e-6)
})

test_that("the Q-Q plot leaves its band for clustered data, and not for Poisson data", {
  outside <- function(template) {
    X <- simulate(ipp_model(template), seed = 1)[[1]]
    table <- tables_of(ipp_fit(X), "qq", nsim = 19, seed = 2)$qq
    mean(table$data < table$lo | table$data > table$hi)
  }
  expect_lt(outside(no_interaction(200)), 0.3)
  expect_gt(outside(thomas_cluster(10, 0.05, 200)), 0.6)
})

test_that("partial residuals leave out the border, whose neighbours outside are missing", {
  model <- ipp_model(strauss(0.08, 600, 0.15), boundary = "clipped")
  X <- simulate(model, seed = 1)[[1]]
  fit <- ipp_fit(X, strauss(0.08), control = ipp_control(quadrature = 256))
  table <- tables_of(fit, "partial", covariate = owin(c(0, 0.4), c(0, 1)))[[1]]
  expect_equal(sum(table$seen), sum(spatstat.geom::bdist.points(X) > 0.08))
  # The estimate of beta makes these equal, but for the coarser quadrature of the plot.
  expect_ratio(sum(table$expected), sum(table$seen), 0.03)
})
