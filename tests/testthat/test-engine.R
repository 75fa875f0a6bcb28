# Simulation, fitting and checking, all from one seed.
whole_path <- function(threads) {
  withr::local_options(inhompp.threads = threads)
  set.seed(1)
  fit <- ipp_fit(pines, area_interaction(c(0.02, 0.03)), by_scaling(~ x + y))
  list(
    fit$profile, lapply(simulate(fit, 3), coords), ipp_envelope(fit, nsim = 39)$hi,
    coef(ipp_fit(pines, strauss(0.02), by_trend(~x))),
    k_inhom(sim_lgcp(5000, 1, 0.1)[[1]], smooth_trend(0.1, "gaussian"))$iso
  )
}

test_that("results do not depend on the number of threads", {
  expect_identical(whole_path(1), whole_path(2))
})

test_that("a forked child works after its parent has used threads", {
  skip_on_os("windows")
  expected <- whole_path(2)
  expect_identical(parallel::mclapply(1:2, whole_path, mc.cores = 2), list(expected, expected))
})

test_that("an interrupt stops a long run and leaves R usable", {
  skip_on_os("windows")
  session <- callr::r_session$new()
  withr::defer(session$kill())
  started <- withr::local_tempfile()
  session$call(function(started) {
    model <- inhompp::ipp_model(inhompp::strauss(0.05, 250, 0.3))
    endless <- inhompp::ipp_control(steps = 1e13)
    outcome <- tryCatch(
      {
        file.create(started)
        simulate(model, 2, control = endless)
      },
      interrupt = function(condition) "interrupted"
    )
    list(outcome, simulate(model, seed = 1)[[1]]$x)
  }, list(started))
  while (!file.exists(started) && session$poll_process(100) != "ready") next
  Sys.sleep(1)
  session$interrupt()
  expect_equal(session$poll_process(60000), "ready")
  expected <- simulate(ipp_model(strauss(0.05, 250, 0.3)), seed = 1)[[1]]$x
  expect_equal(session$read()$result, list("interrupted", expected))
})

test_that("a bad number of threads is refused", {
  withr::local_options(inhompp.threads = 0)
  expect_refusal(simulate(ipp_model(no_interaction(10))), "inhompp.threads")
})
