likelihood_fit <- function(..., samples = 1000) {
  ipp_fit(..., method = "likelihood", control = ipp_control(samples = samples))
}

test_that("hard rods on an interval have the likelihood of the closed form", {
  set.seed(1)
  X <- simulate(ipp_model(hard_core(0.1, 8), space = box_space(c(0, 10))))[[1]]
  n <- npoints(X)
  best <- optimise(rod_log_likelihood, c(1, 50), n, 0.1, 10, maximum = TRUE, tol = 1e-9)
  fit <- likelihood_fit(X, hard_core(0.1))
  expect_true(fit$converged)
  expect_estimate(coef(fit), log(best$maximum), fit$mc_errors)
  expect_estimate(c(logLik(fit)), best$objective, fit$mc_se)
  expect_equal(fit$log_ratio, c(logLik(fit)) - (n * log(n / 10) - n + 10))
  given_n <- likelihood_fit(X, hard_core(0.1), conditional = TRUE)
  expect_estimate(c(logLik(given_n)), -n * log(1 - (n - 1) * 0.01), given_n$mc_se)
  rough <- ipp_fit(X, hard_core(0.1))
  value <- logLik(rough)
  expect_estimate(
    c(value), rod_log_likelihood(rough$parameters$beta, n, 0.1, 10), attr(value, "mc_se")
  )
})

test_that("given the rods in a border, the likelihood is that of the interval that they leave", {
  set.seed(2)
  inner <- simulate(ipp_model(hard_core(0.1, 8), space = box_space(c(1.1, 8.9))))[[1]]
  X <- as_pattern(c(0.3, 0.95, inner$coords, 9.02), box_space(c(0, 10)))
  fit <- likelihood_fit(X, hard_core(0.1), border = 1)
  best <- optimise(
    rod_log_likelihood, c(1, 50), npoints(inner), 0.1, 7.87, maximum = TRUE, tol = 1e-9
  )
  expect_equal(fit$used, npoints(inner))
  expect_estimate(coef(fit), log(best$maximum), fit$mc_errors)
  expect_estimate(c(logLik(fit)), best$objective + 8 - 7.87, fit$mc_se)
})

test_that("with a trend, the likelihood is the closed form for a range that spans the window", {
  set.seed(3)
  X <- simulate(ipp_model(no_interaction(25), by_trend(~x, 2)))[[1]]
  exact <- function(b) {
    k <- 0:200
    log_z <- log(sum(exp(k * b[1] + choose(k, 2) * log(0.97) - lfactorial(k)))) - 1
    X$n * b[1] + sum(b[2] * X$x + log(b[2] / expm1(b[2]))) + choose(X$n, 2) * log(0.97) - log_z
  }
  best <- optim(c(4, 2), exact, control = list(fnscale = -1, reltol = 1e-14))
  fit <- likelihood_fit(X, strauss(2, gamma = 0.97), by_trend(~x))
  expect_estimate(coef(fit)[c(1, 3)], best$par, max(fit$mc_errors))
  expect_estimate(c(logLik(fit)), best$value, fit$mc_se)
  held <- likelihood_fit(X, strauss(2, 40, 0.97), by_trend(~x))
  expect_estimate(held$parameters$theta, best$par[2], held$mc_errors[["x"]])
  expect_estimate(c(logLik(held)), exact(c(log(40), best$par[2])), held$mc_se)
})

