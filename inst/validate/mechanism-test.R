# How often `mechanism_test()` rejects each mechanism, under a tenfold trend that it estimates.

rise <- log(10)
regular <- strauss(0.0232, 3500, 0.1)
clustered <- thomas_cluster(100, 0.012, 750)
polygon <- owin(poly = list(
  list(x = c(0, 0.7, 1, 1, 0.55, 0.2, 0), y = c(0.1, 0, 0.3, 1.3, 0.95, 1.35, 0.9)),
  list(x = c(0.4, 0.4, 0.6, 0.55), y = c(0.4, 0.6, 0.6, 0.4))
))
mechanisms <- list(
  thinned = by_thinning(~x, rise), scaled = by_scaling(~x, -rise / 2),
  transformed = by_transformation(~x, rise)
)
cases_of <- function(label, templates, space = square(1)) {
  models <- Map(function(template, mechanism) {
    boundary <- if (inherits(template, "ipp_cox")) "free" else "clipped"
    ipp_model(template, mechanism, space = space, boundary = boundary)
  }, templates, mechanisms)
  setNames(models, paste0(label, ", ", names(mechanisms)))
}
regulars <- list(strauss(0.0144, 8800, 0.1), regular, regular)
clusters <- list(thomas_cluster(100, 0.012, 1900), clustered, clustered)
cases <- c(
  cases_of("Regular", regulars), cases_of("Regular in a turned polygon", regulars, polygon),
  cases_of("Clustered", clusters), cases_of("Clustered in a turned polygon", clusters, polygon),
  list(`Regular, first-order trend` = ipp_model(strauss(0.018, 2700, 0.1), by_trend(~x, 3.8)))
)

study_table(cases, function(model) {
  is_turned <- model$space$type == "polygonal"
  found <- parallel_map(simulate(model, 200), function(X) {
    if (is_turned) X <- rotate(X, runif(1, 0, 2 * pi))
    c(X$n, 100 * (mechanism_test(X, ~ x + y, nperm = 199)$p_value <= 0.05))
  })
  rates <- apply(found[-1, ], 1, mean_text)
  c(
    list(points = round(mean(found[1, ]))),
    setNames(as.list(rates), c("thinning", "scaling", "transformation"))
  )
})
