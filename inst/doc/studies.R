library(spatstat.geom)
people <- spatstat.data::pyramidal
neurons <- do.call(rbind, lapply(seq_along(people$group), function(k) {
  X <- people$Neurons[[k]]
  data.frame(person = k, diagnosis = people$group[k], x = X$x, y = X$y)
}))

library(inhompp)
head(neurons, 3)
study <- as_study(neurons, "person", space = spatstat.geom::square(1))
head(study, 3)

test <- group_test(pattern ~ diagnosis, study, seed = 1)
test
plot(test)

fit <- ipp_fit(pattern ~ id, strauss(0.05), data = study, strength = ~diagnosis)
fit
anova(fit)
plot(fit)

envelope_test(fit, nsim = 499, seed = 1)

ipp_compare(study, strauss(0.05), nsim = 0, seed = 1)