test_that("attraction has the likelihood that plain Monte Carlo gives", {
  set.seed(4)
  X <- sim_neyman_scott(4, 3, 0.08)[[1]]
  uniform <- replicate(4000, spatstat.random::runifpoint(X$n), simplify = FALSE)
  distances <- lapply(c(list(X), uniform), function(Y) pairdist(Y) + diag(Inf, Y$n))
  templates <- list(
    strauss(0.1, 1, 1.5), strauss_hard(0.1, 0.9 * minnndist(X), 1, 1.5),
    geyer_saturation(0.1, 2, 1, 1.3), random_cluster(0.1, 1, 1.6)
  )
  for (template in templates) {
    logs <- vapply(distances, oracle_log_factor, 0, template = template)
    fit <- likelihood_fit(X, template, conditional = TRUE)
    factors <- exp(logs[-1])
    error <- sqrt(fit$mc_se^2 + (standard_error(factors) / mean(factors))^2)
    expect_estimate(c(logLik(fit)), logs[1] - log(mean(factors)), error)
  }
})

test_that("at the estimate, the simulated means of the statistics equal the observed ones", {
  set.seed(5)
  cases <- list(c(2, 2), c(2, 3), c(3, 5), c(4, 4), c(5, 1), c(6, 5), c(7, 4), c(8, 2), c(9, 3))
  for (case in cases) {
    truth <- test_templates[[case[1]]]
    X <- simulate(ipp_model(truth, test_mechanisms[[case[2]]]))[[1]]
    free <- truth
    free$parameters[intersect(names(free$parameters), c("beta", "gamma", "eta"))] <- list(NULL)
    fit <- likelihood_fit(X, free, test_mechanisms[[case[2]]])
    expect_true(fit$converged)
    describe <- function(Y) c(Y$n, ipp_statistic(fit, Y))
    simulated <- sapply(simulate(fit, 100), describe)
    for (k in which(apply(simulated, 1, sd) > 0)) {
      expect_mean(simulated[k, ], describe(X)[k], sd(simulated[k, ]) / sqrt(1000))
    }
  }
})

test_that("the reported Monte Carlo errors match the spread over seeds", {
  set.seed(6)
  runs <- replicate(40, {
    fit <- likelihood_fit(pines[square(0.6)], strauss(0.02), by_trend(~y), samples = 256)
    c(coef(fit), fit$log_ratio, fit$mc_errors, fit$mc_se)
  })
  # The log of a standard deviation from 40 values has an error of 1 / sqrt(78).
  expect_within(log(apply(runs[1:4, ], 1, sd) / sqrt(rowMeans(runs[5:8, ]^2))), 0, 4 / sqrt(78))
})

test_that("where no pair is close, the fit says so and returns the boundary", {
  set.seed(7)
  cells <- spatstat.data::cells
  expect_warning(fit <- likelihood_fit(cells, strauss(0.05)), class = "inhompp_warning_boundary")
  expect_equal(fit$parameters$gamma, 0)
  rods <- likelihood_fit(cells, hard_core(0.05))
  expect_estimate(fit$log_ratio, rods$log_ratio, sqrt(fit$mc_se^2 + rods$mc_se^2))
  expect_warning(
    fit <- likelihood_fit(cells, random_cluster(0.05)), "hard core",
    class = "inhompp_warning_boundary"
  )
  expect_equal(fit$parameters$gamma, 0)
  expect_warning(
    fit <- likelihood_fit(spatstat.data::redwood, strauss(0.05)),
    class = "inhompp_warning_attraction"
  )
  expect_equal(c(fit$parameters$gamma, fit$log_ratio), c(1, 0), tolerance = 0.01)
})

test_that("a likelihood with no maximum is not called converged", {
  set.seed(11)
  pairs <- ppp(rep(1:4 / 5, 2), rep(c(0.5, 0.51), each = 4))
  expect_warning(
    fit <- likelihood_fit(pairs, geyer_saturation(0.05, 1), samples = 256),
    class = "inhompp_warning_convergence"
  )
  expect_false(fit$converged)
})

