# With theta at 0 the Markov mechanisms are one model. The Poisson row has a closed form.

pines <- rescale(spatstat.data::residualspaper$Fig1, 10)
flat <- lapply(
  list(by_trend, by_transformation, by_scaling, by_pair_scaling), function(make) make(~x, 0)
)
table <- rbind(
  ipp_compare(pines, strauss(0.02), mechanisms = c(list(homogeneous()), flat), nsim = 0)$table,
  ipp_compare(pines, strauss(0.02), ~x, "poisson", nsim = 0)$table
)
profile <- function(theta) theta * sum(pines$x) + 204 * log(204 * theta / expm1(theta)) - 204 + 1
data.frame(
  row = c(table$mechanism, "poisson, closed form"),
  `log likelihood` = sprintf(
    "%.4f", c(table$loglik, optimize(profile, c(0.01, 2), maximum = TRUE)$objective)
  ),
  `Monte Carlo error` = sprintf("%.4f", c(table$mc_se, 0)), check.names = FALSE
)
