neurons <- ipp_fit(Neurons ~ id, strauss(0.0505), data = pyramidal, strength = ~group)
ragged <- ragged_study()

test_that("pooled fits agree with a brute-force pseudolikelihood", {
  expect_message(fit <- ipp_fit(waterstriders, strauss(4)), "3 patterns are too few")
  expect_within(coef(fit), c(-3.616, -3.245, -3.036, -1.667), 0.005)
  strengths <- tail(coef(neurons), 3)
  expect_within(strengths + c(0, 1, 1) * strengths[1], c(-0.545, -0.645, -1.370), 0.005)
  expect_named(strengths[2], "log_gamma:groupschizoaffective")
})

test_that("a study of one pattern gives that pattern's fit and variance", {
  own <- ipp_fit(waterstriders[[1]], strauss(4), by_trend(~x))
  lone <- ipp_fit(waterstriders[1], strauss(4), by_trend(~ id + x))
  expect_equal(coef(lone), coef(own))
  expect_equal(vcov(lone), vcov(own))
})

test_that("two copies of a pattern have its estimates, and half its variance", {
  X <- waterstriders[[1]]
  for (make in list(by_trend, by_scaling, by_transformation)) {
    own <- quiet_fit(X, strauss(4), make(~x))
    twice <- study_fit(list(X, X), strauss(4), make(~x))
    expect_within((coef(twice) - coef(own)) / sqrt(diag(vcov(twice))), 0, 0.05)
  }
  own <- quiet_fit(X, strauss(4))
  expect_ratio(vcov(study_fit(list(X, X), strauss(4), by_trend(~1))), vcov(own) / 2, 0.03)
  redwood <- spatstat.data::redwood
  for (method in names(cox_methods)) {
    twice <- study_fit(list(redwood, redwood), thomas_cluster(), by_trend(~1), method = method)
    expect_within(coef(twice), coef(quiet_fit(redwood, thomas_cluster(), method = method)), 0.01)
  }
  typed <- spatstat.data::amacrine
  own <- quiet_fit(typed, multitype(strauss(0.0705)), conditional = "places")
  twice <- study_fit(
    list(typed, typed), multitype(strauss(0.0705)), by_trend(~1), conditional = "places"
  )
  expect_within(coef(twice), coef(own)[names(coef(twice))], 1e-4)
})

test_that("the likelihood of two copies is twice that of one, under each law", {
  set.seed(1)
  X <- waterstriders[[1]]
  for (mechanism in list(by_trend(~x), by_thinning(~x))) {
    own <- quiet_fit(X, strauss(4), mechanism, method = "likelihood")
    twice <- study_fit(list(X, X), strauss(4), mechanism, method = "likelihood")
    expect_estimate(logLik(twice), 2 * logLik(own), sqrt(twice$mc_se^2 + 4 * own$mc_se^2))
    expect_within((coef(twice) - coef(own)) / sqrt(diag(vcov(twice))), 0, 0.3)
  }
})

test_that("a Poisson fit is the regression of the counts, with the jackknife's variance", {
  fit <- study_fit(Neurons ~ group, data = pyramidal)
  table <- data.frame(n = counts_of(pyramidal$Neurons), group = pyramidal$group)
  slopes <- function(rows) coef(glm(n ~ group, poisson, table[rows, ]))[-1]
  expect_within(coef(fit)[-1], slopes(1:31), 1e-5)
  left_out <- vapply(-(1:31), slopes, numeric(2))
  # The fit takes one Newton step for each subject, and not a whole refit.
  expect_ratio(diag(vcov(fit))[-1], apply(left_out, 1, var) * 30^2 / 31, 0.05)
})

test_that("the variance of a strength is that of leaving out each subject and fitting again", {
  study <- pyramidal[1:16, ]
  study$subject <- rep(1:8, each = 2)
  fit_to <- function(rows) {
    study_fit(Neurons ~ id, strauss(0.0505), data = study[rows, ], subject = "subject")
  }
  left_out <- vapply(1:8, function(k) coef(fit_to(study$subject != k))[["log_gamma"]], 0)
  fit <- fit_to(1:16)
  expect_ratio(sqrt(vcov(fit)["log_gamma", "log_gamma"]), sd(left_out) * 7 / sqrt(8), 0.05)
  expect_lte(fit$df[["log_gamma"]], 7)
})

test_that("under scaling, smaller copies have the strength of the first, at their own ranges", {
  X <- waterstriders[[1]]
  sizes <- c(1, 0.5, 2)
  copies <- lapply(sizes, function(size) affine(X, diag(size, 2)))
  # The mean intensity is that of a copy of this size.
  typical <- sqrt(mean(sizes^2))
  for (template in list(strauss, function(r) hybrid(hard_core(r / 3), geyer_saturation(r, 2)))) {
    fit <- study_fit(copies, template(4 * typical), by_scaling(~id))
    expect_within(fit$parameters$scales, sizes / typical, 1e-6)
    expect_within(coef(fit)[2], coef(quiet_fit(X, template(4)))[2], 0.01)
  }
  redwoods <- lapply(sizes, function(size) affine(spatstat.data::redwood, diag(size, 2)))
  own <- quiet_fit(spatstat.data::redwood, thomas_cluster())$parameters
  found <- study_fit(redwoods, thomas_cluster(), by_scaling(~id))$parameters
  expect_ratio(c(found$scale / typical, found$kappa * typical^2), c(own$scale, own$kappa), 0.01)
})

