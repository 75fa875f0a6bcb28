repulsion <- strauss(0.05, 250, 0.3)

test_that("every template satisfies the GNZ identity under every mechanism", {
  set.seed(1)
  for (mechanism in test_mechanisms) {
    for (template in templates_for(mechanism)) expect_gnz(ipp_model(template, mechanism), 100)
  }
})

test_that("the GNZ check sees an activity that is 10% off", {
  set.seed(2)
  patterns <- simulate(ipp_model(repulsion), 150)
  residuals <- gnz_residuals(ipp_model(strauss(0.05, 275, 0.3)), patterns)
  expect_failure(expect_mean(residuals[1, ], 0))
})

test_that("the GNZ identity holds on polygons, masks and the torus, and with images", {
  set.seed(3)
  image <- as.im(function(x, y) 1 + 3 * x * y, square(1), dimyx = 20)
  for (template in test_templates[c(2, 7)]) {
    expect_gnz(ipp_model(template, by_scaling(~x, 0.7), holed), 100)
    expect_gnz(ipp_model(template, by_trend(image), as.mask(holed, dimyx = 40)), 100)
    expect_gnz(ipp_model(template, by_trend(~y, 1), boundary = "periodic"), 100)
  }
  expect_gnz(ipp_model(repulsion, by_scaling(image)))
  expect_gnz(ipp_model(repulsion, by_scaling(function(x, y) 1.2 + sin(6 * x))))
})

test_that("mean counts match an independent program", {
  mean_count <- function(template, mechanism) {
    counts_of(simulate(ipp_model(template, mechanism), 2000, seed = 4))
  }
  # The references are rounded to 0.1 and have a Monte Carlo error of about that size.
  expect_mean(mean_count(repulsion, homogeneous()), 122.1, 0.1)
  for (theta in c(0.25, 1, 1.5)) {
    expect_mean(mean_count(repulsion, by_scaling(~x, theta)), 122.1, 0.1)
  }
  expect_mean(mean_count(strauss(0.05, 200, 0.01), by_trend(~x, -3)), 77.6, 0.1)
  for (mechanism in list(by_transformation(~x, -3), by_pair_scaling(~x, -3))) {
    expect_mean(mean_count(strauss(0.05, 200, 0.01), mechanism), 88.8, 0.1)
  }
})

test_that("Strauss patterns agree in distribution with spatstat's perfect ones", {
  set.seed(5)
  perfect <- spatstat.random::rStrauss(150, 0.3, 0.05, square(1), expand = FALSE, nsim = 1000)
  ours <- simulate(ipp_model(strauss(0.05, 150, 0.3)), 2000)
  describe <- function(X) {
    c(X$n, sum(pairdist(X) <= 0.05) - X$n, mean(nndist(X)), mean(bdist.points(X)))
  }
  a <- vapply(ours, describe, numeric(4))
  b <- vapply(perfect, describe, numeric(4))
  for (k in 1:4) {
    expect_same_mean(a[k, ], b[k, ])
    expect_same_mean((a[k, ] - mean(a[k, ]))^2, (b[k, ] - mean(b[k, ]))^2)
  }
  expect_gt(stats::ks.test(a[3, ], b[3, ])$p.value, 1e-4)
})

test_that("Strauss on the torus has a known intensity in the limit of a long range", {
  # Every pair is close, so P(n) is proportional to beta^n gamma^(n (n - 1) / 2) / n!.
  n <- 0:60
  law <- exp(n * log(12) + choose(n, 2) * log(0.9) - lfactorial(n))
  counts <- counts_of(simulate(ipp_model(strauss(1, 12, 0.9), boundary = "periodic"), 4000, 6))
  expect_mean(counts, weighted.mean(n, law))
  expect_mean(counts^2, weighted.mean(n^2, law))
})

test_that("with n fixed, two points are close as often as the density says", {
  r <- 0.3
  close <- pi * r^2 - 8 * r^3 / 3 + r^4 / 2
  for (gamma in c(0.3, 4)) {
    patterns <- simulate(ipp_model(strauss(r, 1, gamma)), 3000, seed = 7, n = 2)
    expect_true(all(counts_of(patterns) == 2))
    is_close <- vapply(patterns, function(X) pairdist(X)[1, 2] <= r, TRUE)
    expect_mean(is_close, gamma * close / (gamma * close + 1 - close))
  }
})

test_that("the default run is long enough for a dense hard core", {
  model <- ipp_model(hard_core(0.1, 3000))
  usual <- simulate(model, 200, seed = 8)
  long <- simulate(model, 100, seed = 9, control = ipp_control(steps = 8 * attr(usual, "steps")))
  expect_gt(mean(counts_of(usual)) * pi * 0.05^2, 0.5)
  expect_same_mean(counts_of(usual), counts_of(long))
  expect_gte(min(vapply(usual, minnndist, 0)), 0.1)
})

