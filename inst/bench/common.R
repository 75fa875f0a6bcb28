# How the jobs are timed.

suppressPackageStartupMessages({
  library(spatstat.geom)
  library(spatstat.random)
  library(spatstat.explore)
  library(spatstat.model)
  library(inhompp)
})
options(cli.progress_show_after = Inf)

since <- function(time) as.double(Sys.time() - time, units = "secs")

# A short job is called several times, since the first pays for new threads and fresh memory.
take_turn <- function(job) {
  seconds <- NULL
  while (length(seconds) < 5 && sum(seconds) < 0.5) {
    set.seed(1)
    start <- Sys.time()
    value <- suppressWarnings(job())
    seconds <- c(seconds, since(start))
  }
  list(value = value, seconds = min(seconds))
}

# The result and the least time in seconds of each job, on its number of `threads`. The jobs take
# turns, so that a busy spell on the machine slows them all.
race <- function(jobs, threads, budget = 3) {
  values <- list()
  seconds <- rep(Inf, length(jobs))
  began <- Sys.time()
  for (round in 1:25) {
    for (k in seq_along(jobs)) {
      options(inhompp.threads = threads[k])
      if (round == 1 || seconds[k] > 0.5) gc()
      turn <- take_turn(jobs[[k]])
      values[k] <- turn["value"]
      seconds[k] <- min(seconds[k], turn$seconds)
    }
    if (since(began) > budget) break
  }
  list(values = values, seconds = seconds)
}

# One row of the table. `units` are the steps in each job, if the times are for one step. A
# `target` is for the better of the `threads`. With `at_most` it bounds our cost, not our speed.
compare <- function(name, target, theirs, ours, agree, units = c(1, 1), threads = 1:2,
                    at_most = FALSE) {
  if (!wanted(name)) {
    return(invisible())
  }
  run <- race(c(theirs, rep(list(ours), length(threads))), c(1, threads))
  if (!isTRUE(agree(run$values[[1]], run$values[[2]]))) stop("The answers disagree: ", name)
  base <- run$seconds[1] / units[1]
  seconds <- run$seconds[-1] / units[2]
  ratios <- if (at_most) seconds / base else base / seconds
  cells <- replace(c("", ""), threads, paste0(time_text(seconds), ", ", signif(ratios, 2), "×"))
  goal <- if (at_most) {
    verdict(paste0("≤ ", target, "×"), min(ratios) <= target)
  } else {
    verdict(paste0("≥ ", target, "×"), max(ratios) >= target)
  }
  table_row(name, time_text(base), cells, if (is.na(target)) "" else goal)
}

# Chains of births and deaths only, with no larger window, as both packages run them.
their_chain <- function(cif, par, side, steps, start) {
  function() {
    rmh(
      rmhmodel(cif = cif, par = par, w = square(side)),
      start = list(n.start = start),
      control = rmhcontrol(nrep = steps, p = 0, expand = 1, periodic = FALSE, nverb = 0),
      verbose = FALSE
    )
  }
}

our_chain <- function(template, steps, mechanism = homogeneous(), space = square(1)) {
  model <- ipp_model(template, mechanism, space)
  function() simulate(model, control = ipp_control(steps = steps, move = 0))[[1]]
}

counts_agree <- function(a, b) abs(a$n - b$n) < 4 * sqrt(a$n + b$n)

close_to <- function(a, b, tolerance) max(abs(a / b - 1), na.rm = TRUE) < tolerance

pines <- rescale(spatstat.data::residualspaper$Fig1, 10)
repulsion <- strauss(0.05, 250, 0.3)

# One step of spatstat's likelihood fit, which is the unit for whole searches.
their_likelihood_step <- function() {
  capture.output(fit <- ppm(pines, ~ x + y, Strauss(0.02), improve.type = "ho"))
  fit
}

# The seconds that `job` takes on a pattern in a square, and the process's peak memory in MB, both
# in all and beyond what it held before. The pattern is simulated, unless a `file` holds it.
# Then the time is the least of the first call and some `repeats`.
measure <- function(job, side, threads, file = NULL, repeats = if (is.null(file)) 0 else 2) {
  callr::r(function(job, side, threads, file, repeats) {
    library(inhompp)
    options(inhompp.threads = threads)
    status <- function(field) {
      as.double(gsub("\\D", "", grep(field, readLines("/proc/self/status"), value = TRUE))) / 1000
    }
    model <- function(side) ipp_model(strauss(0.05, 250, 0.3), space = spatstat.geom::square(side))
    job(simulate(model(2), seed = 1)[[1]])
    X <- if (!is.null(file)) readRDS(file)
    gc()
    # This resets the peak.
    cat("5", file = "/proc/self/clear_refs")
    before <- status("VmRSS")
    timed <- function() {
      system.time(job(if (is.null(X)) simulate(model(side))[[1]] else X), FALSE)[[3]]
    }
    seconds <- timed()
    peak <- status("VmHWM")
    c(
      seconds = min(seconds, unlist(replicate(repeats, timed()))), peak = peak,
      added = peak - before
    )
  }, list(`environment<-`(job, globalenv()), side, threads, file, repeats))
}
