# The two mechanisms that are hardest to tell apart, at about 1600 points.

# The number of points at which the verdict would name the truth 80% of the time. A lead in AIC
# grows as n, and its variance is four times its mean. Monte Carlo errors grow as the root of n.
# The verdict needs a lead of 3 beyond two Monte Carlo errors of the AIC, and each of those is twice
# the `error` of the log likelihood.
size_for_80 <- function(lead, error, n) {
  shortfall <- function(k) lead * k - qnorm(0.8) * 2 * sqrt(lead * k) - 3 - 4 * error * sqrt(k)
  if (lead > 0) signif(n * uniroot(shortfall, c(1e-3, 1e6))$root, 2) else Inf
}

cases <- data.frame(truth = c("trend", "thinning"), gamma = 0.1, size = 4, count = 20)
confusion_table(cases, function(runs, case) {
  leads <- runs$lead * if (case$truth == "trend") 1 else -1
  ends <- mean(leads) + c(0, 1, -1) * sd(leads) / sqrt(length(leads))
  sizes <- vapply(ends, size_for_80, 0, mean(runs$error), mean(runs$n))
  list(lead = mean_text(leads), `n for 80%` = do.call(sprintf, c("%s (%s to %s)", as.list(sizes))))
})
