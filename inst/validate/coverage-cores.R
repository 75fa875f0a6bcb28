# How often 95% intervals hold the true values, beside a hard core or few pairs.

case <- function(truth, fitted, space = square(1)) as.list(environment())
cases <- list(
  `Hard core` = case(hard_core(0.03, 250), hard_core(0.03)),
  `Hard core, estimated` = case(hard_core(0.03, 250), hard_core()),
  `Dense hard core` = case(hard_core(0.05, 450), hard_core(0.05)),
  `Attraction beyond a core, in a disc` = case(
    strauss_hard(0.05, 0.02, 200, 1.3), strauss_hard(0.05, 0.02), disc(0.6, c(0.5, 0.5))
  ),
  `Strauss with about three pairs` = case(strauss(0.03, 200, 0.1), strauss(0.03))
)
study_table(cases, function(case) {
  model <- ipp_model(case$truth, by_trend(~x, -1), case$space)
  truth <- c(log(unlist(case$truth$parameters[c("beta", "gamma")])), -1)
  found <- parallel_map(simulate(model, 400), function(X) {
    limits <- suppressWarnings(confint(ipp_fit(X, case$fitted, by_trend(~x)), nsim = 40))
    c(X$n, attr(limits, "method") == "innovations", limits[, 1] <= truth & truth <= limits[, 2])
  })
  cells <- apply(100 * found[-(1:2), ], 1, mean_text)
  list(
    n = round(mean(found[1, ])), `by the formula` = round(100 * mean(found[2, ])),
    `log β` = cells[1], `log γ` = if (length(cells) > 2) cells[2] else "", θ = cells[length(cells)]
  )
})
