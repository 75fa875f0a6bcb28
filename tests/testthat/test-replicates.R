# An envelope of each kind, a test, a bootstrap and a comparison, all from one seed.
replicated_jobs <- function() {
  set.seed(1)
  quick <- ipp_control(samples = 256, quadrature = 64)
  fit <- ipp_fit(pines[square(0.7)], strauss(0.02), by_scaling(~x), control = quick)
  k <- 2
  noisy <- function(X) c(mean(nndist(X, k = k)), runif(1))
  list(
    ipp_envelope(fit, nsim = 39)$hi, ipp_envelope(fit, noisy, nsim = 39)$lo,
    q2_test(fit, 0.05, 1, nsim = 19, nmoments = 100)$statistic, vcov(fit, nsim = 10),
    interaction_test(update(fit, by_thinning(~x)), nsim = 3)$replicates,
    ipp_compare(
      fit$pattern, strauss(0.02), ~x, c("trend", "scaling"), control = quick, nsim = 19
    )$table,
    runif(1)
  )
}

local_plan <- function(..., frame = parent.frame()) {
  saved <- future::plan(...)
  withr::defer(future::plan(saved), frame)
}

test_that("a multisession plan and a cluster plan give the sequential results", {
  expected <- replicated_jobs()
  local_plan(future::multisession, workers = 2)
  expect_identical(replicated_jobs(), expected)
  cluster <- parallelly::makeClusterPSOCK(c("127.0.0.1", "127.0.0.1"), master = "127.0.0.1")
  withr::defer(parallel::stopCluster(cluster))
  local_plan(future::cluster, workers = cluster)
  expect_identical(replicated_jobs(), expected)
})

test_that("replicates run on both workers with one thread each, and a death is an error", {
  local_plan(future::multisession, workers = 2)
  fit <- ipp_fit(pines)
  main <- Sys.getpid()
  where <- function(X) c(Sys.getpid(), getOption("inhompp.threads"))
  envelope <- ipp_envelope(fit, where, nsim = 39)
  expect_true(envelope$lo[1] < envelope$hi[1] && !main %in% c(envelope$lo[1], envelope$hi[1]))
  expect_equal(envelope$hi[2], 1)
  fatal <- function(X) if (Sys.getpid() != main && X$n > 215) quit("no") else X$n
  expect_refusal(ipp_envelope(fit, fatal, nsim = 39, seed = 1), "worker", "inhompp_error_worker")
})
