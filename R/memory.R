# Refuses a job that would not fit in memory, before it allocates.

# About the bytes that a point takes on its way from the engine to a pattern, and in a chain.
point_bytes <- 100

memory_limit <- function() {
  limit <- getOption("inhompp.memory") %||% free_memory()
  if (identical(limit, Inf)) limit else check_number(limit, name = "options(inhompp.memory)")
}

check_memory <- function(bytes, what, advice) {
  limit <- if (bytes > 2e7 || !is.null(getOption("inhompp.memory"))) memory_limit() else Inf
  if (bytes > limit) {
    abort_inhompp(c(
      "{what} would need about {size_text(bytes)} of memory, and there is room for
       {size_text(limit)}.",
      i = "{advice}"
    ), "memory")
  }
}

size_text <- function(bytes) {
  format(structure(bytes, class = "object_size"), units = "auto", standard = "SI")
}

# `nsim` patterns of about `count` points each.
check_total_points <- function(nsim, count) {
  if (count > max_points) raise_failure(list(failure = "too_many_points"))
  # A list of many small patterns costs more for their windows than for their points.
  check_memory(
    nsim * (point_bytes * count + 2000),
    paste(nsim, "patterns of about", number_text(count, 2), "points"),
    if (nsim > 1) {
      "Lower `nsim`, and simulate in parts."
    } else {
      "Lower the intensity, or use a smaller window."
    }
  )
}
