library(inhompp)
set.seed(1)
adults <- spatstat.geom::unmark(subset(spatstat.data::longleaf, marks >= 30))
adults <- spatstat.geom::rescale(adults, 200)
spatstat.geom::unitname(adults) <- NULL

smooth <- ipp_fit(adults, no_interaction(), by_trend(smooth_trend(0.24)))
cubic <- ipp_fit(adults, no_interaction(), by_trend(~ I(x^2) + I(x^3)))
cubic
par(mfrow = c(1, 2))
plot(smooth, "trend", main = "Kernel estimate")
plot(cubic, "trend", main = "Parametric trend")

par(mfrow = c(1, 2), mar = c(4, 4.5, 3, 1))
plot_l <- function(envelope, title) {
  plot(envelope, . - r ~ r, main = title, ylab = "L(r) - r", legend = FALSE)
}
plot_l(ipp_envelope(smooth, l_inhom, nsim = 39), "Kernel estimate")
plot_l(ipp_envelope(cubic, l_inhom, nsim = 39), "Parametric trend")

test <- envelope_test(smooth, l_inhom, nsim = 1999)
test
par(mar = c(4, 4.5, 3, 1))
plot_l(test$envelope, "Global 95% envelope")

r <- seq(0, 0.25, 0.005)
patterns <- simulate(smooth, 200)
excess <- function(X, bandwidth, leave_one_out) {
  lambda <- kernel_intensity(X, bandwidth, at = "points", leave_one_out = leave_one_out)
  if (any(lambda == 0)) r * NA else l_inhom(X, lambda, r)$iso - r
}
par(mfrow = c(1, 3), mar = c(4, 4.5, 3, 1))
for (bandwidth in c(0.18, 0.24, 0.3)) {
  plot(r, 0 * r, type = "l", lty = 3, ylim = c(-0.025, 0.015), ylab = "mean of L(r) - r",
       main = paste("Bandwidth", bandwidth))
  for (leave_one_out in c(FALSE, TRUE)) {
    curves <- suppressWarnings(sapply(patterns, excess, bandwidth, leave_one_out))
    curves <- curves[, !is.na(curves[1, ])]
    if (ncol(curves) < 200) mtext(paste("leave-one-out:", ncol(curves), "patterns"), cex = 0.6)
    error <- apply(curves, 1, sd) / sqrt(ncol(curves))
    matlines(r, rowMeans(curves) + outer(error, c(0, -2, 2)), col = 2 + 2 * leave_one_out,
             lty = 1, lwd = c(2, 0.5, 0.5))
  }
}
legend("topleft", c("leave-one-out", "plain"), col = c(4, 2), lwd = 2, bty = "n")

intensity <- predict(cubic)
cells <- sim_cell_process(intensity, nsim = 200)
plot_excess <- function(fun, ...) {
  curves <- lapply(cells, fun, intensity)
  excess <- sapply(curves, function(curve) curve[[3]] - curve$theo)
  error <- apply(excess, 1, sd) / sqrt(200)
  matplot(curves[[1]]$r, rowMeans(excess) + outer(error, c(0, -2, 2)), type = "l", col = 1,
          lty = c(1, 3, 3), ylab = "excess over Poisson", ...)
  abline(h = 0, col = "grey60")
}
par(mfrow = c(1, 3), mar = c(4, 4.5, 3, 1))
plot(cells[[1]], main = "A cell process", pch = 16, cex = 0.6)
plot_excess(k_inhom, main = "K", xlab = "r")
plot_excess(g_inhom, main = "G", xlab = "expected count")
