# Runs the long studies, and writes each one's table between its markers in a document.
# Usage: Rscript run.R document.md [study ...]

arguments <- commandArgs(TRUE)
here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "..", "marked-tables.R"))
source(file.path(here, "common.R"))
source(file.path(here, "rivals.R"))
studies <- c(
  "reference", "reference-errors", "quadrature", "run-length", "monte-carlo-errors", "areas",
  "recovery", "q2-level",
  "global-level", "global-others", "global-power", "rounding",
  "phj", "sphere", "test-levels", "thinning-recovery", "thinning-level", "flat",
  "confusion", "confusion-large",
  "coverage", "coverage-steps", "coverage-cores", "coverage-profiled", "types-coverage", "terms",
  "association-level", "association-power", "joint-level",
  "labels-level", "labels-power", "labels-coverage",
  "studies-level", "studies-power", "studies-bias", "studies-tissue", "studies-compare",
  "sizes-coverage", "sizes-compare", "marks-test",
  "smooth-coverage", "smooth-scaling", "kernel-coverage", "mechanism-test", "cox-compare",
  "cox-methods", "cox-composite", "cox-recovery", "cox-coverage", "select-family",
  "claims", "compare-poisson"
)

for (study in if (length(arguments) > 1) arguments[-1] else studies) {
  set.seed(1)
  began <- Sys.time()
  table <- markdown_table(source(file.path(here, paste0(study, ".R")), local = new.env())$value)
  writeLines(c(paste0(study, ", ", format(round(Sys.time() - began))), table, ""))
  write_marked(arguments[1], study, table)
}
