# The variance of Coeurjolly and Rubak, by leaving points out of `statistic`, a function of the
# points that are kept. `design` has a row a point, and `pairs` a row for each that may interact.
oracle_variance <- function(statistic, psi, design, used, pairs) {
  all <- seq_len(nrow(design))
  whole <- statistic(all)
  without <- lapply(all, function(i) statistic(all[-i]))
  score <- function(i, change) c(1, change, design[i, ])
  first <- Reduce(`+`, lapply(which(used), function(i) tcrossprod(score(i, whole - without[[i]]))))
  spread <- first
  for (k in which(used[pairs[, 1]] & used[pairs[, 2]])) {
    i <- pairs[k, 1]
    j <- pairs[k, 2]
    neither <- statistic(all[-c(i, j)])
    shared <- whole - without[[i]] - without[[j]] + neither
    cross <- outer(score(i, without[[j]] - neither), score(j, without[[i]] - neither))
    spread <- spread + (cross + t(cross)) * expm1(-sum(psi * shared)) +
      2 * tcrossprod(c(0, shared, 0 * design[i, ]))
  }
  solve(first, t(solve(first, spread)))
}

near_pairs <- function(d, reach) which(d <= reach & upper.tri(d), arr.ind = TRUE)

rough_control <- ipp_control(samples = 256, quadrature = 100)

test_that("the pines have spatstat's standard errors, with no simulation", {
  fit <- ipp_fit(pines, strauss(0.02), by_trend(~ x + y))
  set.seed(1)
  before <- .Random.seed
  variance <- vcov(fit)
  expect_output(print(fit), "gamma +0.37\\d* +\\(95%: 0.19\\d to 0.72\\d\\)")
  expect_identical(.Random.seed, before)
  expect_equal(attr(variance, "method"), "innovations")
  # spatstat's intercept is the log activity at the origin.
  theta <- coef(fit)[c("x", "y")]
  origin <- c(1, 0, 1 / theta + 1 / expm1(-theta))
  errors <- sqrt(c(origin %*% variance %*% origin, diag(variance)[-1]))
  expect_ratio(errors, c(0.239, 0.339, 0.308, 0.263), 0.005)
  far <- shift(rescale(pines, 1 / 1000), c(5e5, 4e6))
  moved <- vcov(ipp_fit(far, strauss(20), by_trend(~ x + y)))
  expect_ratio(diag(moved) * c(1, 1, 1e6, 1e6), diag(variance), 0.01)
})

test_that("the closed formula agrees with leaving points out", {
  X <- adults[holed]
  d <- pairdist(X)
  counts <- list(
    function(d) sum(pmin(rowSums(d <= 0.04) - 1, 2)),
    function(d) c(sum(d <= 0.03) - nrow(d), sum(d > 0.03 & d <= 0.06)) / 2
  )
  templates <- list(geyer_saturation(0.04, 2), multiscale(c(0.03, 0.06)))
  for (k in 1:2) {
    fit <- quiet_fit(X, templates[[k]], by_trend(~x))
    weight <- as.im(function(x, y) exp(coef(fit)[["x"]] * x), holed, dimyx = 400)
    centre <- mean(weight * as.im(function(x, y) x, holed, dimyx = 400)) / mean(weight)
    expected <- oracle_variance(
      function(kept) counts[[k]](d[kept, kept]), coef(fit)[1 + seq_len(k)], cbind(X$x - centre),
      bdist.points(X) >= fit$border, near_pairs(d, 0.08)
    )
    expect_ratio(diag(vcov(fit)), diag(expected), 0.005)
  }
})

test_that("it does so for areas and for scaled distances, where theta is known", {
  X <- pines[square(0.45)]
  cases <- list(
    list(area_interaction(0.025), by_transformation(~x, 1), reach = 0.07),
    list(geyer_saturation(0.05, 1), by_scaling(~x, 1), reach = 0.135)
  )
  for (case in cases) {
    fit <- ipp_fit(X, case[[1]], case[[2]], border = 0)
    expected <- oracle_variance(
      function(kept) ipp_statistic(fit, X[kept]), coef(fit)[[2]], matrix(0, X$n, 0),
      rep(TRUE, X$n), near_pairs(pairdist(X), case$reach)
    )
    expect_ratio(vcov(fit)[1:2, 1:2], expected, 1e-6)
    expect_equal(vcov(fit)[3, 3], 0)
  }
})

test_that("fits that the formula does not cover are bootstrapped", {
  quick <- ipp_control(quadrature = 48)
  method_of <- function(...) {
    attr(suppressWarnings(vcov(ipp_fit(pines, ..., control = quick), nsim = 10)), "method")
  }
  set.seed(2)
  expect_equal(method_of(strauss(0.03, beta = 250), by_trend(~x)), "innovations")
  expect_equal(method_of(strauss(0.03), by_scaling(~x)), "bootstrap")
  expect_equal(method_of(strauss(0.03), by_scaling(~x), joint = TRUE), "bootstrap")
  expect_equal(method_of(strauss(0.03), by_pair_scaling(~x)), "bootstrap")
  expect_equal(method_of(hard_core(), by_transformation(~x)), "bootstrap")
  expect_equal(method_of(strauss(0.03), by_trend(smooth_trend(0.3))), "bootstrap")
  expect_equal(method_of(strauss(0.03), by_scaling(smooth_trend(0.3))), "bootstrap")
  expect_equal(method_of(strauss(0.03), conditional = TRUE), "bootstrap")
  expect_equal(method_of(strauss_hard(0.03, 0.005)), "innovations")
  expect_equal(method_of(random_cluster(0.03)), "bootstrap")
  expect_equal(method_of(strauss(0.013)), "innovations")
  packed <- quiet_fit(spatstat.data::cells, hard_core())
  expect_equal(attr(suppressWarnings(vcov(packed, nsim = 10)), "method"), "bootstrap")
})

