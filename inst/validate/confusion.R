# What the verdict says, at about 400 points.

confusion_table(expand.grid(
  truth = c(rival_names, "none"), gamma = c(0.1, 0.5), size = 1, count = 100,
  stringsAsFactors = FALSE
))
