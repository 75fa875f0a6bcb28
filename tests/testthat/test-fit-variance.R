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
  for (make in list(by_transformation, by_scaling, by_trend)) {
    X <- simulate(ipp_model(strauss(0.07, 200, 0.3), make(~x, 1)))[[1]]
    method <- if (!identical(make, by_trend)) "likelihood"
    fit <- ipp_fit(
      X, strauss(0.07), make(~x), method, control = ipp_control(samples = 256, quadrature = 100)
    )
    variance <- vcov(fit, nsim = 100, bootstrap = is.null(method))
    expect_equal(attr(variance, "method"), if (is.null(method)) "bootstrap" else "sandwich")
    spread <- apply(
      sapply(simulate(fit, 40), function(Y) coef(suppressWarnings(update(fit, Y)))), 1, sd
    )
    # The errors of two standard deviations, and of an information from 256 patterns.
    expect_within(log(errors_of(variance) / spread), 0, 4 * sqrt(1 / 198 + 1 / 78 + 1 / 256))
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

test_that("a two-step pseudolikelihood has the spread and the bias of its bootstrap", {
  triangle <- owin(poly = list(x = c(0, 2, 0), y = c(0, 0, 1)))
  models <- list(
    ipp_model(strauss(0.04, 700, 0.3), by_transformation(~ x + y, c(-1, 0.5))),
    ipp_model(strauss(0.03, 600, 0.3), by_scaling(~ x + y, c(0.3, 0)), triangle)
  )
  for (model in models) {
    X <- simulate(model, seed = 1)[[1]]
    model$mechanism$theta <- NULL
    fit <- quiet_fit(X, strauss(model$template$parameters$r), model$mechanism)
    ours <- vcov(fit, seed = 1)
    refits <- vcov(fit, nsim = 150, seed = 2, bootstrap = TRUE)
    expect_equal(attr(ours, "method"), "sandwich")
    # The closed formula has about the error of a simulation from 200 patterns.
    expect_within(log(errors_of(ours) / errors_of(refits)), 0, 4 * sqrt(1 / 400 + 1 / 300))
    gaps <- (attr(ours, "bias") - attr(refits, "bias")) / errors_of(refits)
    expect_within(gaps, 0, 4 * sqrt(1 / 200 + 1 / 150))
  }
})

test_that("a two-step fit of areas is bootstrapped", {
  X <- simulate(ipp_model(area_interaction(0.03, 150, 2), by_transformation(~x, 1)), seed = 1)[[1]]
  fit <- quiet_fit(X, area_interaction(0.03), by_transformation(~x))
  expect_equal(attr(vcov(fit, nsim = 20, seed = 1), "method"), "bootstrap")
})

test_that("the bias of blurred distances is that of fits in the wrong geometry", {
  model <- ipp_model(strauss(0.03, 1500, 0.15), by_transformation(~x, 1))
  patterns <- simulate(model, 40, seed = 1)
  fit_at <- function(X, theta) quiet_fit(X, strauss(0.03), by_transformation(~x, theta))
  moves <- sapply(patterns, function(X) {
    ((coef(fit_at(X, 0.7)) + coef(fit_at(X, 1.3))) / 2 - coef(fit_at(X, 1)))[["log_gamma"]]
  })
  fit <- fit_at(patterns[[1]], 1)
  fit$model <- model
  wrong <- lapply(c(0.7, 1.3, 1.3), function(theta) fit_at(patterns[[1]], theta)$model)
  batch <- new_simulator(model, 2)$draw(0, 40)
  means <- score_means(fit, list(batch = batch, weightings = wrong, errors = cbind(c(-1, 1, 1))))
  # Further simulations give the curvature, which one pattern would not.
  inverses <- lapply(patterns, function(X) {
    own <- fit_at(X, 1)
    score_variance(own, new_scores(own))$inverse
  })
  found <- mean(sapply(inverses, function(inverse) inverse[2, ] %*% means[, 1]))
  expect_gt(mean(moves), 0.1)
  # The formula is of first order, and so too high by about half the square of the bias.
  expect_mean(moves, log1p(found), sd(moves) / sqrt(40))
})

test_that("a bias that is too large for the formula is left to the bootstrap", {
  X <- simulate(ipp_model(strauss(0.05, 3000, 0.1), by_scaling(~x, 0.5)), seed = 1)[[1]]
  fit <- quiet_fit(X, strauss(0.05), by_scaling(~ polynom(x, y, 3)))
  expect_equal(attr(vcov(fit, nsim = 10, seed = 1), "method"), "bootstrap")
})

test_that("intervals with a kernel trend are centred on the truth, where the estimates are not", {
  patterns <- simulate(ipp_model(strauss(0.025, 1300, 0.3), by_trend(~x, -3)), 40, seed = 1)
  values <- sapply(patterns, function(X) {
    fit <- quiet_fit(X, strauss(0.025), by_trend(smooth_trend()))
    variance <- vcov(fit)
    c(coef(fit) - log(c(1300, 0.3)), attr(variance, "bias"), errors_of(variance))
  })
  expect_lt(mean(values[1, ]), -mean(values[5, ]))
  for (k in 1:2) expect_mean(values[k, ] - values[2 + k, ], 0)
})
