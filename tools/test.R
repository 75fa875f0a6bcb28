# Runs the R tests on the installed package, and writes how many passed, failed and were skipped.

results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  package = "inhompp", load_package = "installed", reporter = "summary", stop_on_failure = FALSE
))
# A warning that no test expected is a failure.
failed <- results$failed > 0 | results$error | results$warning > 0
skipped <- results$skipped & !failed
cat(sum(!failed & !skipped), sum(failed), sum(skipped), "\n", file = commandArgs(TRUE)[1])
quit(status = as.integer(any(failed)))
