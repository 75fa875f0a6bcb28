# How often the default global test, of all pairs of types together, rejects a multitype fit.

poisson_types <- function(counts, shape) {
  template <- multitype(no_interaction(), beta = setNames(counts, letters[seq_along(counts)]))
  ipp_model(template, by_trend(global_shapes[[shape]]))
}
strauss_types <- function(strength, mechanism) {
  template <- multitype(strauss(0.04), beta = c(a = 160, b = 160), strength = matrix(strength, 2))
  ipp_model(template, mechanism)
}
independent <- multitype(no_interaction())
kernel <- by_trend(smooth_trend())
uneven <- c(200, 100, 100, 8)
cases <- list(
  `Four Poisson types, log-linear trends` = list(
    poisson_types(uneven, "Flat"), independent, by_trend(~ marks * x)
  ),
  `Four Poisson types, linear, kernel trends` = list(
    poisson_types(uneven, "Linear"), independent, kernel
  ),
  `Two Poisson types, peaked, kernel trends` = list(
    poisson_types(c(200, 200), "Peaked"), independent, kernel
  ),
  `Scaled Strauss, fitted as such` = list(
    strauss_types(c(0.3, 0.6, 0.6, 0.3), by_scaling(~x, 0.7)), multitype(strauss(0.04)),
    by_scaling(~x)
  ),
  `γ = 0.5 between two types, fitted as Poisson` = list(
    strauss_types(c(1, 0.5, 0.5, 1), by_trend(~x, 1)), independent, by_trend(~x)
  )
)
study_table(cases, function(case) {
  rejections(parallel_map(simulate(case[[1]], 200), function(X) {
    global_p(suppressWarnings(suppressMessages(ipp_fit(X, case[[2]], case[[3]]))), nsim = 39)
  }))
})
