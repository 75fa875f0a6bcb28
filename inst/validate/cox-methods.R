# The error of the three methods for Cox templates, over 150 patterns each with the trend ~ x.

cases <- list(
  `Thomas, κ = 50, scale 0.02` = list(thomas_cluster, 50, 0.02),
  `Thomas, κ = 25, scale 0.04` = list(thomas_cluster, 25, 0.04),
  `Matérn, κ = 100, scale 0.05` = list(matern_cluster, 100, 0.05),
  `Log-Gaussian, variance 1, scale 0.04` = list(log_gaussian_cox, 1, 0.04),
  `Log-Gaussian, variance 1, scale 0.08` = list(log_gaussian_cox, 1, 0.08)
)
study_table(cases, function(case) {
  patterns <- simulate(ipp_model(case[[1]](case[[2]], case[[3]], 400), by_trend(~x, -1.5)), 150)
  methods <- c(Palm = "palm", composite = "composite", contrast = "contrast")
  lapply(methods, function(method) {
    results <- parallel_map(patterns, function(X) {
      fit <- suppressWarnings(ipp_fit(X, case[[1]](), by_trend(~x), method))
      c(sum((coef(fit)[2:3] - log(unlist(case[2:3])))^2), !fit$converged)
    })
    error <- sqrt(mean(results[1, ]))
    sprintf(
      "%.2f ± %.2f (%d)", error, sd(results[1, ]) / sqrt(length(patterns)) / (2 * error),
      sum(results[2, ])
    )
  })
})
