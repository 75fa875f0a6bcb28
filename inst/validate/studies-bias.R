# The bias of log gamma when many small patterns each have their own beta.

cases <- list(`10 points` = 0.35, `25 points` = 0.55, `80 points` = 1)
study_table(cases, function(side) {
  model <- ipp_model(strauss(0.05, 130, exp(-1)), space = square(side))
  errors <- parallel_map(1:20, function(k) {
    patterns <- simulate(model, round(40 / side^2))
    vapply(list(~id, ~1), function(trend) {
      coef(suppressWarnings(ipp_fit(patterns, strauss(0.05), by_trend(trend))))[["log_gamma"]] + 1
    }, 0)
  })
  list(`a β each` = mean_text(errors[1, ]), `one β` = mean_text(errors[2, ]))
})
