# How often the 95% intervals of a default Cox fit hold the true values of θ, and how wide they are.

two <- ~ x + y
ten <- ~ splines::bs(x, knots = c(1, 2) / 3, Boundary.knots = 0:1) +
  splines::bs(y, knots = c(1, 2) / 3, Boundary.knots = 0:1)
case <- function(template, mechanism = by_trend, theta = c(1.2, -0.8), trends = list(two, ten)) {
  as.list(environment())
}
cases <- list(
  `Thomas, κ = 35, scale 0.03` = case(thomas_cluster(35, 0.03, 300)),
  `Matérn, κ = 30, scale 0.08` = case(matern_cluster(30, 0.08, 500)),
  `Log-Gaussian, variance 0.7, scale 0.07` = case(log_gaussian_cox(0.7, 0.07, 300)),
  `Log-Gaussian, variance 1.2, scale 0.05` = case(log_gaussian_cox(1.2, 0.05, 2200)),
  `Log-Gaussian, variance 0.2, scale 0.05` = case(log_gaussian_cox(0.2, 0.05, 400)),
  `Thomas, κ = 60, scale 0.025, transformation` =
    case(thomas_cluster(60, 0.025, 400), by_transformation, trends = list(two))
)
# Each basis function's coefficient in a linear trend is the slope times its Greville abscissa.
greville <- c(1, 3, 6, 8, 9) / 9

study_table(cases, function(case) {
  patterns <- simulate(ipp_model(case$template, case$mechanism(two, case$theta)), 150)
  rows <- lapply(case$trends, function(trend) {
    truth <- if (identical(trend, two)) case$theta else c(outer(greville, case$theta))
    found <- parallel_map(patterns, function(X) {
      fit <- suppressWarnings(ipp_fit(X, get(case$template$name)(), case$mechanism(trend)))
      rows <- tail(suppressWarnings(tidy(fit, conf.int = TRUE)), length(truth))
      with(rows, cbind(
        estimate, conf.high - conf.low, conf.low <= truth & truth <= conf.high,
        abs(estimate - truth) <= qnorm(0.975) * std.error
      ))
    })
    widths <- found[, 2, ] / (2 * qnorm(0.975) * apply(found[, 1, ], 1, sd))
    data.frame(
      n = round(mean(sapply(patterns, npoints))), terms = length(truth),
      covered = mean_text(100 * colMeans(found[, 3, ])), width = sprintf("%.2f", median(widths)),
      `±1.96 errors` = mean_text(100 * colMeans(found[, 4, ])), check.names = FALSE
    )
  })
  do.call(rbind, rows)
})
