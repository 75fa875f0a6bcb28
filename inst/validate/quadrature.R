# The strengths of default fits against those of a plain grid of very many dummy points, in a
# sample of the benchmark's cells.

source(file.path(here, "..", "bench", "grid-cells.R"), local = TRUE)
cells <- sample_cells(
  24, 1, job = "fit", size = c(100, 1000), template = c("Strauss", "multiscale", "Geyer", "area"),
  mechanism = c("trend", "trend", "transformation")
)
errors <- parallel_map(split(cells, seq_len(nrow(cells))), function(cell) {
  fit <- suppressMessages(suppressWarnings(our_call(cell, grid_pattern(cell))()))
  side <- if (cell$template == "area") 600 else 1500
  fine <- suppressMessages(suppressWarnings(update(fit, control = ipp_control(quadrature = side))))
  moves <- (coef(fit) - coef(fine))[grep("^log_(gamma|eta)", names(coef(fit)))]
  100 * max(abs(expm1(moves)), 0, na.rm = TRUE)
})
study_table(split(errors, cells$template), function(own) {
  list(
    cells = length(own), median = sprintf("%.2f%%", median(own)),
    worst = sprintf("%.2f%%", max(own))
  )
})
