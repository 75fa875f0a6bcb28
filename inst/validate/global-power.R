# The power of the default global rank test, beside that of the plain L, which rejects too often.

cases <- list(
  `Poisson` = function(n) simulate(ipp_model(no_interaction(200)), n),
  `Thomas, 100 parents, scale 0.02` = function(n) sim_neyman_scott(100, 2, 0.02, nsim = n),
  `Thomas, 25 parents, scale 0.05` = function(n) sim_neyman_scott(25, 8, 0.05, nsim = n),
  `Strauss, r = 0.04, γ = 0.5` = function(n) {
    simulate(ipp_model(strauss(0.04, beta = 330, gamma = 0.5)), n)
  }
)
study_table(cases, function(draw) {
  p <- parallel_map(draw(400), function(X) {
    fit <- kernel_fit(X)
    # The plain L refuses a pattern with a point that the kernel isolates.
    plain <- tryCatch(global_p(fit, renormalise = FALSE), inhompp_error_intensity = function(e) NA)
    c(global_p(fit), plain)
  })
  list(
    default = mean_text(100 * (p[1, ] <= 0.05)), plain = mean_text(100 * (na.omit(p[2, ]) <= 0.05)),
    `plain, refused` = sum(is.na(p[2, ]))
  )
})
