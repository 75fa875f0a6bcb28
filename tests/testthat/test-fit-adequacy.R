redwood <- spatstat.data::redwood

test_that("a fit that does not reproduce the count says so, with the count and a remedy", {
  template <- area_interaction(0.05)
  expect_warning(
    fit <- ipp_fit(redwood, template), "likelihood", class = "inhompp_warning_count"
  )
  counts <- counts_of(simulate(fit, 20, seed = 1, control = ipp_control(steps = 4e4)))
  expect_gt(mean(counts), 1.1 * 62)
  # The check's own figure rests on eight chains.
  expect_mean(counts, fit$simulated_count, sd(counts) / sqrt(8))
  expect_output(print(fit), "does not reproduce the count")
})

test_that("the count of a fit with a border has its closed form", {
  set.seed(1)
  inner <- owin(c(0.2, 0.8), c(0.2, 0.8))
  X <- superimpose(
    spatstat.random::runifpoint(100, inner), spatstat.random::runifpoint(100), W = square(1)
  )
  expect_warning(fit <- ipp_fit(X, border = 0.2), "border = 0", class = "inhompp_warning_count")
  # Eight chains each see over eight independent Poisson counts.
  expected <- npoints(X[inner]) / area(inner)
  expect_estimate(fit$simulated_count, expected, sqrt(expected / 64))
})

test_that("fits that reproduce their data are silent, and leave the random numbers alone", {
  for (mechanism in test_mechanisms) {
    model <- ipp_model(strauss(0.03, 500, 0.3), mechanism, holed)
    X <- simulate(model, seed = 1)[[1]]
    state <- globalenv()$.Random.seed
    expect_no_warning(ipp_fit(X, strauss(0.03), mechanism))
    expect_identical(globalenv()$.Random.seed, state)
  }
  expect_no_warning(ipp_fit(pines, strauss(0.02, beta = 1000)))
})

test_that("a Poisson fit says what it assumed, and warns of clusters and of inhibition", {
  expect_output(print(ipp_fit(pines)), "assumed to be independent")
  extra <- spatstat.data::bei.extra
  expect_warning(
    fit <- ipp_fit(spatstat.data::bei, mechanism = by_trend(~ elev + grad), covariates = extra),
    "thomas_cluster", class = "inhompp_warning_dependence"
  )
  expect_output(print(fit), "Note: The fit assumes")
  for (mechanism in list(homogeneous(), by_thinning(~x), by_trend(smooth_trend()))) {
    expect_warning(
      ipp_fit(spatstat.data::cells, mechanism = mechanism), "strauss",
      class = "inhompp_warning_dependence"
    )
  }
  on_sphere <- simulate(ipp_model(hard_core(0.2, 20), space = sphere_space()), seed = 1)[[1]]
  expect_warning(ipp_fit(on_sphere), class = "inhompp_warning_dependence")
})

test_that("the pairs of a Poisson fit are set against their closed form", {
  fit <- quiet_fit(redwood)
  scores <- dependence_scores(fit)
  pairs <- take_rows(scores, which(scores$curve == "L" & scores$r > 0))
  distances <- pairdist(redwood)
  observed <- vapply(pairs$r, function(r) sum(distances[upper.tri(distances)] <= r), 0)
  expected <- choose(62, 2) * (pi * pairs$r^2 - 8 / 3 * pairs$r^3 + pairs$r^4 / 2)
  expect_within((observed / pairs$ratio - expected) / sqrt(expected / 19), 0, 4)
})

test_that("a short hard core is seen in a pattern that is thinned for the check", {
  X <- simulate(ipp_model(hard_core(0.003, 4e4)), seed = 1, control = ipp_control(steps = 4e5))[[1]]
  set.seed(1)
  state <- globalenv()$.Random.seed
  expect_warning(ipp_fit(X), "none of the pairs", class = "inhompp_warning_dependence")
  expect_identical(globalenv()$.Random.seed, state)
})

test_that("Poisson patterns are seldom taken for dependent ones", {
  far <- affine(holed, diag(c(900, 900)), c(5e5, 4e6))
  models <- list(
    ipp_model(no_interaction(20)), ipp_model(no_interaction(3e-4), space = far),
    ipp_model(no_interaction(150), by_scaling(~x, 2)),
    ipp_model(no_interaction(400), by_thinning(~x, 2))
  )
  alarms <- unlist(lapply(models, function(model) {
    vapply(simulate(model, 25, seed = 1), function(X) {
      "dependence" %in% names(quiet_fit(X, mechanism = model$mechanism)$caveats)
    }, TRUE)
  }))
  # At a rate of 1 in 500, three alarms have a chance of 1 in 900.
  expect_lt(sum(alarms), 3)
})

