# How often q2_test() rejects a true scaled model.

repulsion <- strauss(0.05, 250, 0.3)
cases <- list(
  `Strauss, all known` = list(repulsion, repulsion, 1, TRUE),
  `Poisson, fitted` = list(no_interaction(171), no_interaction(), NULL, TRUE),
  `Poisson, fitted, plain statistic` = list(no_interaction(171), no_interaction(), NULL, FALSE),
  `Strauss, fitted` = list(repulsion, strauss(0.05), NULL, TRUE),
  `Strauss, fitted, plain statistic` = list(repulsion, strauss(0.05), NULL, FALSE)
)
study_table(cases, function(case) {
  patterns <- simulate(ipp_model(case[[1]], by_scaling(~x, 1)), 1000)
  rejections(parallel_map(patterns, function(X) {
    fit <- ipp_fit(X, case[[2]], by_scaling(~x, case[[3]]))
    q2_test(fit, 0.07, q = 4, nsim = 99, nmoments = 200, adjust = case[[4]])$p.value
  }))
})
