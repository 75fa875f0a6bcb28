# How often `ipp_compare()` tells scaled clusters from a trend, for about 1,000 points.

templates <- list(
  `Thomas, 80 clusters` = list(thomas_cluster(80, 0.018, 1000), thomas_cluster()),
  `Matérn, 150 clusters` = list(matern_cluster(150, 0.025, 1000), matern_cluster())
)
truths <- list(trend = by_trend(~y, log(10)), scaling = by_scaling(~y, -log(10) / 2))
cases <- list()
for (name in names(templates)) {
  for (truth in names(truths)) {
    cases[[paste0(name, ", ", truth)]] <- c(templates[[name]], truths[truth], truth)
  }
}
cases$`Thomas, 80 clusters, no trend` <- c(templates[[1]], list(homogeneous(), "none"))

study_table(cases, function(case) {
  found <- parallel_map(simulate(ipp_model(case[[1]], case[[3]]), 100), function(X) {
    all <- ipp_compare(X, case[[2]], ~y, nsim = 0)
    two <- ipp_compare(all$fits[c("trend", "scaling")], nsim = 0)
    favoured <- c(two$favoured, all$favoured)
    100 * c(favoured %in% case[[4]], !favoured %in% c(case[[4]], NA))
  })
  rates <- as.list(apply(found, 1, mean_text))
  setNames(
    rates[c(1, 3, 2, 4)], c("of two: right", "of two: wrong", "of three: right", "of three: wrong")
  )
})
