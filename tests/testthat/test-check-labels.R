packed <- simulate(ipp_model(hard_core(0.025, 2500)), seed = 1)[[1]]
with_random_types <- function(X, count = 3) setmarks(X, factor(sample(LETTERS[1:count], X$n, TRUE)))
label_test <- function(...) association_test(..., null = "labels")

test_that("counts, and their means over the whole window, are those of a direct calculation", {
  X <- spatstat.data::amacrine
  table <- label_test(X, r = 0.08, within = Inf, nsim = 2000, seed = 1)
  close <- pairdist(X) <= 0.08 & upper.tri(diag(X$n))
  on <- outer(X$marks == "on", X$marks == "on", "+")
  expect_equal(table$observed, tabulate(on[close] + 1))
  expected <- sum(close) * dhyper(0:2, sum(X$marks == "on"), sum(X$marks == "off"), 2)
  expect_within((table$expected - expected) / (table$se * expected / sqrt(2000)), 0, 4)
  expect_within(table$effect, log(table$observed / table$expected), 0.02)
  one <- label_test(X, "on", "off", r = 0.08, within = Inf, nsim = 2000, seed = 1)
  expect_s3_class(one, "htest")
  expect_equal(c(one$observed, one$expected), c(table$observed[2], table$expected[2]))
  expect_equal(label_test(X, "on", "on", r = 0.08)$observed, table$observed[3])
})

test_that("random labels on packed places keep the level, and have the effect 0", {
  set.seed(1)
  tests <- replicate(200, simplify = FALSE, {
    odds <- cbind(exp(3 * packed$x), exp(3 * packed$y), 0.15)
    labels <- apply(odds, 1, sample, x = LETTERS[1:3], size = 1, replace = FALSE)
    label_test(setmarks(packed, factor(labels, LETTERS[1:3])), r = 0.05, nsim = 99)
  })
  claims <- vapply(tests, function(table) min(table$p_adjusted) <= 0.05, NA)
  expect_mean(claims, 0.05, sqrt(0.05 * 0.95 / 200))
  column <- function(name, row) vapply(tests, function(table) table[[name]][row], 0)
  expect_mean(column("effect", 6), 0)
  expect_mean((column("effect", 2) / column("se", 2))^2, 1)
})

test_that("a trend is taken for association only if the blocks do not allow for it", {
  set.seed(1)
  zone <- factor(packed$x < 0.5)
  X <- setmarks(packed, factor(runif(packed$n) < ifelse(zone == TRUE, 0.9, 0.1)))
  expect_equal(label_test(X, 1, 2, within = Inf, seed = 1)$p.value, 1 / 200)
  by_factor <- label_test(X, 1, 2, within = zone, seed = 1)
  expect_gt(by_factor$p.value, 0.01)
  expect_equal(label_test(X, 1, 2, within = quadrats(X, 2, 1), seed = 1)$p.value, by_factor$p.value)
})

test_that("a planted attraction is found with its sign, however the map lies", {
  set.seed(1)
  labels <- replace(rep("C", packed$n), sample(packed$n, 60), "A")
  near <- nncross(packed, packed[labels == "A"], what = "dist") < 0.04
  labels[sample(packed$n, 60, prob = (labels == "C") * ifelse(near, 8, 1))] <- "B"
  X <- setmarks(packed, factor(labels))
  table <- label_test(X, seed = 1)
  expect_true(table$effect[2] > 0 && table$p_adjusted[2] <= 0.05)
  moved <- label_test(shift(rotate(affine(X, diag(1000, 2)), 0.7), c(5e5, 4e6)), seed = 1)
  expect_equal(moved$r, 1000 * table$r, tolerance = 1e-6)
  expect_equal(moved[-3], table[-3], ignore_attr = TRUE)
})

test_that("a pair with no information is shown as unknown", {
  X <- setmarks(packed, factor(c("lone", rep_len(c("a", "b"), packed$n - 1))))
  table <- label_test(X, seed = 1)
  expect_equal(unlist(table[6, c("effect", "se", "p_value")]), c(effect = 0, se = Inf, p_value = 1))
  expect_output(print(table), "lone +lone .* unknown")
  expect_output(print(label_test(X, "lone", "lone")), "unknown")
  expect_gt(drawn(shown <- plot(table)), 10)
  expect_identical(shown, tidy(table))
  expect_output(print(table[c("i", "effect")]), "lone")
})

test_that("the test of independence says when shuffled labels give its finding", {
  set.seed(1)
  X <- with_random_types(packed, 2)
  expect_message(test <- association_test(X, 1, 2, seed = 1), class = "inhompp_message_labels")
  expect_match(test$notes, 'null = "labels"')
  parents <- spatstat.random::runifpoint(150)
  followers <- superimpose(a = parents, b = rjitter(parents, 0.01), c = packed)
  expect_no_message(test <- association_test(followers, "a", "b", seed = 1))
  expect_lt(test$p.value, 0.05)
})

test_that("one pair can be taken from over 64 types, and all pairs cannot", {
  X <- setmarks(packed, factor(rep_len(1:70, packed$n)))
  expect_s3_class(label_test(X, "3", "69"), "htest")
  expect_s3_class(k_cross(X, "3", "69", lambda = 10), "fv")
  expect_refusal(label_test(X), "at most 64")
})

test_that("bad arguments of the test of random labelling are refused", {
  X <- spatstat.data::amacrine
  expect_refusal(association_test(X, null = "random"), "null")
  expect_refusal(association_test(X, within = 0.3), "within")
  expect_refusal(label_test(X, within = -1), "within")
  expect_refusal(label_test(X, within = factor(1:3)), "294 points")
  expect_refusal(label_test(X, within = quadrats(square(0.5), 2)), "no region")
  expect_warning(label_test(X, trend = ~x), class = "inhompp_warning_unused")
  expect_warning(label_test(X, within = 0.01), class = "inhompp_warning_blocks")
  withr::local_options(inhompp.memory = 1e6)
  expect_refusal(label_test(spatstat.data::lansing, r = 1, nsim = 9), "close pairs")
})
