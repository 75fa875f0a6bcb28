clusters <- thomas_cluster(100, 0.012, 1000)

test_that("a comparison of Cox fits tells clusters that shrink from clusters that fill", {
  truths <- list(trend = by_trend(~x, 2.5), scaling = by_scaling(~x, -1.25))
  for (truth in names(truths)) {
    X <- simulate(ipp_model(clusters, truths[[truth]]), seed = 1)[[1]]
    comparison <- ipp_compare(X, thomas_cluster(), ~x, nsim = 0)
    expect_setequal(comparison$table$mechanism, c("trend", "scaling", "transformation"))
    expect_identical(comparison$favoured, truth)
  }
  expect_output(print(comparison), "Palm score.*one row stands for both")
  expect_setequal(plotted(plot(comparison, nsim = 3))$curves$mechanism, names(comparison$fits))
  expect_identical(ipp_compare(comparison$fits, nsim = 0)$table$score, comparison$table$score)
  gibbs <- quiet_fit(X, geyer_saturation(0.02, 2))
  expect_refusal(ipp_compare(list(gibbs, comparison$fits[[1]])), "only with other Cox fits")
})

test_that("the nodes of the score integrate the Palm intensity", {
  set.seed(1)
  X <- simulate(ipp_model(clusters))[[1]]
  fit <- ipp_fit(X, thomas_cluster(100, 0.012))
  pairs <- new_palm_pairs(X, 0.04, fit$model)
  is_inner <- !is.na(pairs$area) & bdist.points(X)[pairs$centres[pairs$centre]] > 0.04
  totals <- rowsum((pairs$area * palm_intensities(fit, pairs))[is_inner], pairs$centre[is_inner])
  expect_mean(totals, X$n * (pi * 0.04^2 + (1 - exp(-0.04^2 / (4 * 0.012^2))) / 100))
  expect_equal(sum(is.na(pairs$area)), sum(pairdist(X) <= 0.04) - X$n)
})

test_that("a mechanism that a Cox template cannot take gets a row that says so", {
  X <- simulate(ipp_model(log_gaussian_cox(1, 0.03, 400), by_trend(~x, 2)), seed = 1)[[1]]
  table <- ipp_compare(X, log_gaussian_cox(), ~x, c("trend", "scaling", "poisson"), nsim = 0)$table
  expect_identical(table$mechanism, c("trend", "poisson", "scaling"))
  expect_match(table$note[3], "not defined")
})
