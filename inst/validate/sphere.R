# Repeats of Example 5.2 of Jensen and Nielsen: theta = 5 and gamma = 0.5, given 400 points.

truth <- ipp_model(strauss(0.1, 1, 0.5), by_transformation(~z, 5), sphere_space("chordal"))
patterns <- simulate(truth, 50, n = 400)
study_table(list(`Two-step` = FALSE, Joint = TRUE), function(joint) {
  estimates <- parallel_map(patterns, function(X) {
    fit <- ipp_fit(
      X, strauss(0.1), by_transformation(~z), "likelihood", joint,
      conditional = TRUE, control = ipp_control(samples = 256)
    )
    c(fit$parameters$theta, fit$parameters$gamma, fit$converged)
  })
  cells <- spread_texts(estimates[1:2, ])
  c(setNames(as.list(cells), c("θ", "γ")), converged = sum(estimates[3, ]))
})
