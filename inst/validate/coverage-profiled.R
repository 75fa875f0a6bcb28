# How often 95% intervals hold the true values when the range is unknown. A refusal is a miss.

cases <- list(
  `Strauss, γ = 0.3` = list(strauss(0.04, 300, 0.3), strauss()),
  `Geyer, γ = 1.5` = list(geyer_saturation(0.035, 2, 120, 1.5), geyer_saturation()),
  `Area-interaction, η = 5` = list(area_interaction(0.03, 450, 5), area_interaction()),
  `Poisson, fitted as Strauss` = list(strauss(0.04, 100, 1), strauss()),
  `Geyer, γ = 0.6` = list(geyer_saturation(0.04, 2, 400, 0.6), geyer_saturation())
)
study_table(cases, function(case) {
  patterns <- simulate(ipp_model(case[[1]], by_trend(~x, -1)), 250)
  truth <- c(log(unlist(case[[1]]$parameters[1:2])), -1)
  covers <- function(fit) {
    limits <- tryCatch(confint(fit, nsim = 40), inhompp_error = function(error) matrix(NA, 3, 2))
    limits[, 1] <= truth & truth <= limits[, 2] & !is.na(limits[, 1])
  }
  covered <- parallel_map(patterns, function(X) {
    suppressWarnings(covers(ipp_fit(X, case[[2]], by_trend(~x))))
  })
  cells <- as.list(apply(100 * covered, 1, mean_text))
  c(n = round(mean(sapply(patterns, npoints))), setNames(cells, c("log β", "log γ or log η", "θ")))
})