test_that("a stretched template gives a stretched pattern the same statistic", {
  X <- spatstat.data::amacrine
  radii <- matrix(c(0.06, 0.03, 0.03, 0.08), 2)
  betas <- c(off = 1, on = 1)
  strength <- matrix(0.5, 2, 2)
  templates <- list(
    multitype(strauss_hard(), radii, betas, strength, radii / 8),
    hybrid(multitype(geyer_saturation(0.06, 2), NULL, betas, strength), strauss(0.04, NULL, 0.5))
  )
  statistic <- function(template, X) ipp_statistic(ipp_model(template, space = Window(X)), X)
  for (template in templates) {
    template <- ipp_model(template, space = Window(X))$template
    expect_equal(statistic(stretched(template, 3), affine(X, diag(3, 2))), statistic(template, X))
  }
})

test_that("all patterns of a ragged study take part", {
  set.seed(1)
  fit <- ipp_fit(pattern ~ id + z, strauss(0.05), data = ragged, strength = ~dose)
  expect_output(print(fit), "no points in 2")
  expect_equal(counts_of(simulate(fit)[[1]]$pattern)[2], 0)
  expect_length(predict(fit), 8)
  expect_message(test <- envelope_test(fit, nsim = 19), '"2" and "3" have under 5')
  expect_equal(test$patterns$id, c("1", 4:8))
  # An empty pattern lowers a beta that it shares.
  beta_of <- function(study, ...) coef(study_fit(pattern ~ 1, strauss(0.05), data = study, ...))[1]
  for (method in c("pseudolikelihood", "likelihood")) {
    expect_lt(beta_of(ragged, method = method), beta_of(ragged[-2, ], method = method) - 0.1)
  }
  expect_refusal(beta_of(ragged, method = "likelihood", border = 0.05), '"2" and "5"')
  typed <- with_random_types(ragged)
  for (conditional in list(FALSE, "places")) {
    fit <- study_fit(
      pattern ~ id, multitype(strauss(0.08)), data = typed, conditional = conditional
    )
    expect_true(is.finite(coef(fit)[["log_gamma[a, b]"]]))
    expect_false("c" %in% marks(simulate(fit)[[1]]$pattern[[6]]))
  }
})

test_that("simulations of a likelihood fit have each pattern's count", {
  set.seed(1)
  fit <- study_fit(waterstriders, strauss(4), method = "likelihood")
  expect_equal(dim(AIC(fit, suppressMessages(update(fit, by_scaling)))), c(2, 3))
  counts <- vapply(simulate(fit, 200), counts_of, numeric(3))
  for (k in 1:3) expect_mean(counts[k, ], waterstriders[[k]]$n, 0.2)
})

test_that("a check names the pattern that the model misses", {
  set.seed(1)
  patterns <- c(
    simulate(ipp_model(no_interaction(100)), 6), simulate(ipp_model(thomas_cluster(10, 0.02, 100)))
  )
  test <- envelope_test(ipp_fit(unname(patterns)), nsim = 199)
  expect_lte(test$p.value, 0.05)
  expect_equal(which(test$patterns$missed), 7)
})

test_that("the comparison tells smaller copies from a common range", {
  set.seed(1)
  counts <- c(100, 200, 400)
  favoured <- function(ranges, betas) {
    plots <- Map(function(r, beta) simulate(ipp_model(strauss(r, beta, 0.1)))[[1]], ranges, betas)
    ipp_compare(plots, strauss(), mechanisms = c("trend", "scaling"), nsim = 0)$favoured
  }
  expect_equal(favoured(0.04 * sqrt(200 / counts), 2.3 * counts), "scaling")
  expect_equal(favoured(0.04, counts * exp(counts / 240)), "trend")
})

test_that("tests, tables and plots of a fit agree with its coefficients", {
  table <- tail(tidy(neurons, conf.int = TRUE), 3)
  expect_equal(table$conf.high, table$estimate + qt(0.975, table$df) * table$std.error)
  expect_equal(anova(neurons)["interaction", "Pr(>Chi)"], table$p.value[1])
  nested <- anova(update(neurons, strength = ~1), neurons)
  expect_equal(nested$`Pr(>Chi)`[2], anova(neurons)["interaction:group", "Pr(>Chi)"])
  expect_gt(drawn(shown <- plot(neurons)), 5)
  expect_equal(unique(shown$fitted), table$estimate + c(0, 1, 1) * table$estimate[1])
})

test_that("what a study cannot have is refused, and counts that vary too much get a warning", {
  expect_warning(ipp_fit(Neurons ~ group, data = pyramidal), "Add `id`")
  mixed <- waterstriders
  unitname(mixed[[3]]) <- "metre"
  expect_refusal(ipp_fit(mixed, strauss(4)), 'Pattern "3" is not in cm')
  expect_refusal(ipp_fit(mixed[[1]], strauss(4), strength = ~group), "describes many patterns")
  expect_refusal(ipp_fit(waterstriders, strauss(4), joint = TRUE), "cannot have joint")
  expect_refusal(update(neurons, thomas_cluster()), "has no `gamma`")
  expect_refusal(update(neurons, subject = "patient"), "`subject`")
  expect_refusal(conditional_intensity(neurons, pyramidal$Neurons[[1]]), "fit is of a study")
})

test_that("fits of studies that were saved in format 8 give what they did", {
  files <- list.files(test_path("fixtures", "format-8", "studies"), full.names = TRUE)
  expect_length(files, 3)
  for (saved in lapply(files, readRDS)) {
    expect_equal(tidy(saved$fit, conf.int = TRUE), saved$table)
    expect_output(print(saved$fit), "in 6 patterns")
    expect_equal(nrow(simulate(saved$fit, seed = 1)[[1]]), 6)
    expect_within(coef(suppressWarnings(update(saved$fit))), saved$table$estimate, 0.02)
  }
})
