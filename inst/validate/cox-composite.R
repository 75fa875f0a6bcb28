# The composite likelihood of `bei ~ elev + grad`, from its exact pair distances and spatstat's
# distribution of the distances between places, on finer and finer grids.

trees <- spatstat.data::bei
terrain <- spatstat.data::bei.extra
ours <- lapply(list(thomas_cluster(), log_gaussian_cox()), function(template) {
  fit <- ipp_fit(trees, template, by_trend(~ elev + grad), "composite", covariates = terrain)
  exp(coef(fit)[2:3])
})
lambda <- predict(spatstat.model::ppm(trees, ~ elev + grad, data = terrain), dimyx = c(100, 200))
distances <- closepairs(trees, 62.5, twice = FALSE, what = "ijd")$d
correlations <- list(
  function(r, p) 1 + exp(-r^2 / (4 * p[2]^2)) / (4 * pi * p[1] * p[2]^2),
  function(r, p) exp(p[1] * exp(-r / p[2]))
)
on_grid <- function(pixels) {
  saved <- spatstat.options(npixel = pixels)
  on.exit(spatstat.options(saved))
  weight <- as.im(lambda, dimyx = pixels)
  cdf <- spatstat.explore::distcdf(
    Window(trees), dW = weight, dV = weight, nr = 8192, regularise = FALSE
  )
  shares <- diff(cdf$f) * (cdf$r[-1] <= 62.5)
  middles <- cdf$r[-1] - diff(cdf$r) / 2
  Map(function(g, start) {
    loss <- function(b) log(sum(g(middles, exp(b)) * shares)) - mean(log(g(distances, exp(b))))
    exp(optim(log(start), loss, control = list(reltol = 1e-12))$par)
  }, correlations, list(c(5e-4, 9), c(1.5, 15)))
}
sides <- 2^(7:10)
rows <- do.call(rbind, lapply(c(lapply(sides, on_grid), list(ours)), unlist))
rows[, 1] <- 1e4 * rows[, 1]
colnames(rows) <- c("Thomas κ × 10⁴", "scale", "log-Gaussian variance", "its scale")
data.frame(integral = c(paste(sides, "pixels a side"), "ours"), round(rows, 2), check.names = FALSE)
