# Work that waits on the engine, so that many fits can share the threads. A task has
#   jobs      what the engine is to run next, each a `job` and its `input`
#   resume    a function of their results, which gives the value or else a further task
#   label     for the engine's progress bar; and for one of its own, perhaps a `progress`
# Wherever a task is expected, a plain value will do.

new_task <- function(jobs, resume, label, progress = NULL) {
  `class<-`(list(jobs = jobs, resume = resume, label = label, progress = progress), "ipp_task")
}

is_task <- function(x) inherits(x, "ipp_task")

engine_task <- function(job, input, ..., label = "Computing") {
  jobs <- list(list(job = job, input = c(list(...), input)))
  new_task(jobs, function(results) engine_result(results[[1]]), label)
}

# The task that gives `fun` of the value of `task`.
and_then <- function(task, fun) {
  if (!is_task(task)) {
    return(fun(task))
  }
  resume <- task$resume
  force(fun)
  replace(task, "resume", list(function(results) and_then(resume(results), fun)))
}

unless_null <- function(task, fun) and_then(task, function(value) if (!is.null(value)) fun(value))

# Runs `code`, and each later part of the task that it gives, as the argument of `around`.
guard_task <- function(code, around) {
  task <- around(code)
  if (!is_task(task)) {
    return(task)
  }
  resume <- task$resume
  replace(task, "resume", list(function(results) guard_task(resume(results), around)))
}

# `lapply()` for a function that gives tasks, of which `width` are under way at once.
side_by_side <- function(items, fun, width = Inf, label = NULL) {
  slots <- vector("list", length(items))
  advance <- function(waiting, started) {
    waiting <- waiting[vapply(slots[waiting], is_task, TRUE)]
    while (started < length(items) && length(waiting) < width) {
      started <- started + 1
      slots[started] <<- list(fun(items[[started]]))
      if (is_task(slots[[started]])) waiting <- c(waiting, started)
    }
    if (length(waiting) == 0) {
      return(slots)
    }
    jobs <- lapply(slots[waiting], `[[`, "jobs")
    resume <- function(results) {
      parts <- split(results, rep(seq_along(jobs), lengths(jobs)))
      slots[waiting] <<- Map(function(task, own) task$resume(own), slots[waiting], parts)
      advance(waiting, started)
    }
    done <- if (!is.null(label) && length(items) > 1) (started - length(waiting)) / length(items)
    new_task(do.call(c, jobs), resume, label %||% slots[[waiting[1]]]$label, done)
  }
  advance(integer(), 0)
}

await <- function(task) {
  bar <- NULL
  while (is_task(task)) {
    if (!is.null(task$progress)) {
      bar <- bar %||% cli::cli_progress_bar(task$label, total = 1000)
      cli::cli_progress_update(set = floor(1000 * task$progress), id = bar)
    }
    task <- task$resume(engine("side_by_side", jobs = task$jobs, label = task$label))
  }
  task
}
