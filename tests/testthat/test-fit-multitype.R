amacrine <- spatstat.data::amacrine
strengths <- matrix(c(0.3, 0.9, 0.9, 0.5), 2)
two_types <- multitype(strauss(0.04), beta = c(`CD8+ T` = 260, tumour = 180), strength = strengths)

test_that("the amacrine fit is spatstat's", {
  radii <- matrix(c(0.09, 0.04, 0.04, 0.09), 2)
  fit <- quiet_fit(amacrine, spatstat.model::MultiStrauss(radii), by_trend(~marks))
  # These are from ppm() with 800 dummy points a side. Its first moved by 0.04 from 400 a side.
  expect_within(coef(fit)[3:5], c(-2.55, -0.142, -2.09), 0.03)
  expect_equal(fit$parameters$gamma["on", "off"], exp(coef(fit)[["log_gamma[off, on]"]]))
  expect_named(fit$parameters$beta, c("off", "on"))
})

test_that("the variance is the formula of Coeurjolly and Rubak, summed in plain R", {
  radii <- matrix(c(0.06, 0.04, 0.04, 0.07), 2)
  fit <- quiet_fit(amacrine, multitype(strauss(), radii))
  k <- as.integer(marks(amacrine))
  close <- pairdist(amacrine) <= radii[k, k] & !diag(amacrine$n)
  term <- function(i, j) diag(5)[1 + k[i] + k[j], , drop = FALSE]
  scores <- t(vapply(seq_along(k), function(i) {
    diag(5)[k[i], ] + colSums(term(i, which(close[i, ])))
  }, numeric(5)))
  used <- bdist.points(amacrine) >= 0.07
  spread <- sensitivity <- crossprod(scores[used, ])
  for (pair in asplit(which(close & outer(used, used), arr.ind = TRUE), 1)) {
    shared <- drop(term(pair[1], pair[2]))
    rests <- t(scores[pair, ]) - shared
    spread <- spread + tcrossprod(shared) +
      expm1(-sum(coef(fit) * shared)) * outer(rests[, 1], rests[, 2])
  }
  expected <- solve(sensitivity) %*% spread %*% solve(sensitivity)
  expect_ratio(diag(vcov(fit)), diag(expected), 1e-8)
})

test_that("a Poisson fit with slopes for each type is the fits of the types alone", {
  X <- affine(spatstat.data::mucosa, diag(1000, 2), c(5e5, 4e6))
  fit <- ipp_fit(X, multitype(no_interaction()), by_trend(~ marks * (x + y)))
  alone <- lapply(split(X), quiet_fit, mechanism = by_trend(~ x + y))
  expect_equal(c(logLik(fit)), sum(vapply(alone, logLik, 0)), tolerance = 1e-8)
  expect_ratio(predict(fit, at = X), vapply(alone, predict, X$x, at = X), 1e-4)
  expect_ratio(diag(vcov(fit))[1:4], c(1 / table(marks(X)), diag(vcov(alone$ECL))[-1]), 1e-3)
  errors <- vapply(alone, function(own) predict(own, at = X, se = TRUE)$se, X$x)
  expect_ratio(predict(fit, at = X, se = TRUE)$se, errors, 1e-3)
  expect_ratio(predict(fit, "count"), c(table(marks(X))), 1e-4)
  expect_named(predict(fit, dimyx = 8), levels(marks(X)))
  expect_within(residuals(fit, dimyx = 64)$other$total, 0, 0.1)
})

test_that("the parameters are recovered under each mechanism, by both methods", {
  set.seed(1)
  expected <- c(log(c(260, 180, 0.3, 0.9, 0.5)))
  recovered <- function(make, trend, theta, nsim, ...) {
    patterns <- simulate(ipp_model(two_types, make(trend, theta), boundary = "periodic"), nsim)
    estimates <- vapply(patterns, function(X) {
      coef(quiet_fit(X, multitype(strauss(0.04)), make(trend), boundary = "periodic", ...))
    }, c(expected, theta))
    for (k in seq_len(nrow(estimates))) expect_mean(estimates[k, ], c(expected, theta)[k], 0.02)
  }
  withr::local_options(inhompp.checks = FALSE)
  recovered(by_trend, ~ marks * x, c(-1, 1.5), 16)
  recovered(by_transformation, ~x, -1, 16)
  rough <- ipp_control(samples = 256)
  recovered(by_trend, ~ marks * x, c(-1, 1.5), 7, method = "likelihood", control = rough)
  X <- simulate(ipp_model(two_types, by_scaling(~x, 0.7)))[[1]]
  for (method in c("pseudolikelihood", "likelihood")) {
    fit <- quiet_fit(X, multitype(strauss(0.04)), by_scaling(~x), method, control = rough)
    errors <- sqrt(diag(vcov(fit, nsim = 20)))
    expect_within((coef(fit) - c(expected, 0.7)) / errors, 0, 4)
  }
})

test_that("types that do not interact with each other have the sum of their likelihoods", {
  set.seed(2)
  X <- simulate(ipp_model(two_types, by_thinning(~ marks * x, c(-1, 1.5))))[[1]]
  apart <- multitype(strauss(), matrix(c(0.04, NA, NA, 0.04), 2))
  control <- ipp_control(samples = 256)
  for (make in list(by_trend, by_thinning)) {
    fit <- quiet_fit(X, apart, make(~ marks * x), "likelihood", control = control)
    alone <- lapply(split(X), quiet_fit, strauss(0.04), make(~x), "likelihood", control = control)
    error <- sqrt(fit$mc_se^2 + alone[[1]]$mc_se^2 + alone[[2]]$mc_se^2)
    expect_estimate(c(logLik(fit)), sum(vapply(alone, logLik, 0)), error)
    for (k in 1:2) {
      rows <- c(k, k + 2)
      errors <- sqrt(fit$mc_errors[rows]^2 + alone[[k]]$mc_errors[1:2]^2)
      expect_within((coef(fit)[rows] - coef(alone[[k]])[1:2]) / errors, 0, 4)
    }
  }
})

