# Which mechanism comes first, for 100 patterns from each of the four.

models <- rival_models()
study_table(models, function(model) {
  runs <- compare_repeatedly(model, 100, names(models))
  right <- names(models)[runs$first] == model$mechanism$name
  c(
    n = round(mean(runs$n)), range = round(median(runs$range), 1),
    setNames(as.list(tabulate(runs$first, 4)), names(models)),
    `rightly favoured` = sum(runs$favoured & right), `wrongly favoured` = sum(runs$favoured & !right),
    `with a failed fit` = sum(runs$flawed)
  )
})
