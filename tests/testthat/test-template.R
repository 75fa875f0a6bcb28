# A template as `docs/architecture.md` says to add one. It borrows the engine's bands of pairs.
local_two_rings <- function(frame = parent.frame()) {
  rules <- function(p) {
    list(
      label = "Two-ring", engine = "multiscale", shape = c(p$radius / 2, p$radius),
      reach = p$radius, strength = c("inner", "outer"), ranges = c(p$radius / 2, p$radius),
      repulsive = TRUE, pairwise = TRUE, grid = list(radius = c(0.3, 0.4, 0.5))
    )
  }
  rlang::local_bindings(two_rings_rules = rules, .env = globalenv(), .frame = frame)
  function(radius = NULL, beta = NULL, inner = NULL, outer = NULL) {
    new_template("two_rings", beta, inner = inner, outer = outer, radius = radius)
  }
}

test_that("a new template with its own names fits, prints and compares under every mechanism", {
  two_rings <- local_two_rings()
  X <- simulate(ipp_model(two_rings(0.06, 250, 0.2, 0.5), by_trend(~x, -1)), seed = 1)[[1]]
  control <- ipp_control(samples = 256)
  for (make in makers) {
    fits <- lapply(list(two_rings(0.06), multiscale(c(0.03, 0.06))), function(template) {
      withr::with_seed(1, ipp_fit(X, template, make(~x), control = control))
    })
    expect_equal(names(coef(fits[[1]])), c("log_beta", "log_inner", "log_outer", "x"))
    expect_equal(unname(coef(fits[[1]])), unname(coef(fits[[2]])))
    expect_output(print(fits[[1]]), "Two-ring.*inner .*outer .*radius .*fixed.*to\\s+0.06")
  }
  comparison <- ipp_compare(
    X, two_rings(0.06, outer = 0.5), ~x, names(makers), control = control, nsim = 19, seed = 1
  )
  # A transformation also estimates its angle and its aspect.
  expect_equal(sort(comparison$table$df), c(3, 3, 3, 3, 5))
  expect_true(all(is.finite(comparison$table$aic + comparison$table$p_value)))
  trend <- tidy(comparison$fits$trend, conf.int = TRUE)
  expect_equal(trend$std.error > 0, c(TRUE, TRUE, FALSE, TRUE))
  expect_output(print(comparison$fits$trend), "inner +[0-9.]+ +\\(95%")
})

test_that("a new template's range is profiled, and its messages use its own names", {
  two_rings <- local_two_rings()
  fit <- suppressWarnings(ipp_fit(pines, two_rings()))
  expect_named(fit$profile, c("radius", "beta", "inner", "outer", "objective", "converged"))
  # The grid of three is refined twice, with four values on either side of the best.
  expect_equal(nrow(fit$profile), 3 + 2 * 8)
  expect_output(print(fit), "radius .*best of 19")
  expect_gt(drawn(plot(fit)), 20)
  expect_warning(ipp_fit(spatstat.data::redwood, two_rings(0.1)), "want\\s+(inner|outer)")
  expect_refusal(simulate(ipp_model(two_rings(0.1, 50, 0.5, 2))), "`outer` = 2")
})

test_that("a template may have hundreds of terms", {
  breaks <- 0.06 * sqrt(1:200 / 200)
  gamma <- seq(0.2, 1, length.out = 200)
  for (mechanism in list(homogeneous(), by_pair_scaling(~x, 0, nu = 0.3))) {
    model <- ipp_model(multiscale(breaks, 300, gamma), mechanism)
    expect_equal(ipp_statistic(model, pines), tabulate(cut(dist(coords(pines)), c(0, breaks)), 200))
    bands <- cut(sqrt((pines$x - 0.5)^2 + (pines$y - 0.4)^2), c(0, breaks))
    expected <- 300 * prod(gamma[bands], na.rm = TRUE)
    expect_equal(conditional_intensity(model, pines, c(0.5, 0.4)), expected)
  }
  # With gamma the same in all bands, this is the Strauss process.
  many <- simulate(ipp_model(multiscale(breaks, 200, rep(0.4, 200))), 60, seed = 1)
  few <- simulate(ipp_model(strauss(0.06, 200, 0.4)), 400, seed = 2)
  expect_same_mean(counts_of(many), counts_of(few))

  X <- simulate(ipp_model(strauss(0.06, 200, 0.4), space = square(5)), seed = 3)[[1]]
  fit <- ipp_fit(X, multiscale(breaks[1:100 * 2]), control = ipp_control(quadrature = 400)) |>
    suppressWarnings()
  expect_equal(names(coef(fit))[101], "log_gamma100")
  expect_equal(nrow(summary(fit)$parameters), 201)
  expect_mean(fit$parameters$gamma, 0.4)
})
