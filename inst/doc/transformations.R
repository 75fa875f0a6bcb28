library(inhompp)
set.seed(1)

compare <- function(space, beta, r, theta) {
  mechanism <- by_transformation(~d, theta)
  X <- simulate(ipp_model(strauss(r, beta, 0.01), mechanism, space))[[1]]
  n <- spatstat.geom::npoints(X)
  par(mfrow = c(1, 2), mar = c(0.5, 0.5, 2, 0.5))
  poisson <- simulate(ipp_model(no_interaction(1), mechanism, space), n = n)[[1]]
  plot(poisson, main = "Poisson", pch = 16, cex = 0.5)
  plot(X, main = paste("Strauss,", n, "points"), pch = 16, cex = 0.5)
}
compare(ball_space(), beta = 1000, r = 0.1, theta = -3)
compare(band_space(length = 3), beta = 400, r = 0.1, theta = -3)
compare(circle_space(pole = c(cos(4 * pi / 3), sin(4 * pi / 3))), beta = 70, r = 0.1, theta = -1)
compare(sphere_space(), beta = 100, r = 0.2, theta = -2)

mechanisms <- list(
  trend = by_trend(~x, -3), transformation = by_transformation(~x, -3),
  `pair scaling` = by_pair_scaling(~x, -3, nu = 1 / 4)
)
patterns <- lapply(mechanisms, function(mechanism) {
  simulate(ipp_model(strauss(0.05, 200, 0.01), mechanism), 500, method = "exact")
})
par(mfrow = c(1, 3), mar = c(0.5, 0.5, 2, 0.5))
for (name in names(patterns)) plot(patterns[[name]][[1]], main = name, pch = 16)
counts <- sapply(patterns, sapply, spatstat.geom::npoints)
round(
  rbind(mean = colMeans(counts), se = apply(counts, 2, sd) / sqrt(500), printed = c(87, 95, 93)), 1
)

stretched <- ipp_model(strauss(0.025, 3000, 0.1), by_transformation(~x, -2.3))
test <- mechanism_test(simulate(stretched, seed = 1)[[1]], ~x, seed = 1)
test
plot(test)

sphere <- sphere_space("chordal")
truth <- ipp_model(strauss(0.1, 1, 0.5), by_transformation(~z, 5), sphere)
X <- simulate(truth, n = 400)[[1]]
par(mfrow = c(1, 2), mar = c(0.5, 0.5, 2, 0.5))
plot(back_transform(X, truth), main = "The template")
plot(X, main = "Its image")

fit <- ipp_fit(
  X, strauss(0.1), by_transformation(~z), "likelihood", joint = TRUE, conditional = TRUE
)
fit
plot(fit, "theta")

quick <- update(fit, method = "pseudolikelihood", joint = FALSE)
interaction_test(quick, nsim = 39)$p.value
homogeneity_test(quick, nsim = 39)$p.value
par(mar = c(4, 4.5, 2, 1))
plot(ipp_envelope(quick, nsim = 199, type = "global"), . - theo ~ r, legend = FALSE,
     main = "K of the pattern sent back", ylab = "K less its Poisson value")

adults <- spatstat.geom::unmark(subset(spatstat.data::longleaf, marks >= 30))
smooth <- ipp_fit(adults, no_interaction(), by_transformation(smooth_trend(48)))
par(mfrow = c(1, 2), mar = c(0.5, 0.5, 2, 0.5))
plot(adults, main = "Longleaf pines", pch = 16, cex = 0.5)
plot(back_transform(adults, smooth), main = "Sent back", pch = 16, cex = 0.5)
