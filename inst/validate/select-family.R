# How often `ipp_select()` names the family that made a pattern of about 300 points, with its usual
# templates and mechanisms.

cases <- list(
  Poisson = no_interaction(300),
  `Strauss, r = 0.03, γ = 0.3` = strauss(0.03, 570, 0.3),
  `Thomas, κ = 50, scale 0.025` = thomas_cluster(50, 0.025, 300)
)
study_table(cases, function(template) {
  model <- ipp_model(template, by_trend(~x, 1), boundary = "clipped")
  found <- parallel_map(simulate(model, 40), function(X) {
    best <- ipp_select(X, ~x)$table[1, ]
    c(X$n, best$family == c("poisson", "gibbs", "cox"), best$fits)
  })
  shares <- apply(100 * found[-1, ], 1, mean_text)
  names(shares) <- c("Poisson", "Gibbs", "Cox", "fits")
  c(points = round(mean(found[1, ])), as.list(shares))
})
