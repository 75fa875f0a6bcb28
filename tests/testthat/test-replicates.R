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

test_that("workers have the user's variables, packages, methods and options", {
  script <- quote({
    library(spatstat.explore)
    library(inhompp)
    spatstat.options(npixel = 20)
    options(study.shift = 3)
    k <- 2
    tilt <- 4
    spacing <- function(X) mean(nndist(X, k = k))
    format.tagged <- function(x, ...) "twelve chars"
    fit <- ipp_fit(spatstat.data::cells)
    surface <- funxy(function(x, y) 1 + tilt * x, square(1))
    summary <- function(X, inner, more, formula, ...) {
      c(
        inner(X), more$weight(X$x[1], 0.5), mean(distmap(X)), X$n + getOption("study.shift"),
        eval(formula[[2]], list(n = X$n), environment(formula)), do.call("spacing", list(X)),
        X$n * nchar(format(structure(1, class = "tagged")))
      )
    }
    run <- function() {
      set.seed(1)
      extras <- list(inner = spacing, more = list(weight = surface), formula = ~ n * tilt)
      list(
        do.call(ipp_envelope, c(list(fit, summary, nsim = 39), extras))$mmean,
        ipp_envelope(fit, Kinhom, nsim = 39, lambda = function(x, y) 42 + tilt * y)$hi,
        ipp_envelope(fit, nsim = 39, lambda = surface)$hi
      )
    }
    sequential <- run()
    future::plan(future::multisession, workers = 2)
    list(sequential, run(), future::value(future::future(spatstat.options("npixel"))))
  })
  results <- callr::r(function(script) eval(script[[1]], globalenv()), list(list(script)))
  expect_identical(results[[2]], results[[1]])
  expect_equal(results[[3]], 128)
})

test_that("the help page's recipe starts a worker for each core of a Slurm allocation", {
  skip_on_os("windows")
  folder <- withr::local_tempdir()
  # Like the real one, this takes its options and then runs a program, with no shell.
  writeLines(c(
    "#!/bin/sh",
    "while :; do",
    "  case $1 in",
    paste0('  -w) echo "$2" >>', shQuote(file.path(folder, "nodes")), "; shift 2 ;;"),
    "  --exact | --overlap | --nodes=1 | --ntasks=1) shift ;;",
    '  *) exec "$@" ;;',
    "  esac",
    "done"
  ), file.path(folder, "srun"))
  Sys.chmod(file.path(folder, "srun"), "755")
  page <- paste(as.character(tools::Rd_db("inhompp")[["inhompp-package.Rd"]]), collapse = "")
  recipe <- regmatches(page, regexpr("(?s)launch <- .*workers = workers\\)", page, perl = TRUE))
  envelopes <- callr::r(function(recipe) {
    run <- function() inhompp::ipp_envelope(inhompp::ipp_fit(spatstat.data::cells), seed = 1)$hi
    sequential <- run()
    # Here the workers must call back on the loopback address.
    eval(str2expression(sub("revtunnel", 'master = "127.0.0.1", revtunnel', recipe)))
    on.exit(parallel::stopCluster(workers))
    list(sequential, run())
  }, list(recipe), env = c(
    callr::rcmd_safe_env(), PATH = paste0(folder, ":", Sys.getenv("PATH")),
    SLURM_JOB_NODELIST = "n[1-2]", SLURM_JOB_CPUS_PER_NODE = "1(x2)", SLURM_TASKS_PER_NODE = "1(x2)"
  ))
  expect_identical(envelopes[[2]], envelopes[[1]])
  expect_setequal(readLines(file.path(folder, "nodes")), c("n1", "n2"))
})
