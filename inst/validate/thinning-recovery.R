# Estimates from thinned Strauss patterns, less the true values.

truth <- ipp_model(strauss(0.04, 600, 0.3), by_thinning(~x, -1.5))
cases <- list(
  `Two-step` = list(by_thinning(~x), FALSE, 100), Joint = list(by_thinning(~x), TRUE, 30),
  `Kernel, bandwidth 0.5` = list(by_thinning(smooth_trend(0.5)), FALSE, 100)
)
study_table(cases, function(case) {
  runs <- parallel_map(simulate(truth, case[[3]]), function(X) {
    fit <- suppressWarnings(
      ipp_fit(X, strauss(0.04), case[[1]], joint = case[[2]], control = ipp_control(samples = 512))
    )
    c(c(coef(fit), NA)[1:3] - c(log(c(600, 0.3)), -1.5), X$n, fit$converged)
  })
  cells <- c(
    spread_texts(runs[1:2, ]), if (anyNA(runs)) "" else spread_texts(runs[3, , drop = FALSE])
  )
  c(
    patterns = case[[3]], n = round(mean(runs[4, ])),
    setNames(as.list(cells), c("log β", "log γ", "θ")), converged = sum(runs[5, ])
  )
})
