# Finds a model for the Japanese pines, checks it, and compares the mechanisms on a bronze filter.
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

cat("Which model could have made the Japanese pines?\n")
pines <- spatstat.data::residualspaper$Fig1
selection <- ipp_select(pines, ~ polynom(x, y, 3), seed = 1)
print(selection)
save_plot("overview", 1200, 860, plot(selection, seed = 1))
cat("\n")
print(selection$best)
save_plot("fit", 1000, 850, plot(selection$best))

cat("\nWhich mechanism made the grains of the bronze filter?\n")
filter <- spatstat.geom::unmark(spatstat.data::bronzefilter)
quick <- ipp_control(samples = 256)
grains <- ipp_compare(filter, strauss(r = c(0.2, 0.3)), ~x, nsim = 39, control = quick)
print(grains)
save_plot("comparison", 1300, 620, plot(grains))

cat("\nNo template fits those grains well, so here is a test that needs none:\n")
test <- mechanism_test(filter, ~ s(x), seed = 1)
print(test)
save_plot("mechanism", 1200, 720, plot(test))

cat("\nThe model of the pines again, checked with a summary that the search did not use:\n")
print(envelope_test(selection$best, f_inhom, nsim = 199, seed = 1))
