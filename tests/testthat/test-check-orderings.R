# For each curve in the columns of `values`, the number that are at least as extreme.
plain_orderings <- list(
  rank_length = function(values) {
    ranks <- apply(values, 1, function(row) pmin(rank(row), rank(-row)))
    keys <- apply(ranks, 1, function(curve) paste(sprintf("%03d", 2 * sort(curve)), collapse = ""))
    rank(keys, ties.method = "max")
  },
  area = function(values) {
    from_below <- function(row) {
      y <- sort(row)
      n <- length(y)
      first <- if (max(table(y)) > n / 2) 1 else exp(-(y[2] - y[1]) / (y[n] - y[2]))
      k <- 2:(n - 1)
      untied <- c(first, k - 1 + (y[k] - y[k - 1]) / (y[k + 1] - y[k - 1]), n)
      ifelse(row %in% y[duplicated(y)], rank(row), untied[match(row, y)])
    }
    ranks <- apply(values, 1, function(row) pmin(from_below(row), from_below(-row)))
    least <- ceiling(apply(ranks, 1, min))
    rank(least - rowMeans(pmax(least - ranks, 0)), ties.method = "max")
  }
)

test_that("both orderings of curves follow their definitions, with ties and missing values", {
  withr::local_seed(1)
  walks <- apply(matrix(rnorm(1200), 30), 2, cumsum)
  complete <- rbind(walks, round(walks[1:5, ]), pmax(walks[6:8, ] - 2, 0), 0)
  values <- rbind(complete, c(NA, 1:39))
  for (measure in names(plain_orderings)) {
    ordering <- global_ordering(measure, 0.9)
    expected <- plain_orderings[[measure]](complete)
    p_values <- vapply(1:40, function(k) ordering$apply(values[, c(k, (1:40)[-k])])$p_value, 0)
    expect_equal(p_values, expected / 40)
    band <- ordering$apply(values)
    hull <- apply(complete[, expected > 4], 1, range)
    expect_equal(rbind(band$lo, band$hi), cbind(hull, NaN))
  }
  expect_false(identical(plain_orderings$area(complete), plain_orderings$rank_length(complete)))
})

test_that("a global test is exact, and rejects just when the data leave its envelope", {
  withr::local_seed(1)
  values <- apply(matrix(rnorm(600), 30), 2, cumsum)
  ordering <- global_ordering("area", 0.9)
  bands <- lapply(1:20, function(k) ordering$apply(values[, c(k, (1:20)[-k])]))
  p_values <- vapply(bands, `[[`, 0, "p_value")
  expect_equal(sort(p_values), 1:20 / 20)
  expect_identical(colSums(values < bands[[1]]$lo | values > bands[[1]]$hi) > 0, p_values <= 0.1)
})

test_that("each of several tests is judged against the maxima over itself and the weaker ones", {
  values <- cbind(c(3, 1, 2), c(0, 0, 4), c(0, 1.5, 0), c(2.5, 0, 0), c(0, 2.2, 0))
  expected <- list(p_value = c(1, 3, 2) / 5, p_adjusted = c(2, 3, 3) / 5)
  expect_equal(largest_ordering()$apply(values), expected)
  expect_equal(largest_ordering()$apply(values - 10), expected)
})

test_that("the Mahalanobis distance given other rows is that of the residuals of a regression", {
  withr::local_seed(1)
  mixing <- matrix(runif(9), 3)
  sample <- mixing %*% matrix(rnorm(150), 3)
  values <- mixing %*% matrix(rnorm(60), 3)
  regression <- lm(t(sample[1:2, ]) ~ sample[3, ])
  left <- t(values[1:2, ]) - cbind(1, values[3, ]) %*% coef(regression)
  squared <- mahalanobis(left, c(0, 0), cov(residuals(regression)))
  expect_equal(
    mahalanobis_ordering(sample, 1:2)$apply(values),
    list(p_value = mean(squared >= squared[1]), squared = squared[1], rank = 2)
  )
})
