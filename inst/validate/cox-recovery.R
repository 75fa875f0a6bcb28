# Default fits to 100 patterns of about 1,200 points in a square of side 2, less the true values.

case <- function(template, make, theta, trend = ~x) {
  list(template = template, truth = make(~x, theta), mechanism = make(trend))
}
thomas <- thomas_cluster(50, 0.02, 300)
matern <- matern_cluster(50, 0.04, 300)
cox <- log_gaussian_cox(1, 0.07, 300)
cases <- list(
  `Thomas, trend` = case(thomas, by_trend, -1),
  `Thomas, thinning` = case(thomas_cluster(50, 0.02, 700), by_thinning, -1),
  `Thomas, transformation` = case(thomas, by_transformation, -1),
  `Thomas, scaling` = case(thomas, by_scaling, 0.5),
  `Thomas, scaling, θ = 1.5` = case(thomas, by_scaling, 1.5),
  `Thomas, scaling, θ = 1.5, scale 0.04` = case(thomas_cluster(50, 0.04, 300), by_scaling, 1.5),
  `Thomas, kernel trend of bandwidth 0.5` = case(thomas, by_trend, -1, smooth_trend(0.5)),
  `Matérn, trend` = case(matern, by_trend, -1),
  `Matérn, transformation` = case(matern, by_transformation, -1),
  `Matérn, scaling` = case(matern, by_scaling, 0.5),
  `Log-Gaussian, trend` = case(cox, by_trend, -1),
  `Log-Gaussian, transformation` = case(cox, by_transformation, -1)
)
study_table(cases, function(case) {
  patterns <- simulate(ipp_model(case$template, case$truth, square(2)), 100)
  errors <- parallel_map(patterns, function(X) {
    unname(coef(suppressWarnings(ipp_fit(X, get(case$template$name)(), case$mechanism)))[1:4])
  }) - c(log(unlist(case$template$parameters)), case$truth$theta)
  cells <- c(spread_texts(errors[!is.na(errors[, 1]), ]), "")[1:4]
  setNames(as.list(cells), c("log β", "log κ or log variance", "log scale", "θ"))
})
