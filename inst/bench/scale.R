# Time and peak memory for large patterns, each in a process of its own. This needs Linux.

name <- "Peak memory to simulate, fit and find K, n = 1,000,000"
if (wanted(name)) {
  whole <- function(X) {
    list(ipp_fit(X, strauss(0.05)), k_inhom(X, 119, seq(0, 0.5, length.out = 513)))
  }
  runs <- sapply(1:2, measure, job = whole, side = 91.6)
  table_row(
    name, "", sprintf("%.0f MB, %.1f s", runs["peak", ], runs["seconds", ]),
    verdict("< 1000 MB", max(runs["peak", ]) < 1000)
  )
}

jobs <- list(
  K = function(X) k_inhom(X, 119, seq(0, 0.5, length.out = 513)),
  intensity = function(X) kernel_intensity(X, 0.5, at = "points"),
  `a fit` = function(X) ipp_fit(X, strauss(0.05))
)
names(jobs) <- paste0("Time and memory of ", names(jobs), " at n = 1,000,000, against 100,000")
jobs <- jobs[wanted(names(jobs))]
sides <- if (length(jobs) > 0) 91.6 / sqrt(c(10, 1))
files <- vapply(sides, function(side) {
  file <- tempfile()
  saveRDS(
    simulate(ipp_model(repulsion, space = square(side)), seed = 1)[[1]], file, compress = FALSE
  )
  file
}, "")
for (name in names(jobs)) {
  runs <- lapply(
    1:2,
    function(threads) {
      mapply(
        measure, side = sides, file = files, MoreArgs = list(job = jobs[[name]], threads = threads)
      )
    }
  )
  ratios <- sapply(
    runs, function(run) run[c("seconds", "added"), 2] / run[c("seconds", "added"), 1]
  )
  table_row(
    name, sprintf("%s, %.0f MB", time_text(runs[[1]]["seconds", 1]), runs[[1]]["added", 1]),
    sprintf("%.1f×, %.1f×", ratios[1, ], ratios[2, ]), verdict("≤ 13×", max(ratios) <= 13)
  )
}
