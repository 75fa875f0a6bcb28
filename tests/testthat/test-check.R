# A source with no fit: it shuffles the types of `X` over its places.
shuffled_types <- function(X, seed) {
  data <- as_batch(X)
  draw <- function(first, count, each = 1) {
    types <- lapply(replicate_seeds(seed, first + seq_len(count)), function(seed) {
      with_seed(seed, sample(data$type))
    })
    repeated <- lapply(data[c("x", "y", "counts")], rep, count)
    utils::modifyList(data, c(repeated, list(type = unlist(types))))
  }
  new_null_source("random labelling", draw, X$n, seed)
}

# The number of points whose nearest neighbour is of the same type.
like_neighbours <- function(X) {
  nearest <- nnwhich(X)
  evaluate <- function(batch) {
    types <- matrix(batch$type, X$n)
    rbind(colSums(types == types[nearest, , drop = FALSE]))
  }
  new_statistic(evaluate(as_batch(X)), evaluate)
}

clumps <- spatstat.data::redwood
labelled <- function(labels) setmarks(clumps, factor(labels))
cross_plan <- function(X, ...) {
  summary_planner(l_cross)(X, ..., lambda = 31, r = 1:12 / 60, correction = "translation")
}

test_that("a check whose source is a relabelling holds its level with either ordering of curves", {
  set.seed(1)
  p_values <- vapply(1:300, function(seed) {
    X <- labelled(sample(rep(1:2, 31)))
    statistic <- curve_statistic(cross_plan(X, 1, 2), 19)
    check <- run_check(statistic, shuffled_types(X, seed), global_ordering("rank_length"), 19)
    c(check$p_value, global_ordering("area")$apply(check$values)$p_value)
  }, numeric(2))
  for (k in 1:2) {
    expect_mean(p_values[k, ] <= 0.05, 0.05)
    expect_mean(p_values[k, ], 0.525)
  }
})

test_that("an envelope needs no fit, and a relabelling finds types that are sorted", {
  X <- labelled(clumps$x > 0.5)
  envelope <- new_envelope(cross_plan(X), shuffled_types(X, 1), 99, "global", 0.95)
  expect_identical(attr(envelope, "p_value"), 0.01)
  expect_output(print(envelope), "99\\s+simulations\\s+of\\s+random\\s+labelling")
  check <- run_check(like_neighbours(X), shuffled_types(X, 1), largest_ordering(), 299)
  expect_identical(check$p_value, 1 / 300)
  # Another point has the same type with this chance, wherever it is.
  counts <- table(X$marks)
  expect_mean(check$values[-1], sum(counts * (counts - 1)) / 61)
})

test_that("a check takes just the draws that it is asked for, however they are batched", {
  numbered <- function(first, count, each) list(counts = first * each + seq_len(count * each))
  statistic <- new_statistic(cbind(0), function(batch) rbind(batch$counts))
  values <- function(each, ...) {
    c(statistic_values(statistic, new_null_source("numbers", numbered, 1, 1, each), ...))
  }
  expect_equal(values(1, 600, first = 10), c(0, 11:610))
  expect_equal(values(3, 601), 0:601)
})
