test_that("a job too large for memory is refused, with its size and a setting to lower", {
  withr::local_options(inhompp.memory = 1e7)
  refused <- function(code, regexp) expect_refusal(code, regexp, "inhompp_error_memory")
  refused(simulate(ipp_model(no_interaction(1e4)), 100), "100.2 MB.*10 MB.*`nsim`")
  refused(simulate(ipp_model(strauss(1e-4, 1e6, 0.5))), "smaller window")
  refused(ipp_envelope(ipp_fit(pines), nsim = 1e4), "curves.*`nsim`")
  refused(ipp_fit(pines, strauss(0.02), by_trend(~x), "likelihood"), "`samples`")
  refused(kernel_intensity(pines, 0.1, dimyx = 4000), "`dimyx`")
})

test_that("the system's own limit holds without the option", {
  skip_if_not(ps::ps_is_supported())
  expect_refusal(simulate(ipp_model(no_interaction(1e7)), 1e6), "PB", "inhompp_error_memory")
})
