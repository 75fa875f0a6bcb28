library(inhompp)
set.seed(1)
retina <- spatstat.data::betacells
survey <- data.frame(x = retina$x, y = retina$y, cell = paste(retina$marks$type, "centre"))
head(survey, 3)
cells <- as_pattern(survey, retina$window, marks = "cell")

flat <- ipp_fit(cells, multitype(no_interaction()))
plot(pcf_cross(cells, lambda = flat), ylim = c(0, 2))

association_test(cells, "on centre", "off centre")

ranges <- matrix(c(80, NA, NA, 80), 2)
quick <- ipp_control(samples = 512)
first <- ipp_fit(
  cells, multitype(strauss(), r = ranges),
  method = "likelihood", boundary = "clipped", control = quick
)
envelope_test(first, nsim = 199)

graded <- multitype(multiscale(c(60, 80, 100)), r = matrix(c(100, NA, NA, 100), 2))
second <- ipp_fit(cells, graded, method = "likelihood", boundary = "clipped", control = quick)
second

check <- ipp_envelope(second, type = "global")
check
plot(check)

section <- as_pattern(as.data.frame(spatstat.data::mucosa), marks = "marks")
plot(section, main = "", chars = c(16, 1), cols = c("black", "grey60"), cex = 0.7)

association_test(section, null = "labels", r = 0.03, within = Inf, nsim = 999)

association_test(section, null = "labels", r = 0.03, nsim = 999)

labels <- ipp_fit(section ~ marks * y, multitype(strauss(0.03)), conditional = "places")
labels
anova(labels)

envelope_test(labels, nsim = 199)

trees <- unique(spatstat.geom::rescale(spatstat.data::lansing))
par(mfrow = c(2, 3), mar = c(0, 0, 1.5, 0))
for (kind in levels(trees$marks)) plot(split(trees)[[kind]], main = kind, pch = 20, cex = 0.6)

pairs <- association_test(trees, nsim = 999)
head(pairs[order(pairs$p_value), ], 4)
plot(pairs)

fit <- ipp_fit(trees, multitype(geyer_saturation(25, 2)), by_trend(~ marks * polynom(x, y, 2)))
envelope_test(fit, nsim = 39)$p.value

kinds <- ipp_fit(trees ~ marks * polynom(x, y, 4), multitype(strauss(25)), conditional = "places")
kinds
plot(kinds)

terms <- tidy(kinds, conf.int = TRUE)
subset(terms, i == "hickory" & !is.na(j), c(i, j, estimate, conf.low, conf.high))

envelope_test(kinds, nsim = 199)
