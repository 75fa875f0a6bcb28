# Everyday calls on small patterns, for random combinations of template, mechanism, window and
# types. Each is counted in single steps of spatstat's likelihood fit to the pines.

# The true models have about 120 points in a window of area 1.
truths <- list(
  strauss = strauss(0.05, 250, 0.3), hard_core = hard_core(0.04, 200),
  strauss_hard = strauss_hard(0.06, 0.02, 260, 0.5), geyer = geyer_saturation(0.05, 2, 80, 1.3),
  multiscale = multiscale(c(0.03, 0.06), 230, c(0.2, 0.7)), area = area_interaction(0.03, 150, 0.4),
  random_cluster = random_cluster(0.04, 110, 1.4)
)
templates <- list(
  strauss = strauss(0.05), hard_core = hard_core(), strauss_hard = strauss_hard(0.06),
  geyer = geyer_saturation(0.05, 2), multiscale = multiscale(c(0.03, 0.06)),
  area = area_interaction(0.03), random_cluster = random_cluster(0.04)
)
mechanisms <- list(
  trend = by_trend, thinning = by_thinning, transformation = by_transformation, scaling = by_scaling
)
bay <- owin(poly = list(x = c(0, 9, 12, 7, 8, 2, -1), y = c(0, -1, 5, 5, 10, 11, 5)))
bay <- rescale(bay, sqrt(area(bay)))
windows <- list(square = square(1), polygon = bay, mask = as.mask(bay))

# A seeded sample of combinations. Only sums over neighbours can have types.
combinations <- function(count, seed) {
  set.seed(seed)
  pick <- function(levels) sample(levels, count, replace = TRUE)
  cases <- data.frame(
    template = pick(names(templates)), mechanism = pick(names(mechanisms)),
    window = pick(names(windows)), types = pick(c(1, 1, 2, 3)),
    method = pick(c("pseudolikelihood", "likelihood")), trend = pick(c("~ x", "~ x + y"))
  )
  cases$types[cases$template %in% c("area", "random_cluster")] <- 1
  cases$method[cases$mechanism == "thinning"] <- "likelihood"
  cases
}

# The seconds that each call takes for one `case`, on one thread. A call that is refused counts too.
call_times <- function(case) {
  options(inhompp.threads = 1)
  mechanism <- mechanisms[[case$mechanism]]
  truth <- ipp_model(truths[[case$template]], mechanism(~x, -0.7), windows[[case$window]])
  X <- simulate(truth)[[1]]
  template <- templates[[case$template]]
  if (case$types > 1) {
    marks(X) <- factor(sample(letters[seq_len(case$types)], X$n, replace = TRUE))
    template <- multitype(template)
  }
  timed <- function(code) {
    seconds <- system.time(value <- tryCatch(
      suppressWarnings(suppressMessages(code)), inhompp_error = function(error) NULL
    ))
    list(value = value, seconds = seconds[[1]] + seconds[[2]])
  }
  fitted <- timed(ipp_fit(X, template, mechanism(stats::as.formula(case$trend)), case$method))
  calls <- list(
    vcov = vcov, simulate = simulate, predict = predict, residuals = residuals,
    envelope = ipp_envelope
  )
  time_of <- function(call) if (is.null(fitted$value)) 0 else timed(call(fitted$value))$seconds
  c(fit = fitted$seconds, vapply(calls, time_of, 0))
}

name <- "Random combinations, of 60, with a call that costs more than the step"
if (wanted(name)) {
  step <- race(list(their_likelihood_step), 1)$seconds
  cases <- combinations(60, seed = 1)
  seconds <- sapply(split(cases, seq_len(nrow(cases))), call_times)
  slowest <- apply(seconds, 2, max)
  slow <- sum(slowest > step)
  found <- sprintf("%d; the slowest %.2g×", slow, max(slowest) / step)
  table_row(name, time_text(step), found, "", verdict("≤ 3", slow <= 3))
}
