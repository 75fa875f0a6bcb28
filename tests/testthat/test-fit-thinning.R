test_that("the Japanese pines have the reference figures", {
  set.seed(1)
  fit <- ipp_fit(pines, strauss(0.02), by_thinning(smooth_trend(0.28)))
  expect_true(fit$converged)
  expect_ratio(fit$intensity, 340.8, 0.005)
  expect_within(fit$parameters$gamma, 0.34, 0.04)
  expect_within(fit$log_ratio, 7.8, 0.4)
  template <- ipp_model(fit$model$template, space = square(1.2), boundary = "periodic")
  expect_mean(
    counts_of(simulate(template, 300)), 1.44 * fit$intensity,
    1.44 * fit$intensity * fit$mc_errors[[1]]
  )

  at <- list(x = c(0.1, 0.5, 0.9), y = c(0.8, 0.3, 0.6))
  expect_ratio(
    predict(fit, "retention", at) * fit$intensity, kernel_intensity(pines, 0.28, dimyx = 500)[at],
    0.01
  )
  removed <- predict(fit, "removed", dimyx = 64, nsim = 200)
  counts <- counts_of(sim_removed(fit, nsim = 400))
  expect_mean(counts, mean(removed), sd(counts) / sqrt(200))
  expect_output(print(fit), "Before thinning")
  expect_gt(drawn(plot(fit, c("retention", "removed"))), 10)
  expect_s3_class(ipp_envelope(fit, nsim = 39), "envelope")
})

test_that("two-step and joint fits match the closed form for a range that spans the torus", {
  set.seed(3)
  mechanism <- function(theta = NULL) by_thinning(~x, theta, 0.9, margin = 0.2)
  X <- simulate(ipp_model(strauss(2, 100, 0.98), mechanism(-1.5)))[[1]]
  exact <- function(b) spanning_log_likelihood(X, b[1], b[2], b[3], 0.9, 1.44)
  for (joint in c(FALSE, TRUE)) {
    fit <- ipp_fit(
      X, strauss(2, gamma = 0.98), mechanism(), joint = joint, control = ipp_control(samples = 512)
    )
    b <- coef(fit)
    free <- c(1, if (joint) 3)
    best <- optim(b[free], function(v) -exact(replace(b, free, v)), method = "BFGS", hessian = TRUE)
    expect_true(fit$converged)
    for (k in seq_along(free)) expect_estimate(
      b[[free[k]]], best$par[[k]], fit$mc_errors[[free[k]]]
    )
    expect_estimate(c(logLik(fit)), exact(b), fit$mc_se)
  }
  variance <- vcov(fit)
  expect_within(
    log(diag(variance)[free] / diag(solve(best$hessian))) / 2, 0, 4 * attr(variance, "mc_error")
  )
})

test_that("with no interaction the likelihood is flat in the template's intensity", {
  poisson <- ipp_fit(pines, mechanism = by_trend(~x))
  fit <- ipp_fit(pines, no_interaction(), by_thinning(~x, retention = c(0.3, 0.6, 1)))
  expect_equal(fit$profile$objective, rep(c(logLik(poisson)), 3))
  expect_equal(fit$profile$beta * fit$profile$retention, rep(predict(poisson, at = c(1, 0)), 3))
  expect_equal(predict(fit, at = pines), predict(poisson, at = pines))
  set.seed(3)
  # This one is simulated. Its curvature in log beta is n, so a Monte Carlo error costs little.
  held <- ipp_fit(pines, strauss(0.02, gamma = 1), by_thinning(~x, retention = c(0.5, 1)))
  expect_within(held$profile$objective, c(logLik(poisson)), 0.05)
})

test_that("with no trend and no margin it is the homogeneous periodic likelihood", {
  set.seed(4)
  thinned <- ipp_fit(pines, strauss(0.02), by_thinning(~1, margin = 0))
  periodic <- ipp_fit(pines, strauss(0.02), method = "likelihood", boundary = "periodic")
  expect_estimate(c(logLik(thinned)), c(logLik(periodic)), sqrt(thinned$mc_se^2 + periodic$mc_se^2))
  errors <- sqrt(thinned$mc_errors^2 + periodic$mc_errors^2)
  for (k in 1:2) expect_estimate(coef(thinned)[[k]], coef(periodic)[[k]], errors[[k]])
})

