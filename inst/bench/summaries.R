# K, the intensity and an envelope.

for (case in list(c(1e4, 0.25), c(1e5, 0.03))) {
  set.seed(1)
  X <- runifpoint(case[1])
  lambda <- case[1] * (0.5 + X$x)
  r <- seq(0, case[2], length.out = 513)
  size <- format(X$n, big.mark = ",", scientific = FALSE)
  compare(
    paste0("K, n = ", size, ", r to ", case[2], ", against `Kinhom`"), 10,
    function() Kinhom(X, lambda, r = r, correction = "iso", renormalise = FALSE, nlarge = Inf),
    function() k_inhom(X, lambda, r), function(a, b) close_to(a$iso, b$iso, 1e-8)
  )
}
compare(
  "Gaussian intensity at 100,000 points, against `density`", 30,
  function() density(X, sigma = 0.02, at = "points", diggle = TRUE),
  function() kernel_intensity(X, 0.02, "gaussian", at = "points"),
  function(a, b) close_to(a, b, 1e-6)
)

adults <- rescale(unmark(subset(spatstat.data::longleaf, marks >= 30)), 200)
compare(
  "Longleaf L envelope, 199 simulations, against `envelope`", 30,
  function() {
    surface <- density(adults, sigma = 0.11, diggle = TRUE, positive = TRUE)
    envelope(
      adults, Linhom,
      nsim = 199, nrank = 5, simulate = expression(rpoispp(surface)), verbose = FALSE,
      sigma = 0.11, diggle = TRUE, correction = "isotropic", renormalise = FALSE
    )
  },
  function() ipp_envelope(ipp_fit(adults, mechanism = by_trend(smooth_trend(0.11, "gaussian")))),
  function(a, b) close_to(a$obs, b$obs, 1e-3) && close_to(mean(a$hi - a$lo), mean(b$hi - b$lo), 0.2)
)
