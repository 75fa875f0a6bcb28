# The one way into Rust: threads, progress, interrupts and failures are all handled here.

# Runs a job of the engine on named plain data. A step of its chains counts as `price` steps in any
# budget.
engine <- function(job, ..., label = "Computing", price = 1) {
  progress <- call_progress()
  watcher <- list2env(list(started = seconds_now(), shown = FALSE), parent = emptyenv())
  frame <- environment()
  poll <- function(fraction) {
    watcher$stop <- tryCatch(
      {
        watcher$bar <- watcher$bar %||% cli::cli_progress_bar(label, total = 1000, .envir = frame)
        is_long <- seconds_now() - watcher$started >= progress_delay()
        if (!is_long) show_activity(progress, label)
        # The call's spinner may have used cli's last tick, so the job's first showing is forced.
        is_first <- is_long && !watcher$shown
        watcher$shown <- is_long
        done <- min(999, floor(1000 * fraction))
        cli::cli_progress_update(set = done, id = watcher$bar, force = is_first)
        # Sleeping is where R looks for an interrupt.
        Sys.sleep(0)
        NULL
      },
      interrupt = identity,
      error = identity
    )
    is.null(watcher$stop)
  }
  outcome <- engine_run(job, list(...), thread_count(), poll, floor(steps_left() / price))
  if (is.null(watcher$stop)) {
    spend_steps(price * outcome$spent)
    show_activity(progress, label)
  }
  engine_result(outcome$value, watcher$stop)
}

run_model <- function(job, input, ...) do.call(engine, c(list(job), input, list(...)))

# Runs one job on each of several `inputs`, all at once so that they share the threads. Returns the
# list of their results.
engine_each <- function(job, inputs, label = "Computing") {
  price <- max(unlist(lapply(inputs, `[[`, "price")), 1)
  results <- engine("each", name = job, inputs = unname(inputs), label = label, price = price)
  lapply(unname(results), engine_result)
}

engine_result <- function(result, cause = NULL) {
  if (is.list(result) && !is.null(result[["failure"]])) raise_failure(result, cause)
  result
}

raise_failure <- function(result, cause) {
  if (result$failure == "cancelled") {
    if (inherits(cause, "error")) stop(cause)
    rlang::interrupt()
  }
  message <- switch(result$failure,
    too_many_points = c(
      "A pattern would hold more than {format(max_points, big.mark = ',', scientific = FALSE)}
       points.",
      i = "Intensities and {.arg beta} are per unit area: check them against the window's units."
    ),
    too_many_pieces = c(
      "The edges of the window and its covariates cut it into more pieces than fit in memory.",
      i = "Use coarser images or simpler polygons, or a smaller window."
    ),
    too_many_pairs = c(
      "The close pairs of points would not fit in memory.",
      i = "Lower the distance {.arg r}, after checking it against the window's units."
    ),
    cannot_pack = c(
      "No way was found to place {.arg n} points in the window at the required distance.",
      i = "Lower {.arg n} or the distance, or enlarge the window."
    ),
    cannot_embed = c(
      "The correlation reaches too far beyond the window to be simulated exactly.",
      i = "Lower {.arg scale} or {.arg pixels}."
    ),
    no_coalescence = c(
      "The exact sampler's upper and lower patterns did not meet: the model is too crowded.",
      i = 'Use {.code method = "mh"}, or a smaller {.arg beta} or range.'
    ),
    empty_interior = c(
      "The border leaves no point, or no area, to fit to.",
      i = "Lower {.arg border}, which by default is the longest reach of the interaction."
    ),
    c("The engine failed: {result$detail}", i = "This is a fault in inhompp. Please report it.")
  )
  is_too_large <- result$failure %in% c("too_many_pieces", "too_many_pairs")
  abort_inhompp(message, c(result$failure, if (is_too_large) "memory"))
}

thread_count <- function() {
  threads <- getOption("inhompp.threads")
  if (is.null(threads)) {
    return(as.integer(min(available_cores(), 1024)))
  }
  as.integer(check_number(threads, 1, 1024, whole = TRUE, name = "options(inhompp.threads)"))
}

# The answer takes milliseconds to find, so a process asks again only if a setting has changed.
available_cores <- local({
  known <- list()
  function() {
    settings <- list(
      Sys.getpid(), getOption("mc.cores"), getOption("parallelly.availableCores.custom"),
      Sys.getenv("_R_CHECK_PACKAGE_NAME_")
    )
    if (!identical(known$settings, settings)) {
      # CRAN allows two threads in checks, and parallelly sees only those run with --as-cran.
      most <- if (nzchar(settings[[4]])) 2 else Inf
      known <<- list(settings = settings, cores = min(parallelly::availableCores(), most))
    }
    known$cores
  }
})

# A 52-bit seed for the engine, from R's generator.
engine_seed <- function(seed = NULL) {
  with_seed(seed, sum(floor(stats::runif(2) * 2^26) * c(1, 2^26)))
}

# As in `stats::simulate()`, a given `seed` leaves R's generator as it was.
with_seed <- function(seed, code) {
  limit <- .Machine$integer.max
  if (!is.null(check_count(seed, min = -limit, max = limit, optional = TRUE))) {
    home <- globalenv()
    saved <- home$.Random.seed
    on.exit(
      if (is.null(saved)) rm(".Random.seed", envir = home) else assign(".Random.seed", saved, home)
    )
    set.seed(seed)
  }
  code
}

# A threaded BLAS keeps its threads spinning after a large product, and they slow the engine's. So
# the products in `code` are left to R, which is as quick where one side is thin.
unthreaded <- function(code) {
  old <- options(matprod = "internal")
  on.exit(options(old))
  code
}
