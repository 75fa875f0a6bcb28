# The likelihood, counted in simulated patterns of the fitted model, and how it grows with the
# points.

side_for <- function(count) sqrt(count / 120)
count_text <- function(count) format(count, big.mark = ",", scientific = FALSE)

# About so many points, which thin out from left to right. A thinning keeps about half of its own.
uneven_pattern <- function(count, mechanism) {
  side <- side_for(if (identical(mechanism, by_thinning)) 2 * count else count)
  simulate(ipp_model(repulsion, mechanism(~x, -1.5 / side), square(side)), seed = 1)[[1]]
}

for (count in c(1e3, 1e4)) {
  name <- paste("Cost of a likelihood fit, in simulated patterns, n =", count_text(count))
  if (!wanted(name)) next
  X <- uneven_pattern(count, by_trend)
  fit <- function() ipp_fit(X, strauss(0.05), by_trend(~x), "likelihood")
  fitted <- fit()
  compare(
    name, 50, function() simulate(fitted, 50), fit,
    function(a, b) b$converged && counts_agree(a[[1]], X), c(50, 1), threads = 1, at_most = TRUE
  )
}

jobs <- list(
  `a likelihood fit` = list(by_trend, function(X) {
    stopifnot(ipp_fit(X, strauss(0.05), by_trend(~x), "likelihood")$converged)
  }),
  `a thinned fit` = list(by_thinning, function(X) {
    stopifnot(ipp_fit(X, strauss(0.05), by_thinning(~x))$converged)
  })
)
for (job in names(jobs)) {
  name <- paste("Time of", job, "at n = 10,000 and 100,000, each against a tenth of that")
  if (!wanted(name)) next
  runs <- sapply(10^(3:5), function(count) {
    file <- tempfile()
    saveRDS(uneven_pattern(count, jobs[[job]][[1]]), file, compress = FALSE)
    measure(jobs[[job]][[2]], side_for(count), 2, file, repeats = if (count < 1e5) 2 else 0)
  })
  ratios <- runs["seconds", -1] / runs["seconds", -3]
  table_row(
    name, time_text(runs["seconds", 1]), "",
    sprintf("%.1f×, %.1f×, %.0f MB", ratios[1], ratios[2], runs["peak", 3]),
    verdict("≤ 13×, < 1000 MB", max(ratios) <= 13 && runs["peak", 3] < 1000)
  )
}
