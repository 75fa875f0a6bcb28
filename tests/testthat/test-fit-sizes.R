test_that("sized fits have the reference values", {
  set.seed(1)
  references <- list(
    list(spatstat.data::spruces, 2.505, c(-1.179, -1.231, -1.226), c(3.14, 3.46)),
    list(spatstat.data::anemones, 8.05, c(-1.795, -1.833, -1.713), c(3.04, -3.97))
  )
  for (case in references) {
    profile <- quiet_fit(case[[1]], sized(strauss(case[[2]]), c(0, 0.5, 1)), border = 0)$profile
    expect_within(log(profile$gamma), case[[3]], 0.01)
    expect_within(profile$objective[-1] - profile$objective[1], case[[4]], 0.15)
  }
})

test_that("with power 0 or equal marks they are the plain fits", {
  set.seed(1)
  X <- sized_pattern()
  # By default a sized fit has a coarser quadrature, so all are given the same one.
  fine <- ipp_control(quadrature = 1024)
  fit_of <- function(Y, template) quiet_fit(Y ~ x, template, control = fine)
  plain <- fit_of(unmark(X), strauss(0.04))
  for (fit in list(
    fit_of(X, sized(strauss(0.04), 0)), fit_of(setmarks(X, 7), sized(strauss(0.04), 1))
  )) {
    expect_within(coef(fit), coef(plain), 1e-5)
    expect_equal(c(vcov(fit)), c(vcov(plain)), tolerance = 0.01)
  }
})

test_that("the variance allows for the law of the sizes as it does for a beta for each type", {
  set.seed(1)
  # Two sizes that are nearly equal are two types that interact alike.
  X <- sized_pattern()
  large <- X$marks > median(X$marks)
  by_size <- quiet_fit(setmarks(X, 1 + 1e-7 * large), sized(strauss(0.04), 1))
  by_type <- quiet_fit(setmarks(X, factor(large)) ~ marks, strauss(0.04))
  pooling <- rbind(c(proportions(by_type$parameters$beta), 0), c(0, 0, 1))
  expect_equal(c(vcov(by_size)), c(pooling %*% vcov(by_type) %*% t(pooling)), tolerance = 0.01)
})

test_that("the likelihood is that of a brute-force sum, with and without a trend of the sizes", {
  set.seed(1)
  X <- simulate(ipp_model(sized(strauss(0.13, 30, 0.5), 1, c(0.5, 1, 2))), n = 18)[[1]]
  for (mechanism in list(homogeneous(), by_scaling(~ x:marks))) {
    fit <- quiet_fit(X, sized(strauss(0.13, gamma = 0.5), 1), mechanism, method = "likelihood")
    theta <- c(fit$parameters$theta, 0)[1]
    geometry <- oracle_geometry(function(x, y) exp(-2 * theta * x), TRUE)
    # The first-order term is read from the model, and the interaction and the constant are not.
    rate <- function(Y) predict(fit, locations = data.frame(x = Y$x, y = Y$y, marks = Y$marks))
    pairs <- function(Y) sum(oracle_sized_distances(geometry, Y, mean(X$marks), 1) <= 0.13) / 2
    pool <- list(x = runif(2e5), y = runif(2e5), marks = sample(X$marks, 2e5, TRUE))
    rates <- rate(pool)
    counts <- rpois(3000, mean(rates))
    rows <- split(sample.int(2e5, sum(counts), TRUE, rates), rep(seq_along(counts), counts))
    factors <- vapply(rows, function(own) 0.5^pairs(lapply(pool, `[`, own)), 0)
    expected <- sum(log(rate(X))) + pairs(X) * log(0.5) + 1 - mean(rates) - log(mean(factors))
    errors <- c(standard_error(factors) / mean(factors), standard_error(rates), fit$mc_se)
    expect_estimate(as.double(logLik(fit)), expected, sqrt(sum(errors^2)))
  }
})

test_that("simulations of a likelihood fit have the data's count and sizes", {
  set.seed(1)
  X <- sized_pattern()
  for (mechanism in list(homogeneous(), by_thinning(~x))) {
    fit <- quiet_fit(X, sized(strauss(0.045), 1), mechanism, method = "likelihood")
    patterns <- simulate(fit, 200)
    expect_true(all(patterns[[1]]$marks %in% X$marks))
    for (cut in c(0, fit$size_law$from[c(3, 5)])) {
      above <- vapply(patterns, function(Y) sum(Y$marks >= cut), 0)
      # Thinning matches the counts only on its torus, which leaves about a third of their noise.
      slack <- if (mechanism$name == "thinning") 0.15 else 0.03
      expect_mean(above, sum(X$marks >= cut), slack * sd(above))
    }
    expect_gt(utils::tail(fit$size_law$born / fit$size_law$observed, 1), 1)
  }
})

