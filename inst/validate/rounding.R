# How often the default test rejects Poisson patterns whose coordinates were rounded.

# A window of area 1, with a trend that the fit is told of.
case <- function(n, step, merged, window = square(1), theta = 0) as.list(environment())
turned <- rotate(bay, 0.4)
cases <- list(
  case(100, 0.1, FALSE), case(400, 0.1, TRUE), case(400, 0.25, FALSE), case(100, 0.25, TRUE),
  case(100, 0.5, FALSE), case(400, 0.5, TRUE), case(200, 0.35, FALSE, turned, 2),
  case(200, 0.35, TRUE, turned, 2)
)
names(cases) <- vapply(
  cases, function(case) if (case$theta == 0) "Square" else "Polygon, trend", ""
)

# The pattern as it is recorded. A point that rounding takes out of the window is lost.
recorded <- function(X, step, merged) {
  at <- lapply(coords(X), function(values) step * round(values / step))
  inside <- inside.owin(at$x, at$y, Window(X))
  X <- ppp(at$x[inside], at$y[inside], window = Window(X), check = FALSE)
  if (merged) unique(X) else X
}

study_table(cases, function(case) {
  model <- ipp_model(no_interaction(case$n), by_trend(~x, case$theta), case$window)
  patterns <- lapply(simulate(model, 400), recorded, case$step / sqrt(case$n), case$merged)
  rejected <- function(patterns) {
    p <- parallel_map(patterns, function(X) {
      fit <- suppressWarnings(suppressMessages(ipp_fit(X, if (case$theta == 0) ~1 else ~x)))
      global_p(fit, nsim = 39)
    })
    mean_text(100 * (p <= 0.05))
  }
  list(
    n = case$n, `step / spacing` = case$step, duplicates = if (case$merged) "removed" else "kept",
    `% rejected` = rejected(patterns),
    `with no allowance` = rlang::with_options(rejected(patterns[1:20]), inhompp.rounding = FALSE)
  )
})
