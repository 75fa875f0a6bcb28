# What the studies of smooth trends share.

# Intensities, up to a factor, that no short formula matches.
wild_trends <- list(
  bumpy = function(x, y) {
    peak <- function(a, b, width) exp(-((x - a)^2 + (y - b)^2) / width)
    exp(1.4 * peak(0.25, 0.7, 0.05) + peak(0.8, 0.35, 0.03) - 0.8 * peak(0.3, 0.15, 0.04))
  },
  ridged = function(x, y) 1 + 3.5 * exp(-(x - 0.45 - 0.2 * cos(4 * y))^2 / 0.035),
  steep = function(x, y) 1 + 9 * plogis(9 * (y + 0.5 * x^2 - 0.7))
)

# The bias and the coverage of `count` fits of `s(x, y)` in each case, under a `mechanism`.
smooth_table <- function(mechanism, count) {
  grid <- expand.grid(
    trend = names(wild_trends), template = c("Strauss", "Geyer"), n = c(350, 1500),
    stringsAsFactors = FALSE
  )
  cases <- setNames(split(grid, seq_len(nrow(grid))), paste0(grid$template, ", ", grid$trend))
  study_table(cases, function(case) {
    r <- 0.55 / sqrt(case$n)
    truth <- list(
      Strauss = strauss(r, 2.1 * case$n, 0.3), Geyer = geyer_saturation(r, 2, 0.55 * case$n, 1.4)
    )[[case$template]]
    template <- list(Strauss = strauss(r), Geyer = geyer_saturation(r, 2))[[case$template]]
    true <- log(unlist(truth$parameters[c("beta", "gamma")]))
    model <- ipp_model(truth, mechanism(wild_trends[[case$trend]]), boundary = "clipped")
    found <- parallel_map(simulate(model, count), function(X) {
      fit <- suppressWarnings(ipp_fit(X, template, mechanism(~ s(x, y))))
      limits <- suppressWarnings(confint(fit, 1:2))
      c(
        X$n, coef(fit)[[2]] - true[[2]], c(fit[["bias_correction"]], 0)[1],
        100 * (limits[, 1] < true & true < limits[, 2])
      )
    })
    list(
      points = round(mean(found[1, ])),
      `bias (sd) of log γ` = spread_texts(found[2, , drop = FALSE]),
      correction = sprintf("%.3f", mean(found[3, ])), `γ covered, %` = mean_text(found[5, ]),
      `β covered, %` = mean_text(found[4, ])
    )
  })
}