test_that("with few close pairs gamma has the limits of a Poisson count", {
  # With a short range the number of pairs is Poisson, with mean gamma times `expected`.
  set.seed(3)
  X <- spatstat.random::rSSI(0.006, 400)
  expected <- choose(400, 2) * pi * 0.005^2
  for (method in c("pseudolikelihood", "likelihood")) {
    fit <- quiet_fit(X, strauss(0.005), method = method, control = ipp_control(samples = 256))
    limits <- exp(confint(fit, "log_gamma", nsim = 10))
    expect_equal(limits[1], 0)
    expect_ratio(limits[2], -log(0.025) / expected, 0.06)
    expect_output(print(fit), "gamma +0 +\\(95%: 0 to 0.5")
  }
  twins <- shift(X[order(-bdist.points(X))[1:2]], c(0.001, 0))
  Y <- superimpose(X, coords(twins), W = Window(X))
  limits <- exp(confint(ipp_fit(Y, strauss(0.005)), "log_gamma", level = 0.9, nsim = 10))
  deviance <- function(mean) 2 * (mean - 2 + 2 * log(2 / mean)) - qchisq(0.9, 1)
  means <- c(uniroot(deviance, c(0.01, 2))$root, uniroot(deviance, c(2, 20))$root)
  expect_ratio(c(limits), means / expected, 0.08)
})

test_that("a profile widens the intervals, unless its best range stands alone", {
  set.seed(4)
  X <- simulate(ipp_model(geyer_saturation(0.04, 2, 120, 1.4)))[[1]]
  fit <- ipp_fit(X, geyer_saturation(seq(0.03, 0.05, 0.0025), 1:4))
  known <- update(fit, geyer_saturation(fit$parameters$r, fit$parameters$sat), border = fit$border)
  expect_true(all(diag(vcov(fit)) > 1.05 * diag(vcov(known))))
  expect_true(all(confint(fit)[, 1] <= confint(known)[, 1] + 0.01))
  expect_gt(diff(confint(fit)[2, ]), 1.1 * diff(confint(known)[2, ]))
  expect_output(print(fit), "allow for the choice of `r` and `sat`")
  X <- simulate(ipp_model(strauss(0.04, 900, 0.2)))[[1]]
  fit <- ipp_fit(X, strauss(c(0.02, 0.04, 0.06)))
  known <- update(fit, strauss(0.04), border = fit$border)
  expect_within(c(confint(fit)), c(confint(known)), 0.01)
})

test_that("the best of many ranges does not find repulsion in Poisson patterns", {
  set.seed(5)
  quick <- ipp_control(quadrature = 64)
  found <- vapply(simulate(ipp_model(no_interaction(100)), 30), function(X) {
    fit <- quiet_fit(X, strauss(seq(0.01, 0.1, 0.0075)), control = quick)
    fit_intervals(fit, variance_matrix(fit, new_variance_estimate("none", 0)), 0.95)[2, 2] < 0
  }, TRUE)
  # Intervals of no width would all exclude 1, but for the test over the whole profile.
  expect_lte(sum(found), qbinom(0.9999, 30, 0.05))
})

test_that("a likelihood fit allows for the range that the pseudolikelihood chose", {
  set.seed(6)
  X <- simulate(ipp_model(area_interaction(0.04, 250, 4)))[[1]]
  fit <- ipp_fit(X, geyer_saturation(sat = 1), method = "likelihood", control = rough_control)
  variance <- vcov(fit)
  expect_equal(attr(variance, "profiled"), "r")
  expect_true(all(diag(variance) > 1.02 * diag(fit$variance)))
})

test_that("bands that were chosen from the data have intervals, and are said to be known", {
  fit <- quiet_fit(adults, multiscale())
  expect_output(print(fit), "take the estimated `breaks` as known")
  limits <- suppressWarnings(confint(fit, nsim = 10, seed = 1))
  expect_true(all(limits[, 1] <= coef(fit) & coef(fit) < limits[, 2] + 1e-9))
})

test_that("a pattern near jamming is not given a confident limit", {
  lattice <- as.ppp(gridcentres(square(1), 7, 7), square(1))
  fit <- quiet_fit(lattice, strauss(0.098), control = rough_control)
  expect_false(any(grepl("95%", capture.output(print(fit)))))
  unknown <- variance_matrix(fit, new_variance_estimate("none", NA))
  expect_warning(fit_intervals(fit, unknown, 0.95), "tightly packed")
})

test_that("a saturation is not blamed for ranges that only the chosen one tried", {
  rows <- data.frame(r = c(2.4, 1:3, 1:3), sat = c(2, 2, 2, 2, 3, 3, 3))
  expect_equal(grid_deviances(rows, c(0, 9, 3, 5, 10, 4, 2)), c(0, 9, 3, 5, 7, 1, 0))
})

test_that("a hard core adds to the variance the activity of the places that one point forbids", {
  X <- pines[holed]
  fit <- quiet_fit(X, hard_core(0.014))
  places <- as.ppp(midpoints(700), square(1))[holed]
  places <- places[bdist.points(places) >= 0.014]
  used <- bdist.points(X) >= 0.014
  near <- nncross(places, X, k = 1:2)
  alone <- near$dist.1 < 0.014 & near$dist.2 >= 0.014 & used[near$which.1]
  added <- sum(used)^2 * vcov(fit)[1] - sum(used)
  expect_ratio(added, fit$parameters$beta * sum(alone) / 700^2, 0.02)
})
