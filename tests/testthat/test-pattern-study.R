set.seed(1)
cells <- data.frame(
  image = rep(c(10, 2, 1), each = 40), dose = rep(c(0, 5, 5), each = 40), x = runif(120),
  y = runif(120), kind = c(rep(c("a", "b"), 40), rep("c", 40)), size = runif(120)
)

test_that("a long table becomes a row for each pattern, with the columns that are constant", {
  expect_message(study <- as_study(cells, "image", square(1), "kind"), "ignored.*size")
  expect_equal(names(study), c("pattern", "image", "dose"))
  expect_equal(study$image, c(1, 2, 10))
  expect_equal(study$dose, c(5, 5, 0))
  expect_equal(study$pattern[[3]]$x, cells$x[1:40])
  expect_equal(c(table(marks(study$pattern[[1]]))), c(a = 0, b = 0, c = 40))
})

test_that("windows are estimated, or are matched by name and may hold no point", {
  expect_message(study <- as_study(cells[1:4], "image"), "windows were estimated")
  expect_equal(counts_of(study$pattern), rep(40, 3))
  windows <- list(`2` = square(2), `1` = square(1), `10` = square(3), `7` = square(4))
  study <- as_study(cells[1:4], "image", windows)
  expect_equal(unname(sapply(study$pattern, area)), c(1, 4, 9, 16))
  expect_equal(counts_of(study$pattern), c(40, 40, 40, 0))
  expect_refusal(as_study(cells[1:4], "image", windows[-1]), 'no window for "2"')
})

test_that("errors name the pattern or the rows", {
  expect_refusal(as_study(cells[1:4], "image", square(0.9)), 'in pattern "1"')
  expect_refusal(as_study(cells[1:4], "plot"), "plot")
  cells$image[7] <- NA
  expect_refusal(as_study(cells[1:4], "image", square(1)), "missing at point 7")
})
