# How often a term with no effect is rejected by `drop1()` or kept by its criterion, and how often
# the interval of `predict()` covers the trend.

clusters <- thomas_cluster(50, 0.025, 400)
cases <- list(
  Poisson = list(no_interaction(200), no_interaction()),
  Strauss = list(strauss(0.05, 500, 0.3), strauss(0.05)),
  Geyer = list(geyer_saturation(0.04, 2, 110, 1.3), geyer_saturation(0.04, 2)),
  Thomas = list(clusters, thomas_cluster()),
  `Thomas, fitted as Poisson` = list(clusters, no_interaction())
)

study_table(cases, function(case) {
  place <- c(0.9, 0.5)
  trend <- case[[1]]$parameters$beta * exp(place[1]) / (exp(1) - 1)
  outcomes <- sapply(simulate(ipp_model(case[[1]], by_trend(~x, 1)), 300), function(X) {
    fit <- suppressWarnings(ipp_fit(X ~ x + y, case[[2]]))
    table <- suppressWarnings(drop1(fit, "y", test = "Chisq"))
    limits <- suppressWarnings(predict(fit, at = place, interval = "confidence"))
    c(table[["Pr(>Chi)"]][2] <= 0.05, diff(table$AIC) > 0, limits[1] < trend && trend < limits[2])
  })
  columns <- c("rejected at 5%", "kept by the criterion", "95% interval covers")
  setNames(as.list(apply(100 * outcomes, 1, mean_text)), columns)
})
