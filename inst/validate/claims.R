# How often a printed fit says that the points of a Poisson pattern interact.

sloped <- by_trend(~x)
cases <- list(
  `Strauss, r = 0.04` = list(strauss(0.04), sloped),
  `Strauss, range chosen` = list(strauss(), sloped),
  `Geyer, r = 0.05, sat = 2` = list(geyer_saturation(0.05, 2), sloped),
  `Hard core` = list(hard_core(), sloped),
  `Strauss with a hard core, r = 0.04` = list(strauss_hard(0.04), sloped),
  `Multiscale, bands chosen` = list(multiscale(), sloped),
  `Strauss, r = 0.04, scaling` = list(strauss(0.04), by_scaling(~x)),
  `Geyer, r = 0.05, sat = 2, kernel trend` =
    list(geyer_saturation(0.05, 2), by_trend(smooth_trend())),
  Thomas = list(thomas_cluster(), sloped)
)
study_table(cases, function(case) {
  patterns <- simulate(ipp_model(no_interaction(200), by_trend(~x, 2)), 300)
  claimed <- parallel_map(patterns, function(X) {
    fit <- suppressWarnings(suppressMessages(ipp_fit(X, case[[1]], case[[2]])))
    text <- paste(capture.output(print(fit)), collapse = " ")
    grepl("(Points|then) +(repel|attract|are +never|cluster|fall)", text)
  })
  list(`% that claim it` = mean_text(100 * claimed))
})
