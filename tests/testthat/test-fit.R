# spatstat's fit with a fine grid. Its data points get almost no weight, so it is near the limit.
fine_ppm <- function(X, trend, interaction, border, side = 300, ...) {
  grid <- as.ppp(gridcentres(Frame(X), side, side), Frame(X))[Window(X)]
  weights <- c(rep(1e-10, X$n), rep(area(Frame(X)) / side^2, grid$n))
  scheme <- quad(X, grid, weights)
  coef(suppressMessages(spatstat.model::ppm(scheme, trend, interaction, rbord = border, ...)))
}

test_that("the Japanese pines fit is at the exact limit by default", {
  fit <- ipp_fit(pines, strauss(0.02), by_trend(~ x + y))
  expect_ratio(fit$parameters$gamma, 0.3718, 0.01)
  expect_within(fit$parameters$theta, c(0.0854, 0.2499), 0.005)
  expect_true(fit$converged)
  expect_named(coef(fit), c("log_beta", "log_gamma", "x", "y"))
})

test_that("each template agrees with ppm on a fine quadrature", {
  # These ranges avoid the ties of a pattern that was recorded to the centimetre.
  cases <- list(
    spatstat.model::StraussHard(0.0404, 0.0021), spatstat.model::PairPiece(c(0.0154, 0.0204)),
    spatstat.model::Geyer(0.0404, 2), spatstat.model::Hardcore(0.0021)
  )
  for (interaction in cases) {
    fit <- ipp_fit(pines, interaction, by_trend(~y), border = 0.1)
    theirs <- fine_ppm(pines, ~y, interaction, 0.1)
    ours <- coef(fit)
    ours <- c(ours[1] + log(fit$parameters$alpha), ours["y"], ours[-c(1, length(ours))])
    expect_within(ours, theirs, 0.01)
  }
})

test_that("area-interaction with theta = 0 agrees with ppm on a fine quadrature", {
  theirs <- fine_ppm(pines, ~1, spatstat.model::AreaInter(0.03), 0.06, side = 100)
  for (mechanism in list(homogeneous(), by_scaling(~x, 0), by_scaling(~x, 1e-6))) {
    ours <- coef(ipp_fit(pines, area_interaction(0.03), mechanism))
    expect_within(c(ours[1] - ours[2], ours[2]), theirs, 0.01)
  }
})

test_that("polygons, masks and the torus agree with ppm", {
  interaction <- spatstat.model::Strauss(0.0304)
  for (space in list(holed, as.mask(holed, dimyx = 50))) {
    X <- pines[space]
    theirs <- fine_ppm(X[as.polygonal(space)], ~1, interaction, 0.0304)
    expect_within(coef(ipp_fit(X, interaction)), theirs, 0.01)
  }
  theirs <- fine_ppm(pines, ~1, interaction, 0, correction = "periodic", side = 200)
  expect_within(coef(ipp_fit(pines, interaction, boundary = "periodic")), theirs, 0.01)
})

test_that("a scaled fit maximises the pseudolikelihood of the definition", {
  geometry <- test_geometries[[3]]
  X <- simulate(ipp_model(strauss(0.05, 250, 0.3), test_mechanisms[[3]]), seed = 1)[[1]]
  fit <- ipp_fit(X, strauss(0.05), test_mechanisms[[3]], border = 0)
  grid <- midpoints(300)
  neighbours <- 0
  for (i in seq_len(X$n)) {
    neighbours <- neighbours + (oracle_length(geometry, X$x[i], X$y[i], grid$x, grid$y, 2) <= 0.05)
  }
  mass <- geometry$weight(grid$x, grid$y) / 300^2
  mean_count <- sum(oracle_distances(geometry, X) <= 0.05) / X$n
  score <- function(gamma) weighted.mean(neighbours, mass * gamma^neighbours) - mean_count
  gamma <- uniroot(score, c(0.01, 1), tol = 1e-9)$root
  expect_within(coef(fit)[1:2], log(c(X$n / sum(mass * gamma^neighbours), gamma)), 0.01)
  expect_equal(update(fit, border = 0.08)$used, sum(oracle_clearance(geometry, X) >= 0.08))
})

test_that("known parameters are recovered from scaled patterns, in two steps and jointly", {
  recover <- function(truth, free, nsim, ...) {
    patterns <- simulate(ipp_model(truth, by_scaling(~x, 1), square(1)), nsim, seed = 2)
    vapply(patterns, function(X) coef(ipp_fit(X, free, by_scaling(~x), ...)), numeric(3))
  }
  cases <- list(
    list(recover(strauss(0.02, 1500, 0.4), strauss(0.02), 40), c(log(1500), log(0.4), 1)),
    list(
      recover(strauss(0.03, 700, 0.4), strauss(0.03), 12, joint = TRUE), c(log(700), log(0.4), 1)
    ),
    list(
      recover(area_interaction(0.02, 900, 4), area_interaction(0.02), 20), c(log(900), log(4), 1)
    )
  )
  for (case in cases) {
    for (k in 1:3) expect_mean(case[[1]][k, ], case[[2]][k])
  }
})

