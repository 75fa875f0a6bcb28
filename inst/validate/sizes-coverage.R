# The bias and the coverage of log gamma and of the power, for about 300 points with skewed sizes.

births <- qlnorm(ppoints(2000), 0, 0.5)
sized_case <- function(power, free, ..., gamma = 0.3, hc = NULL, mechanism = homogeneous()) {
  list(
    power = power, free = free, gamma = gamma, hc = hc, mechanism = mechanism, arguments = list(...)
  )
}
cases <- list(
  `Power 1, given` = sized_case(1, NULL),
  `Power 1, given, by likelihood` = sized_case(1, NULL, method = "likelihood"),
  `Power 1, given, with a hard core` = sized_case(1, NULL, gamma = 0.5, hc = 0.012),
  `Power 1, estimated` = sized_case(1, "power"),
  `Power 0.5, estimated, gamma 0.1, under a trend` =
    sized_case(0.5, "power", gamma = 0.1, mechanism = by_trend(~x, 1.5)),
  `Power 0, estimated` = sized_case(0, "power"),
  `Power 1 and range, both estimated` = sized_case(1, c("power", "r"))
)
range <- 0.035

# The Strauss template of a `case`, with its distances multiplied by a `factor`.
template_of <- function(case, factor, ...) {
  r <- if (!is.null(factor)) factor * range
  if (is.null(case$hc)) strauss(r, ...) else strauss_hard(r, factor * case$hc, ...)
}

study_table(cases, function(case) {
  truth <- sized(template_of(case, 1, beta = 600, gamma = case$gamma), case$power, births)
  patterns <- simulate(
    ipp_model(truth, case$mechanism),
    if (is.null(case$free)) 300 else if (length(case$free) == 1) 200 else 100
  )
  found <- parallel_map(patterns, function(X) {
    # A fit's ranges are those of two points of the mean size in its data.
    factor <- if (!"r" %in% case$free) (mean(X$marks) / mean(births))^case$power
    template <- sized(template_of(case, factor), if (is.null(case$free)) case$power)
    mechanism <- if (is.null(case$mechanism$theta)) homogeneous() else by_trend(~x)
    fit <- suppressWarnings(do.call(ipp_fit, c(list(X, template, mechanism), case$arguments)))
    limits <- suppressWarnings(confint(fit))
    covers <- function(name, value) {
      if (name %in% rownames(limits)) limits[name, 1] <= value && value <= limits[name, 2] else NA
    }
    c(
      coef(fit)[["log_gamma"]] - log(case$gamma), covers("log_gamma", log(case$gamma)),
      covers("log_beta", log(600)), fit$parameters$power - case$power, covers("power", case$power)
    )
  })
  of_power <- function(text) if (is.null(case$free)) "" else text
  list(
    `error of log γ` = spread_texts(found[1, is.finite(found[1, ]), drop = FALSE]),
    `γ covered` = mean_text(100 * found[2, ]), `β covered` = mean_text(100 * found[3, ]),
    `error of the power` = of_power(spread_texts(found[4, , drop = FALSE])),
    `power covered` = of_power(mean_text(100 * found[5, ]))
  )
})
