outlined <- function(...) suppressMessages(as_pattern(...))

test_that("a Poisson pattern gets about its true window, and seldom a hole", {
  set.seed(1)
  windows <- replicate(30, outlined(cbind(runif(400), runif(400)))$window, simplify = FALSE)
  expect_within(mean(vapply(windows, area, 0)), 1, 0.02)
  expect_lte(sum(lengths(lapply(windows, `[[`, "bdry")) > 1), 2)
})

test_that("holes, pieces and strays are found wherever the map lies, and loose tissue is kept", {
  set.seed(1)
  x <- c(runif(3000), runif(500, 1, 2), runif(300, 5, 5.3), 3.5)
  y <- c(runif(3500), runif(300, 0, 0.3), 3)
  kept <- (x - 0.5)^2 + (y - 0.5)^2 > 0.25^2
  places <- complex(real = x, imaginary = y)[kept]
  expect_message(
    X <- as_pattern(data.frame(x = Re(places), y = Im(places))), "3 pieces and [1-3] hole",
    class = "inhompp_message_window"
  )
  expect_equal(X$n, sum(kept))
  expect_equal(inside.owin(c(0.5, 1.5, 3), c(0.5, 0.5, 0.5), X$window), c(FALSE, TRUE, FALSE))
  expect_ratio(area(X$window), 2.09 - pi / 16, 0.05)
  moved <- 1000 * places * exp(0.6i) + (5e5 + 4e6i)
  expect_ratio(area(outlined(cbind(Re(moved), Im(moved)))$window), 1e6 * area(X$window), 1e-4)
})

test_that("too few points for a window are refused", {
  expect_refusal(as_pattern(cbind(1:2, 1:2)), "No window")
  expect_refusal(as_pattern(cbind(1:20, 1:20)), "No window")
  expect_refusal(as_pattern(cbind(c(1:5, NA), 6:1)), "point 6")
})

test_that("coordinates are found in tables of cells, or named", {
  table <- data.frame(a = c(1, 2, 3), b = c(7, 5, 6), kind = c("p", "q", "p"), size = c(2, 9, 4))
  read <- function(names, ...) outlined(setNames(table[1:2], names), square(10), ...)$x
  expect_equal(read(c("cellx", "celly")), table$a)
  expect_equal(read(c("centroid.0", "centroid.1")), table$b)
  expect_equal(read(c("x", "v"), coords = c("v", "x")), table$b)
  X <- as_pattern(table, square(10), c("kind", "size"), c("a", "b"))
  expect_equal(marks(X), data.frame(kind = factor(table$kind), size = table$size))
  expect_equal(marks(outlined(X, marks = "kind")), factor(table$kind))
  expect_refusal(as_pattern(table, coords = c("a", "c")), "no column")
  expect_refusal(as_pattern(table, coords = "a"), "coords")
})

test_that("a census of many species can be read, and measurements stay numbers", {
  set.seed(1)
  table <- data.frame(
    x = runif(200), y = runif(200), species = rep_len(1:67, 200), size = rexp(200)
  )
  expect_equal(nlevels(marks(outlined(table, square(1), "species"))), 67)
  expect_equal(marks(outlined(table, square(1), "size")), table$size)
})
