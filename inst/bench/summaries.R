# K, the intensity and envelopes.

for (case in list(c(1e4, 0.25), c(1e5, 0.03))) {
  set.seed(1)
  X <- runifpoint(case[1])
  lambda <- case[1] * (0.5 + X$x)
  r <- seq(0, case[2], length.out = 513)
  size <- format(X$n, big.mark = ",", scientific = FALSE)
  compare(
    paste0("K, n = ", size, ", r to ", case[2], ", against `Kinhom`"), 15,
    function() Kinhom(X, lambda, r = r, correction = "iso", renormalise = FALSE, nlarge = Inf),
    function() k_inhom(X, lambda, r), function(a, b) close_to(a$iso, b$iso, 1e-8)
  )
}
X <- X[1:5e4]
compare(
  "Gaussian intensity at 50,000 points, against `density`", 150,
  function() density(X, sigma = 0.02, at = "points", diggle = TRUE),
  function() kernel_intensity(X, 0.02, "gaussian", at = "points"),
  function(a, b) close_to(a, b, 1e-6)
)

fires <- unmark(spatstat.data::clmfires)[1:500]
even <- rep(intensity(fires), 500)
r <- seq(0, 80, length.out = 513)
compare(
  "K by translation in the polygon of `clmfires`, n = 500, against `Kinhom`", 1,
  function() Kinhom(fires, even, r = r, correction = "translate", renormalise = FALSE),
  function() k_inhom(fires, even, r, "translation"),
  function(a, b) close_to(a$trans[-1], b$trans[-1], 0.02)
)

theirs <- ppm(pines, ~ x + y)
ours <- ipp_fit(pines, mechanism = by_trend(~ x + y))
summaries <- list(
  F = c(Finhom, f_inhom), G = c(Ginhom, g_inhom), `Pair correlation` = c(pcfinhom, pcf_inhom)
)
for (name in names(summaries)) {
  compare(
    paste(name, "envelope of a Poisson fit, 99 simulations, against `envelope`"), 20,
    function() {
      envelope(
        theirs, summaries[[name]][[1]], lambda = theirs, leaveoneout = FALSE, nsim = 99,
        nrank = 5, verbose = FALSE
      )
    },
    function() ipp_envelope(ours, summaries[[name]][[2]], nsim = 99, level = 0.9),
    function(a, b) {
      # Our F and G count the points that a disc is expected to hold.
      own <- if (name %in% c("F", "G")) intensity(pines) * pi * 0.04^2 else 0.04
      at <- function(E, r) c(approx(E$r, E$obs, r)$y, approx(E$r, E$hi, r)$y)
      close_to(at(a, 0.04), at(b, own), 0.2)
    }
  )
}

adults <- rescale(unmark(subset(spatstat.data::longleaf, marks >= 30)), 200)
compare(
  "Longleaf L envelope, 199 simulations, against `envelope`", 50,
  function() {
    surface <- density(adults, sigma = 0.11, diggle = TRUE, positive = TRUE)
    envelope(
      adults, Linhom,
      nsim = 199, nrank = 5, simulate = expression(rpoispp(surface)), verbose = FALSE,
      sigma = 0.11, diggle = TRUE, correction = "isotropic", renormalise = FALSE
    )
  },
  function() {
    fit <- ipp_fit(adults, mechanism = by_trend(smooth_trend(0.11, "gaussian")))
    ipp_envelope(fit, l_inhom, weights = "local")
  },
  function(a, b) close_to(a$obs, b$obs, 1e-3) && close_to(mean(a$hi - a$lo), mean(b$hi - b$lo), 0.2)
)
