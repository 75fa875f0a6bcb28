# Whether the Monte Carlo errors of a likelihood match its spread over 60 seeds, at the defaults.

draw <- function(...) simulate(ipp_model(...), seed = 1)[[1]]
pines <- rescale(spatstat.data::residualspaper$Fig1, 10)
relief <- as.im(function(x, y) sin(5 * x) * cos(4 * y), square(1))
hilly <- draw(strauss(0.04, 400, 0.3), by_trend(~ relief + y, c(1, -1)))
packed <- draw(hard_core(0.06, 6000))
thinned <- draw(strauss(0.04, 800, 0.3), by_thinning(~x, -1.5))
by_likelihood <- function(...) function() ipp_fit(..., method = "likelihood")

cases <- list(
  `Pines, Strauss` = by_likelihood(pines, strauss(0.02), by_trend(~ x + y)),
  `The same, clipped` =
    by_likelihood(pines, strauss(0.02), by_trend(~ x + y), boundary = "clipped"),
  `The same, given n` = by_likelihood(pines, strauss(0.02), by_trend(~ x + y), conditional = TRUE),
  `Pines, scaled` = by_likelihood(pines, strauss(0.02), by_scaling(~y)),
  `Pines, thinned by a kernel` =
    by_likelihood(pines, strauss(0.02), by_thinning(smooth_trend(0.28))),
  `Strauss, thinned` = by_likelihood(thinned, strauss(0.04), by_thinning(~x)),
  `Strauss, an image` = by_likelihood(hilly, strauss(0.04), by_trend(~ relief + y)),
  `Strauss, 3,000 points` =
    by_likelihood(draw(strauss(0.05, 250, 0.3), space = square(5)), strauss(0.05)),
  `Hard core, 45% cover` = by_likelihood(packed, hard_core(0.06)),
  `Cells, Strauss` = by_likelihood(spatstat.data::cells, strauss(0.11)),
  `Redwoods, Geyer` = by_likelihood(spatstat.data::redwood, geyer_saturation(0.06, 2)),
  `Swedish pines, area` = by_likelihood(spatstat.data::swedishpines, area_interaction(4)),
  `Amacrine, two types` = by_likelihood(spatstat.data::amacrine, multitype(strauss(0.05)))
)

study_table(cases, function(fit) {
  runs <- parallel_map(1:60, function(k) {
    fitted <- suppressWarnings(fit())
    errors <- fitted$mc_errors[fitted$mc_errors > 0]
    c(fitted$converged, fitted$log_ratio, coef(fitted)[names(errors)], fitted$mc_se, errors)
  })
  values <- 1 + seq_len((nrow(runs) - 1) / 2)
  stated <- sqrt(rowMeans(runs[-c(1, values), ]^2))
  ratios <- apply(runs[values, ], 1, sd) / stated
  list(
    converged = sum(runs[1, ]), `error of the log likelihood` = sprintf("%.2f", stated[1]),
    `spread over that` = sprintf("%.2f", ratios[1]),
    `the same for the estimates` = toString(sprintf("%.2f", ratios[-1]))
  )
})
