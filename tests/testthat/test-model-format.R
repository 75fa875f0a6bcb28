# Templates and models in format 4. Each case has what the package gave for its model at that time,
# with the mean count of each type in 1000 simulations.
saved <- readRDS(test_path("fixtures", "format-4", "models.rds"))

test_that("models saved in format 4 print and evaluate as they did", {
  for (case in saved$cases) {
    expect_equal(case$model$format_version, 4)
    expect_equal(capture.output(print(case$model)), case$printed)
    expect_equal(ipp_statistic(case$model, case$X), case$statistic)
    if (!is.null(case$intensity)) {
      expect_ratio(conditional_intensity(case$model, case$X, case$at), case$intensity, 1e-12)
    }
  }
})

test_that("models saved in format 4 simulate as many points of each type as they did", {
  for (case in saved$cases) {
    counts <- do.call(rbind, lapply(simulate(case$model, 100, seed = 1), function(X) {
      if (is.marked(X)) table(marks(X)) else X$n
    }))
    for (k in seq_along(case$counts)) expect_mean(counts[, k], case$counts[k], case$errors[k])
  }
})

test_that("templates saved on their own become those that are made today", {
  templates <- saved$templates
  expect_identical(as_template(templates$strauss), strauss(0.05, 150, 0.4))
  expect_identical(
    as_template(templates$hybrid),
    hybrid(hard_core(0.02), geyer_saturation(0.06, 2, gamma = 1.3), beta = 70)
  )
  expect_identical(as_template(templates$open), multitype(hybrid(hard_core(), strauss(0.05))))
  part <- with_parameters(templates$strauss, list(beta = NULL))
  expect_identical(hybrid(part, hard_core()), hybrid(strauss(0.05, gamma = 0.4), hard_core()))
  for (name in c("ranges", "cores", "typed_hybrid")) {
    case <- saved$cases[[name]]
    model <- ipp_model(templates[[name]], by_trend(~x, -1))
    expect_ratio(conditional_intensity(model, case$X, case$at), case$intensity, 1e-12)
  }
})

test_that("a saved fit with types has the activities that it reported", {
  for (file in list.files(test_path("fixtures", "format-4", "types"), full.names = TRUE)) {
    fit <- readRDS(file)$fit
    expect_equal(type_betas(as_model(fit)$template), fit$parameters$beta)
    open <- as_template(fit$specification$template)
    expect_null(open$parameters$beta)
    expect_equal(type_shares(open), c(0.5, 0.5))
    expect_false("mix" %in% names(open$parameters))
  }
})

test_that("an upgraded model expects the count that it did", {
  old <- saved$cases$fitted$model
  old$filling <- 0.5
  new <- as_model(old)
  expect_equal(new$filling * total_beta(new$template), 0.5 * old$template$parameters$beta)
})
