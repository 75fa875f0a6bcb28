# What the studies of fits whose trend comes first share.

case <- function(truth, mechanism, fitted, make, space = square(1), boundary = "free") {
  as.list(environment())
}
lobed <- local({
  angles <- 2 * pi * (1:300) / 300
  radii <- 0.5 + 0.08 * sin(5 * angles)
  owin(poly = list(x = 0.5 + radii * cos(angles), y = 0.5 + radii * sin(angles)))
})
small <- strauss(0.04, 300, 0.3)

# The coverage in each of the `cases`, over `count` patterns, with `nsim` refits in each bootstrap.
coverage_table <- function(cases, count, nsim) {
  study_table(cases, function(case) {
    model <- ipp_model(case$truth, case$mechanism, case$space, case$boundary)
    truth <- c(log(unlist(case$truth$parameters[c("beta", "gamma")])), case$mechanism$theta[1])
    found <- parallel_map(simulate(model, count), function(X) {
      fit <- suppressMessages(suppressWarnings(ipp_fit(X, case$fitted, case$make)))
      limits <- suppressMessages(suppressWarnings(confint(fit, nsim = nsim)))
      own <- seq_len(min(nrow(limits), 3))
      held <- limits[own, 1] <= truth[own] & truth[own] <= limits[own, 2]
      c(X$n, held %in% TRUE)
    })
    cells <- as.list(apply(100 * found[-1, ], 1, mean_text))
    names(cells) <- c("log β", "log γ", "θ")[seq_along(cells)]
    c(list(n = round(mean(found[1, ]))), cells)
  })
}
