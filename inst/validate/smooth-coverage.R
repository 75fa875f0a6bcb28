# The bias and the coverage of fits with a smooth first-order trend.

source(file.path(here, "smooth-cases.R"), local = TRUE)
smooth_table(by_trend, 200)
