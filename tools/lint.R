# Lints all R code, or the files named, and fails on any finding.

tests <- new.env()
library(inhompp)
suppressPackageStartupMessages(library(testthat))
invisible(source_test_helpers("tests/testthat", tests))
attach(tests, warn.conflicts = FALSE)
source("inst/marked-tables.R")
source("inst/bench/report.R")
source("inst/bench/common.R")
source("inst/bench/grid-cells.R")
source("inst/validate/common.R")
source("inst/validate/label-cases.R")
source("inst/validate/study-cases.R")
# lintr would search all of out/, with its whole installations of R, before leaving it out.
folders <- c("R", "demo", "inst", "tests", "tools", "vignettes-raw")
files <- c(
  list.files(folders, "\\.(R|Rmd)$", full.names = TRUE, recursive = TRUE), Sys.glob("src/rust/*.R")
)
files <- files[!startsWith(files, "inst/doc/")]
if (length(commandArgs(TRUE)) > 0) files <- commandArgs(TRUE)
findings <- structure(do.call(c, lapply(files, lintr::lint)), class = "lints")
print(findings)
cat(length(findings), "findings of lintr\n")

# A name that two files of R/ define would silently take the later meaning.
assigned <- function(call) if (is.call(call) && identical(call[[1]], quote(`<-`))) call[[2]]
calls <- unlist(lapply(list.files("R", full.names = TRUE), function(file) as.list(parse(file))))
defined <- as.character(unlist(lapply(calls, assigned)))
twice <- unique(defined[duplicated(defined)])
if (length(twice) > 0) cat("Defined twice in R/:", toString(twice), "\n")
quit(status = as.integer(length(findings) + length(twice) > 0))
