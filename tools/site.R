# Builds the pkgdown site in FOLDER/site. Usage: Rscript site.R FOLDER [FALSE, to skip the examples]

folder <- normalizePath(commandArgs(TRUE)[[1]])
examples <- !identical(commandArgs(TRUE)[-1], "FALSE")

# pkgdown makes pages only of Markdown files at the top, so it gets a copy with docs/ moved there.
copy <- file.path(folder, "site-source")
unlink(c(copy, file.path(folder, "site")), recursive = TRUE)
dir.create(file.path(copy, "inst"), recursive = TRUE)
parts <- c("DESCRIPTION", "NAMESPACE", "_pkgdown.yml", "man", "vignettes")
stopifnot(
  file.copy(parts, copy, recursive = TRUE),
  file.copy("inst/CITATION", file.path(copy, "inst")),
  dir.create(file.path(copy, "man", "figures")),
  file.copy(Sys.glob("docs/*.png"), file.path(copy, "man", "figures"))
)
for (page in c("README.md", Sys.glob("docs/*.md"))) {
  text <- readLines(page, encoding = "UTF-8")
  text <- gsub("\\]\\((docs/)?vignettes/([^)]+)\\.md", "](articles/\\2.html", text)
  text <- gsub("\\]\\((docs/)?([^)/]+\\.png)", "](man/figures/\\2", text)
  writeLines(gsub("](docs/", "](", text, fixed = TRUE), file.path(copy, basename(page)))
}

# The package is not on CRAN, so there is nothing to look up.
options(pkgdown.internet = FALSE)
pkgdown::build_site(
  copy, examples = examples, override = list(destination = file.path(folder, "site")),
  preview = FALSE, new_process = FALSE, install = FALSE
)
