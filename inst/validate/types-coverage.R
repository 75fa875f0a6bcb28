# How often 95% intervals hold the true values of a model with three types, and the mean error of
# the log strengths. Each figure is over the coefficients of a kind and over the patterns.

betas <- c(a = 220, b = 160, c = 120)
pairs <- function(...) matrix(c(...)[c(1, 2, 3, 2, 4, 5, 3, 5, 6)], 3)
repelling <- pairs(0.3, 0.7, 0.5, 0.4, 0.8, 0.6)
mixed <- pairs(0.7, 1.3, 0.8, 1, 1.2, 0.6)
case <- function(mechanism, count, method = "pseudolikelihood", base = strauss(0.04),
                 strength = repelling) {
  as.list(environment())
}
sloped <- list(by_trend, ~ marks * x, c(-1, 1.5, 0.5))
cases <- list(
  `Trend by type` = case(sloped, 400),
  `The same, Geyer` = case(sloped, 400, base = geyer_saturation(0.04, 2), strength = mixed),
  `The same, with a hard core` = case(
    sloped, 400, base = strauss_hard(0.04, 0.015), strength = mixed
  ),
  `The same, one pair never close` = case(sloped, 400, strength = replace(repelling, c(3, 7), 0)),
  `Trend by type, likelihood` = case(sloped, 150, "likelihood"),
  Transformation = case(list(by_transformation, ~x, -1), 400),
  Scaling = case(list(by_scaling, ~x, 0.5), 200),
  `Scaling, likelihood` = case(list(by_scaling, ~x, 0.5), 100, "likelihood"),
  `Thinning by type, likelihood` = case(replace(sloped, 1, list(by_thinning)), 120, "likelihood")
)
study_table(cases, function(case) {
  make <- case$mechanism[[1]]
  model <- ipp_model(
    multitype(case$base, beta = betas, strength = case$strength), do.call(make, case$mechanism[-1])
  )
  truth <- c(log(c(betas, case$strength[lower.tri(case$strength, TRUE)])), case$mechanism[[3]])
  kinds <- rep(c("log β", "log γ", "θ"), c(3, 6, length(truth) - 9))
  found <- parallel_map(simulate(model, case$count), function(X) {
    fit <- suppressWarnings(
      ipp_fit(X, multitype(case$base), make(case$mechanism[[2]]), case$method)
    )
    limits <- suppressWarnings(confint(fit, nsim = 30))
    covered <- limits[, 1] <= truth & truth <= limits[, 2] & !is.na(limits[, 1])
    errors <- (coef(fit) - truth)[kinds == "log γ"]
    c(X$n, mean(errors[is.finite(errors)]), 100 * tapply(covered, kinds, mean)[unique(kinds)])
  })
  c(
    patterns = case$count, n = round(mean(found[1, ])), as.list(apply(found[3:5, ], 1, mean_text)),
    `error of log γ` = mean_text(found[2, ])
  )
})
