# How often the bootstrap test of a thinned fit rejects a Poisson pattern, with 19 simulations each.

patterns <- simulate(ipp_model(no_interaction(88), by_trend(~x, -1)), 150)
p <- parallel_map(patterns, function(X) {
  fit <- suppressWarnings(
    ipp_fit(X, strauss(0.05), by_thinning(smooth_trend(0.4)), control = ipp_control(samples = 256))
  )
  interaction_test(fit, nsim = 19)$p_values
})
study_table(asplit(p, 1), rejections)