test_that("the reported Monte Carlo errors match the spread over seeds", {
  set.seed(5)
  runs <- replicate(25, {
    fit <- ipp_fit(
      pines[square(0.7)], strauss(0.02), by_thinning(smooth_trend(0.3)),
      control = ipp_control(samples = 512)
    )
    c(coef(fit), fit$log_ratio, fit$mc_errors, fit$mc_se)
  })
  # The log of a standard deviation from 25 values has an error of 1 / sqrt(48).
  expect_within(log(apply(runs[1:3, ], 1, sd) / sqrt(rowMeans(runs[4:6, ]^2))), 0, 4 / sqrt(48))
})

test_that("at each template's estimate, the statistics have the same means given the data", {
  set.seed(6)
  window <- square(0.6)
  for (template in test_templates[-c(1, 8)]) {
    X <- simulate(ipp_model(template, by_thinning(~x, -1, margin = 0), window))[[1]]
    free <- template
    free$parameters[intersect(c("beta", "gamma", "eta"), names(free$parameters))] <- list(NULL)
    fit <- suppressWarnings(
      ipp_fit(X, free, by_thinning(~x, margin = 0), control = ipp_control(samples = 512))
    )
    expect_true(fit$converged, label = template$name)
    whole <- ipp_model(fit$model$template, space = window, boundary = "periodic")
    features <- function(Y) c(Y$n, ipp_statistic(whole, Y))
    given <- sapply(sim_removed(fit, nsim = 60), function(Y) features(superimpose(X, Y)))
    alone <- sapply(simulate(whole, 60), features)
    inner <- c(TRUE, is.finite(coef(fit)) & coef(fit) != 0)[-2]
    for (k in which(inner[seq_len(nrow(alone))] & apply(alone, 1, sd) > 0)) {
      expect_same_mean(given[k, ], alone[k, ], label = template$name)
    }
  }
})

test_that("an intensity out of reach is an error, and a fit that stops early says so", {
  set.seed(7)
  cells <- spatstat.data::cells
  expect_refusal(
    ipp_fit(cells, hard_core(0.08), by_thinning(~x, retention = 0.25)), "cannot reach an intensity",
    "inhompp_error_unreachable"
  )
  quick <- ipp_control(samples = 256)
  expect_warning(
    fit <- ipp_fit(
      cells, hard_core(0.08), by_thinning(~x, retention = c(0.25, 1)), control = quick
    ),
    class = "inhompp_warning_unreachable"
  )
  expect_equal(fit$parameters$retention, 1)
  expect_warning(
    fit <- ipp_fit(cells, strauss(0.12), by_thinning(~x), control = ipp_control(iterations = 1)),
    "trace", class = "inhompp_warning_convergence"
  )
  expect_false(fit$converged)
  expect_equal(nrow(fit$trace), 1)
  expect_refusal(ipp_fit(cells, strauss(0.1), by_thinning(~x), "pseudolikelihood"), "not Markov")
})

test_that("the bootstrap test gives all three statistics", {
  set.seed(8)
  X <- simulate(ipp_model(strauss(0.08, 250, 0.05), by_thinning(~x, -0.5)))[[1]]
  fit <- ipp_fit(
    X, strauss(0.08, gamma = NULL), by_thinning(smooth_trend(0.6)),
    control = ipp_control(samples = 256)
  )
  test <- interaction_test(fit, "estimate", nsim = 9)
  expect_equal(test$p_values[c("estimate", "lr")], c(estimate = 0.1, lr = 0.1))
  expect_equal(test$p_values[["wald"]], mean(c(test$replicates$wald, Inf) >= fit$wald))
  expect_equal(test$simulated, abs(test$replicates$log_gamma))
})
