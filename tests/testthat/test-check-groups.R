test_that("with two groups, the statistic is the squared normal score of Welch's test", {
  set.seed(1)
  study <- as_table(lapply(1:11, function(k) ppp(runif(30), runif(30))), group = gl(2, 4, 11))
  centre <- function(X) mean(X$x)
  welch <- t.test(vapply(study$pattern, centre, 0) ~ study$group)
  test <- group_test(pattern ~ group, study, fun = centre)
  expect_within(sqrt(test$statistic), -qnorm(welch$p.value / 2), 0.03)
})

test_that("the p-value is that of all divisions of the subjects", {
  set.seed(2)
  study <- as_table(
    lapply(1:12, function(k) ppp(runif(20), runif(20))), group = gl(2, 6), subject = gl(6, 2)
  )
  centre <- function(X) mean(X$x)
  values <- tapply(vapply(study$pattern, centre, 0), study$subject, mean)
  all <- combn(6, 3, function(first) t.test(values[first], values[-first])$p.value)
  expected <- mean(all <= all[1] + 1e-9)
  test <- group_test(pattern ~ group, study, "subject", centre, 4999)
  expect_estimate(test$p.value, expected, sqrt(expected * (1 - expected) / 4999))
})

test_that("a difference is found, and is not once an earlier term explains it", {
  set.seed(1)
  dose <- c(1:8, 5:12) / 12
  patterns <- lapply(dose, function(own) ppp(runif(50)^(1 + 2 * own), runif(50)))
  study <- as_table(patterns, dose = dose, group = gl(2, 8))
  p_of <- function(formula) group_test(formula, study, fun = function(X) mean(log(X$x)))$p.value
  expect_lt(p_of(pattern ~ group + dose), 0.01)
  expect_gt(p_of(pattern ~ dose + group), 0.05)
  regular <- simulate(ipp_model(strauss(0.05, 200, 0.1)), 6)
  study <- as_table(c(regular, simulate(ipp_model(no_interaction(100)), 6)), group = gl(2, 6))
  test <- group_test(pattern ~ group, study)
  expect_lt(test$p.value, 0.01)
  expect_output(print(test), "2 - 1 is positive")
  expect_gt(drawn(plot(test)), 12)
})

test_that("with types, the pair that differs is found, with the difference of the mean effects", {
  set.seed(1)
  image <- function(drawn) {
    X <- ppp(runif(400), runif(400), marks = factor(sample(c("a", "b", "c"), 400, TRUE)))
    near <- nncross(X, X[X$marks == "a"], what = "dist") < 0.03 & X$marks == "c"
    X$marks[near & drawn] <- "b"
    X
  }
  study <- as_table(lapply(rep(c(FALSE, TRUE), each = 6), image), group = gl(2, 6))
  table <- group_test(pattern ~ group, study, r = 0.03)
  pair <- table[table$i == "a" & table$j == "b", ]
  rows <- association_test(study, "a", "b", r = 0.03, null = "labels")
  expect_lt(pair$p_adjusted, 0.05)
  expect_within(pair$effect, diff(tapply(rows$effect, study$group, mean)), pair$se)
  expect_gt(table$p_adjusted[table$i == "a" & table$j == "a"], 0.05)
  expect_gt(drawn(plot(table)), 5)
})

test_that("a ragged study takes part, and a subject in two groups is refused", {
  study <- ragged_study()
  expect_message(test <- group_test(pattern ~ group, study), '"2" has under two points')
  expect_equal(sum(tapply(test$curves$weight, test$curves$subject, max) > 0), 7)
  study$subject <- c(1, 1, 2, 2, 2, 3, 3, 4)
  expect_refusal(group_test(pattern ~ group, study, "subject"), 'patterns "3", "4", and "5"')
  expect_refusal(group_test(pattern ~ 1, study), "a term to test")
})

test_that("the summaries of a study are those of its patterns, and spatstat can pool them", {
  curves <- suppressMessages(k_inhom(waterstriders))
  own <- suppressMessages(k_inhom(waterstriders[[2]], r = curves[[1]]$r))
  expect_equal(as.data.frame(curves[[2]]), as.data.frame(own))
  pooled <- spatstat.explore::pool(curves)
  expect_equal(pooled[[attr(pooled, "valu")]], rowMeans(sapply(curves, `[[`, "iso")))
  test <- suppressMessages(suppressWarnings(spatstat.explore::studpermu.test(
    pyramidal, Neurons ~ group, l_inhom, rinterval = c(0, 0.1), nperm = 9, minpoints = 40
  )))
  expect_gt(test$statistic, 0)
})
