library(inhompp)
spruces <- spatstat.data::spruces
mark_test(spruces, seed = 1)

fit <- ipp_fit(spruces, sized(strauss(r = 2.5)), method = "likelihood")
fit
confint(fit, "power")
plot(fit, "conditional")

fit$size_law

by_likelihood <- function(...) ipp_fit(spruces, ..., method = "likelihood")
ipp_compare(seed = 1, list(
  size = by_likelihood(sized(strauss()), by_trend(~ x + y)),
  place = by_likelihood(sized(strauss(), power = 0), by_scaling(~ x + y))
))

bronze <- spatstat.data::bronzefilter
par(mar = c(0, 0, 0, 0))
plot(bronze, markscale = 2, legend = FALSE, main = "")

mark_test(bronze, seed = 1)

ipp_fit(bronze, sized(strauss(), power = 1), by_trend(~x))