test_that("a shared range is profiled, and the mechanisms are compared", {
  set.seed(3)
  strong <- multitype(strauss(0.06), beta = c(300, 300), strength = strengths / 6)
  X <- simulate(ipp_model(strong, by_scaling(~x, 1.2)))[[1]]
  fit <- quiet_fit(X, multitype(strauss(c(0.03, 0.06, 0.09))), by_scaling(~x))
  expect_equal(fit$parameters$r, 0.06)
  expect_gt(drawn(plot(fit, c("profile", "trend"))), 20)
  comparison <- ipp_compare(
    X, multitype(strauss(0.06)), ~x, c("trend", "scaling", "poisson"), boundary = "free", nsim = 0,
    control = ipp_control(samples = 256)
  )
  expect_equal(comparison$table$mechanism, c("scaling", "trend", "poisson"))
  expect_equal(comparison$table$df, c(6, 6, 3))
  expect_gt(drawn(plot(comparison, nsim = 3)), 20)
  plain <- quiet_fit(unmark(X), mechanism = by_trend(~x))
  expect_refusal(ipp_compare(list(comparison$fits$poisson, plain)), "types")
})

test_that("a type with three points and a pair that is never close spoil nothing", {
  set.seed(4)
  X <- simulate(ipp_model(two_types, by_trend(~x, -1)))[[1]]
  more <- superimpose(X, ppp(c(0.2, 0.5, 0.8), c(0.3, 0.7, 0.4), marks = factor(rep("rare", 3))))
  template <- multitype(strauss(0.04))
  plain <- tidy(quiet_fit(X, template, by_trend(~ marks * x)))
  expect_message(fit <- quiet_fit(more, template, by_trend(~ marks * x)), "rare.*too few")
  table <- tidy(fit, conf.int = TRUE)
  shared <- table[match(plain$term, table$term), ]
  expect_within((shared$estimate - plain$estimate) / plain$std.error, 0, 0.3)
  expect_ratio(shared$std.error, plain$std.error, 0.1)
  never <- table[which(table$i == "rare" & table$j == "rare"), ]
  expect_equal(c(never$estimate, never$conf.low, never$conf.high), c(NA, -Inf, 0))
  expect_equal(sum(!is.na(table$j)), 6)
})

test_that("a fit to twenty types names the pairs that attract and repel", {
  labels <- c("CD8+ T", "Quercus alba", LETTERS[3:20])
  gamma <- matrix(1, 20, 20)
  gamma[1, 2] <- gamma[2, 1] <- 2.5
  gamma[3, 3] <- 0.15
  truth <- multitype(
    geyer_saturation(0.02, 1), beta = setNames(rep(200, 20), labels), strength = gamma
  )
  X <- simulate(ipp_model(truth), seed = 1, control = ipp_control(steps = 2e5))[[1]]
  fit <- quiet_fit(X, multitype(geyer_saturation(0.02, 1)))
  lines <- capture.output(print(fit))
  expect_match(lines, "^Attract: CD8\\+ T with Quercus alba \\(2", all = FALSE)
  expect_match(lines, "^Repel: C with itself \\(0", all = FALSE)
  expect_match(lines, "^No clear interaction: 20[78] of 210", all = FALSE)
  expect_lt(length(lines), 40)
  expect_gt(drawn(plot(fit)), 8)
})

test_that("marks that are not types are refused", {
  template <- multitype(strauss(0.05))
  expect_refusal(ipp_fit(spatstat.data::longleaf, template), "cut")
  expect_refusal(ipp_fit(pines, template), "no marks")
  expect_refusal(ipp_fit(setmarks(pines, paste(1:204)), template), "at most 64")
  expect_refusal(ipp_fit(unmark(amacrine), strauss(0.05), by_trend(~ marks * x)), "no marks")
  expect_refusal(ipp_select(unmark(amacrine), templates = template), "ignores types")
  expect_message(
    quiet_fit(setmarks(amacrine, factor(marks(amacrine), c("on", "none", "off"))), template), "none"
  )
})

test_that("a huge beta is simulated if each type repels itself, though another pair does not", {
  fit <- quiet_fit(rescale(amacrine), multitype(multiscale(c(20, 40, 60, 80))))
  expect_gt(sum(fit$parameters$beta) * area(fit$model$space), 1e7)
  expect_equal(fit$parameters$gamma["off", "on", 4], 1)
  expect_within(simulate(fit, seed = 1)[[1]]$n, fit$simulated_count, 30)
})

test_that("a smooth interaction is shown as curves, and its coefficients get no verdict", {
  X <- spatstat.data::amacrine
  fit <- quiet_fit(X, multitype(pair_potential(0.08, df = 3)))
  expect_no_match(paste(capture.output(print(fit)), collapse = " "), "Repel|Attract|No clear")
  expect_gt(drawn(plot(fit)), 5)
  # A curve is the factor by which one neighbour changes the conditional intensity.
  curves <- interaction_curve(fit)
  rows <- seq(40, 250, by = 30)
  neighbour <- ppp(0.5, 0.5, window = Window(X), marks = factor("off", c("off", "on")))
  values <- conditional_intensity(fit, neighbour, cbind(0.5 + curves$r[rows], 0.5))
  expect_equal(
    unname(curves$values[rows, c("off, off", "off, on")]),
    unname(sweep(values, 2, fit$parameters$beta, "/")), tolerance = 1e-6
  )
})
