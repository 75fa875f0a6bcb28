# How often 95% intervals hold the true values, over 300 patterns each.

case <- function(make, theta, method, beta = 300) {
  list(make = make, theta = theta, method = method, beta = beta)
}
cases <- list(
  `Trend, likelihood` = case(by_trend, -1.5, "likelihood"),
  `Thinning, likelihood` = case(by_thinning, -1.5, "likelihood", 800),
  `Transformation, likelihood` = case(by_transformation, -1.5, "likelihood"),
  `Scaling, likelihood` = case(by_scaling, 0.75, "likelihood"),
  `Trend, pseudolikelihood` = case(by_trend, -1.5, "pseudolikelihood")
)
study_table(cases, function(case) {
  patterns <- simulate(ipp_model(strauss(0.04, case$beta, 0.3), case$make(~x, case$theta)), 300)
  truth <- c(log(c(case$beta, 0.3)), case$theta)
  covered <- parallel_map(patterns, function(X) {
    fit <- ipp_fit(X, strauss(0.04), case$make(~x), case$method)
    limits <- confint(fit, nsim = 40)
    limits[, 1] <= truth & truth <= limits[, 2] & !is.na(limits[, 1])
  })
  cells <- apply(100 * covered, 1, mean_text)
  c(n = round(mean(sapply(patterns, npoints))), setNames(as.list(cells), c("log β", "log γ", "θ")))
})
