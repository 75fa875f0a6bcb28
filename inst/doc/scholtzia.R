library(inhompp)
set.seed(1)
plants <- spatstat.geom::rescale(scholtzia(), 22)

poisson <- ipp_fit(plants, no_interaction(), by_scaling(~y))
poisson
plot(poisson, "trend", main = "Fitted intensity")

r <- seq(0, 0.2, 0.002)
plot_scaled_l <- function(fit, title) {
  par(mar = c(4, 4.5, 3, 1))
  envelope <- ipp_envelope(fit, k_scaled, nsim = 399, r = r, border = 0.05)
  plot(envelope, sqrt(. / pi) - r ~ r, main = title, xlab = "scaled r", ylab = "L(r) - r",
       legend = FALSE)
}
plot_scaled_l(poisson, "Against the Poisson fit")

mechanism_test(plants, ~y, seed = 1)

radii <- seq(0.03, 0.11, 0.005)
area <- ipp_fit(plants, area_interaction(radii), by_scaling(~y), border = 0.05)
area
plot(area, "profile")

plot_scaled_l(area, "Against the area-interaction fit")

fits <- list(poisson = poisson, area = area)
plain <- lapply(fits, q2_test, r = 0.05, adjust = FALSE)
adjusted <- lapply(fits, q2_test, r = 0.05)
rbind(observed = plain$area$observed, round(t(sapply(plain, `[[`, "expected")), 1))

at_printed <- ipp_fit(plants, area_interaction(0.085), by_scaling(~y), border = 0.05)
limits <- confint(at_printed)
limits

p_text <- function(test) sprintf("%.3f ± %.3f", test$p.value, test$mc_se)
span <- function(ends) paste(signif(ends, 3), collapse = " to ")
numbers <- c(
  poisson$parameters$theta, poisson$parameters$alpha, area$parameters$r,
  at_printed$parameters$beta, at_printed$parameters$eta, area$parameters$eta
)
figures <- data.frame(
  figure = c(
    "θ", "α", "best r", "β at r = 0.085", "η at r = 0.085", "η at the best r",
    "p of Q², Poisson", "p of Q², area-interaction",
    "p of adjusted Q², Poisson", "p of adjusted Q², area-interaction"
  ),
  ours = c(
    mapply(format, numbers, digits = c(5, 4, 3, 4, 3, 3)), sapply(c(plain, adjusted), p_text)
  ),
  interval = c(
    span(limits[grep("theta|^y$", rownames(limits)), ]), "", "", span(exp(limits["log_beta", ])),
    span(exp(limits["log_eta", ])), span(exp(confint(area)["log_eta", ])), rep("", 4)
  ),
  printed = c("1.0839", "0.6391", "0.085", "184", "4.0", "", "0.05", "0.106", "", "")
)
knitr::kable(figures, row.names = FALSE, col.names = c("", "ours", "our 95% interval", "PHJ"))

printed <- ipp_model(area_interaction(0.085, beta = 184, eta = 4), by_scaling(~y, 1.0839))
saved <- options(inhompp.checks = FALSE) # only the estimates are wanted
estimates <- sapply(simulate(printed, 100), function(X) {
  ipp_fit(X, area_interaction(0.085), by_scaling(~y), border = 0.05)$parameters$eta
})
options(saved)
signif(quantile(estimates, c(0.1, 0.25, 0.5, 0.75, 0.9)), 2)
