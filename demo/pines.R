# Fits the Japanese pines by trend and by scaling, simulates and checks both fits, draws the
# longleaf L envelope, and compares the mechanisms on the pines and on a bronze filter.
# Usage: Rscript pines.R [folder for the plots]

library(inhompp)
folder <- c(commandArgs(TRUE), tempdir())[1]
dir.create(folder, showWarnings = FALSE, recursive = TRUE)
set.seed(1)

save_plot <- function(name, width, height, drawing) {
  path <- file.path(folder, paste0(name, ".png"))
  png(path, width, height, res = 110)
  on.exit(dev.off())
  force(drawing)
  cat("Wrote", path, "\n")
}

plot_points <- function(X, title) {
  par(mar = c(1, 1, 3, 1))
  plot(X, main = title, pch = 16, cex = 0.7)
}

plot_envelope <- function(envelope, formula, title, label) {
  par(mar = c(4, 4.5, 3, 1))
  plot(envelope, formula, main = title, ylab = label, legend = FALSE)
}

pines <- spatstat.geom::rescale(spatstat.data::residualspaper$Fig1, 10)
spatstat.geom::unitname(pines) <- NULL
template <- strauss(r = seq(0.01, 0.05, 0.005))
fits <- list(
  trend = ipp_fit(pines, template, by_trend(~ x + y)),
  scaling = ipp_fit(pines, template, by_scaling(~ x + y))
)
for (name in names(fits)) {
  print(fits[[name]])
  counts <- vapply(simulate(fits[[name]], 200), spatstat.geom::npoints, 0)
  cat(sprintf(
    "200 simulations have %.1f points on average (standard error %.1f).\n",
    mean(counts), sd(counts) / sqrt(200)
  ))
  save_plot(paste0("fit-", name), 1000, 850, plot(fits[[name]]))
  cat("\n")
}

adults <- spatstat.geom::unmark(subset(spatstat.data::longleaf, marks >= 30))
longleaf <- ipp_fit(adults, no_interaction(), by_trend(smooth_trend(48)))

save_plot("overview", 1300, 820, {
  par(mfrow = c(2, 3))
  plot_points(pines, "Japanese pines")
  for (name in names(fits)) {
    plot_points(simulate(fits[[name]])[[1]], paste("Simulated from the fit by", name))
  }
  plot_envelope(ipp_envelope(longleaf), . - r ~ r, "Longleaf pines against Poisson", "L(r) - r")
  plot_envelope(ipp_envelope(fits$trend), . - r ~ r, "Japanese pines, by trend", "L(r) - r")
  plot_envelope(
    ipp_envelope(fits$scaling), sqrt(. / pi) - r ~ r, "Japanese pines, by scaling",
    "scaled L(r) - r"
  )
})

cat("\nWhich mechanism made the Japanese pines?\n")
print(ipp_compare(pines, strauss(r = 0.02), ~ x + y))

cat("\nAnd the grains of the bronze filter?\n")
filter <- spatstat.geom::unmark(spatstat.data::bronzefilter)
grains <- ipp_compare(filter, strauss(r = c(0.2, 0.3)), ~x, control = ipp_control(samples = 256))
print(grains)
save_plot("comparison", 1300, 620, plot(grains))
