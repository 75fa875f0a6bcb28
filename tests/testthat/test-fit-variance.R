errors_of <- function(variance) sqrt(diag(variance))

test_that("a Poisson fit has spatstat's variance, under each mechanism", {
  theirs <- vcov(spatstat.model::ppm(adults, ~ x + y, nd = 256))[-1, -1]
  for (make in list(by_trend, by_thinning, by_transformation, by_scaling)) {
    variance <- vcov(ipp_fit(adults, mechanism = make(~ x + y)))
    expect_equal(attr(variance, "method"), "information")
    expect_ratio(
      diag(variance)[-1] * if (identical(make, by_scaling)) 4 else 1, diag(theirs), 0.002
    )
  }
  # The intensity before thinning is that at the peak of the trend, here the origin.
  thinned <- ipp_fit(adults, mechanism = by_thinning(~x))
  expect_ratio(c(vcov(thinned)), c(vcov(spatstat.model::ppm(adults, ~x, nd = 256))), 0.002)
  withr::local_options(inhompp.checks = FALSE)
  limits <- confint(ipp_fit(adults), level = 0.9)
  expect_equal(c(limits), log(271) + qnorm(c(0.05, 0.95)) / sqrt(271))
  expect_equal(dimnames(limits), list("log_beta", c("5 %", "95 %")))
})

test_that("the information of hard rods is the curvature of their closed form", {
  set.seed(1)
  X <- simulate(ipp_model(hard_core(0.01, 150), space = box_space(0:1)))[[1]]
  fit <- ipp_fit(X, hard_core(0.01), method = "likelihood")
  curvature <- optimHess(coef(fit), function(b) -rod_log_likelihood(exp(b), npoints(X), 0.01, 1))
  variance <- vcov(fit)
  expect_within(log(c(variance) * c(curvature)) / 2, 0, 4 * attr(variance, "mc_error"))
  expect_output(print(fit), "95%")
})

test_that("a strength at its ceiling does not shrink the bootstrap's variance of beta", {
  set.seed(1)
  X <- spatstat.random::rThomas(250, 0.02, 2)
  fit <- quiet_fit(X, strauss(0.05))
  expect_equal(fit$parameters$gamma, 1)
  # For Poisson points with m neighbours each, log beta has the variance (1 + 2 m) / n.
  expected <- sqrt((1 + 2 * intensity(X) * pi * 0.05^2) / fit$used)
  found <- vcov(fit, nsim = 200, bootstrap = TRUE)
  expect_within(log(errors_of(found)[[1]] / expected), 0, 4 / sqrt(400))
})

test_that("the sandwich and the bootstrap give the spread of the estimates", {
  set.seed(2)
  withr::local_options(inhompp.checks = FALSE)
  cases <- list(
    list(by_transformation(~x, 1), by_transformation(~x), "likelihood", "sandwich"),
    list(by_scaling(~x, 0.5), by_scaling(~x), "pseudolikelihood", "bootstrap")
  )
  for (case in cases) {
    X <- simulate(ipp_model(strauss(0.08, 200, 0.5), case[[1]]))[[1]]
    fit <- ipp_fit(X, strauss(0.08), case[[2]], case[[3]])
    variance <- vcov(fit, nsim = 600)
    expect_equal(attr(variance, "method"), case[[4]])
    refits <- sapply(simulate(fit, 400), function(Y) {
      coef(suppressWarnings(update(fit, Y, control = ipp_control(samples = 256, quadrature = 64))))
    })
    # The errors of two standard deviations, and of an information from 2000 patterns. That lets
    # through a factor of 1.2 at most.
    tolerance <- 3.5 * sqrt(1 / 1200 + 1 / 800 + 1 / 2000)
    expect_within(log(errors_of(variance) / apply(refits, 1, sd)), 0, tolerance)
  }
})

test_that("repulsion makes theta more precise than the Poisson variance says", {
  set.seed(3)
  X <- simulate(ipp_model(strauss(0.06, 600, 0.05), by_transformation(~x, 1)))[[1]]
  fit <- ipp_fit(X, strauss(0.06), by_transformation(~x), control = ipp_control(quadrature = 100))
  poisson <- vcov(update(fit, no_interaction()))
  expect_lt(suppressWarnings(vcov(fit, nsim = 50))["x", "x"], 0.6 * poisson["x", "x"])
})

