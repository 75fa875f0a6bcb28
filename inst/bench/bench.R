# Times inhompp beside spatstat in one run, and checks that their answers agree. Each part prints a
# table, and writes it between its markers in a document if none of its jobs was left out.
# Usage: Rscript bench.R document.md [pattern that "part: job" must match]

here <- dirname(sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)))
source(file.path(here, "..", "marked-tables.R"))
source(file.path(here, "report.R"))
source(file.path(here, "common.R"))
cat("Vector instructions:", inhompp:::engine("instructions"), "\n")
parts <- c(
  "sampler", "packed", "fitting", "likelihood", "select", "combinations", "cox", "summaries",
  "types", "labels", "studies", "sizes", "smooths", "scale", "grid", "brief", "cliffs"
)
for (part in parts) {
  begin_part(part, pattern = c(commandArgs(TRUE)[-1], "")[1])
  source(file.path(here, paste0(part, ".R")), local = new.env())
  write_part(commandArgs(TRUE)[1])
}
