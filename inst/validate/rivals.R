# What the two studies of `ipp_compare()` share.

# Which of `mechanisms` comes first, for `count` patterns from each. A pattern has about 400 points
# to each unit of `height`, and an intensity that falls about tenfold along x.
confusion_table <- function(mechanisms, count, height) {
  strauss_by <- function(beta, mechanism) {
    ipp_model(strauss(0.02, beta, 0.1), mechanism, owin(0:1, c(0, height)))
  }
  models <- list(
    trend = strauss_by(900, by_trend(~x, -3.65)),
    thinning = strauss_by(4650, by_thinning(~x, -log(10))),
    transformation = strauss_by(655, by_transformation(~x, -log(10))),
    scaling = strauss_by(655, by_scaling(~x, log(10) / 2))
  )
  compare_one <- function(X) {
    result <- ipp_compare(
      X, strauss(0.02), ~x, mechanisms, control = ipp_control(samples = 256), nsim = 0
    )
    c(
      first = match(result$table$mechanism[1], mechanisms), n = X$n,
      favoured = grepl("favour", result$verdict), range = exp(-coef(result$reference)[["x"]]),
      flawed = any(grepl("converge|cannot", result$table$note))
    )
  }
  study_table(models[mechanisms], function(model) {
    runs <- as.data.frame(t(parallel_map(simulate(model, count), compare_one)))
    right <- mechanisms[runs$first] == model$mechanism$name
    c(
      n = round(mean(runs$n)), range = round(median(runs$range), 1),
      setNames(as.list(tabulate(runs$first, length(mechanisms))), mechanisms),
      `rightly favoured` = sum(runs$favoured & right),
      `wrongly favoured` = sum(runs$favoured & !right), `with a failed fit` = sum(runs$flawed)
    )
  })
}
