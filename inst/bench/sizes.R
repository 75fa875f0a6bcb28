# Points with sizes, against the same points without.

# Sizes that span a factor of 30, evenly in their logarithm.
births <- exp(seq(0, log(30), length.out = 1000))

# A Strauss template for about `n` points.
strauss_for <- function(n) strauss(0.6 / sqrt(n), 2 * n, 0.3)
sized_pattern <- function(n, sizes = births) {
  simulate(ipp_model(sized(strauss_for(n), 1, sizes)), seed = 1)[[1]]
}
# The range of two points of the mean size in `X`.
seen_range <- function(X, n) 0.6 / sqrt(n) * mean(X$marks) / mean(births)

steps <- ipp_control(steps = 4e6)
chain_of <- function(template) function() simulate(ipp_model(template), control = steps)[[1]]
similar_counts <- function(a, b) abs(log(a$n / b$n)) < 0.5
compare(
  "Cost of a step of a sized Strauss chain of 1,000 points, against a plain one", 3,
  chain_of(strauss_for(1000)), chain_of(sized(strauss_for(1000), 1, births)), similar_counts,
  units = c(4e6, 4e6), threads = 1, at_most = TRUE
)

for (method in c("pseudolikelihood", "likelihood")) {
  name <- sprintf("Cost of a sized Strauss fit of 10,000 points by %s, against a plain one", method)
  if (wanted(name)) {
    X <- sized_pattern(1e4)
    # The plain pattern has the same strength, and about as many points.
    plain <- simulate(ipp_model(strauss_for(1e4)), seed = 1)[[1]]
    compare(
      name, 3, function() ipp_fit(plain, strauss(0.006), method = method),
      function() ipp_fit(X, sized(strauss(seen_range(X, 1e4)), 1), method = method),
      function(a, b) abs(coef(a)[["log_gamma"]] - coef(b)[["log_gamma"]]) < 0.2, at_most = TRUE,
      threads = 1
    )
  }
}

name <- "Cost of that pseudolikelihood with one point of 100 times the mean size, against none"
if (wanted(name)) {
  X <- sized_pattern(1e4)
  giant <- superimpose(X[crossdist(X$x, X$y, 0, 0) > 0.17], ppp(0, 0, marks = 100 * mean(X$marks)))
  fit_of <- function(Y) function() ipp_fit(Y, sized(strauss(seen_range(Y, 1e4)), 1))
  compare(
    name, 3, fit_of(X), fit_of(giant),
    function(a, b) abs(coef(a)[["log_gamma"]] - coef(b)[["log_gamma"]]) < 0.2, at_most = TRUE,
    threads = 1
  )
}

name <- "Mark correlation of 10,000 points, against `markcorr`"
if (wanted(name)) {
  X <- sized_pattern(1e4)
  compare(
    name, 15, function() markcorr(X, correction = "isotropic"),
    function() suppressMessages(mark_correlation(X)),
    # The two smooth differently, which matters only at short distances.
    function(a, b) max(abs(a$iso - b$iso)[a$r > 0.05]) < 0.05
  )
}
