# What the studies share. Each study is a script whose value is a data frame.

suppressPackageStartupMessages({
  library(spatstat.geom)
  library(inhompp)
})
options(cli.progress_show_after = Inf)

markdown_table <- function(table) {
  rows <- rbind(names(table), "---", as.matrix(format(table, trim = TRUE, justify = "none")))
  paste("|", apply(rows, 1, paste, collapse = " | "), "|")
}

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
  results <- parallel::mclapply(seq_along(items), mc.cores = cores, function(k) {
    saved <- options(inhompp.threads = 1)
    on.exit(options(saved))
    set.seed(seeds[k])
    fun(items[[k]])
  })
  for (result in results) if (inherits(result, "try-error")) stop(result)
  simplify2array(results)
}

# Runs `fun` on each named case, from a seed of its own, and stacks the rows.
study_table <- function(cases, fun) {
  rows <- lapply(seq_along(cases), function(k) {
    set.seed(k)
    data.frame(case = names(cases)[k], fun(cases[[k]]), check.names = FALSE)
  })
  do.call(rbind, rows)
}

rejections <- function(p) {
  list(`at 5%` = mean_text(100 * (p <= 0.05)), `at 10%` = mean_text(100 * (p <= 0.1)))
}

# A mean with its error, and the standard deviation in brackets, for each row of `values`.
spread_texts <- function(values) sprintf("%s (%.2f)", apply(values, 1, mean_text), apply(values, 1, sd))

# Strauss models with gamma = 0.1 and r = 0.02, whose patterns have about 400 points to each unit of
# `height`. Their intensity falls about tenfold along x.
rival_models <- function(height = 1) {
  model <- function(beta, mechanism) ipp_model(strauss(0.02, beta, 0.1), mechanism, owin(0:1, c(0, height)))
  list(
    trend = model(990, by_trend(~x, -3.8)), thinning = model(4650, by_thinning(~x, -log(10))),
    transformation = model(655, by_transformation(~x, -log(10))), scaling = model(655, by_scaling(~x, log(10) / 2))
  )
}

# For each of `count` patterns from `model`: which of `mechanisms` came first, whether the verdict
# favoured it, and the pattern's count and its fitted range of intensity.
compare_repeatedly <- function(model, count, mechanisms) {
  runs <- parallel_map(simulate(model, count), function(X) {
    result <- ipp_compare(X, strauss(0.02), ~x, mechanisms, control = ipp_control(samples = 256), nsim = 0)
    c(
      first = match(result$table$mechanism[1], mechanisms), favoured = grepl("favour", result$verdict),
      n = X$n, range = exp(-coef(result$reference)[["x"]]), flawed = any(grepl("converge|cannot", result$table$note))
    )
  })
  as.data.frame(t(runs))
}
