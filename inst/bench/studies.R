# Studies of many patterns.

# So many Strauss patterns of about 500 points.
plots <- function(count) simulate(ipp_model(strauss(0.02, 720, 0.4)), count, seed = 1)
pooled_fit <- function(patterns) {
  fit <- ipp_fit(patterns, strauss(0.02))
  confint(fit)
  fit
}

name <- "Pooled Strauss fit with intervals, 30 patterns of 500 points, against `mppm` and `vcov`"
if (wanted(name)) {
  patterns <- plots(30)
  table <- hyperframe(pattern = patterns)
  compare(
    name, 20,
    function() {
      fit <- mppm(pattern ~ id, table, Strauss(0.02), rbord = 0.02)
      vcov(fit)
      fit
    },
    function() pooled_fit(patterns),
    # The default quadrature of `mppm()` is coarse.
    function(a, b) abs(utils::tail(coef(a), 1) - coef(b)[["log_gamma"]]) < 0.3
  )
}

name <- "Cost of a pooled Strauss fit, 300 patterns against 30"
if (wanted(name)) {
  patterns <- plots(300)
  compare(
    name, 12, function() pooled_fit(patterns[1:30]), function() pooled_fit(patterns),
    function(a, b) abs(coef(a)[["log_gamma"]] - coef(b)[["log_gamma"]]) < 0.2,
    threads = 1, at_most = TRUE
  )
}

# This needs the pancreas cohort: see "Data" in docs/validation.md.
name <- "Cost of comparing all pairs of types in a table of 120 images, against each image alone"
file <- file.path(Sys.getenv("INHOMPP_TISSUE"), "diabetes.rds")
if (wanted(name) && file.exists(file)) {
  # The small pattern that warms up each process is no table.
  singly <- measure(function(cells) {
    for (image in if (is.data.frame(cells)) split(cells, cells$imageID)) {
      X <- as_pattern(image[c("x", "y", "cellType")], marks = "cellType")
      spatstat.geom::marks(X) <- droplevels(X$marks)
      association_test(X, null = "labels", r = 15)
    }
  }, NULL, 2, file, repeats = 0)
  together <- measure(function(cells) {
    if (is.data.frame(cells)) {
      group_test(pattern ~ stage, as_study(cells, "imageID", marks = "cellType"), "case", r = 15)
    }
  }, NULL, 2, file, repeats = 0)
  ratio <- together[["seconds"]] / singly[["seconds"]]
  table_row(
    name, time_text(singly[["seconds"]]), "", sprintf("%.2f×, %.0f MB", ratio, together[["peak"]]),
    verdict("≤ 1.2×, < 1000 MB", ratio <= 1.2 && together[["peak"]] < 1000)
  )
}