test_that("fixed parameters have no variance, irregular ones NA, and gamma stops at 1", {
  set.seed(4)
  quick <- ipp_control(samples = 256, quadrature = 64)
  fit <- function(...) suppressWarnings(ipp_fit(..., control = quick))
  held <- vcov(fit(pines, strauss(0.02, gamma = 0.4), by_thinning(~x, 0.2)))
  expect_equal(diag(held) > 0, c(log_beta = TRUE, log_gamma = FALSE, x = FALSE))
  core <- vcov(fit(spatstat.data::cells, strauss(0.05)), nsim = 20)
  expect_equal(is.na(diag(core)), c(log_beta = FALSE, log_gamma = TRUE))
  given <- vcov(fit(pines, strauss(0.02), method = "likelihood", conditional = TRUE))
  expect_equal(is.na(diag(given)), c(log_beta = TRUE, log_gamma = FALSE))
  limits <- confint(fit(spatstat.data::redwood, strauss(0.05)), "log_gamma")
  expect_true(limits[1] < 0 && limits[2] == 0)
  expect_output(print(limits), "closed formula")
  expect_refusal(confint(fit(pines), "gamma"), "`parm`")
})

test_that("tidy and glance hold the values of the other methods", {
  set.seed(5)
  fit <- ipp_fit(pines, strauss(0.02), by_trend(~y), "likelihood")
  table <- tidy(fit, conf.int = TRUE)
  expect_equal(table$std.error, unname(errors_of(vcov(fit))))
  expect_equal(c(table$conf.low, table$conf.high), c(confint(fit)))
  expect_equal(
    unlist(glance(fit)[c("logLik", "AIC", "nobs")]),
    c(logLik = c(logLik(fit)), AIC = c(AIC(fit)), nobs = 204)
  )
})

test_that("the sandwich of a two-step pseudolikelihood has about the spread of its bootstrap", {
  triangle <- owin(poly = list(x = c(0, 2, 0), y = c(0, 0, 1)))
  models <- list(
    ipp_model(strauss(0.04, 700, 0.3), by_transformation(~ x + y, c(-1, 0.5))),
    ipp_model(strauss(0.03, 600, 0.3), by_scaling(~ x + y, c(0.3, 0)), triangle)
  )
  for (model in models) {
    X <- simulate(model, seed = 1)[[1]]
    model$mechanism$theta <- NULL
    fit <- quiet_fit(X, strauss(model$template$parameters$r), model$mechanism)
    table <- suppressMessages(tidy(fit))
    refits <- vcov(fit, nsim = 200, seed = 2)
    expect_equal(c(table$method[1], attr(refits, "method")), c("sandwich", "bootstrap"))
    # The closed formula has about the error of a simulation from 200 patterns.
    expect_within(log(table$std.error / errors_of(refits)), 0, 4 * sqrt(1 / 400 + 1 / 400))
  }
})

test_that("the bootstrap finds the bias of distances that an error in theta blurs", {
  model <- ipp_model(strauss(0.03, 2000, 0.1), by_transformation(~ x + y, c(-1.5, 0)))
  fit_to <- function(X) quiet_fit(X, strauss(0.03), by_transformation(~ x + y))
  withr::local_options(inhompp.checks = FALSE)
  values <- sapply(simulate(model, 100, seed = 1), function(X) {
    fit <- fit_to(X)
    c(coef(fit)[["log_gamma"]] - log(0.1), attr(vcov(fit, nsim = 10, seed = X$n), "bias")[[2]])
  })
  expect_gt(mean(values[1, ]), 4 * standard_error(values[1, ]))
  expect_mean(values[1, ] - values[2, ], 0)
})

test_that("intervals with a kernel trend are centred on the truth, where the estimates are not", {
  patterns <- simulate(ipp_model(strauss(0.025, 1300, 0.3), by_trend(~x, -3)), 16, seed = 1)
  values <- sapply(patterns, function(X) {
    fit <- quiet_fit(X, strauss(0.025), by_trend(smooth_trend()))
    variance <- vcov(fit, nsim = 10, seed = 1)
    c(coef(fit) - log(c(1300, 0.3)), attr(variance, "bias"), errors_of(variance))
  })
  expect_lt(mean(values[1, ]), -mean(values[5, ]))
  for (k in 1:2) expect_mean(values[k, ] - values[2 + k, ], 0)
})
