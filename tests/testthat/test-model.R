test_that("alpha makes the weight average one", {
  weight_at_zero <- function(mechanism) {
    conditional_intensity(ipp_model(no_interaction(1), mechanism), pines[0], c(0, 0))
  }
  expect_ratio(weight_at_zero(by_trend(~x, 2)), 2 / expm1(2), 1e-7)
  expect_ratio(weight_at_zero(by_scaling(~x, 1)), -2 / expm1(-2), 1e-7)
  expect_ratio(weight_at_zero(by_trend(function(x, y) 7 + 7 * x)), 2 / 3, 1e-7)
})

test_that("spatstat's interactions are the same templates", {
  pairs <- list(
    list(spatstat.model::Poisson(), no_interaction()),
    list(spatstat.model::Strauss(0.02), strauss(0.02)),
    list(spatstat.model::Hardcore(0.002), hard_core(0.002)),
    list(spatstat.model::StraussHard(0.02, 0.002), strauss_hard(0.02, 0.002)),
    list(spatstat.model::PairPiece(c(0.016, 0.02)), multiscale(c(0.016, 0.02))),
    list(spatstat.model::Geyer(0.03, 2), geyer_saturation(0.03, 2)),
    list(spatstat.model::AreaInter(0.03), area_interaction(0.03))
  )
  for (pair in pairs) {
    expect_identical(ipp_fit(pines, pair[[1]])$parameters, ipp_fit(pines, pair[[2]])$parameters)
  }
  expect_refusal(ipp_fit(pines, spatstat.model::Softcore(0.5)), "no counterpart")
})

test_that("a model needs one value of every parameter", {
  expect_refusal(ipp_model(strauss(0.05, 100)), "no value for `gamma`")
  expect_refusal(ipp_model(strauss(c(0.05, 0.1), 100, 0.5)), "several values of `r`")
  expect_refusal(ipp_model(no_interaction(1), by_trend(~x)), "no value for `theta`")
  expect_refusal(ipp_model(no_interaction(1), by_trend(~x, 1:2)), "2 values.*1 column")
  expect_refusal(ipp_model(no_interaction(1), by_trend(smooth_trend(0.1))), "must be estimated")
  expect_refusal(strauss(-1), "`r` must be")
  expect_refusal(strauss_hard(0.05, 0.06), "`hc` must be below")
  expect_refusal(ipp_model(no_interaction(1), space = holed, boundary = "periodic"), "rectangular")
})

test_that("a Cox template has estimates but no strengths, and no chain or likelihood", {
  cox <- thomas_cluster(scale = 0.05)
  expect_false(inherits(cox, "ipp_gibbs"))
  expect_equal(template_estimates(cox), c(NA, 0.05))
  expect_length(template_strengths(cox), 0)
  expect_equal(template_estimates(pair_potential(0.1, 0, coefficients = -1:-2)), exp(-1:-2))
  expect_true(has_interaction(cox) && has_interaction(hard_core()))
  expect_false(has_interaction(multitype(no_interaction())))
  model <- ipp_model(thomas_cluster(20, 0.05, 100), by_thinning(~x, -1))
  expect_named(
    model_coefficients(model$template, model$mechanism),
    c("log_beta", "log_kappa", "log_scale", "x")
  )
  refused <- function(code, lacks) expect_refusal(code, lacks, "inhompp_error_unsupported")
  refused(ipp_statistic(model, pines), "no statistic")
  refused(conditional_intensity(model, pines, c(0.5, 0.5)), "no statistic")
  refused(ipp_chain(model), "no statistic")
  refused(sim_removed(model, pines), "no statistic")
  refused(check_gibbs(cox, "likelihood"), 'no likelihood.*`method` "palm"')
})

test_that("a model that is built on another takes only its weighting", {
  filled <- new_model(strauss(0.05, 100, 0.5), new_weighting(homogeneous(), square(1)), 0.7)
  expect_equal(filled$filling, 0.7)
  expect_identical(
    new_model(no_interaction(5), filled),
    new_model(no_interaction(5), new_weighting(homogeneous(), square(1)))
  )
})

test_that("models and fits open whole in another process", {
  made <- local({
    cut <- 0.5
    bump <- function(x) (x - cut)^2
    list(
      ipp_model(strauss(0.05, 250, 0.3), by_scaling(~ bump(x) + I(y > cut), c(1, 0.2))),
      ipp_fit(pines, strauss(0.02), by_scaling(smooth_trend(0.3)))
    )
  })
  path <- withr::local_tempfile()
  saveRDS(made, path)
  use <- function(path) {
    loadNamespace("inhompp")
    lapply(readRDS(path), function(object) {
      list(utils::capture.output(print(object)), simulate(object, seed = 1)[[1]]$x)
    })
  }
  expect_identical(callr::r(use, list(path)), use(path))
  made[[1]]$format_version <- 99L
  expect_refusal(simulate(made[[1]]), "Update the package")
})
