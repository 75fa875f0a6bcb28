rising <- function(x, y) 20 + 160 * pmin(pmax(x, 0), 1)

two_types <- function(a, b) superimpose(a = a, b = b, check = FALSE)

sloped <- function(nsim) simulate(ipp_model(no_interaction(150), by_trend(rising)), nsim)

# Half of `b` lies beside points of `a`, `c` keeps away from those, and `d` ignores them.
related <- withr::with_seed(2, {
  own <- sloped(4)
  followers <- spatstat.geom::rjitter(own[[1]][1:70], 0.01)
  superimpose(
    a = own[[1]], b = superimpose(own[[2]][1:70], followers),
    c = own[[3]][nncross(own[[3]], own[[1]], what = "dist") > 0.04], d = own[[4]]
  )
})

test_that("clustered types that share a trend are not thereby associated", {
  withr::local_seed(1)
  parents <- function(x, y) rising(x, y) / 5
  patterns <- sim_neyman_scott(parents, 5, 0.02, nsim = 80)
  p <- mapply(function(a, b) {
    association_test(two_types(a, b), 1, 2, nsim = 39)$p.value
  }, patterns[1:40], patterns[41:80])
  expect_mean(p, 41 / 80)
  expect_lte(sum(p <= 0.05), qbinom(0.999, 40, 0.05))
})

test_that("all pairs are tested at once, and attraction and avoidance have their signs", {
  table <- association_test(related, nsim = 499, seed = 1)
  expect_named(table, c("i", "j", "effect", "p_value", "p_adjusted", "r"))
  expect_identical(paste0(table$i, table$j), c("ab", "ac", "ad", "bc", "bd", "cd"))
  expect_identical(sign(table$effect[1:2]), c(1, -1))
  expect_true(all(table$p_adjusted[1:2] <= 0.05) && all(table$p_adjusted[table$j == "d"] > 0.05))
  expect_true(all(table$p_adjusted >= table$p_value))
  one <- association_test(related, "c", "a", seed = 1)
  expect_s3_class(one, "htest")
  expect_equal(one$estimate[["effect"]], table$effect[2], tolerance = 0.01)
  expect_output(print(one), "c and a in related.*sign is of avoidance")
  expect_identical(association_test(related, "c", "a", seed = 1), one)
})

test_that("the effect is a correlation, which is 1 for two copies of a pattern", {
  own <- split(related)$a
  expect_equal(association_test(two_types(own, own))$effect, 1)
})

test_that("the scores of all shifts are the plain sums over pixels", {
  withr::local_seed(1)
  grid <- list(counts = c(6, 4), step = c(0.5, 0.25))
  values <- replicate(2, matrix(rnorm(24), 6), simplify = FALSE)
  fields <- lapply(values, function(v) list(spectrum = fft(v), squares = fft(v^2), size = 1))
  products <- values[[1]] * values[[2]][c(3:6, 1:2), c(4, 1:3)]
  least <- 1e-3 * sum(values[[1]]^2) * mean(values[[2]]^2)
  entries <- shift_entries(rbind(0, c(1.1, -0.3)), grid)
  expect_equal(
    shift_scores(fields[[1]], fields[[2]], entries)$scores[2],
    sum(products) / sqrt(sum(products^2) + least)
  )
})

test_that("the result does not depend on the origin or the units", {
  moved <- affine(related, diag(1000, 2), c(5e5, 4e6))
  here <- association_test(related, 1, 4, seed = 1)
  there <- association_test(moved, 1, 4, seed = 1)
  expect_equal(there$estimate, here$estimate * c(1, 1000), tolerance = 1e-3)
  expect_within(there$p.value, here$p.value, 0.011)
})

test_that("a shared edge is trend once it is a covariate, or outside the window", {
  withr::local_seed(1)
  land <- im(matrix(rbinom(100, 1, 0.5) + 0, 10), xrange = 0:1, yrange = 0:1)
  own <- simulate(ipp_model(no_interaction(600), by_trend(land + 0.03)), 2)
  X <- two_types(own[[1]], own[[2]])
  z <- function(X, ...) association_test(X, 1, 2, ..., r = 0.08)$statistic
  expect_gt(z(X), 4)
  expect_lt(abs(z(X, land + 0.03)), 3)
  expect_lt(abs(z(X, ~land, covariates = list(land = land))), 3)
  expect_lt(abs(z(X[solutionset(land > 0)])), 3)
})

test_that("a type with three points, or one, spoils no other pair", {
  labels <- factor(c(rep("CD8+ T", 3), "z"))
  rare <- ppp(c(0.1, 0.5, 0.9, 0.3), c(0.9, 0.1, 0.5, 0.3), marks = labels)
  X <- superimpose(related[related$marks %in% c("a", "b"), drop = TRUE], rare)
  table <- suppressMessages(association_test(X, seed = 1))
  expect_identical(table$j[2], "CD8+ T")
  expect_false(anyNA(table))
  expect_identical(which(table$p_adjusted <= 0.05), 1L)
})

test_that("what cannot be tested is refused", {
  expect_refusal(association_test(related, "a", "a"), "same type")
  expect_refusal(association_test(related, "a"), "Only one of")
  expect_refusal(association_test(setmarks(related, factor("a"))), "at least two types")
  some <- related[related$marks != "b"]
  expect_refusal(suppressMessages(association_test(some, 1, 2)), 'no points of type "b"')
  expect_refusal(association_test(related, trend = voronoi_trend()), "nothing to test")
  expect_refusal(association_test(related, trend = ~ marks * x), "each type apart")
  expect_refusal(association_test(related, r = 5), "distances from")
  expect_refusal(association_test(setmarks(related, related$x)), "cut\\(")
  expect_refusal(association_test(setmarks(related, factor(seq_len(related$n)))), "at most 64")
})
