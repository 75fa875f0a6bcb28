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
  text <- gsub("(\\]\\([^):]+)\\.md#", "\\1.html#", text)
  writeLines(gsub("](docs/", "](", text, fixed = TRUE), file.path(copy, basename(page)))
}
# Pandoc prints an image's alternative text as a caption, unless something follows on its line.
for (page in Sys.glob(file.path(copy, "vignettes", "*.Rmd"))) {
  writeLines(sub("^(!\\[.*\\))$", "\\1&nbsp;", readLines(page, encoding = "UTF-8")), page)
}

# The package is not on CRAN, so there is nothing to look up.
options(pkgdown.internet = FALSE)
site <- file.path(folder, "site")
pkgdown::build_site(
  copy, examples = examples, override = list(destination = site),
  preview = FALSE, new_process = FALSE, install = FALSE
)

# Debian's pkgdown names its MathJax in a way that browsers refuse, which leaves formulas as TeX.
tag <- '<script src="file://([^"]*)/MathJax.js".*/mathjax/[^>]*></script>'
for (page in list.files(site, "\\.html$", recursive = TRUE)) {
  text <- readLines(file.path(site, page), encoding = "UTF-8")
  found <- unlist(regmatches(text, regexec(tag, text)))
  if (length(found) == 0) next
  link <- file.path(site, "deps", "mathjax")
  if (!file.exists(link)) file.symlink(found[[2]], link)
  up <- if (dirname(page) == ".") "" else "../"
  script <- '<script src="%sdeps/mathjax/MathJax.js?config=TeX-AMS-MML_HTMLorMML"></script>'
  writeLines(sub(tag, sprintf(script, up), text), file.path(site, page))
}
