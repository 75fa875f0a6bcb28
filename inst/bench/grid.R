# A seeded sample of the grid against spatstat.

source(file.path(here, "grid-timing.R"), local = TRUE)
table_head("cell", "spatstat", "inhompp", "ratio", "target")

cells <- rbind(
  sample_cells(4, 1, mechanism = "trend"),
  subset(
    sample_cells(1, 2, mechanism = grid_factors$mechanism[-1], size = c(100, 1000)),
    !job %in% c("intensity", "compare")
  )
)
timed <- timed_cells(cells)
ratios <- vapply(timed, `[[`, 0, "ratio")
if (report$is_whole) {
  middle <- median(ratios, na.rm = TRUE)
  table_row(
    paste("The median of the", sum(!is.na(ratios)), "cells that both can run"), "", "",
    paste0(signif(middle, 2), "×"), verdict("≥ 10×", middle >= 10)
  )
  # The five worst ratios, and then our slowest cell.
  timed <- timed[unique(c(order(ratios)[1:5], which.max(vapply(timed, `[[`, 0, "ours"))))]
}
for (cell in timed) {
  table_row(cell$row, if (is.na(cell$ratio)) "" else verdict("≥ 1×", cell$ratio >= 1))
}
