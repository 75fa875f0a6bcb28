# The level of the global rank test with other patterns, summaries and models.

poisson <- function(count, shape, space = square(1)) {
  ipp_model(no_interaction(count / area(space)), by_trend(shape), space)
}
bump <- function(x, y) 0.02 + exp(-((x - 0.5)^2 + (y - 0.5)^2) / (2 * 0.2^2))
spike <- function(x, y) 1 + 10 * exp(-((x - 0.3)^2 + (y - 0.6)^2) / (2 * 0.1^2))
ridge <- function(x, y) 1 + 7 * exp(-(x + y - 1)^2 / (2 * 0.08^2))
step <- function(x, y) 1 + 5 * (x > 0.7)
far <- owin(poly = list(x = 5e5 + 500 * c(0, 2, 2, 1, 1, 0), y = 4e6 + 500 * c(0, 0, 1, 1, 2, 2)))
flat <- poisson(200, global_shapes$Flat)
test <- function(fit, ...) global_p(fit, ..., nsim = 39)
twice <- function(X) test(kernel_fit(X, 2))

# Each case is the truth, the number of patterns and the test.
cases <- list(
  `100 points, bump on a bare ground, 2 × default` = list(poisson(100, bump), 400, twice),
  `1000 points, narrow peak, 2 × default` = list(poisson(1000, spike), 200, twice),
  `3000 points, a ridge` = list(poisson(3000, ridge), 200, function(X) test(kernel_fit(X))),
  `1500 points, a sixfold step` = list(poisson(1500, step), 200, function(X) test(kernel_fit(X))),
  `L-shaped window far from the origin, 0.5 × default` = list(
    poisson(200, function(x, y) x - 499800, far), 400, function(X) test(kernel_fit(X, 0.5))
  ),
  `Pair correlation, peaked, 2 × default` = list(
    poisson(200, global_shapes$Peaked), 400, function(X) test(kernel_fit(X, 2), pcf_inhom)
  ),
  `Strauss, fitted, with a kernel trend` = list(
    ipp_model(strauss(0.04, beta = 330, gamma = 0.5), by_trend(~x, 1)), 200,
    function(X) test(kernel_fit(X, template = strauss(0.04)))
  ),
  `Scaling by a kernel trend, scaled L` = list(
    flat, 60, function(X) global_p(kernel_fit(X, mechanism = by_scaling), nsim = 19)
  ),
  `Voronoi trend` = list(flat, 100, function(X) {
    global_p(ipp_fit(X, no_interaction(), by_trend(voronoi_trend())), nsim = 19)
  })
)
study_table(cases, function(case) {
  c(patterns = case[[2]], rejections(parallel_map(simulate(case[[1]], case[[2]]), case[[3]])))
})
