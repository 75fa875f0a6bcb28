# Points with sizes, against the same points without.

# Sizes that span a factor of 30, evenly in their logarithm.
births <- exp(seq(0, log(30), length.out = 1000))

# A Strauss template whose plain and sized patterns have about `n` points, give or take a tenth.
strauss_for <- function(n) strauss(0.6 / sqrt(n), 2 * n, 0.3)
with_sizes <- function(template) sized(template, 1, births)

# Patterns of `n` points from that template as `dressed()` leaves it, and the range `r` behind them.
patterns_of <- function(n, nsim, dressed = identity) {
  draw <- function(n, nsim) simulate(ipp_model(dressed(strauss_for(n))), nsim = nsim, seed = 1)
  nominal <- n^2 / draw(n, 1)[[1]]$n
  list(patterns = draw(nominal, nsim), r = 0.6 / sqrt(nominal))
}

# The sized fit of `X`, in which two points of the births' mean size have the range `r`.
sized_fit <- function(X, r, ...) {
  ipp_fit(X, sized(strauss(r * mean(X$marks) / mean(births)), 1), ...)
}
same_strength <- function(a, b) abs(coef(a)[["log_gamma"]] - coef(b)[["log_gamma"]]) < 0.2

steps <- ipp_control(steps = 4e6)
chain_of <- function(template) function() simulate(ipp_model(template), control = steps)[[1]]
similar_counts <- function(a, b) abs(log(a$n / b$n)) < 0.5
compare(
  "Cost of a step of a sized Strauss chain of 1,000 points, against a plain one", 3,
  chain_of(strauss_for(1000)), chain_of(with_sizes(strauss_for(1000))), similar_counts,
  units = c(4e6, 4e6), threads = 1, at_most = TRUE
)

# Some patterns need a finer quadrature or one more sample, so several are fitted.
for (method in c("pseudolikelihood", "likelihood")) {
  name <- sprintf("Cost of a sized Strauss fit of 10,000 points by %s, against a plain one", method)
  if (wanted(name)) {
    fits <- if (method == "likelihood") 3 else 10
    plain <- patterns_of(1e4, fits)
    marked <- patterns_of(1e4, fits, with_sizes)
    compare(
      name, 3, function() lapply(plain$patterns, ipp_fit, strauss(plain$r), method = method),
      function() lapply(marked$patterns, sized_fit, marked$r, method = method),
      function(a, b) all(mapply(same_strength, a, b)),
      units = c(fits, fits), threads = 1, at_most = TRUE
    )
  }
}

name <- "Cost of that pseudolikelihood with one point of 100 times the mean size, against none"
if (wanted(name)) {
  marked <- patterns_of(1e4, 1, with_sizes)
  X <- marked$patterns[[1]]
  giant <- superimpose(X[crossdist(X$x, X$y, 0, 0) > 0.17], ppp(0, 0, marks = 100 * mean(X$marks)))
  compare(
    name, 3, function() sized_fit(X, marked$r), function() sized_fit(giant, marked$r),
    same_strength, at_most = TRUE, threads = 1
  )
}

name <- "Mark correlation of 10,000 points, against `markcorr`"
if (wanted(name)) {
  X <- patterns_of(1e4, 1, with_sizes)$patterns[[1]]
  compare(
    name, 15, function() markcorr(X, correction = "isotropic"),
    function() suppressMessages(mark_correlation(X)),
    # The two smooth differently, which matters only at short distances.
    function(a, b) max(abs(a$iso - b$iso)[a$r > 0.05]) < 0.05
  )
}