test_that("a formula in the sizes gives the conditional logit, and the Poisson regression", {
  set.seed(1)
  X <- setmarks(uniform(400, square(1)), 0)
  X$marks <- 1 + rbinom(400, 1, plogis(3 * X$x - 1.5))
  logit <- coef(glm(X$marks == 2 ~ X$x, binomial))[[2]]
  scaled <- quiet_fit(X ~ x * marks, mechanism = by_scaling)
  expect_within(scaled$parameters$size_theta, logit, 0.01)
  expect_named(coef(scaled), c("log_beta", "x"))
  slopes <- vapply(1:2, function(size) coef(quiet_fit(unmark(X[X$marks == size]) ~ x))[["x"]], 0)
  expect_within(
    coef(quiet_fit(X ~ x * marks))[-1], c(2 * slopes[1] - slopes[2], diff(slopes)), 1e-4
  )
  expect_named(update(scaled, . ~ . + y)$parameters$size_theta, "x:marks")
  expect_null(update(scaled, ~x)$parameters[["size_theta"]])
})

test_that("the power is found, with an interval that has a row of its own", {
  set.seed(1)
  X <- simulate(ipp_model(sized(strauss(0.04, 500, 0.1), 1, qlnorm(ppoints(300), 0, 0.5))))[[1]]
  fit <- quiet_fit(X, sized(strauss(0.04 * mean(X$marks) / exp(0.125))))
  limits <- confint(fit, level = 0.999)
  expect_true(limits["power", 1] < 1 && limits["power", 2] > 1 && diff(limits["power", ]) < 0.8)
  expect_equal(tidy(fit)$term, c("log_beta", "log_gamma", "power"))
  expect_output(print(fit), "Ranges are those of two points of mean size")
})

test_that("a hard core is estimated in the distance of each power", {
  set.seed(1)
  X <- spatstat.data::anemones
  profile <- quiet_fit(X, sized(hard_core(), c(0, 1)), border = 0)$profile
  closest <- vapply(0:1, function(power) {
    min(oracle_sized_distances(test_geometries[[1]], X, mean(X$marks), power))
  }, 0)
  expect_equal(profile$r, closest * 231 / 232)
})

test_that("a giant with no room elsewhere is reported, and leaves the other estimates alone", {
  set.seed(1)
  X <- simulate(ipp_model(sized(strauss(0.02, 1500, 0.2), 1, c(0.5, 1, 1.5))))[[1]]
  clear <- X[crossdist(X$x, X$y, 0.5, 0.5) > 0.13]
  Y <- superimpose(clear, ppp(0.5, 0.5, marks = 12))
  fit_to <- function(Z) ipp_fit(Z, sized(strauss(0.02 * mean(Z$marks)), 1))
  expect_warning(fit <- fit_to(Y), "size 12", class = "inhompp_warning_sizes")
  expect_within(coef(fit), coef(fit_to(X)), 0.15)
  expect_ratio(mean(counts_of(simulate(fit, 5))), X$n, 0.15)
  expect_equal(quiet_fit(setmarks(X, 2), sized(strauss(0.02)))$parameters$power, 0)
})

test_that("the methods of a fit pool the sizes, with and without types", {
  set.seed(1)
  X <- sized_pattern()
  both <- quiet_fit(with_two_types(X) ~ species + x:girth, sized(no_interaction(), 0))
  for (fit in list(quiet_fit(X ~ x * marks), both)) {
    expect_within(sum(predict(fit, "count")), X$n, 0.01)
    totals <- if (has_types(fit)) lapply(residuals(fit), `[[`, "total") else residuals(fit)$total
    expect_within(unlist(totals), 0, 0.1)
    expect_identical(names(marks(simulate(fit)[[1]])), names(marks(fit$pattern)))
  }
  fit <- quiet_fit(X ~ x * marks, sized(strauss(0.04), 1))
  expect_no_error(drawn(plot(fit, c("trend", "interaction", "effect", "partial"), nsim = 10)))
  expect_silent(envelope_test(fit, nsim = 19))
  expect_s3_class(suppressMessages(envelope_test(fit, mark_correlation, nsim = 19)), "htest")
})

test_that("bad sizes get an error that names the points or the columns", {
  set.seed(1)
  X <- spatstat.data::spruces
  fit_with <- function(marks) quiet_fit(setmarks(X, marks), sized(strauss(2.5), 1))
  expect_refusal(fit_with(replace(X$marks, c(3, 9), NA)), "missing size at points 3, 9")
  expect_refusal(fit_with(replace(X$marks, 4, 0)), "zero or negative size at point 4")
  expect_refusal(fit_with(replace(X$marks, 5, Inf)), "infinite size at point 5")
  expect_refusal(
    fit_with(replace(X$marks, 6, "12 cm")), 'text in place of a size at point 6.*"12 cm"'
  )
  expect_refusal(fit_with(data.frame(girth = X$marks, height = 1)), '"girth" and "height"')
  expect_refusal(fit_with(factor(X$x > 20)), "not numbers")
  expect_refusal(fit_with(NULL), "no marks")
  # A table's few distinct sizes are read as codes, and still serve.
  read <- suppressMessages(as_pattern(as.data.frame(X), X$window, marks = "marks"))
  expect_equal(coef(quiet_fit(read, sized(strauss(2.5), 1))), coef(fit_with(X$marks)))
})

