fit <- ipp_fit(pines, strauss(c(0.015, 0.02, 0.03)), by_scaling(~ x + y))

test_that("a printed fit gives its method, estimates and meaning", {
  text <- paste(capture.output(print(fit)), collapse = " ")
  meaning <- "Points (repel|may interact) up to"
  for (part in c("two-step", "gamma", "best of 3", meaning, "fewer points")) {
    expect_match(gsub(" +", " ", text), part)
  }
  expect_output(print(summary(fit)), "dummy points")
  expect_equal(nobs(fit), 204)
})

test_that("predictions follow the parameters", {
  p <- fit$parameters
  at <- cbind(x = c(0.1, 0.7), y = c(0.9, 0.2))
  scale <- p$alpha * exp(drop(at %*% p$theta))
  expect_equal(predict(fit, "scale", at), scale)
  expect_equal(predict(fit, at = at), p$beta / scale^2)
  expect_equal(predict(fit, "conditional", at), conditional_intensity(fit, pines, at))
  image <- predict(fit, dimyx = c(5, 10))
  expect_equal(image$v[2, 9], predict(fit, at = c(0.85, 0.3)))
})

test_that("the predicted intensity integrates to the mean count", {
  set.seed(1)
  image <- predict(fit, "intensity", dimyx = 16, nsim = 200)
  error <- sqrt(sum(attr(image, "mc_se")^2)) / 16^2
  expect_mean(counts_of(simulate(fit, 500)), mean(image), error)
})

test_that("update() changes only what it is given", {
  direct <- ipp_fit(pines, strauss(c(0.015, 0.02, 0.03)), by_scaling(~x))
  expect_equal(coef(update(fit, ~ . - y)), coef(direct))
  expect_equal(
    coef(update(fit, pines[1:150], strauss(0.02), border = 0)),
    coef(ipp_fit(pines[1:150], strauss(0.02), by_scaling(~ x + y), border = 0))
  )
  expect_refusal(update(fit, bordr = 1), "Unknown argument")
})

test_that("a fit plots its trend and its profile", {
  expect_gt(drawn(plot(fit)), drawn(plot(fit, "profile")))
  expect_gt(drawn(plot(ipp_fit(pines[holed], strauss(0.02)))), 5)
  expect_refusal(plot(ipp_fit(pines), "profile"), "no profile")
})

test_that("a model with no scaling has scale 1, also where its trend is zero", {
  half <- as.im(function(x, y) as.double(x > 0.5), square(1))
  fit <- ipp_fit(ppp(c(0.6, 0.7, 0.9), c(0.2, 0.5, 0.8)), mechanism = by_trend(half))
  expect_equal(predict(fit, "scale", at = rbind(c(0.1, 0.1), c(0.8, 0.8))), c(1, 1))
})

test_that("AIC, BIC and nobs count the same points and parameters, and share their guards", {
  set.seed(1)
  control <- ipp_control(samples = 256)
  fit <- ipp_fit(pines, strauss(c(0.02, 0.025)), by_trend(~x), "likelihood", border = 0.1,
    control = control
  )
  poisson <- update(fit, no_interaction())
  inner <- sum(bdist.points(pines) >= 0.1)
  expect_equal(c(nobs(fit), nobs(logLik(fit)), glance(fit)$nobs), rep(inner, 3))
  expect_equal(c(BIC(fit)), 4 * log(inner) - 2 * c(logLik(fit)))
  expect_equal(BIC(fit, poisson)$BIC, AIC(fit, poisson, k = log(inner))$AIC)
  for (criterion in list(AIC, BIC)) {
    expect_refusal(criterion(fit, ipp_fit(pines)), "borders", "inhompp_error_incomparable")
    expect_refusal(criterion(ipp_fit(adults), ipp_fit(pines)), "other data")
  }
})
