# The bias and the coverage of fits with a smooth scale.

source(file.path(here, "smooth-cases.R"), local = TRUE)
smooth_table(by_scaling, 100)
