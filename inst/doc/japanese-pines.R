library(inhompp)
set.seed(1)
pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
spatstat.geom::unitname(pines) <- NULL

surface <- smooth_trend(0.28)
poisson <- ipp_fit(pines, no_interaction(), by_trend(surface))
plot_l <- function(fit, title) {
  par(mar = c(4, 4.5, 3, 1))
  envelope <- ipp_envelope(fit, l_inhom, nsim = 39)
  plot(envelope, . - r ~ r, main = title, ylab = "L(r) - r", legend = FALSE)
}
par(mfrow = c(1, 2))
plot(poisson, "trend", main = "Kernel estimate")
plot_l(poisson, "Against Poisson")

quick <- ipp_control(samples = 512)
profile <- ipp_fit(
  pines, strauss(r = 2:5 / 100), by_thinning(surface, retention = 6:10 / 10), control = quick
)$profile
profile$log_ratio <- profile$objective - c(logLik(poisson))
table <- with(profile[order(-profile$retention), ], data.frame(
  retention, log_intensity = log(intensity), r, log_beta = log(beta),
  half_log_gamma = log(gamma) / 2, log_ratio, mc_se
))
knitr::kable(table, digits = 2, row.names = FALSE)

fit <- ipp_fit(pines, strauss(r = 0.02), by_thinning(surface))
fit
plot(fit, c("retention", "removed"))

test <- interaction_test(update(fit, control = ipp_control(samples = 256)), nsim = 99)
test$p_values
par(mfrow = c(1, 2), mar = c(4, 4.5, 3, 1))
estimates <- rbind(coef(fit), test$replicates[c("log_beta", "log_gamma")])
plot(estimates, pch = c(15, rep(1, 99)), col = c(2, rep(1, 99)), main = "Data in red")
plot_l(fit, "Against the thinned fit")
