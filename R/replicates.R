# Replicates, in this process or spread over the user's `future` plan. Each has its own seed, so no
# result depends on where it ran.

# The workers of the plan, or 0 if it is sequential. Whoever set a plan has loaded future.
worker_count <- function() {
  if (!isNamespaceLoaded("future") || inherits(future::plan(), "sequential")) {
    0
  } else {
    min(future::nbrOfWorkers(), 1000)
  }
}

# `lapply()` with a progress bar, for loops that must run in R.
map_with_progress <- function(items, label, fun) {
  if (length(items) < 2) {
    return(lapply(items, fun))
  }
  loop <- start_loop(label, length(items))
  on.exit(end_loop(loop), add = TRUE)
  lapply(items, function(item) {
    result <- fun(item)
    cli::cli_progress_update(id = loop$bar)
    result
  })
}

# The same over the plan. `fun` must not read R's random state without seeding it.
map_over_plan <- function(items, label, fun) {
  if (worker_count() == 0) {
    return(map_with_progress(items, label, fun))
  }
  threads <- check_count(
    getOption("inhompp.worker_threads", 1), max = 1024, name = "options(inhompp.worker_threads)"
  )
  task <- list(run = run_on_worker, fun = fun, threads = threads, workspace = new_workspace(fun))
  loop <- start_loop(label, length(items))
  on.exit(end_loop(loop), add = TRUE)
  futures <- list()
  pending <- integer()
  results <- vector("list", length(items))
  withCallingHandlers(FutureError = abort_worker, {
    while (length(futures) < length(items) || length(pending) > 0) {
      if (length(futures) < length(items) && length(pending) < worker_count()) {
        pending <- c(pending, length(futures) + 1)
        futures[[length(futures) + 1]] <- send_to_worker(task, items[[length(futures) + 1]])
        next
      }
      done <- pending[vapply(futures[pending], future::resolved, TRUE)]
      results[done] <- lapply(futures[done], future::value)
      futures[done] <- list(NULL)
      pending <- setdiff(pending, done)
      cli::cli_progress_update(length(done), id = loop$bar)
      if (length(done) == 0) Sys.sleep(0.01)
    }
  })
  stats::setNames(results, names(items))
}

send_to_worker <- function(task, item) {
  future::future(
    quote(.inhompp$task$run(.inhompp$task, .inhompp$item)), substitute = FALSE, envir = baseenv(),
    globals = list(.inhompp = list(task = task, item = item)), packages = task$workspace$packages,
    seed = NULL
  )
}

run_on_worker <- function(task, item) {
  with_workspace(task$workspace, rlang::with_options(
    task$fun(item), inhompp.threads = task$threads, cli.progress_show_after = Inf
  ))
}

abort_worker <- function(cause) {
  abort_inhompp(c(
    "A worker of the {.pkg future} plan failed, so there is no result.",
    x = "{conditionMessage(cause)}",
    i = "Check that each worker has inhompp and enough memory, set the plan again, and rerun."
  ), "worker")
}

# Runs `code` on a replicate's own random numbers. Those are from R's default generator, whatever
# the user's is.
with_replicate_seed <- function(seed, code) {
  with_seed(seed, {
    set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
    code
  })
}

replicate_seeds <- function(seed, numbers) (seed + 7919 * numbers) %% .Machine$integer.max
