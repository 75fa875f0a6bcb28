test_that("a Poisson fit is tested by its likelihood ratio", {
  west <- owin(c(0, 0.4), c(0, 1))
  fit <- ipp_fit(pines ~ west)
  counts <- c(pines[west]$n, pines$n - pines[west]$n)
  ratio <- 2 * sum(counts * log(counts / (pines$n * c(0.4, 0.6))))
  for (table in list(anova(fit), anova(ipp_fit(pines), fit), drop1(fit, test = "Chisq"))) {
    expect_equal(table$Chisq[2], ratio, tolerance = 1e-6)
    expect_equal(table[["Pr(>Chi)"]][2], pchisq(ratio, 1, lower.tail = FALSE), tolerance = 1e-5)
    expect_output(print(table), "likelihood ratio")
  }
  expect_equal(c(extractAIC(fit)), c(2, AIC(fit)))
  expect_equal(deviance(fit), -2 * c(logLik(fit)))
  expect_equal(add1(ipp_fit(pines), ~ . + west)$AIC, rev(drop1(fit)$AIC))
})

test_that("other fits are tested by Wald's statistic, in any basis of the trend", {
  fit <- ipp_fit(pines ~ x + y, strauss(0.03))
  wald <- function(weights) drop((weights %*% coef(fit))^2 / weights %*% vcov(fit) %*% weights)
  table <- drop1(fit, test = "Chisq")
  expect_equal(table$Chisq[-1], c(wald(c(0, 0, 1, 0)), wald(c(0, 0, 0, 1))))
  expect_output(print(table), "composite information criterion of the pseudolikelihood")
  expect_equal(anova(update(fit, ~ I(x + 2 * y)), fit)$Chisq[2], wald(c(0, 0, 2, -1)))
  expect_equal(anova(update(fit, no_interaction()), fit)$Chisq[2], wald(c(0, 1, 0, 0)))
})

test_that("the criterion of a pseudolikelihood is Takeuchi's, as in spatstat", {
  local_spatstat()
  X <- spatstat.data::swedishpines
  theirs <- ppm(X ~ x, Strauss(7), nd = 256)
  parts <- vcov(theirs, what = "all", fine = TRUE)
  count <- sum(diag(parts$internals$hessian %*% parts$varcov))
  ours <- extractAIC(ipp_fit(X ~ x, strauss(7)))
  expect_ratio(ours[1], count, 0.1)
  expect_within(ours[2] - 2 * ours[1], -2 * logLik(theirs, warn = FALSE), 1)
})

test_that("the penalty of a clustered trend is the dispersion of its scores", {
  model <- ipp_model(thomas_cluster(40, 0.03, 400), by_trend(~x, 1))
  fit <- ipp_fit(simulate(model, seed = 1)[[1]] ~ x, thomas_cluster())
  theta <- fit$parameters$theta[[1]]
  moment <- function(k) integrate(function(x) x^k * exp(theta * x), 0, 1)$value
  centre <- moment(1) / moment(0)
  spread <- moment(2) / moment(0) - centre^2
  squares <- vapply(simulate(fit, 1000, seed = 2), function(X) {
    (X$n - nobs(fit))^2 + sum(X$x - centre)^2 / spread
  }, 0)
  expect_mean(squares / nobs(fit), extractAIC(fit)[1])
  expect_gt(extractAIC(fit)[1], 8)
  expect_output(print(drop1(fit)), "Poisson likelihood")
})

test_that("step finds the term that matters, in both directions", {
  X <- simulate(ipp_model(strauss(0.03, 400, 0.4), by_trend(~x, 2)), seed = 1)[[1]]
  expect_equal(labels(step(ipp_fit(X ~ x + y, strauss(0.03)), trace = 0, k = 6)), "x")
  east <- function(x, y) x
  expect_equal(labels(step(ipp_fit(X ~ 1), ~ east + y, trace = 0, k = 6)), "east")
  expect_output(step(ipp_fit(X ~ x + y, strauss(0.03), by_scaling), k = 6), "Step:.*~x\n")
})

test_that("fits that no chi-squared law compares are refused", {
  fit <- ipp_fit(pines ~ x, strauss(0.03))
  refused <- function(other, why) expect_refusal(anova(fit, other), why)
  refused(update(fit, pines[-1]), "other data")
  refused(update(fit, ~ y + I(y^2)), "special case")
  refused(update(fit, strauss(0.02)), "templates differ")
  refused(update(fit, by_scaling(~ x + y)), "mechanisms differ")
  expect_refusal(anova(ipp_fit(pines), ipp_fit(pines, hard_core())), "interaction_test")
  expect_refusal(extractAIC(ipp_fit(pines, mechanism = by_trend(smooth_trend(0.3)))), "surface")
})

test_that("types keep their levels, and are tested pair by pair", {
  X <- spatstat.data::amacrine
  poisson <- ipp_fit(X ~ marks * x)
  apart <- sum(vapply(split(X), function(own) c(logLik(ipp_fit(own ~ x))), 0))
  expect_equal(deviance(poisson), -2 * apart, tolerance = 1e-6)
  expect_equal(anova(poisson)$Npar, 2:4)
  expect_true(is.na(drop1(update(poisson, ~x))["marks", "AIC"]))
  ranges <- matrix(c(0.09, 0.04, 0.04, 0.09), 2)
  fit <- update(poisson, multitype(strauss(), r = ranges))
  within <- update(fit, multitype(strauss(), r = replace(ranges, 2:3, NA)))
  squares <- unname(coef(fit)^2 / diag(vcov(fit)))
  expect_equal(anova(within, fit)$Chisq[2], squares[4])
  expect_equal(drop1(fit, test = "Chisq")$Chisq[2], squares[7])
  shorter <- update(fit, multitype(strauss(), r = replace(ranges, 2:3, NA) * 0.9))
  expect_refusal(anova(shorter, fit), "templates differ")
  expect_refusal(anova(ipp_fit(unmark(X) ~ x), fit), "different data")
})

test_that("with no interaction, each penalty is the number of parameters", {
  ranges <- matrix(0.01, 2, 2)
  free <- multitype(strauss(), r = ranges, strength = ranges * 100)
  fit <- ipp_fit(spatstat.data::amacrine ~ marks * x, free)
  expect_ratio(pseudolikelihood_count(fit), 4, 1e-6)
  # Each of four variances is estimated from 400 simulations.
  expect_estimate(trend_count(fit), 4, sqrt(4 * 2 / 400))
})

test_that("a table says so if the data deny its Poisson model", {
  expect_output(print(drop1(ipp_fit(spatstat.data::redwood ~ x))), "the data deny it")
})
