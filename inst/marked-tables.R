# The tables in the docs that the studies and the benchmark write. Each lies between the lines
# `<!-- name -->` and `<!-- end -->` of a Markdown document.

markdown_row <- function(cells) paste("|", paste(cells, collapse = " | "), "|")

markdown_table <- function(table) {
  rows <- rbind(names(table), "---", as.matrix(format(table, trim = TRUE, justify = "none")))
  apply(rows, 1, markdown_row)
}

# The positions of the two markers for this `name` in the lines of a `text`.
marker_lines <- function(text, name) {
  start <- match(paste0("<!-- ", name, " -->"), text)
  if (is.na(start)) stop("The document has no marker for ", name)
  c(start, which(text == "<!-- end -->" & seq_along(text) > start)[1])
}

# Replaces what lies between the markers for this `name` in a `document` by these `lines`.
write_marked <- function(document, name, lines) {
  text <- readLines(document, encoding = "UTF-8")
  at <- marker_lines(text, name)
  writeLines(c(text[1:at[1]], lines, text[at[2]:length(text)]), document, useBytes = TRUE)
}

# The table with this `name` in a `document`, as a data frame of text.
read_marked <- function(document, name) {
  text <- readLines(document, encoding = "UTF-8")
  at <- marker_lines(text, name)
  rows <- lapply(strsplit(text[(at[1] + 1):(at[2] - 1)], "|", fixed = TRUE), trimws)
  cells <- do.call(rbind, rows)[, -1]
  stats::setNames(as.data.frame(cells[-(1:2), , drop = FALSE]), cells[1, ])
}