test_that("a likelihood whose chains stick in the sparse phase has not converged", {
  withr::local_options(inhompp.rounding = FALSE)
  set.seed(1)
  control <- ipp_control(samples = 400)
  template <- strauss_hard(0.08, 0.01)
  expect_warning(
    fit <- ipp_fit(redwood, template, method = "likelihood", control = control),
    "packed", class = "inhompp_warning_convergence"
  )
  expect_false(fit$converged)
  # One point in each of 900 small squares of a lattice already bounds the constant from below.
  p <- fit$parameters
  lattice <- dist(expand.grid(1:30, 1:30) / 70)
  side <- 0.004
  least <- 900 * log(p$beta * side^2) + sum(lattice < 0.08 - sqrt(2) * side) * log(p$gamma) - 1
  data <- 62 * log(p$beta) + sum(dist(coords(redwood)) < 0.0801) * log(p$gamma)
  expect_true(1 / 70 - side > p$hc)
  expect_gt(best_objective(fit), data - least)
  expect_warning(value <- logLik(fit), "packed", class = "inhompp_warning_convergence")
  expect_true(is.na(value))
  expect_output(print(value), "NA")
  # A fit that was saved without the check gets it.
  fit$phases <- NULL
  expect_warning(expect_true(is.na(AIC(fit))), "packed")
  compared <- ipp_compare(redwood, template, ~1, "homogeneous", control = control, nsim = 0)
  expect_match(compared$table$note, "packed")
})

test_that("a clump is found that is denser than the whole window can be packed", {
  fit <- quiet_fit(pines, strauss_hard(0.05, 0.001, beta = 150, gamma = 1.03))
  chain <- fit_chain(fit)
  expect_identical(compare_starts(chain, packed_count(204, cored = TRUE))$phases, "one")
  expect_warning(expect_true(is.na(logLik(fit))), "packed")
})

test_that("mild attraction has one phase", {
  templates <- list(
    strauss_hard(0.07, 0.04, 130, 1.3), geyer_saturation(0.05, 2, 70, 1.5),
    area_interaction(0.04, 180, 3)
  )
  for (template in templates) {
    X <- simulate(ipp_model(template), seed = 1)[[1]]
    for (conditional in c(FALSE, TRUE)) {
      fit <- ipp_fit(X, template, conditional = conditional)
      expect_identical(fit_phases(fit), "one")
    }
  }
})

test_that("no method of a fit that packs its points runs on without end", {
  withr::local_options(inhompp.rounding = FALSE)
  expect_warning(
    fit <- ipp_fit(redwood, strauss_hard(0.08, 0.003)), "20 times", class = "inhompp_warning_count"
  )
  set.seed(1)
  expect_refusal(simulate(fit), "packs the points", "inhompp_error_mixing")
  expect_refusal(ipp_envelope(fit), "packs the points", "inhompp_error_mixing")
  expect_warning(expect_true(is.na(AIC(fit))), "packed")
  expect_length(simulate(fit, n = 20), 1)
  large <- replace(fit$model, "space", list(square(10)))
  expect_refusal(simulate(large), "packs the points", "inhompp_error_mixing")
  jammed <- quiet_fit(spatstat.data::cells, hard_core(0.08, 1e12))
  expect_warning(expect_true(is.na(logLik(jammed))), class = "inhompp_warning_mixing")
})

test_that("the count of a clipped or a thinned fit is that of the window", {
  mechanisms <- list(by_trend(~x, 4), by_transformation(~x, 2), by_thinning(~x, 1))
  for (mechanism in mechanisms) {
    model <- ipp_model(strauss(0.08, 150, 0.5), mechanism, boundary = "clipped")
    patterns <- simulate(model, 100, seed = 1)
    fit <- list(model = model, pattern = patterns[[1]], specification = list(template = strauss()))
    chain <- fit_chain(fit)
    counts <- colMeans(count_traces(chain, 2e4, 20, 0)) / chain$count * npoints(patterns[[1]])
    expect_same_mean(counts, counts_of(patterns))
  }
})

test_that("the chains that find the phases also give the count", {
  withr::local_options(inhompp.checks = FALSE)
  fit <- quiet_fit(redwood, strauss_hard(0.08, 0.003))
  chain <- fit_chain(fit)
  found <- find_phases(chain)
  expect_identical(found$phases, "runaway")
  # With no input for the engine, any further chain would fail.
  chain$input <- list()
  expect_identical(count_ratio(chain, FALSE, found$traces)$mean, Inf)
  steady <- list(matrix(1.05 * 62, 32, 4))
  expect_equal(count_ratio(chain, FALSE, steady)$mean, 1.05)
})

test_that("only the checks that were asked for are made, if they apply", {
  withr::local_options(inhompp.checks = FALSE, inhompp.rounding = FALSE)
  caveats <- function(fit, checks) as.character(names(with_diagnostics(fit, checks)$caveats))
  poisson <- ipp_fit(spatstat.data::cells)
  expect_identical(caveats(poisson, "dependence"), "dependence")
  expect_identical(with_diagnostics(poisson, c("phases", "count")), poisson)
  packing <- ipp_fit(redwood, strauss_hard(0.08, 0.003))
  expect_identical(caveats(packing, "count"), "count")
  expect_identical(with_diagnostics(packing, c("phases", "dependence")), packing)
})

test_that("an option turns the checks off", {
  withr::local_options(inhompp.checks = FALSE)
  expect_no_warning(ipp_fit(spatstat.data::cells))
  withr::local_options(inhompp.checks = "no")
  expect_refusal(ipp_fit(spatstat.data::cells), "inhompp.checks")
})
