read_pattern <- function(text, ...) {
  suppressMessages(as_pattern(read.csv(text = text, ...), square(40)))
}
two_points <- ppp(c(1.5, 2), c(10, 20.25), window = square(40))

test_that("coordinates are found by their usual names, in any order and case", {
  pairs <- c(
    "Northing,Easting", "UTM_N,UTM_E", "y_centroid,X_centroid", "gy,gx", "CentroidY,CentroidX",
    "Y (m),X (m)", "POINT_Y,POINT_X", "north,EAST"
  )
  for (pair in pairs) {
    expect_equal(read_pattern(paste0("tag,", pair, "\n7,10,1.5\n8,20.25,2")), two_points)
  }
  expect_equal(read_pattern("Northing,Easting,\n10,1.5,\n20.25,2,"), two_points)
  expect_equal(read_pattern("a,b\n1.5,10\n2,20.25"), two_points)
  expect_refusal(read_pattern("lat,lon\n1,2"), "longitude")
  expect_refusal(read_pattern("x_old,y_old,x_new,y_new\n1,2,3,4"), "several columns")
})

test_that("blank rows are skipped with a message, and half-filled ones are refused", {
  table <- read.csv(text = "x,y\n1.5,10\n,\n2,20.25\n,")
  expect_message(X <- as_pattern(table, square(40)), "2 blank rows")
  expect_equal(X, two_points)
  expect_refusal(read_pattern("x,y\n,\n1.5,10\n2,"), "missing.*point 3")
})

test_that("a table that was read in the wrong way gets the cause", {
  expect_refusal(read_pattern("Plot 7,\nx,y\n1.5,10\n2,20.25"), 'title row "Plot 7"')
  expect_refusal(read_pattern("x;y\n1,5;10\n2;20,25"), "read.csv2")
  expect_refusal(read_pattern("x\ty\n1.5\t10\n2\t20.25"), "read.delim")
  expect_refusal(read_pattern("x;y\n1,5;10\n2;20,25", sep = ";"), "decimal commas")
  expect_refusal(read_pattern("1.5,10.5\n2,20.25"), "header = FALSE")
})
