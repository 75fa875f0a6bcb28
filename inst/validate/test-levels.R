# How often the two bootstrap tests reject a true null, with 19 simulations each.

poisson <- ipp_model(no_interaction(80), by_trend(~x, 1))
even <- ipp_model(strauss(0.07, 130, 0.4))
interaction_by <- function(statistic) function(fit) interaction_test(fit, statistic, 19)
homogeneity <- function(fit) homogeneity_test(fit, 19)
cases <- list(
  `Interaction, lr` = list(poisson, interaction_by("lr"), NULL, 400),
  `Interaction, wald` = list(poisson, interaction_by("wald"), NULL, 400),
  `Interaction, estimate` = list(poisson, interaction_by("estimate"), NULL, 400),
  `Homogeneity` = list(even, homogeneity, NULL, 400),
  `Interaction, lr, by likelihood` = list(poisson, interaction_by("lr"), "likelihood", 150),
  `Homogeneity, by likelihood` = list(even, homogeneity, "likelihood", 150)
)
study_table(cases, function(case) {
  p <- parallel_map(simulate(case[[1]], case[[4]]), function(X) {
    control <- ipp_control(samples = 256, quadrature = 128)
    fit <- suppressWarnings(
      ipp_fit(X, strauss(0.07), by_transformation(~x), case[[3]], control = control)
    )
    case[[2]](fit)$p.value
  })
  c(patterns = case[[4]], rejections(p))
})