test_that("the joint estimate of theta is the maximum of the exact profile", {
  # Under a hard core given n, the likelihood is the Poisson one wherever the core is respected.
  set.seed(8)
  space <- box_space(0:1)
  X <- simulate(ipp_model(hard_core(0.01, 1), by_transformation(~x, 2), space), n = 50)[[1]]
  x <- sort(X$coords)
  theta <- seq(1, 3, 0.0005)
  allowed <- vapply(theta, function(t) min(diff(expm1(t * x) / expm1(t))) >= 0.008, TRUE)
  profile <- theta * sum(x) + 50 * log(theta / expm1(theta)) + log(allowed)
  for (mechanism in list(by_transformation(~x), by_scaling(~x))) {
    fit <- likelihood_fit(X, hard_core(0.008), mechanism, joint = TRUE, conditional = TRUE)
    expect_within(abs(fit$parameters$theta), theta[which.max(profile)], 0.1)
  }
})

test_that("the search over theta tabulates the pairs, and marks the reduced grid", {
  set.seed(9)
  model <- function(theta) ipp_model(strauss(0.05, 250, 0.2), by_transformation(~x, theta))
  X <- simulate(model(2))[[1]]
  fit <- likelihood_fit(X, strauss(0.05), by_transformation(~x), joint = TRUE)
  table <- fit$theta_profile
  pairs <- function(t) sum(dist(cbind(expm1(t * X$x) / expm1(t), X$y)) <= 0.05)
  expect_equal(table$statistic, vapply(table$theta, pairs, 0))
  expect_lt(sum(table$reduced), 30)
  expect_equal(max(table$objective[table$reduced]), max(table$objective, na.rm = TRUE))
  expect_within(fit$parameters$theta, table$theta[which.max(table$objective)], 0.02)
  two_step <- update(fit, joint = FALSE)
  error <- sqrt(fit$mc_se^2 + two_step$mc_se^2)
  expect_estimate(fit$log_ratio - two_step$log_ratio, max(table$objective, na.rm = TRUE), error)
  expect_gt(drawn(plot(fit, "theta")), 10)
})

test_that("logLik and AIC are full likelihoods, with their errors and degrees of freedom", {
  set.seed(10)
  poisson <- ipp_fit(pines, mechanism = by_trend(~x))
  expected <- sum(log(predict(poisson, at = pines))) - 204 + 1
  expect_equal(c(logLik(poisson)), expected)
  expect_equal(c(logLik(update(poisson, method = "likelihood"))), expected)
  fit <- likelihood_fit(
    pines, strauss(c(0.015, 0.02)), by_pair_scaling(~x, nu = c(0, 0.5)), samples = 256
  )
  expect_equal(nrow(fit$profile), 4)
  expect_equal(AIC(poisson, fit)$AIC, c(4 - 2 * expected, 10 - 2 * c(logLik(fit))))
  expect_equal(attr(AIC(fit), "mc_se"), 2 * fit$mc_se)
  expect_output(print(fit), "Monte\\s+Carlo\\s+error")
  expect_refusal(AIC(poisson, update(poisson, pines[1:100])), "not of the same points")
})

test_that("a fit that starts from the Poisson model and ends near it has a small log ratio", {
  set.seed(12)
  ratios <- vapply(simulate(ipp_model(no_interaction(40)), 30), function(X) {
    fit <- function(...) suppressWarnings(likelihood_fit(X, strauss(0.08), ..., samples = 256))
    c(fit()$log_ratio, fit(by_thinning(~1))$log_ratio)
  }, numeric(2))
  # Twice the ratio is half 0 and half chi-squared, give or take its Monte Carlo error.
  expect_within(ratios, 3.5, 4.5)
})