test_that("a class of size that lies wholly in the border leaves beta its interval", {
  set.seed(1)
  X <- sized_pattern()
  X$marks <- pmin(round(X$marks * 2 + 0.5), 4)
  errors_of <- function(X) sqrt(diag(vcov(quiet_fit(X ~ x, sized(strauss(0.045), 1)))))
  lone <- setmarks(X, replace(X$marks, which.min(bdist.points(X)), 5))
  expect_ratio(errors_of(lone), errors_of(X), 0.15)
})

test_that("a study shares the law of its sizes, and two copies halve the variance", {
  set.seed(1)
  X <- sized_pattern()
  template <- sized(strauss(0.045), 1)
  X$marks <- round(X$marks * 2 + 0.5)
  alone <- quiet_fit(X ~ x, template)
  twice <- study_fit(list(a = X, b = X), template, by_trend(~ id + x))
  names <- c("log_gamma", "x")
  expect_within(coef(twice)[c("log_beta[a]", names)], coef(alone), 0.03)
  expect_ratio(diag(vcov(twice))[names], diag(vcov(alone))[names] / 2, 0.05)
  scaled <- study_fit(list(X, X), template, by_scaling(~id), method = "likelihood")
  single <- quiet_fit(X, template, method = "likelihood")
  expect_within(coef(scaled)[names(coef(single))], coef(single), 0.05)
  expect_true(all(simulate(twice)[[1]][[2]]$marks %in% X$marks))
})

test_that("the formula of a study sees the sizes, within patterns and between them", {
  set.seed(1)
  X <- sized_pattern()
  X$marks <- round(X$marks * 2 + 0.5)
  template <- sized(strauss(0.045), 1)
  alone <- quiet_fit(X ~ x * log(marks), template)
  twice <- study_fit(list(a = X, b = X), template, by_trend(~ id + x * log(marks)))
  expect_within((coef(twice)[-2] - coef(alone)) / sqrt(diag(vcov(alone))), 0, 0.15)
  # With no interaction, the law of the sizes in a group is that of a loglinear model of the counts.
  sizes <- list(rep(1:3, c(30, 20, 10)), rep(1:3, c(10, 30, 40)))
  patterns <- lapply(sizes, function(marks) setmarks(uniform(length(marks), square(1)), marks))
  study <- as_table(patterns, group = gl(2, 1))
  counts <- data.frame(n = unlist(lapply(sizes, table)), group = gl(2, 3), size = 1:3)
  expected <- coef(glm(n ~ factor(size) + group + I((group == 2) * size), poisson, counts))[[5]]
  expect_within(
    coef(study_fit(pattern ~ group * marks, data = study))[["marks:group2"]], expected, 1e-3
  )
  expect_refusal(study_fit(list(X, X), template, by_scaling(~ id + x:marks)), "by_trend")
})

test_that("a study has an interval for its power, which more patterns make shorter", {
  set.seed(1)
  X <- sized_pattern()
  template <- sized(strauss(0.045))
  alone <- confint(quiet_fit(X, template), "power")
  copies <- study_fit(rep(list(X), 6), template)
  limits <- confint(copies, "power")
  expect_true(limits[1] <= copies$parameters$power && copies$parameters$power <= limits[2])
  expect_lt(diff(c(limits)), diff(c(alone)))
  expect_identical(utils::tail(tidy(copies)$term, 1), "power")
})

test_that("a comparison names place though the sizes follow the trend, and refuses bare points", {
  set.seed(1)
  X <- simulate(ipp_model(strauss(0.05, 700, 0.05), by_scaling(~x, 1.1)))[[1]]
  X <- setmarks(X, exp(1.1 * X$x + rnorm(X$n, 0, 0.3)))
  fit <- function(...) quiet_fit(X, ..., control = ipp_control(samples = 256))
  fits <- list(
    size = fit(sized(strauss(), 1), by_trend(~x)), place = fit(sized(strauss(), 0), by_scaling(~x))
  )
  comparison <- suppressMessages(ipp_compare(fits, nsim = 0))
  expect_identical(comparison$favoured, "place")
  expect_match(comparison$verdict, "follows place, and not size.*the same trend")
  bare <- suppressMessages(fit(strauss(0.05), by_scaling(~x)))
  expect_refusal(suppressMessages(ipp_compare(list(fits$size, bare))), "power = 0")
})

test_that("sized fits that were saved in format 9 give what they did", {
  set.seed(1)
  files <- list.files(test_path("fixtures", "format-9", "sizes"), full.names = TRUE)
  expect_length(files, 4)
  for (saved in lapply(files, readRDS)) {
    expect_equal(coef(saved$fit), saved$coefficients)
    expect_equal(predict(saved$fit, at = cbind(10, 10)), saved$trend)
    expect_output(print(saved$fit), "Sized")
    expect_length(simulate(saved$fit, 2, seed = 1), 2)
    expect_within(
      coef(suppressMessages(suppressWarnings(update(saved$fit)))), saved$coefficients, 0.1
    )
  }
})
