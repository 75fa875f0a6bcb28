test_that("a chain's averages are those of spatstat's perfect sampler", {
  chain <- ipp_chain(ipp_model(strauss(0.1, 50, 0.4)), steps = 2e6, every = 1000, seed = 1)
  expect_named(chain, c("step", "n", "statistic"))
  expect_equal(chain$step, 1000 * 1:2000)
  set.seed(2)
  perfect <- spatstat.random::rStrauss(50, 0.4, 0.1, square(1), expand = FALSE, nsim = 1000)
  batch_means <- function(values) colMeans(matrix(values, 20))
  expect_same_mean(batch_means(chain$n), counts_of(perfect))
  pairs <- vapply(perfect, function(X) (sum(pairdist(X) <= 0.1) - X$n) / 2, 0)
  expect_same_mean(batch_means(chain$statistic), pairs)
  expect_gt(drawn(plot(chain)), 5)
})

test_that("a chain keeps a fixed n, and has a column for each band", {
  chain <- ipp_chain(ipp_model(test_templates[[5]]), 1e4, 100, n = 50, seed = 1)
  expect_true(all(chain$n == 50))
  expect_equal(dim(chain$statistic), c(100, 2))
  expect_refusal(ipp_chain(ipp_model(test_templates[[2]]), 10, 100), "`every` must be")
})
