library(testthat)
library(inhompp)

test_check("inhompp")
