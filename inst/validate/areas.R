# Scaled areas beside a count of 160,000 places, each tested by a length from Simpson's rule.

counted_area <- function(scale, X, u, r) {
  reaches <- function(x0, y0, x, y) {
    rates <- sapply(0:8 / 8, function(t) 1 / scale(x0 + t * (x - x0), y0 + t * (y - y0)))
    drop(rates %*% c(1, 4, 2, 4, 2, 4, 2, 4, 1)) / 24 * sqrt((x - x0)^2 + (y - y0)^2) <= r
  }
  half <- 1.5 * r * scale(u[1], u[2])
  low <- pmax(u - half, 0)
  size <- pmin(u + half, 1) - low
  k <- 1:160000
  x <- low[1] + size[1] * (k - 0.5) / max(k)
  y <- low[2] + size[2] * ((k * (sqrt(5) - 1) / 2) %% 1)
  free <- reaches(u[1], u[2], x, y)
  for (i in which((X$x - u[1])^2 + (X$y - u[2])^2 < (2.5 * half)^2)) {
    if (any(free)) free[free] <- !reaches(X$x[i], X$y[i], x[free], y[free])
  }
  sum(scale(x[free], y[free])^-2) * prod(size) / max(k) / (pi * r^2)
}

cases <- list(
  `exp(1.08 y), r = 0.085` = list(function(x, y) exp(-2.16 * y), 0.085),
  `exp(1.5 x + y), r = 0.04` = list(function(x, y) exp(-3 * x - 2 * y), 0.04),
  `(1.5 + y sin 8x)^(-1/2), r = 0.06` = list(function(x, y) 1.5 + y * sin(8 * x), 0.06)
)
study_table(cases, function(case) {
  level <- mean(as.im(case[[1]], square(1), dimyx = 1024))
  weight <- function(x, y) case[[1]](x, y) / level
  model <- ipp_model(area_interaction(case[[2]], 1, exp(1)), by_scaling(case[[1]]))
  sparse <- ipp_model(no_interaction(0.3 / case[[2]]^2), by_scaling(case[[1]]))
  errors <- 100 * parallel_map(simulate(sparse, 300), function(X) {
    u <- runif(2)
    ours <- -log(conditional_intensity(model, X, u) / weight(u[1], u[2]))
    ours - counted_area(function(x, y) weight(x, y)^(-1 / 2), X, u, case[[2]])
  })
  list(
    mean = mean_text(errors), `root mean square` = sprintf("%.2f", sqrt(mean(errors^2))),
    largest = sprintf("%.2f", max(abs(errors)))
  )
})
