# How often the two bootstrap tests reject a true null, with 19 simulations each.

rates <- function(label, truth, test, method, count) {
  p <- parallel_map(simulate(truth, count), function(X) {
    control <- ipp_control(samples = 256, quadrature = 64)
    test(
      suppressWarnings(ipp_fit(X, strauss(0.07), by_transformation(~x), method, control = control)),
      nsim = 19
    )$p_values
  })
  p <- asplit(matrix(p, ncol = count), 1)
  names(p) <- paste0(label, ", ", method, ", ", c("lr", "wald", "estimate")[seq_along(p)])
  study_table(p, function(p) c(patterns = count, rejections(p)))
}

poisson <- ipp_model(no_interaction(80), by_trend(~x, 1))
even <- ipp_model(strauss(0.07, 130, 0.4))
rbind(
  rates("Interaction", poisson, interaction_test, "pseudolikelihood", 400),
  rates("Interaction", poisson, interaction_test, "likelihood", 100),
  rates("Homogeneity", even, homogeneity_test, "pseudolikelihood", 400),
  rates("Homogeneity", even, homogeneity_test, "likelihood", 60)
)
