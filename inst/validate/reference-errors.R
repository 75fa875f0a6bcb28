# The standard errors of the Japanese pines fit, beside spatstat's.

pines <- rescale(spatstat.data::residualspaper$Fig1, 10)
fit <- ipp_fit(pines, strauss(0.02), by_trend(~ x + y))
theta <- coef(fit)[c("x", "y")]
# The derivative of the log activity at the origin, and then the other three in spatstat's order.
change <- rbind(c(1, 0, 1 / theta + 1 / expm1(-theta)), diag(4)[c(3, 4, 2), ])
theirs <- spatstat.model::ppm(pines, ~ x + y, spatstat.model::Strauss(0.02), rbord = 0.02, nd = 512)
variances <- list(
  `inhompp, default` = change %*% vcov(fit) %*% t(change), `ppm, 512 a side` = vcov(theirs)
)
study_table(variances, function(variance) {
  errors <- sprintf("%.4f", sqrt(diag(variance)))
  setNames(as.list(errors), c("intercept", "θ for x", "θ for y", "log γ"))
})
