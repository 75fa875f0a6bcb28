# Packed patterns: how fast their chains mix, and what types add to the cost of a simulation.

# The hard core at which discs reach a `cover`, if there is one to each unit of area.
core_at <- function(cover) sqrt(4 * cover / pi)

# The activity that gives hard discs a `cover`, by scaled particle theory.
beta_at <- function(cover) exp(2 * cover / (1 - cover) + cover / (1 - cover)^2) / (1 - cover)

# The `base` template for a number of `types`. Each has `ratio` times the activity of the one
# before, and they have `beta` in all. The strength is `within` for two points of the same type, and
# `between` for any other two.
with_types <- function(base, types, ratio, beta, within, between) {
  betas <- stats::setNames(beta * proportions(ratio^seq_len(types)), letters[seq_len(types)])
  multitype(base, beta = betas, strength = diag(within - between, types) + between)
}

cells <- with_types(strauss_hard(1.3, core_at(0.45)), 5, 0.6, 2 * beta_at(0.45), 1, 0.82)

# The effective size of a series, from its spectral density at zero.
effective_size <- function(series) {
  fit <- ar(series)
  length(series) * var(series) * (1 - sum(fit$ar))^2 / fit$var.pred
}

# One row with the effective samples a second of a chain of about 200 points. They are those of the
# count, or of the slowest term of the statistic if that has fewer. A hard core alone has no term
# that varies. The records are `every` steps apart, and their cost is included.
mixing_row <- function(name, template, every) {
  name <- paste("Effective samples a second, n = 200,", name)
  if (wanted(name)) {
    model <- ipp_model(template, space = square(sqrt(200)))
    control <- ipp_control(steps = 200 * every)
    run <- race(list(function() ipp_chain(model, 5000 * every, every, control = control)), 1)
    series <- cbind(run$values[[1]]$n, run$values[[1]]$statistic)
    sizes <- apply(series[, apply(series, 2, var) > 0, drop = FALSE], 2, effective_size)
    table_row(name, "", signif(min(sizes) / run$seconds, 2), "", "")
  }
}

for (case in list(c(0.4, 1000), c(0.5, 2000), c(0.6, 8000))) {
  discs <- hard_core(core_at(case[1]), beta_at(case[1]))
  mixing_row(sprintf("hard core at %.0f%% cover", 100 * case[1]), discs, case[2])
}
mixing_row("five packed types", cells, 2000)

# Rows for the cost of simulating about 6,000 points of the `typed` template against the `plain`
# one, which has about as many. The first is for one pattern with its pilot, and the second for 20.
types_rows <- function(name, plain, typed) {
  as_many <- function(a, b) close_to(a[[1]]$n, b[[1]]$n, 0.2)
  for (nsim in c(1, 20)) {
    draws <- function(template) {
      model <- ipp_model(template, space = square(sqrt(6000)))
      function() simulate(model, nsim)
    }
    compare(
      sprintf("Cost of simulating %s, nsim = %d, against one type", name, nsim), 3,
      draws(plain), draws(typed), as_many, threads = 1, at_most = TRUE
    )
  }
}

types_rows("5 packed types", strauss_hard(1.3, core_at(0.45), 2 * beta_at(0.45), 0.88), cells)
types_rows(
  "20 Strauss types", strauss(0.8, 1.7, 0.79), with_types(strauss(0.8), 20, 0.75, 1.7, 0.6, 0.82)
)
types_rows(
  "18 Geyer types", geyer_saturation(0.8, 2, 0.55, 1.28),
  with_types(geyer_saturation(0.8, 2), 18, 0.75, 0.9, 1.28, 0.95)
)