test_that("the joint fit is at least as good as the two-step one", {
  fit <- ipp_fit(pines, strauss(0.02), by_scaling(~ x + y))
  joint <- update(fit, joint = TRUE)
  expect_gt(joint$profile$objective, fit$profile$objective)
  expect_output(print(joint), "joint\\s+pseudolikelihood")
})

test_that("a profile fits every candidate on one border and keeps the best", {
  radii <- c(0.015, 0.02, 0.025)
  fit <- ipp_fit(pines, strauss(radii), by_trend(~x))
  single <- lapply(radii, function(r) {
    ipp_fit(pines, strauss(r), by_trend(~x), border = 0.025)$profile
  })
  expect_equal(fit$profile, do.call(rbind, single))
  expect_equal(fit$parameters$r, radii[which.max(fit$profile$objective)])
  X <- simulate(ipp_model(strauss(0.03, 900, 0.2)), seed = 3)[[1]]
  expect_within(ipp_fit(X, strauss())$parameters$r, 0.03, 0.003)
  expect_equal(nrow(ipp_fit(pines, geyer_saturation(c(0.02, 0.04), 1:3))$profile), 6)
})

test_that("a parameter that is given is held fixed", {
  free <- ipp_fit(pines, strauss(0.02), by_trend(~x))
  p <- free$parameters
  held <- list(
    update(free, strauss(0.02, gamma = p$gamma)), update(free, strauss(0.02, beta = p$beta)),
    update(free, by_trend(~x, p$theta))
  )
  for (fit in held) expect_within(coef(fit), coef(free), 0.005)
  expect_identical(update(free, strauss(0.02, gamma = 0.9))$parameters$gamma, 0.9)
})

test_that("a fit does not depend on the origin or the units", {
  moved <- affine(pines, diag(1000, 2), c(5e5, 6e6))
  for (mechanism in list(by_trend(~ x + y), by_scaling(~ x + y))) {
    near <- ipp_fit(pines, strauss(0.02), mechanism)$parameters
    far <- ipp_fit(moved, strauss(20), mechanism)$parameters
    expect_ratio(
      c(far$beta * 1e6, far$gamma, far$theta * 1000), c(near$beta, near$gamma, near$theta), 0.002
    )
  }
})

test_that("a fit that wants attraction says so, and names the templates that allow it", {
  X <- spatstat.data::redwood
  expect_warning(
    fit <- ipp_fit(X, strauss(0.05)), "geyer_saturation.*area_interaction",
    class = "inhompp_warning_attraction"
  )
  expect_equal(fit$parameters$gamma, 1)
  expect_output(print(fit), "want\\s+gamma")
  expect_gt(ipp_fit(X, geyer_saturation(0.05, 2))$parameters$gamma, 1)
})

test_that("estimates at a boundary or at infinity are reported", {
  expect_warning(
    fit <- ipp_fit(spatstat.data::cells, strauss(0.05)), class = "inhompp_warning_boundary"
  )
  expect_equal(fit$parameters$gamma, 0)
  expect_warning(
    fit <- ipp_fit(pines[pines$x < 0.5], mechanism = by_trend(~ as.numeric(x > 0.5))),
    class = "inhompp_warning_convergence"
  )
  expect_false(fit$converged)
})

test_that("bad patterns are refused with their cause", {
  outside <- pines
  outside$x[7] <- 2
  expect_refusal(ipp_fit(outside), "point 7 outside the window")
  expect_refusal(ipp_fit(suppressWarnings(ppp(c(0.5, 2), c(0.5, 0.5)))), "1 point outside")
  missing <- pines
  missing$y[c(3, 9)] <- NA
  expect_refusal(ipp_fit(missing), "missing or infinite coordinate at points 3, 9")
  expect_refusal(ipp_fit(pines[0]), "no points")
  expect_refusal(ipp_fit(coords(pines)), "class ppp")
  expect_refusal(ipp_fit(pines, strauss(0.6)), "Lower `border`", "inhompp_error_empty_interior")
  expect_refusal(ipp_fit(pines, hard_core(0.05)), "two points are")
  expect_warning(ipp_fit(pines[c(1, 1:50)]), class = "inhompp_warning_duplicates")
  expect_message(ipp_fit(spatstat.data::longleaf), "marks", class = "inhompp_message")
})

test_that("a long profile agrees with its candidates fitted one by one", {
  radii <- seq(0.016, 0.04, 0.003)
  fit <- function(r) {
    suppressWarnings(ipp_fit(pines, strauss(r), by_trend(~ polynom(x, y, 2)), border = 0.04))
  }
  profile <- fit(radii)$profile
  alone <- do.call(rbind, lapply(radii, function(r) fit(r)$profile))
  expect_ratio(profile$gamma, alone$gamma, 0.015)
  expect_within(profile$objective, alone$objective, 0.3)
  expect_equal(profile[which.max(alone$objective), ], alone[which.max(alone$objective), ])
})
