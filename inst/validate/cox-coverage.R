# How often the 95% intervals of a default Cox fit hold the true values, over 300 patterns each. The
# last column is for the Poisson fit to the same patterns.

thomas <- thomas_cluster(50, 0.02, 400)
cases <- list(
  `Thomas, κ = 50, scale 0.02, trend` = list(thomas, by_trend, -1.5),
  `The same, transformation` = list(thomas, by_transformation, -1.5),
  `The same, scaling` = list(thomas, by_scaling, 0.75),
  `Thomas, κ = 25, scale 0.04, trend` = list(thomas_cluster(25, 0.04, 400), by_trend, -1.5),
  `Matérn, κ = 30, scale 0.06, trend` = list(matern_cluster(30, 0.06, 400), by_trend, -1.5),
  `Log-Gaussian, variance 1, scale 0.04, trend` =
    list(log_gaussian_cox(1, 0.04, 400), by_trend, -1.5),
  `Log-Gaussian, variance 1, scale 0.1, trend` = list(log_gaussian_cox(1, 0.1, 400), by_trend, -1.5)
)
study_table(cases, function(case) {
  patterns <- simulate(ipp_model(case[[1]], case[[2]](~x, case[[3]])), 300)
  truth <- c(log(400), case[[3]], case[[3]])
  covered <- parallel_map(patterns, function(X) {
    limits <- suppressWarnings(rbind(
      confint(ipp_fit(X, get(case[[1]]$name)(), case[[2]](~x)), c(1, 4), nsim = 50),
      confint(ipp_fit(X, mechanism = case[[2]](~x)), "x")
    ))
    limits[, 1] <= truth & truth <= limits[, 2]
  })
  setNames(as.list(apply(100 * covered, 1, mean_text)), c("log β", "θ", "θ, ignoring clustering"))
})
