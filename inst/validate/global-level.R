# How often the global rank test of L rejects a true Poisson model.

truth <- by_trend(~x, -1.5)
cases <- list(
  `Known` = list(no_interaction(271), truth),
  `Log-linear, fitted` = list(no_interaction(), by_trend(~x)),
  `Kernel, bandwidth 0.24` = list(no_interaction(), by_trend(smooth_trend(0.24))),
  `Kernel, Scott's rule` = list(no_interaction(), by_trend(smooth_trend()))
)
study_table(cases, function(case) {
  patterns <- simulate(ipp_model(no_interaction(271), truth), 2000)
  p <- parallel_map(patterns, function(X) {
    test <- function() envelope_test(ipp_fit(X, case[[1]], case[[2]]), nsim = 199)$p.value
    # A pattern with a point that the kernel isolates is refused, and counted.
    tryCatch(suppressWarnings(suppressMessages(test())), inhompp_error_intensity = function(e) NA)
  })
  c(rejections(p[!is.na(p)]), refused = sum(is.na(p)))
})
