quick <- ipp_control(samples = 512)

test_that("the mechanism that made a pattern comes first, and the Poisson row is the closed form", {
  set.seed(1)
  X <- simulate(ipp_model(strauss(0.05, 400, 0.05), by_scaling(~x, 1.2)))[[1]]
  result <- ipp_compare(
    X, strauss(0.05), ~x, c("trend", "scaling", "homogeneous", "poisson"),
    control = quick, nsim = 39
  )
  table <- result$table
  expect_equal(table$mechanism[1], "scaling")
  expect_equal(names(result$fits), table$mechanism)
  expect_match(result$verdict, "favour scaling")
  expect_equal(table$aic, sort(2 * table$df - 2 * table$loglik))
  profile <- function(t) t * sum(X$x) + X$n * log(X$n * t / expm1(t)) - X$n + 1
  poisson <- table[table$mechanism == "poisson", ]
  expect_equal(poisson$loglik, optimize(profile, c(-5, -0.1), maximum = TRUE)$objective)
  expect_equal(c(poisson$mc_se, poisson$df), c(0, 2))
  expect_lte(poisson$p_value, 0.05)
  expect_output(print(result), "favour scaling")
  expect_gt(drawn(plot(result, nsim = 9)), 100)
})

test_that("with theta at 0 the Markov mechanisms tie", {
  set.seed(2)
  flat <- lapply(
    list(by_trend, by_transformation, by_scaling, by_pair_scaling), function(make) make(~x, 0)
  )
  result <- ipp_compare(
    pines, strauss(0.02), mechanisms = c(flat, list(homogeneous())), control = quick, nsim = 0
  )
  table <- result$table
  for (k in 2:5) expect_estimate(
    table$loglik[k], table$loglik[1], sqrt(table$mc_se[k]^2 + table$mc_se[1]^2)
  )
  expect_match(result$verdict, "cannot tell")
})

test_that("a lead within Monte Carlo error is not ranked as real", {
  fit <- ipp_fit(pines, strauss(0.02), method = "likelihood")
  shifted <- function(gain, error) {
    fit$profile$objective <- fit$profile$objective + gain
    fit$mc_se <- error
    fit
  }
  result <- ipp_compare(list(a = shifted(0, 1), b = shifted(2, 1), c = shifted(-20, 1)), nsim = 0)
  expect_equal(result$table$rank, c(1, 1, 3))
  expect_match(result$verdict, "cannot tell b and a apart. Monte Carlo error.*against c")
  expect_match(
    ipp_compare(list(a = shifted(0, 0.1), b = shifted(2, 0.1)), nsim = 0)$verdict, "favour b"
  )
})

test_that("a profiled range counts, and a mechanism that fails has a row that says why", {
  set.seed(3)
  result <- ipp_compare(
    spatstat.data::japanesepines, area_interaction(), ~x, c("pair_scaling", "trend"),
    control = ipp_control(samples = 256), nsim = 0
  )
  expect_equal(result$table$df, c(4, NA))
  expect_match(result$table$note[2], "has no areas")
  expect_equal(names(result$fits), "trend")
  expect_refusal(ipp_compare(pines, strauss(0.02), ~elev), "`elev`")
  expect_refusal(ipp_compare(pines, strauss(0.02), ~x, borders = 1), "Unknown argument")
})

test_that("fits that are not comparable are refused, and pseudolikelihood fits are redone", {
  set.seed(4)
  fit <- ipp_fit(pines, strauss(0.02), control = quick)
  refused <- function(other, cause) {
    expect_refusal(
      suppressMessages(ipp_compare(list(fit, other))), cause, "inhompp_error_incomparable"
    )
  }
  refused(update(fit, adults, no_interaction()), "other data")
  refused(update(fit, ppp(pines$x, pines$y, window = square(1.1))), "another window")
  refused(update(fit, border = 0.1), "different borders")
  refused(update(fit, conditional = TRUE), "conditional")
  refused(update(fit, smooth_trend(0.3)), "estimated surface")
  expect_message(result <- ipp_compare(list(fit, ipp_fit(pines)), nsim = 0), "1 fit is done again")
  expect_equal(result$table$mechanism, c("homogeneous", "poisson"))
  expect_equal(result$fits[[1]]$method, "likelihood")
})

test_that("a turned map keeps its ranking, and every row sees the outside", {
  set.seed(5)
  X <- simulate(ipp_model(strauss(0.05, 300, 0.05), by_transformation(~x, log(10))))[[1]]
  results <- lapply(list(X, rotate(X, pi / 4)), function(X) {
    ipp_compare(X, strauss(), ~ x + y, c("transformation", "scaling"), control = quick, nsim = 0)
  })
  for (result in results) {
    expect_equal(result$favoured, "transformation")
    expect_equal(result$table$df, c(7, 5))
    expect_equal(result$fits$scaling$model$boundary, "clipped")
  }
  tables <- lapply(results, `[[`, "table")
  errors <- sqrt(tables[[1]]$mc_se^2 + tables[[2]]$mc_se^2)
  for (k in 1:2) expect_estimate(tables[[1]]$loglik[k], tables[[2]]$loglik[k], errors[k])
})

test_that("a range that the data reject decides nothing", {
  set.seed(6)
  X <- simulate(ipp_model(strauss(0.03, 800, 0.1), by_trend(~x, log(10))))[[1]]
  result <- ipp_compare(X, strauss(0.0375), ~x, c("trend", "scaling"), control = quick, nsim = 0)
  expect_match(result$verdict, "^The data reject the `r` that was given: at 0.0(29|3 |30)")
  expect_no_match(result$verdict, "favour")
  expect_true(is.na(result$favoured))
})

test_that("a verdict says first that the check rejects the row that it favours", {
  set.seed(7)
  X <- unique(sim_neyman_scott(100, 6, 0.01)[[1]])
  X <- X[runif(X$n) < exp(-2 * X$x)]
  fits <- suppressWarnings(list(flat = ipp_fit(X), sloped = ipp_fit(X, mechanism = by_trend(~x))))
  expect_match(
    ipp_compare(fits)$verdict, "^The envelope test rejects sloped.*favour sloped"
  )
})

test_that("a row that runs out of steps says so, and the others are still compared", {
  compare <- function() {
    ipp_compare(pines, strauss(0.02), ~x, c("poisson", "thinning"), nsim = 0, seed = 1)
  }
  table <- within_steps(1e5, compare())$value$table
  expect_equal(is.na(table$loglik), c(FALSE, TRUE))
  expect_match(table$note[2], "ran out of the steps")
})
