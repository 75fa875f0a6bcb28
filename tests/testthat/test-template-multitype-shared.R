amacrine <- spatstat.data::amacrine
radii <- matrix(c(0.06, 0.04, 0.04, 0.07), 2)
strengths <- matrix(c(0.3, 0.9, 0.9, 0.5), 2)
paired <- multitype(strauss(), r = radii, beta = c(off = 120, on = 90), strength = strengths)

test_that("a shared part multiplies the density by its own factor for the unmarked points", {
  X <- amacrine[square(1)]
  set.seed(1)
  at <- cbind(runif(200), runif(200))
  shared <- list(
    strauss(0.05, gamma = 0.5), strauss_hard(0.05, 0.008, gamma = 1.4),
    geyer_saturation(0.08, 2, gamma = 1.3), random_cluster(0.06, gamma = 2),
    hybrid(hard_core(0.008), multiscale(c(0.03, 0.09), gamma = c(0.5, 0.8)))
  )
  for (mechanism in list(homogeneous(), by_scaling(~x, 0.5))) {
    intensity <- function(template, X) conditional_intensity(ipp_model(template, mechanism), X, at)
    for (part in shared) {
      factor <- intensity(with_parameters(part, list(beta = 1)), unmark(X)) /
        intensity(no_interaction(1), unmark(X))
      expect_equal(intensity(hybrid(part, paired), X), intensity(paired, X) * factor)
    }
  }
})

test_that("simulations with a shared part meet the Georgii-Nguyen-Zessin identity", {
  set.seed(1)
  model <- ipp_model(hybrid(hard_core(0.02), geyer_saturation(0.08, 2, gamma = 1.3), paired))
  patterns <- simulate(model, 150)
  residuals <- vapply(patterns, function(X) {
    c(table(marks(X))) - colMeans(conditional_intensity(model, X, cbind(runif(2000), runif(2000))))
  }, numeric(2))
  for (type in 1:2) expect_mean(residuals[type, ], 0)
  expect_gt(min(vapply(patterns, minnndist, 0)), 0.02)
})

test_that("fits with a shared part are those of ppm()", {
  local_spatstat()
  interactions <- list(
    Strauss(0.05), Hybrid(MultiStrauss(radii), Hardcore(0.005)),
    Hybrid(MultiStrauss(radii), Geyer(0.08, 2))
  )
  for (interaction in interactions) {
    ours <- coef(quiet_fit(amacrine ~ marks, interaction))
    theirs <- na.omit(coef(suppressMessages(ppm(amacrine ~ marks, interaction, nd = 330))))
    expect_within(ours, theirs + c(0, theirs[1], 0 * theirs[-(1:2)]), 0.03)
  }
  expect_message(quiet_fit(amacrine, MultiStrauss(radii)), "its own `beta`")
})

test_that("a strength that all types share is that of the unmarked pattern", {
  set.seed(1)
  typed <- ipp_fit(amacrine ~ marks, strauss(0.05), method = "likelihood")
  plain <- ipp_fit(unmark(amacrine), strauss(0.05), method = "likelihood")
  error <- sqrt(typed$mc_errors[["log_gamma"]]^2 + plain$mc_errors[["log_gamma"]]^2)
  expect_estimate(coef(typed)[["log_gamma"]], coef(plain)[["log_gamma"]], error)
  expect_estimate(typed$log_ratio, plain$log_ratio, sqrt(typed$mc_se^2 + plain$mc_se^2))
  expect_output(print(typed), "Whatever their types, points repel up to 0.05")
  expect_equal(anova(ipp_fit(amacrine ~ marks), typed)$Df[2], 1)
  expect_gt(drawn(plot(typed, "interaction")), 5)
  profiled <- quiet_fit(amacrine ~ marks, strauss())
  expect_equal(profiled$parameters$r, quiet_fit(unmark(amacrine), strauss())$parameters$r)
})

test_that("a hybrid with types refuses what cannot be estimated or joined", {
  typed <- multitype(strauss(0.05))
  expect_refusal(ipp_fit(amacrine, hybrid(strauss(0.05), typed)), "count the same pairs")
  expect_refusal(hybrid(typed, typed), "one part with types")
  expect_refusal(hybrid(area_interaction(0.05), typed), "area_interaction")
  expect_refusal(ipp_model(hybrid(strauss(0.03), paired)), "strauss_gamma")
})

test_that("each pair of types gets its own hard core, as in spatstat", {
  local_spatstat()
  fit <- quiet_fit(amacrine ~ marks, MultiHard())
  expect_equal(
    fit$parameters$r, ppm(amacrine ~ marks, MultiHard())$interaction$par$hradii, ignore_attr = TRUE
  )
  expect_within(fit$parameters$r[c(1, 2, 4)], c(0.0247, 0.0083, 0.0320), 5e-5)
  expect_equal(parameter_count(fit), 5)
  both <- quiet_fit(amacrine ~ marks, MultiStraussHard(radii))
  expect_equal(both$parameters$hc, fit$parameters$r)
  expect_equal(
    quiet_fit(amacrine, multitype(hard_core()))$parameters$r, 0.0084 * 294 / 295, tolerance = 1e-3
  )
  expect_refusal(
    ipp_fit(amacrine ~ marks, MultiHard(matrix(0.01, 2, 2))), '"off", "on" is 0.01.*0.0084 apart'
  )
  expect_refusal(
    ipp_fit(amacrine ~ marks, MultiStraussHard(radii / 2.5)), '"off", "off" must be above'
  )
})

test_that("the least distances between types are found in a mechanism's own distance", {
  X <- amacrine[square(1)]
  fit <- quiet_fit(X, multitype(hard_core(), by_pair = TRUE), by_transformation(~x, 1))
  back <- back_transform(X, fit)
  least <- apply(nndist(back, by = marks(back)), 2, tapply, marks(back), min)
  rarer <- outer(c(table(marks(X))), c(table(marks(X))), pmin)
  expect_equal(fit$parameters$r, least * rarer / (rarer + 1))
  lone <- setmarks(X, factor(replace(as.character(marks(X)), 1, "lone")))
  cores <- quiet_fit(lone, multitype(hard_core(), by_pair = TRUE))$parameters$r
  expect_equal(which(is.na(cores)), 1)
})

test_that("each pair of types gets its own range", {
  set.seed(1)
  truth <- matrix(c(0.02, 0.04, 0.04, 0.06), 2)
  template <- multitype(strauss(), r = truth, beta = c(400, 400), strength = matrix(0.2, 2, 2))
  X <- simulate(ipp_model(template, space = square(2)))[[1]]
  fit <- quiet_fit(X, multitype(strauss(1:8 / 100), by_pair = TRUE))
  expect_equal(fit$parameters$r, truth, ignore_attr = TRUE)
  expect_equal(coef(fit), coef(quiet_fit(X, multitype(strauss(), r = truth))), tolerance = 1e-3)
  expect_equal(parameter_count(fit), 2 + 3 + 3)
  expect_output(print(fit), "take the estimated `r` as known")
  expect_true(all(is.finite(vcov(fit, nsim = 10, bootstrap = TRUE))))
  expect_refusal(multitype(hybrid(strauss(), geyer_saturation()), by_pair = TRUE), "has several")
})
