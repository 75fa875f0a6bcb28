# Where spatstat needs only milliseconds, fixed costs decide. These are the worst such cells known.

source(file.path(here, "grid-timing.R"), local = TRUE)
table_head("cell", "spatstat", "inhompp", "ratio")

cells <- data.frame(
  job = c("fit", "fit", "fit", "vcov", "simulate"), size = c(100, 100, 100, 100, 1000),
  window = rep(c("rectangle", "mask"), c(4, 1)),
  trend = c("linear", "cubic", "image", "none", "image"),
  template = c("Strauss", "multiscale", "Geyer", "Poisson", "Thomas"), mechanism = "trend"
)
for (cell in timed_cells(cells)) table_row(cell$row)