test_that("the default run grows with the problem", {
  steps <- function(...) attr(simulate(ipp_model(...), seed = 1), "steps")
  expect_gt(steps(repulsion, space = square(5)), 8 * steps(repulsion))
  expect_gt(steps(hard_core(0.05, 5000)), 2 * steps(hard_core(0.05, 200)))
})

test_that("a crowded hard core with n fixed is packed, and an impossible one is refused", {
  model <- ipp_model(hard_core(0.1, 1))
  expect_gte(minnndist(simulate(model, n = 80, seed = 1)[[1]]), 0.1)
  expect_refusal(simulate(model, n = 200), "Lower `n`", "inhompp_error_cannot_pack")
})

test_that("`expand` keeps alpha and removes the effect of the edge", {
  larger <- grow.rectangle(square(1), 0.25)
  poisson <- ipp_model(no_interaction(100), by_scaling(~x, 1))
  expect_mean(counts_of(simulate(poisson, 1000, seed = 10, expand = larger)), 100)
  template <- strauss(0.1, 200, 0.1)
  clipped <- simulate(ipp_model(template), 600, seed = 11, expand = larger)
  expect_equal(Window(clipped[[1]]), square(1))
  torus <- simulate(ipp_model(template, boundary = "periodic"), 600, seed = 12)
  expect_same_mean(counts_of(clipped), counts_of(torus))
  expect_failure(
    expect_same_mean(counts_of(simulate(ipp_model(template), 600, 13)), counts_of(torus))
  )
  expect_refusal(simulate(poisson, expand = square(0.5)), "must contain")
})

test_that("vector and scalar instructions give the same patterns", {
  for (template in test_templates[-1]) {
    model <- ipp_model(template, by_scaling(~x, 1))
    expect_identical(
      simulate(model, 2, seed = 1, control = ipp_control(vectorise = FALSE)),
      simulate(model, 2, seed = 1)
    )
  }
})

test_that("a seed leaves R's generator alone, and the result is always a list", {
  set.seed(1)
  before <- .Random.seed
  patterns <- simulate(ipp_model(repulsion), seed = 3)
  expect_identical(.Random.seed, before)
  expect_s3_class(patterns, "solist")
  expect_identical(simulate(ipp_model(repulsion), 3, seed = 3)[[1]], patterns[[1]])
  expect_equal(counts_of(simulate(ipp_model(strauss(0.05, 1e-9, 0.5)), 2)), c(0, 0))
})

test_that("models with no density, or too many points, are refused", {
  expect_refusal(simulate(ipp_model(strauss(0.05, 100, 1.5))), "no density.*geyer_saturation")
  expect_refusal(
    simulate(ipp_model(no_interaction(1e12))), "points", "inhompp_error_too_many_points"
  )
  expect_refusal(
    simulate(ipp_model(strauss(0.05, 1e300, 0.3))), "no chain", "inhompp_error_too_many_points"
  )
  expect_refusal(simulate(ipp_model(repulsion), nsim = 0), "`nsim` must be")
  expect_refusal(simulate(ipp_model(repulsion), nsmi = 2), "Unknown argument")
  expect_warning(
    simulate(ipp_model(repulsion), control = ipp_control(steps = 50)),
    class = "inhompp_warning_mixing"
  )
})

test_that("exact and Metropolis-Hastings draws agree in distribution", {
  templates <- list(
    strauss(0.07, 100, 0.3), hard_core(0.05, 100), strauss_hard(0.08, 0.03, 80, 0.6),
    multiscale(c(0.03, 0.07), 100, c(0.2, 0.7)), strauss(0.07, 100, 0.3)
  )
  models <- c(
    Map(ipp_model, templates, test_mechanisms),
    list(ipp_model(strauss(0.3, 6, 0.2), by_trend(~z, 1), sphere_space()))
  )
  describe <- function(X) {
    c(npoints(X), npoints(X)^2, sum(coords_of(X)), sum(dist(coords_of(X)) < 0.1))
  }
  for (model in models) {
    exact <- vapply(simulate(model, 600, seed = 14, method = "exact"), describe, numeric(4))
    chain <- vapply(simulate(model, 600, seed = 15), describe, numeric(4))
    for (k in 1:4) expect_same_mean(exact[k, ], chain[k, ])
  }
})

test_that("the exact sampler says where it cannot run or will not coalesce", {
  exact <- function(template, ...) simulate(ipp_model(template), method = "exact", seed = 1, ...)
  expect_refusal(exact(hard_core(0.1, 2000)), "too crowded", "inhompp_error_no_coalescence")
  expect_refusal(exact(geyer_saturation(0.05, 2, 50, 0.5)), "pairwise")
  expect_refusal(exact(strauss_hard(0.05, 0.02, 50, 2)), "pairwise")
  expect_refusal(exact(repulsion, n = 10), "free")
})
