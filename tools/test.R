# Runs the R tests on the installed package, and writes how many passed, failed and were skipped.
# Usage: Rscript test.R file-for-the-tally [pattern for the names of the test files]

# Two files run at once, with two threads each. R CMD check, which allows two in all, runs one.
Sys.setenv(TESTTHAT_PARALLEL = "true")
results <- as.data.frame(testthat::test_dir(
  "tests/testthat", filter = c(Filter(nzchar, commandArgs(TRUE)[-1]), ".")[1],
  package = "inhompp", load_package = "installed", reporter = "summary", stop_on_failure = FALSE
))
# A warning that no test expected is a failure.
failed <- results$failed > 0 | results$error | results$warning > 0
skipped <- results$skipped & !failed
cat(sum(!failed & !skipped), sum(failed), sum(skipped), "\n", file = commandArgs(TRUE)[1])
quit(status = as.integer(any(failed)))
