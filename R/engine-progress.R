# The progress of a call. A long job or loop has a bar of its own. A call that is long only because
# it has many short jobs gets a spinner, which names the job at hand.

# The seconds after which progress is shown.
progress_delay <- function() getOption("cli.progress_show_after", 2)

seconds_now <- function() as.double(Sys.time())

# What is known of the user's call, which is the outermost of the package's that is running:
#   frame, started   its environment, and when it was first seen
#   loop             the bar of its outermost loop, while there is one
#   spinner          its own bar, once it has needed one
#   shown            whether either has been shown
call_progress <- function() {
  package <- topenv()
  is_ours <- function(depth) identical(environment(sys.function(depth)), package)
  frame <- sys.frame(Find(is_ours, seq_len(sys.nframe())))
  if (is.null(attr(frame, "progress"))) {
    fields <- list(frame = frame, started = seconds_now(), shown = FALSE)
    attr(frame, "progress") <- list2env(fields, parent = emptyenv())
  }
  attr(frame, "progress")
}

# Shows that the call of this `progress` is alive and busy with a job of this `label`, if it is
# long.
show_activity <- function(progress, label) {
  if (seconds_now() - progress$started < progress_delay()) {
    return(invisible())
  }
  if (is.null(c(progress$loop, progress$spinner))) {
    progress$spinner <- new_bar(
      progress, progress$frame, format = "{cli::pb_spin} {cli::pb_status}", current = FALSE
    )
  }
  bar <- progress$loop %||% progress$spinner
  status <- if (is.null(progress$loop)) label
  cli::cli_progress_update(0, status = status, id = bar, force = !progress$shown)
  progress$shown <- TRUE
}

# A bar that lasts as long as a `frame`, and shows as soon as the whole call is long.
new_bar <- function(progress, frame, ...) {
  delay <- max(progress_delay() - (seconds_now() - progress$started), 0)
  rlang::with_options(cli::cli_progress_bar(..., .envir = frame), cli.progress_show_after = delay)
}

# Starts the bar of a loop over so many items, for as long as the caller's `frame` lasts. The caller
# must give the result to `end_loop()` on exit.
start_loop <- function(label, total, frame = parent.frame()) {
  progress <- call_progress()
  if (!is.null(progress$loop)) {
    return(list(bar = cli::cli_progress_bar(label, total = total, .envir = frame)))
  }
  progress$loop <- new_bar(progress, frame, label, total = total, auto_terminate = FALSE)
  list(bar = progress$loop, progress = progress)
}

end_loop <- function(loop) if (!is.null(loop$progress)) loop$progress$loop <- NULL
