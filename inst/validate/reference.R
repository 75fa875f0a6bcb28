# The Japanese pines fit beside spatstat's, as its quadrature is refined.

pines <- rescale(spatstat.data::residualspaper$Fig1, 10)
spatstat_fit <- function(...) {
  fit <- spatstat.model::ppm(pines, ~ x + y, spatstat.model::Strauss(0.02), rbord = 0.02, ...)
  unname(coef(fit)[-1])
}
our_fit <- function(...) {
  fit <- ipp_fit(pines, strauss(0.02), by_trend(~ x + y), control = ipp_control(...))
  unname(coef(fit)[c("x", "y", "log_gamma")])
}
fits <- suppressMessages(list(
  `inhompp, default` = our_fit(), `inhompp, 4096 a side` = our_fit(quadrature = 4096),
  `ppm, default` = spatstat_fit(), `ppm, 128 a side` = spatstat_fit(nd = 128),
  `ppm, 512 a side` = spatstat_fit(nd = 512)
))
study_table(fits, function(fit) {
  setNames(as.list(sprintf("%.4f", c(fit[1:2], exp(fit[3])))), c("θ for x", "θ for y", "γ"))
})
