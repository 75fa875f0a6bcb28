test_that("tasks run side by side, and each keeps its own random numbers and failures", {
  rule <- function(order) engine_task("gauss_rule", list(order = order))
  work <- function(order) {
    with_replicate_seed(order, and_then(rule(order + 0 * runif(1)), function(nodes) {
      c(sum(nodes$weight * nodes$at^3), runif(1))
    }))
  }
  expect_length(side_by_side(2:6, work, width = 3)$jobs, 3)
  expected <- lapply(2:6, function(seed) c(1 / 4, withr::with_seed(seed, runif(2)[2])))
  for (width in c(1, 3, Inf)) expect_equal(await(side_by_side(2:6, work, width)), expected)

  window <- engine_window(square(1))
  cut <- function(limit) {
    input <- list(window = window, pieces = frame_piece(square(1)), layers = list())
    guard_task(engine_task("cut", input, x = 1:3999 / 4000, limit = limit), function(part) {
      tryCatch(part, inhompp_error_memory = function(error) NULL)
    })
  }
  areas <- lapply(await(side_by_side(c(1e4, 2, 1e4), cut)), `[[`, "area")
  expect_equal(areas, list(rep(2.5e-4, 4000), NULL, rep(2.5e-4, 4000)))
})

test_that("refits give the same on any number of threads", {
  X <- pines[square(0.6)]
  control <- ipp_control(samples = 256)
  set.seed(1)
  fits <- list(
    ipp_fit(X, strauss(0.02), by_trend(~x), "likelihood", control = control),
    ipp_fit(X, strauss(0.02), by_scaling(~x), joint = TRUE)
  )
  for (fit in fits) {
    on <- function(threads) {
      withr::local_options(inhompp.threads = threads)
      interaction_test(fit, nsim = 9, seed = 1)$replicates
    }
    expect_identical(on(1), on(2))
  }
})

test_that("the tests stop at a partial match in the package's own code", {
  expect_error(
    withCallingHandlers(batch_owners(list(counts_so_far = 2)), warning = forbid_partial_match),
    "partial match"
  )
})
