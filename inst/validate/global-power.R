# The power of the default check, beside that of L with local weights.

with_kernel <- function(draw) list(draw, kernel_fit, 400)
with_slope <- function(template, theta) {
  model <- ipp_model(template, by_trend(~x, theta))
  list(function(n) simulate(model, n), function(X) ipp_fit(X ~ x), 100)
}

# Each case draws patterns, fits one, and has a number of them.
cases <- list(
  Poisson = with_kernel(function(n) simulate(ipp_model(no_interaction(200)), n)),
  `Thomas, 100 parents, scale 0.02` = with_kernel(function(n) {
    sim_neyman_scott(100, 2, 0.02, nsim = n)
  }),
  `Thomas, 25 parents, scale 0.05` = with_kernel(function(n) {
    sim_neyman_scott(25, 8, 0.05, nsim = n)
  }),
  `Strauss, r = 0.04, γ = 0.5` = with_kernel(function(n) {
    simulate(ipp_model(strauss(0.04, beta = 330, gamma = 0.5)), n)
  }),
  `Thomas, 400 parents, scale 0.03, θ = 7` = with_slope(thomas_cluster(400, 0.03, 400), 7),
  `Log-Gaussian, variance 0.5, scale 0.03, θ = 9` = with_slope(log_gaussian_cox(0.5, 0.03, 300), 9),
  `Strauss, r = 0.015, γ = 0.5, θ = 6` = with_slope(strauss(0.015, 400, 0.5), 6)
)
study_table(cases, function(case) {
  p <- parallel_map(case[[1]](case[[3]]), function(X) {
    fit <- case[[2]](X)
    c(global_p(fit), global_p(fit, l_inhom))
  })
  shares <- apply(100 * (p <= 0.05), 1, mean_text)
  list(patterns = case[[3]], default = shares[1], `l_inhom` = shares[2])
})
