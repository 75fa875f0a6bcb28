# A seeded sample of the grid against spatstat, and what one change to a call costs.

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

cell_row <- function(cell) {
  X <- grid_pattern(cell)
  ours <- our_seconds(cell, X)
  if (!is.finite(ours)) stop("inhompp failed at ", cell_text(cell))
  limit <- max(patience, 2 * ours)
  theirs <- if (cell$mechanism == "trend") seconds_of(function() their_call(cell, X), limit) else NA
  ratio <- min(theirs, limit) / ours
  more <- if (identical(theirs, Inf)) "over "
  table_row(
    cell_text(cell), if (is.na(theirs)) "cannot" else paste0(more, time_text(min(theirs, limit))),
    time_text(ours), if (is.na(theirs)) "" else paste0(more, signif(ratio, 2), "×")
  )
  ratio
}

cells <- rbind(
  sample_cells(4, 1, mechanism = "trend"),
  subset(
    sample_cells(1, 2, mechanism = grid_factors$mechanism[-1], size = c(100, 1000)),
    !job %in% c("intensity", "compare")
  )
)
listed <- function(cells) {
  cells <- split(cells, seq_len(nrow(cells)))
  Filter(function(cell) wanted(paste("grid:", cell_text(cell))), cells)
}
cells <- listed(cells)
if (length(cells) > 0) {
  table_head("cell", "spatstat", "inhompp", "ratio")
  ratios <- stats::na.omit(vapply(cells, cell_row, 0))
  cat("\nOf", length(ratios), "cells that both can run:\n")
  cat(
    "  the median is", signif(median(ratios), 2), verdict("against 10", median(ratios) >= 10), "\n"
  )
  cat("  the worst is", signif(min(ratios), 2), verdict("against 1", min(ratios) >= 1), "\n")
}

# Where spatstat needs only milliseconds, fixed costs decide. These are the worst such cells known.
briefest <- listed(data.frame(
  job = c("fit", "fit", "fit", "vcov", "simulate"), size = c(100, 100, 100, 100, 1000),
  window = rep(c("rectangle", "mask"), c(4, 1)),
  trend = c("linear", "cubic", "image", "none", "image"),
  template = c("Strauss", "multiscale", "Geyer", "Poisson", "Thomas"), mechanism = "trend"
))
if (length(briefest) > 0) table_head("brief cell", "spatstat", "inhompp", "ratio")
for (cell in briefest) cell_row(cell)

# Each change is made to a Strauss cell of 300 points with a linear trend in a rectangle. The first
# of a pair is the baseline.
scaled <- list(mechanism = "scaling")
changes <- list(
  cubic = list(NULL, list(trend = "cubic")), image = list(NULL, list(trend = "image")),
  polygon = list(NULL, list(window = "polygon")),
  transformation = list(NULL, list(mechanism = "transformation")),
  `cubic, under scaling` = list(scaled, c(scaled, trend = "cubic"))
)
jobs <- c("fit", "profile", "vcov", "simulate", "K, isotropic", "K, translation", "F", "envelope")
jobs <- Filter(function(job) wanted(paste("cliffs:", job)), jobs)
if (length(jobs) > 0) table_head("job", "linear trend", names(changes))
for (job in jobs) {
  cell <- list(
    job = job, size = 300, window = "rectangle", trend = "linear", mechanism = "trend",
    template = if (job %in% summary_jobs) "Poisson" else "Strauss"
  )
  variants <- unique(do.call(c, unname(changes)))
  seconds <- vapply(variants, function(change) our_seconds(replace(cell, names(change), change)), 0)
  costs <- vapply(changes, function(pair) Reduce(`/`, seconds[match(rev(pair), variants)]), 0)
  table_row(job, time_text(seconds[1]), sprintf(ifelse(costs > 3, "**%.1f×**", "%.1f×"), costs))
}
