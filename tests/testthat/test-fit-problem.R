# The best estimate for a list of patterns. The specification is set up on the first.
solve_patterns <- function(patterns, ...) {
  specification <- new_specification(patterns[[1]], ...)
  solve_problem(new_problem(patterns, specification, new_effort(specification$control)))$best
}

# The log of each beta, the logs of the template's other estimates, and theta.
estimates_of <- function(estimate) {
  unname(c(log_template_values(estimate$models), estimate$models[[1]]$mechanism$theta))
}

# The log pseudolikelihood of a Strauss model with the trend `~ x`, on a grid of dummy points. It is
# a function of log gamma and theta, at the best intercept.
grid_objective <- function(X, r, side = 600) {
  window <- Window(X)
  dummies <- as.ppp(gridcentres(window, side, side), window)
  dummies <- dummies[bdist.points(dummies) >= r]
  area <- area(erosion(window, r)) / dummies$n
  counts <- spatstat.model::crosspaircounts(dummies, X, r)
  used <- bdist.points(X) >= r
  sums <- c(sum(spatstat.model::closepaircounts(X, r)[used]), sum(X$x[used]))
  n <- sum(used)
  function(b) {
    integral <- area * sum(exp(b[1] * counts + b[2] * dummies$x))
    n * log(n / integral) - n + sum(b * sums)
  }
}

test_that("two patterns in one problem get the maximum of their summed pseudolikelihoods", {
  tall <- owin(1:2, c(0, 2))
  patterns <- list(
    simulate(ipp_model(strauss(0.05, 400, 0.2), by_trend(~x, 1)), seed = 1)[[1]],
    simulate(ipp_model(strauss(0.05, 150, 0.8), by_trend(~x, -1), tall), seed = 2)[[1]]
  )
  objectives <- lapply(patterns, grid_objective, 0.05)
  summed <- function(b) objectives[[1]](b) + objectives[[2]](b)
  expected <- optim(c(-1, 0), summed, control = list(fnscale = -1, reltol = 1e-10))
  best <- solve_patterns(patterns, strauss(0.05), by_trend(~x))
  expect_within(estimates_of(best)[3:4], expected$par, 0.01)
  expect_within(best$objective, expected$value, 0.3)
  # Neither pattern would give that alone.
  for (X in patterns) {
    expect_gt(min(abs(coef(quiet_fit(X, strauss(0.05), by_trend(~x)))[2:3] - expected$par)), 0.2)
  }
  # Each intercept is the one that its pattern gives at the shared values.
  shared <- best$models[[1]]
  for (k in 1:2) {
    held <- quiet_fit(
      patterns[[k]], strauss(0.05, gamma = shared$template$parameters$gamma),
      by_trend(~x, shared$mechanism$theta)
    )
    expect_within(estimates_of(best)[k], coef(held)[[1]], 0.005)
  }
})

test_that("two Poisson patterns in different windows solve their summed score equation", {
  patterns <- list(adults, affine(pines, diag(c(3, 1))))
  mean_x <- function(theta, width) width / (1 - exp(-theta * width)) - 1 / theta
  score <- function(theta) {
    sum(adults$x - mean_x(theta, 1)) + sum(patterns[[2]]$x - mean_x(theta, 3))
  }
  theta <- uniroot(score, c(-3, 3.1), tol = 1e-12)$root
  best <- solve_patterns(patterns, no_interaction(), by_trend(~x))
  expect_within(estimates_of(best), c(log(c(271, 204 / 3)), theta), 1e-6)
})

test_that("a pattern and its copy have the estimates of one, and twice its objective", {
  cells <- spatstat.data::amacrine
  cases <- list(
    list(pines, strauss(), by_scaling(~x)),
    list(pines, strauss(0.02), by_transformation(~ x + y)),
    list(pines, strauss(0.02, beta = 250), by_trend(~ x + offset(y))),
    list(cells, multitype(strauss(0.06)), by_trend(~ marks * x)),
    list(spatstat.data::redwood, thomas_cluster(), by_trend(~x))
  )
  for (case in cases) {
    once <- solve_patterns(case[1], case[[2]], case[[3]])
    twice <- solve_patterns(case[c(1, 1)], case[[2]], case[[3]])
    betas <- seq_along(once$models[[1]]$template$parameters$beta)
    expect_within(estimates_of(twice), c(estimates_of(once)[betas], estimates_of(once)), 0.02)
    # An integral that is off by 0.1% moves the objective by 0.001 for each point.
    expect_within(twice$objective, 2 * once$objective, 0.001 * 2 * case[[1]]$n)
  }
})

test_that("the likelihood of two patterns is the sum of theirs, and has its maximum between", {
  set.seed(1)
  control <- ipp_control(samples = 512)
  for (make in list(by_trend, by_thinning)) {
    patterns <- lapply(c(0.15, 0.9), function(gamma) {
      simulate(ipp_model(strauss(0.06, 300, gamma), make(~x, 0.5)))[[1]]
    })
    best <- solve_patterns(patterns, strauss(0.06), make(~x, 0.5), "likelihood", control = control)
    gamma <- fitted_template(best)$parameters$gamma
    summed <- function(gamma) {
      fits <- lapply(patterns, function(X) {
        quiet_fit(X, strauss(0.06, gamma = gamma), make(~x, 0.5), "likelihood", control = control)
      })
      c(sum(sapply(fits, logLik)), sqrt(sum(sapply(fits, `[[`, "mc_se")^2)))
    }
    at_best <- summed(gamma)
    expect_estimate(best$objective, at_best[1], sqrt(at_best[2]^2 + best$reported$mc_se^2))
    for (factor in c(0.65, 1.5)) expect_lt(summed(min(gamma * factor, 1))[1], at_best[1])
  }
})

test_that("no method of a fit maximises the likelihood of its trend again", {
  fit <- quiet_fit(pines, strauss(0.013), by_trend(~ x + y))
  cox <- ipp_fit(spatstat.data::redwood, thomas_cluster(), by_thinning(~x))
  calls <- 0
  suppressMessages(trace(
    "fit_trend", function() calls <<- calls + 1, print = FALSE, where = asNamespace("inhompp")
  ))
  withr::defer(suppressMessages(untrace("fit_trend", where = asNamespace("inhompp"))))
  for (object in list(fit, cox)) {
    capture.output(print(object))
    list(confint(object), predict(object, se = TRUE), extractAIC(object))
    list(fitted(object, leaveoneout = TRUE), k_inhom(object$pattern, object))
  }
  expect_equal(calls, 0)
  suppressWarnings(update(fit, ~x))
  expect_equal(calls, 1)
})
