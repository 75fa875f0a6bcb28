# What the studies share. Each study is a script whose value is a data frame.

suppressPackageStartupMessages({
  library(spatstat.geom)
  library(inhompp)
})
options(cli.progress_show_after = Inf, inhompp.checks = FALSE)

# A mean with one standard error, to two digits of that error.
mean_text <- function(values) {
  error <- sd(values) / sqrt(length(values))
  digits <- if (error > 0) max(0, 1 - floor(log10(error))) else 0
  sprintf("%.*f ± %.*f", digits, mean(values), digits, error)
}

# `sapply()` over processes. Each item has its own seed, so their number does not matter.
parallel_map <- function(items, fun) {
  seeds <- sample.int(1e9, length(items))
  cores <- if (.Platform$OS.type == "unix") parallelly::availableCores() else 1
  # Cases often take turns, and one may be far slower. So the items are dealt out in a shuffled
  # order.
  dealt <- order(seeds)
  results <- parallel::mclapply(dealt, mc.cores = cores, function(k) {
    saved <- options(inhompp.threads = 1)
    on.exit(options(saved))
    set.seed(seeds[k])
    fun(items[[k]])
  })
  for (result in results) if (inherits(result, "try-error")) stop(result)
  simplify2array(results[order(dealt)])
}

# Runs `fun` on each named case, from a seed of its own, and stacks the rows.
study_table <- function(cases, fun) {
  rows <- lapply(seq_along(cases), function(k) {
    message("  ", names(cases)[k])
    set.seed(k)
    data.frame(case = names(cases)[k], fun(cases[[k]]), check.names = FALSE)
  })
  do.call(rbind, rows)
}

rejections <- function(p) {
  list(`at 5%` = mean_text(100 * (p <= 0.05)), `at 10%` = mean_text(100 * (p <= 0.1)))
}

# A mean with its error, and the standard deviation in brackets, for each row of `values`.
spread_texts <- function(values) {
  sprintf("%s (%.2f)", apply(values, 1, mean_text), apply(values, 1, sd))
}

# The intensities of the studies of the global test, up to a factor.
global_shapes <- list(
  Flat = function(x, y) rep(1, length(x)),
  Linear = function(x, y) 1 + 8 * x,
  Peaked = function(x, y) 1 + 5 * exp(-((x - 0.5)^2 + (y - 0.5)^2) / (2 * 0.15^2))
)

# A fit with a kernel trend, whose bandwidth is `times` the default.
kernel_fit <- function(X, times = 1, kernel = "epanechnikov", template = no_interaction(),
                       mechanism = by_trend) {
  scott <- sqrt(sd(X$x) * sd(X$y)) * X$n^(-1 / 6) * if (kernel == "gaussian") 1 else sqrt(5)
  bandwidth <- if (times != 1) times * scott
  suppressMessages(ipp_fit(X, template, mechanism(smooth_trend(bandwidth, kernel))))
}

global_p <- function(fit, ..., nsim = 99) {
  suppressWarnings(suppressMessages(envelope_test(fit, nsim = nsim, ...)))$p.value
}
