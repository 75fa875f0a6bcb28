# Times inhompp beside spatstat in one run, and checks that their answers agree.
# Usage: Rscript bench.R [pattern that the names of the jobs must match]

here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "common.R"))
cat(R.version.string, "with spatstat.model", format(packageVersion("spatstat.model")), "\n")
cat("Vector instructions:", inhompp:::engine("instructions"), "\n")
table_head("job", "baseline", "one thread", "two threads", "target")
parts <- c(
  "sampler", "packed", "fitting", "likelihood", "select", "combinations", "cox", "summaries",
  "types", "labels", "studies", "sizes", "smooths", "scale", "grid"
)
for (part in parts) {
  source(file.path(here, paste0(part, ".R")), local = new.env())
}
