# Simulation, fitting and checking, all from one seed.
whole_path <- function(threads) {
  withr::local_options(inhompp.threads = threads)
  set.seed(1)
  fit <- ipp_fit(pines, area_interaction(c(0.02, 0.03)), by_scaling(~ x + y))
  list(
    fit$profile, lapply(simulate(fit, 3), coords), ipp_envelope(fit, nsim = 39)$hi,
    coef(ipp_fit(pines, strauss(0.02), by_trend(~x))),
    k_inhom(sim_lgcp(5000, 1, 0.1)[[1]], smooth_trend(0.1, "gaussian"))$iso
  )
}

test_that("results do not depend on the number of threads", {
  expect_identical(whole_path(1), whole_path(2))
})

test_that("a forked child works after its parent has used threads", {
  skip_on_os("windows")
  expected <- whole_path(2)
  child <- parallel::mcparallel(whole_path(2))
  expect_identical(parallel::mccollect(child)[[1]], expected)
})

test_that("an interrupt stops a long run and leaves R usable", {
  skip_on_os("windows")
  session <- callr::r_session$new()
  withr::defer(session$kill())
  started <- withr::local_tempfile()
  session$call(function(started) {
    model <- inhompp::ipp_model(inhompp::strauss(0.05, 250, 0.3))
    endless <- inhompp::ipp_control(steps = 1e13)
    outcome <- tryCatch(
      {
        file.create(started)
        simulate(model, 2, control = endless)
      },
      interrupt = function(condition) "interrupted"
    )
    list(outcome, simulate(model, seed = 1)[[1]]$x)
  }, list(started))
  while (!file.exists(started) && session$poll_process(100) != "ready") next
  Sys.sleep(1)
  session$interrupt()
  expect_equal(session$poll_process(60000), "ready")
  expected <- simulate(ipp_model(strauss(0.05, 250, 0.3)), seed = 1)[[1]]$x
  expect_equal(session$read()$result, list("interrupted", expected))
})

test_that("a bad number of threads is refused", {
  withr::local_options(inhompp.threads = 0)
  expect_refusal(simulate(ipp_model(no_interaction(10))), "inhompp.threads")
})

test_that("the binding layer survives a garbage collection at every allocation", {
  window <- engine_window(holed)
  input <- list(
    window = window, mechanism = list(field = list(kind = "constant", values = 1)),
    points = list(x = pines[holed]$x, y = pines[holed]$y), pieces = window_pieces(holed, 8),
    templates = lapply(c(0.03, 0.04), function(r) list(name = "strauss", shape = r)),
    columns = 0, fixed = c(NA_real_, NA_real_), repulsive = TRUE, level = 0, border = 0
  )
  slow <- c(
    engine_model(ipp_model(strauss(0.05, 250, 0.3))),
    list(seed = 1, first = 0, nsim = 1, each = 1, steps = 1e7, spacing = 0)
  )
  # Nested lists come back, R is polled and refuses, and a job fails.
  run <- function() {
    list(
      engine_run("pseudolikelihood", input, 2L, function(fraction) TRUE, Inf),
      engine_run("simulate", slow, 2L, function(fraction) FALSE, Inf)["value"],
      engine_run("pseudolikelihood", replace(input, "border", 9), 2L, function(share) TRUE, Inf)
    )
  }
  expected <- run()
  run <- compiler::cmpfun(run)
  gctorture(TRUE)
  tortured <- tryCatch(run(), finally = gctorture(FALSE))
  expect_identical(tortured, expected)
  expect_equal(lengths(lapply(expected, `[[`, "value")), c(2, 2, 2))
})

test_that("a large pattern is the same on one thread and on two, and has the torus's intensity", {
  model <- ipp_model(strauss(0.05, 250, 0.3), space = square(18), boundary = "periodic")
  draw <- function(threads) {
    withr::with_options(list(inhompp.threads = threads), simulate(model, seed = 1)[[1]])
  }
  expect_identical(draw(2), draw(1))
  # Enough patterns to show a shortfall of half a percent.
  small <- simulate(ipp_model(model$template, boundary = "periodic"), 1e4, seed = 1)
  expect_same_mean(counts_of(simulate(model, 24, seed = 2)) / 18^2, counts_of(small))
})

test_that("a long call shows its progress", {
  withr::local_options(cli.progress_show_after = 0, cli.progress_handlers_only = "logger")
  model <- ipp_model(strauss(0.05, 250, 0.3))
  expect_output(simulate(model, control = ipp_control(steps = 2e7)), "/1000 (added|updated)")
})

test_that("a long call of many short jobs shows progress too, and a short call none", {
  withr::local_options(cli.progress_handlers_only = "logger")
  fit <- function() ipp_fit(pines, strauss(0.02), by_thinning(~x))
  withr::with_options(list(cli.progress_show_after = 1e-3), expect_output(fit(), "/NA added"))
  withr::with_options(list(cli.progress_show_after = 60), {
    expect_false(any(grepl("added", capture_output_lines(fit()))))
  })
})

test_that("a budget counts the same steps on any threads, and ends the job that passes it", {
  model <- ipp_model(strauss(0.05, 250, 0.3))
  draw <- function() simulate(model, 4, seed = 1, control = ipp_control(steps = 1e4))
  for (threads in 1:2) {
    withr::local_options(inhompp.threads = threads)
    expect_equal(within_steps(4e4, draw()), list(value = draw(), spent = 4e4))
    expect_refusal(within_steps(4e4 - 1, draw()), "ran out", "inhompp_error_out_of_steps")
    inner <- function() within_steps(3e4, with_notes(draw()))$spent
    expect_equal(within_steps(5e4, c(inner(), inner())), list(value = c(3e4, 2e4), spent = 5e4))
  }
  expect_equal(steps_left(), Inf)
})

test_that("R CMD check gets two threads, however many cores there are", {
  threads <- function(check) {
    callr::r(function() {
      options(parallelly.availableCores.methods = "system", parallelly.availableCores.system = 64L)
      inhompp:::thread_count()
    }, env = c(`_R_CHECK_PACKAGE_NAME_` = check))
  }
  expect_equal(c(threads(""), threads("inhompp")), c(64, 2))
})

test_that("one job runs on several inputs at once, and a failure of any is raised", {
  rules <- engine_each("gauss_rule", lapply(2:6, function(order) list(order = order)))
  expect_equal(lengths(lapply(rules, `[[`, "at")), 2:6)
  expect_equal(sapply(rules, function(rule) sum(rule$weight * rule$at^3)), rep(1 / 4, 5))
  cut_to <- function(limit) {
    list(
      window = engine_window(square(1)), pieces = frame_piece(square(1)), layers = list(),
      x = 1:3999 / 4000, limit = limit
    )
  }
  expect_error(engine_each("cut", lapply(c(1e4, 2), cut_to)), class = "inhompp_error_memory")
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
