# Which mechanism comes first, for 100 patterns from each of the four. Each has about 400 points,
# and an intensity that falls about tenfold along x.

strauss_by <- function(beta, mechanism) ipp_model(strauss(0.02, beta, 0.1), mechanism)
models <- list(
  trend = strauss_by(900, by_trend(~x, -3.65)),
  thinning = strauss_by(4650, by_thinning(~x, -log(10))),
  transformation = strauss_by(655, by_transformation(~x, -log(10))),
  scaling = strauss_by(655, by_scaling(~x, log(10) / 2))
)
study_table(models, function(model) {
  runs <- parallel_map(simulate(model, 100), function(X) {
    result <- ipp_compare(X, strauss(0.02), ~x, control = ipp_control(samples = 256), nsim = 0)
    c(
      first = match(result$table$mechanism[1], names(models)),
      favoured = grepl("favour", result$verdict),
      n = X$n, range = exp(-coef(result$reference)[["x"]]),
      flawed = any(grepl("converge|cannot", result$table$note))
    )
  })
  runs <- as.data.frame(t(runs))
  right <- names(models)[runs$first] == model$mechanism$name
  c(
    n = round(mean(runs$n)), range = round(median(runs$range), 1),
    setNames(as.list(tabulate(runs$first, 4)), names(models)),
    `rightly favoured` = sum(runs$favoured & right),
    `wrongly favoured` = sum(runs$favoured & !right),
    `with a failed fit` = sum(runs$flawed)
  )
})
