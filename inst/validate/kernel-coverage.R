# The coverage of the bootstrap for fits whose trend is a kernel or a Voronoi estimate.

source(file.path(here, "smooth-cases.R"), local = TRUE)
slope <- function(rise) function(x, y) exp(rise * x)
cases <- list(
  `Kernel, gentle slope` = list(by_trend, slope(1), smooth_trend()),
  `Kernel, steep slope` = list(by_trend, slope(4), smooth_trend()),
  `Kernel, bumpy` = list(by_trend, wild_trends$bumpy, smooth_trend()),
  `Kernel, scaling` = list(by_scaling, slope(2), smooth_trend()),
  `Voronoi, gentle slope` = list(by_trend, slope(1), voronoi_trend())
)
true <- log(c(800, 0.3))

study_table(cases, function(case) {
  model <- ipp_model(strauss(0.028, 800, 0.3), case[[1]](case[[2]]), boundary = "clipped")
  found <- parallel_map(simulate(model, 120), function(X) {
    fit <- suppressWarnings(suppressMessages(ipp_fit(X, strauss(0.028), case[[1]](case[[3]]))))
    limits <- suppressWarnings(suppressMessages(confint(fit, nsim = 20)))
    c(coef(fit) - true, 100 * (limits[, 1] < true & true < limits[, 2]))
  })
  list(
    `bias (sd) of log β` = spread_texts(found[1, , drop = FALSE]), `β covered, %` = mean_text(found[3, ]),
    `bias (sd) of log γ` = spread_texts(found[2, , drop = FALSE]), `γ covered, %` = mean_text(found[4, ])
  )
})
