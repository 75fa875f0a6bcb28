# Patterns from the default run beside patterns from a run 16 times as long.

cases <- list(
  `Strauss` = list(ipp_model(strauss(0.05, 250, 0.3))),
  `Strauss, 10 times the area` = list(ipp_model(strauss(0.05, 250, 0.3), space = square(sqrt(10)))),
  `Strauss, in blocks on a torus` = list(
    ipp_model(strauss(0.05, 250, 0.3), space = square(8.5), boundary = "periodic")
  ),
  `Strauss, steep trend` = list(ipp_model(strauss(0.05, 200, 0.01), by_trend(~x, -6))),
  `Strauss, scaled` = list(ipp_model(strauss(0.05, 250, 0.1), by_scaling(~x, 1.5))),
  `Geyer, clustered` = list(ipp_model(geyer_saturation(0.04, 3, 30, 1.8))),
  `Area-interaction, clustered` = list(ipp_model(area_interaction(0.04, 250, 20))),
  `Hard core, 41% covered` = list(ipp_model(hard_core(0.07, 2500), boundary = "periodic")),
  `Hard core, 50% covered` = list(ipp_model(hard_core(0.1, 9000), boundary = "periodic")),
  `Hard core, n fixed, 60% covered` = list(ipp_model(hard_core(0.1, 1), boundary = "periodic"), 76)
)
study_table(cases, function(case) {
  n <- if (length(case) > 1) case[[2]]
  usual <- simulate(case[[1]], 1000, n = n)
  long <- simulate(case[[1]], 500, n = n, control = ipp_control(steps = 16 * attr(usual, "steps")))
  both <- function(fun) vapply(list(usual, long), function(run) mean_text(sapply(run, fun)), "")
  values <- c(both(npoints), both(function(X) 1000 * mean(nndist(X))))
  columns <- c("n, default", "n, long", "spacing, default", "spacing, long")
  c(list(steps = format(attr(usual, "steps"), big.mark = ",")), setNames(as.list(values), columns))
})