test_that("the engine's sums of a polynomial trend give the moments that R's design gives", {
  X <- affine(pines[holed], diag(c(300, 200)), c(5e5, 4e6))
  fit <- ipp_fit(X, strauss(5), by_trend(~ polynom(x, y, 3)), boundary = "clipped")
  problem <- fit_problem(fit)
  stage <- with_margin(new_stage(fit$model), fit$model$template)
  whitener <- problem$trend_fit$design$whitener
  in_r <- new_point_sums(whitener$inverse, at = function(batch) {
    design_less_centre(whitener, fit$model, stage$framed(batch))
  })
  for (n in list(NULL, 150)) {
    input <- sampler_input(fit$model, 1, n, ipp_control(), stage)
    input$seed <- NULL
    moments <- function(sums) {
      found <- with_seed(1, draw_moments(problem, input, new_chain(5000), 0, 200, sums))
      found[c("mean", "variance", "noise")]
    }
    expect_equal(moments(design_in_powers(problem, stage)), moments(in_r), tolerance = 1e-4)
  }
})

test_that("the variance of a fit is the inverse of that of its simulated statistics", {
  set.seed(13)
  relief <- as.im(function(x, y) sin(5 * x) * cos(4 * y), square(1))
  X <- simulate(ipp_model(strauss(0.06, 200, 0.3), by_trend(~relief, 1)))[[1]]
  fit <- likelihood_fit(X, strauss(0.06), by_trend(~relief))
  # The trend keeps a mean of 1, so the statistic of theta is centred at the trend's own mean.
  weight <- exp(coef(fit)[[3]] * relief)
  centre <- mean(relief * weight) / mean(weight)
  describe <- function(Y) c(Y$n, ipp_statistic(fit, Y), sum(relief[Y] - centre))
  simulated <- t(sapply(simulate(fit, 2000), describe))
  # The log of a variance from 2000 patterns has an error of sqrt(2 / 2000), and the fit's is like
  # it.
  expect_within(log(diag(vcov(fit)) / diag(solve(cov(simulated)))), 0, 4 * sqrt(2 / 2000 + 2 / 700))
  for (k in 1:3) expect_mean(simulated[, k], describe(X)[k], sd(simulated[, k]) / sqrt(700))
})

test_that("the sample follows the precision that is asked for, and is far smaller than that", {
  set.seed(14)
  fit_with <- function(samples) {
    within_steps(Inf, likelihood_fit(pines, strauss(0.03), samples = samples))
  }
  fits <- lapply(c(2000, 32000), fit_with)
  for (k in 1:2) {
    fit <- fits[[k]]$value
    expect_true(all(fit$mc_errors <= sqrt(diag(vcov(fit)) / (0.7 * c(2000, 32000)[k])) * 1.001))
  }
  expect_lt(fits[[2]]$value$mc_se, fits[[1]]$value$mc_se / 2)
  # Plain patterns would need three steps a point each, for the estimates and again for the path.
  expect_lt(fits[[2]]$spent, 2 * 32000 * 3 * pines$n / 3)
})

test_that("a profile gives the full precision to the candidates that may be the best", {
  set.seed(15)
  X <- simulate(ipp_model(strauss(0.05, 600, 0.1)))[[1]]
  fit <- likelihood_fit(X, strauss(c(0.05, 0.07)), samples = 16000)
  alone <- likelihood_fit(X, strauss(0.05), samples = 16000)
  expect_estimate(fit$log_ratio, alone$log_ratio, sqrt(fit$mc_se^2 + alone$mc_se^2))
  expect_lt(fit$mc_se, 1.5 * alone$mc_se)
  expect_gt(fit$profile$objective[1] - fit$profile$objective[2], 10 * fit$profile$mc_se[2])
})

test_that("a refit that needs no normalising constant has the same estimates for fewer steps", {
  for (mechanism in list(by_scaling(~y), by_thinning(~y))) {
    fit <- likelihood_fit(pines, strauss(0.02), mechanism, samples = 256)
    refit <- function(normalised) {
      effort <- new_effort(fit$specification$control, normalised = normalised)
      within_steps(Inf, with_seed(1, refitter(fit, fit$specification, effort)(pines)$best$uncapped))
    }
    expect_identical(refit(FALSE)$value, refit(TRUE)$value)
    expect_lt(refit(FALSE)$spent, 0.8 * refit(TRUE)$spent)
  }
})
