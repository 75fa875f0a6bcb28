library(inhompp)
set.seed(1)
plot_area <- spatstat.geom::owin(c(0, 100), c(0, 60), unitname = c("metre", "metres"))
truth <- ipp_model(strauss(r = 3, beta = 0.1, gamma = 0.15), by_scaling(~x, 0.012), plot_area)
survey <- as.data.frame(simulate(truth)[[1]])
head(survey, 3)
trees <- as_pattern(survey, plot_area)

first <- ipp_fit(trees, strauss(r = seq(1.5, 5, 0.25)), by_trend(~x))
first

par(mar = c(2, 1, 3, 3))
plot(residuals(first))
par(mar = c(4, 4.5, 3, 1))
plot(ipp_envelope(first, type = "global"), . - r ~ r, main = "L(r) - r", ylab = "", legend = FALSE)

comparison <- ipp_compare(trees, strauss(r = c(2, 3)), ~x, control = ipp_control(samples = 512))
comparison
plot(comparison)

best <- comparison$fits[[1]]
tidy(best, conf.int = TRUE)

filter <- spatstat.geom::unmark(spatstat.data::bronzefilter)
grains <- ipp_compare(filter, strauss(r = c(0.2, 0.3)), ~x, control = ipp_control(samples = 256))
grains
plot(grains, nsim = 39)

pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
mechanisms <- c("trend", "thinning", "transformation", "scaling", "homogeneous", "poisson")
ipp_compare(pines, strauss(r = 0.02), ~ x + y, mechanisms)
