# How often the verdict of `ipp_compare()` speaks for or against a mechanism on a Poisson pattern.

cases <- list(
  `Strauss, r = 0.05` = strauss(0.05), `Geyer, r = 0.05, sat = 2` = geyer_saturation(0.05, 2)
)
study_table(cases, function(template) {
  patterns <- simulate(ipp_model(no_interaction(120), by_trend(~x, 2)), 50)
  spoke <- parallel_map(patterns, function(X) {
    verdict <- suppressWarnings(suppressMessages(ipp_compare(X, template, ~x, nsim = 0)))$verdict
    grepl("data favour|speak against", verdict)
  })
  list(patterns = length(spoke), `% for or against` = mean_text(100 * spoke))
})
