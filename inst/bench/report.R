# Which jobs are run, and the table in which each part of the benchmark reports them.

# The part that is running:
#   name, pattern   its name, and the pattern that picks its jobs
#   head, rows      its table so far
#   is_whole        whether every job that it asked about was wanted
report <- new.env()

begin_part <- function(name, pattern) {
  list2env(list(name = name, pattern = pattern, rows = NULL, is_whole = TRUE), report)
  table_head("job", "baseline", "one thread", "two threads", "target")
}

wanted <- function(jobs) {
  matches <- grepl(report$pattern, paste0(report$name, ": ", jobs))
  report$is_whole <- report$is_whole && all(matches)
  matches
}

# Names the columns. The first also says which R and spatstat were timed.
table_head <- function(first, ...) {
  spatstat <- packageVersion("spatstat.model")[, 1:2]
  versions <- paste0(" (R ", getRversion()[, 1:2], ", spatstat.model ", spatstat, ")")
  report$head <- c(paste0(first, versions), ...)
}

table_row <- function(...) {
  if (is.null(report$rows)) cat("\n", markdown_row(report$head), "\n", sep = "")
  cat(markdown_row(c(...)), "\n", sep = "")
  report$rows <- rbind(report$rows, c(...))
}

# The targets are for those who run the benchmark, so the document does not get them.
write_part <- function(document) {
  if (report$is_whole) {
    table <- stats::setNames(as.data.frame(report$rows), report$head)
    write_marked(document, report$name, markdown_table(table[names(table) != "target"]))
  }
}

verdict <- function(target, met) paste0(target, if (isTRUE(met)) ", met" else ", **missed**")

time_text <- function(seconds) {
  unit <- findInterval(seconds, c(1e-6, 1e-3, 1)) + 1
  paste(signif(seconds * c(1e9, 1e6, 1e3, 1)[unit], 3), c("ns", "µs", "ms", "s")[unit])
}
