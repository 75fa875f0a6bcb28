test_that("all 20 rows of Baddeley, Møller and Waagepetersen's Table 1 have their intensity", {
  set.seed(1)
  log_alpha <- rep(c(4.96, 5.06, 5.18, 5.31, 5.47), each = 4)
  r <- rep(2:5 / 100, 5)
  first <- c(
    508, 519, 534, 527, 519, 532, 549, 540, 533, 546, 567, 557, 549, 564, 588, 577, 567, 585, 618,
    595
  ) / 100
  second <- -c(57, 41, 36, 16, 54, 40, 36, 16, 54, 40, 36, 16, 56, 39, 37, 16, 56, 39, 40, 15) / 100
  # Their second parameter counts ordered pairs. With no trend, every point of the square is kept.
  found <- mapply(function(r, first, second) {
    model <- ipp_model(strauss(r, exp(first), exp(2 * second)), by_thinning(~1))
    log(mean(counts_of(simulate(model, 800))))
  }, r, first, second)
  expect_within(found, log_alpha, 0.02)
})

test_that("a thinned Strauss pattern is spatstat's perfect one, thinned", {
  set.seed(2)
  model <- ipp_model(strauss(0.06, 200, 0.2), by_thinning(~x, -2, retention = 0.8), holed)
  theirs <- lapply(spatstat.random::rStrauss(200, 0.2, 0.06, nsim = 300), function(X) {
    X[runif(X$n) < 0.8 * exp(-2 * X$x)][holed]
  })
  for (method in c("mh", "exact")) {
    ours <- simulate(model, 600, method = method)
    for (feature in list(npoints, function(X) sum(X$x), function(X) sum(nndist(X) < 0.06))) {
      expect_same_mean(sapply(ours, feature), sapply(theirs, feature))
    }
  }
})

test_that("thinning a Poisson template gives the integral of the retention, in every space", {
  set.seed(3)
  for (space in test_solids[names(test_solids) != "four"]) {
    patterns <- simulate(ipp_model(no_interaction(60), by_thinning(~ I(x^2), -1, 0.5), space), 300)
    U <- oracle_uniform(space, 2e4)
    chance <- 0.5 * exp(-U$coords[, 1]^2 + max(space$low[1], 0)^2)
    expect_mean(
      counts_of(patterns), 60 * U$measure * mean(chance), 60 * U$measure * standard_error(chance)
    )
  }
})

test_that("given the kept points, the removed ones have their law under every template", {
  set.seed(4)
  window <- owin(c(0.1, 0.7), c(0.2, 0.8))
  features <- function(kept, removed) {
    c(removed$n, sum(removed$x), sum(crossdist(kept, removed) < 0.05), sum(nndist(removed) < 0.05))
  }
  for (template in test_templates) {
    model <- ipp_model(template, by_thinning(~x, -2, 0.9, margin = 0.2), window)
    whole <- ipp_model(template, space = owin(c(0.1, 0.9), c(0.2, 1)), boundary = "periodic")
    differences <- vapply(simulate(whole, 40), function(X) {
      X <- X[window]
      kept <- runif(X$n) < 0.9 * exp(-2 * (X$x - 0.1))
      drawn <- sim_removed(model, X[kept], control = ipp_control(steps = 5000))[[1]]
      features(X[kept], X[!kept]) - features(X[kept], drawn)
    }, numeric(4))
    for (k in 1:4) expect_mean(differences[k, ], 0, label = template$name)
  }
})

test_that("the kept points satisfy the Georgii-Nguyen-Zessin identity", {
  set.seed(5)
  expect_gnz(ipp_model(strauss(0.05, 250, 0.2), by_thinning(~x, -1.5)), 60)
})

test_that("the conditional intensity at a kept point is that without it", {
  set.seed(6)
  model <- ipp_model(strauss(0.2, 60, 0.3), by_thinning(~x, -2))
  X <- ppp(c(0.8, 0.3), c(0.5, 0.5))
  at_point <- conditional_intensity(model, X, X[1], nsim = 2000)
  without <- conditional_intensity(model, X[2], X[1], nsim = 2000)
  expect_estimate(c(at_point), c(without), sqrt(2) * attr(without, "mc_se"))
})

test_that("what a thinned model cannot do is refused", {
  model <- ipp_model(hard_core(0.05, 100), by_thinning(~x, 1))
  expect_refusal(simulate(model, n = 10), "thinned model cannot")
  expect_refusal(simulate(model, space = square(2)), "every point is kept")
  expect_refusal(sim_removed(model, pines), "forbids")
  expect_refusal(sim_removed(ipp_model(no_interaction(10)), pines), "removes no points")
  expect_refusal(by_thinning(~x, retention = 1.2), "`retention`")
  expect_refusal(
    ipp_model(no_interaction(1), by_thinning(~x, 1, c(0.5, 1))), "several values of `retention`"
  )
})
