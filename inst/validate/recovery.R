# Estimates from 200 patterns of a scaled model with theta = 1, less the true values.

cases <- list(
  `Strauss, β = 250, γ = 0.3, r = 0.05` = list(strauss(0.05, 250, 0.3), strauss(0.05), FALSE),
  `The same, joint` = list(strauss(0.05, 250, 0.3), strauss(0.05), TRUE),
  `Strauss, β = 2500, γ = 0.3, r = 0.016` = list(strauss(0.016, 2500, 0.3), strauss(0.016), FALSE),
  `Area, β = 200, η = 4, r = 0.05` =
    list(area_interaction(0.05, 200, 4), area_interaction(0.05), FALSE),
  `Area, β = 2000, η = 4, r = 0.016` =
    list(area_interaction(0.016, 2000, 4), area_interaction(0.016), FALSE)
)
study_table(cases, function(case) {
  p <- case[[1]]$parameters
  patterns <- simulate(ipp_model(case[[1]], by_scaling(~x, 1)), 200)
  errors <- parallel_map(patterns, function(X) {
    coef(ipp_fit(X, case[[2]], by_scaling(~x), joint = case[[3]]))
  }) - c(log(c(p$beta, p$gamma, p$eta)), 1)
  cells <- spread_texts(errors)
  c(
    list(n = round(mean(sapply(patterns, npoints)))),
    setNames(as.list(cells), c("log β", "log γ or log η", "θ"))
  )
})
