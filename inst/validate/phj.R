# The study in section 5 of Prokešová, Hahn and Jensen: the first-step estimate of theta from 1000
# scaled Strauss patterns at each of 800 settings. theta = 0 gives the template's own count.

larger <- owin(c(-0.2, 1.5), c(-0.5, 1.5))
settings <- expand.grid(gamma = 1:100 / 100, theta = c(0, 0.25, 0.5, 1, 1.5), beta = c(250, 100))

# The estimate depends only on the mean of x, so it is read from a table of the score equation.
grid <- seq(-6.0005, 6, 0.001)
estimate_from <- splinefun(1 / (2 * grid) - 1 / expm1(2 * grid), grid)

results <- parallel_map(split(settings, seq_len(nrow(settings))), function(setting) {
  model <- ipp_model(strauss(0.05, setting$beta, setting$gamma), by_scaling(~x, setting$theta))
  patterns <- simulate(model, 1000, expand = larger)
  estimates <- estimate_from(vapply(patterns, function(X) mean(X$x), 0))
  fitted <- ipp_fit(patterns[[1]], mechanism = by_scaling(~x))$parameters$theta
  stopifnot(abs(fitted - estimates[1]) < 1e-5)
  c(
    mean = mean(estimates), near = mean(abs(estimates - setting$theta) <= 0.25),
    positive = mean(estimates > 0), count = mean(vapply(patterns, npoints, 0))
  )
})
results <- cbind(settings, t(results))
results$gap <- results$count - ave(results$count * (results$theta == 0), results$gamma,
  results$beta, FUN = sum)

rows <- lapply(split(results, results[c("theta", "beta")]), function(part) {
  share <- function(x) sprintf("%.1f (%.1f to %.1f)", 100 * mean(x), 100 * min(x), 100 * max(x))
  data.frame(
    part$beta[1], part$theta[1], mean_text(100 * (part$mean / max(part$theta, 0.25) - 1)),
    share(part$near), share(part$positive), mean_text(part$gap)
  )
})
table <- do.call(rbind, rev(rows))
names(table) <- c("β", "θ", "bias, %", "within 0.25 of θ, %", "above 0, %", "extra points")
table <- table[table[[2]] > 0, ]
table[order(-table[[1]], table[[2]]), ]
