# How often the default global rank test rejects a true Poisson model.

cells <- expand.grid(
  times = c(0.5, 1, 2), kernel = c("epanechnikov", "gaussian"), shape = names(global_shapes),
  stringsAsFactors = FALSE
)
kernel_cases <- lapply(split(cells, seq_len(nrow(cells))), function(cell) {
  list(cell$shape, function(X) kernel_fit(X, cell$times, cell$kernel))
})
names(kernel_cases) <- paste0(
  cells$shape, ", ", tools::toTitleCase(cells$kernel), ", ", cells$times, " × default"
)
cases <- c(kernel_cases, list(
  `Linear, known` = list("Linear", function(X) {
    ipp_fit(X, no_interaction(200), by_trend(global_shapes$Linear))
  }),
  `Flat, log-linear` = list("Flat", function(X) ipp_fit(X, no_interaction(), by_trend(~x)))
))
study_table(cases, function(case) {
  patterns <- simulate(ipp_model(no_interaction(200), by_trend(global_shapes[[case[[1]]]])), 500)
  rejections(parallel_map(patterns, function(X) global_p(case[[2]](X))))
})
