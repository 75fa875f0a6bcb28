# How often the default check rejects a true Poisson model.

hills <- as.im(function(x, y) sin(9 * x + 2) * cos(7 * y) + sin(23 * x * y), square(1), dimyx = 40)
sloped <- function(fold) by_trend(~ x + y, log(fold) * c(0.7, 0.3))
linear <- function(X) ipp_fit(X ~ x + y)
by_kernel <- function(mechanism, times = 1, kernel = "epanechnikov") {
  list(mechanism, function(X) kernel_fit(X, times, kernel))
}
shapes <- lapply(global_shapes, by_trend)

# Each case is the true mechanism, and the fit.
cases <- list(
  Flat = list(homogeneous(), ipp_fit),
  `Tenfold, log-linear` = list(sloped(10), linear),
  `Thousandfold, log-linear` = list(sloped(1000), linear),
  `An image` = list(by_trend(~hills, 1), function(X) ipp_fit(X ~ hills)),
  `Tenfold, by scaling` = list(sloped(10), function(X) ipp_fit(X, mechanism = by_scaling(~ x + y))),
  `Flat, kernel` = by_kernel(homogeneous()),
  `Flat, Gaussian kernel, 0.5 × default` = by_kernel(homogeneous(), 0.5, "gaussian"),
  `Linear, kernel` = by_kernel(shapes$Linear),
  `Linear, Gaussian kernel, 2 × default` = by_kernel(shapes$Linear, 2, "gaussian"),
  `Peaked, kernel` = by_kernel(shapes$Peaked),
  `Peaked, kernel, 0.5 × default` = by_kernel(shapes$Peaked, 0.5),
  `Peaked, kernel, 2 × default` = by_kernel(shapes$Peaked, 2),
  `Thousandfold, kernel` = by_kernel(sloped(1000))
)
study_table(cases, function(case) {
  patterns <- simulate(ipp_model(no_interaction(200), case[[1]]), 500)
  rejections(parallel_map(patterns, function(X) global_p(case[[2]](X), nsim = 39)))
})
