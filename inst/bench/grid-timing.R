# How the cells of the grid are timed.

source(file.path(here, "grid-cells.R"), local = TRUE)

# spatstat gets this many seconds for a cell, or twice ours if that is more.
patience <- 10

# The least time of the call that `prepare()` gives, in a process of its own. It is Inf if the call
# was stopped after `limit` seconds, and NA if it failed or could not be prepared in that time.
seconds_of <- function(prepare, limit, threads = 2) {
  marker <- tempfile()
  child <- parallel::mcparallel(silent = TRUE, {
    mem.maxVSize(8000)
    options(inhompp.threads = threads)
    suppressMessages(suppressWarnings({
      call <- prepare()
      file.create(marker)
      race(list(call), threads, budget = 0.7)$seconds
    }))
  })
  began <- Sys.time()
  while (Sys.time() < max(began, file.mtime(marker), na.rm = TRUE) + limit) {
    result <- parallel::mccollect(child, wait = FALSE, timeout = 0.2)
    if (!is.null(result)) {
      return(if (is.numeric(result[[1]])) result[[1]] else NA)
    }
  }
  tools::pskill(child$pid, tools::SIGKILL)
  suppressWarnings(parallel::mccollect(child))
  if (file.exists(marker)) Inf else NA
}

our_seconds <- function(cell, X = grid_pattern(cell)) seconds_of(function() our_call(cell, X), 600)

# The times of the wanted `cells`, as a list with for each
#   ours    our seconds
#   ratio   spatstat's time over ours, or NA if it cannot run the cell
#   row     its row of a table
timed_cells <- function(cells) {
  cells <- Filter(function(cell) wanted(cell_text(cell)), split(cells, seq_len(nrow(cells))))
  lapply(cells, function(cell) {
    X <- grid_pattern(cell)
    ours <- our_seconds(cell, X)
    if (!is.finite(ours)) stop("inhompp failed at ", cell_text(cell))
    limit <- max(patience, 2 * ours)
    theirs <- NA
    if (cell$mechanism == "trend") theirs <- seconds_of(function() their_call(cell, X), limit)
    ratio <- min(theirs, limit) / ours
    more <- if (identical(theirs, Inf)) "over "
    row <- c(
      cell_text(cell), if (is.na(theirs)) "cannot" else paste0(more, time_text(min(theirs, limit))),
      time_text(ours), if (is.na(theirs)) "" else paste0(more, signif(ratio, 2), "×")
    )
    list(ours = ours, ratio = ratio, row = row)
  })
}
