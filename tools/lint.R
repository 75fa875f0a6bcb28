# Lints all R code, and fails on any finding.

tests <- new.env()
library(inhompp)
suppressPackageStartupMessages(library(testthat))
invisible(source_test_helpers("tests/testthat", tests))
attach(tests, warn.conflicts = FALSE)
source("inst/bench/common.R")
source("inst/validate/common.R")
findings <- lintr::lint_dir(".")
print(findings)
cat(length(findings), "findings of lintr\n")
quit(status = as.integer(length(findings) > 0))
