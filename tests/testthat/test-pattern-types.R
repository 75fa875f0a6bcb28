kinds <- c("CD8+ T", "NA", "Quercus alba", "\u00e9rable {x}")
typed_table <- data.frame(x = 1:8 / 10, y = 8:1 / 10, kind = kinds[c(1:4, 4, 3, 1, 1)])
with_marks <- function(marks) {
  fields <- unclass(ppp(typed_table$x, typed_table$y))
  fields$markformat <- if (is.data.frame(marks)) "dataframe" else "vector"
  structure(c(fields, list(marks = marks)), class = "ppp")
}
types_in <- function(marks) check_pattern(with_marks(marks), "X", typed = TRUE)$marks

test_that("factors, text, flags and one column of labels are types", {
  wanted <- factor(typed_table$kind)
  expect_identical(expect_silent(types_in(typed_table$kind)), wanted)
  expect_identical(types_in(ordered(typed_table$kind, rev(kinds))), factor(wanted, rev(kinds)))
  expect_identical(types_in(typed_table), wanted)
  expect_identical(types_in(1:8 < 3), factor(1:8 < 3))
  X <- check_pattern(with_marks(wanted), typed = TRUE)
  expect_identical(X, ppp(typed_table$x, typed_table$y, marks = wanted))
  expect_message(Y <- check_pattern(X), "ignored")
  expect_identical(Y, ppp(typed_table$x, typed_table$y))
})

test_that("labels are tidied only with a message", {
  expect_message(found <- types_in(factor(rep("b", 8), c("a", "b"))), 'no points: "a"')
  expect_identical(levels(found), "b")
  expect_message(found <- types_in(rep(c("oak", "oak\u00a0", " ash", "oak"), 2)), "spaces")
  expect_identical(found, factor(rep(c("oak", "oak", "ash", "oak"), 2)))
  expect_message(found <- types_in(rep(c("oak", "Oak"), 4)), "only in case")
  expect_identical(nlevels(found), 2L)
})

test_that("marks that are not types are refused with the remedy", {
  expect_refusal(check_pattern(pines, typed = TRUE), "no marks")
  expect_refusal(types_in(1:8), "cut\\(")
  expect_refusal(types_in(typed_table[1:2]), "cut\\(")
  expect_refusal(types_in(cbind(typed_table, sex = "f")), '"kind" and "sex".*Choose one')
  expect_refusal(types_in(c(NA, rep("a", 6), " ")), "blank type at points 1, 8")
  expect_refusal(types_in(addNA(c(rep("a", 7), NA))), "point 8")
  expect_refusal(types_in(as.list(1:8)), "a factor")
  many <- data.frame(x = 1:65 / 65, y = 0.5, tag = 1:65)
  expect_refusal(k_cross(as_pattern(many, square(1), "tag")), "65 types")
})

test_that("types follow their points through batches, in every space", {
  for (space in list(square(1), box_space(0:1, 0:1, 0:1), ball_space(3, 2))) {
    table <- if (length(frame_size(space)) == 3) cbind(typed_table, z = 0.5) else typed_table
    given <- as_pattern(table, space, marks = "kind")
    X <- check_pattern(given, solid = TRUE, typed = TRUE)
    expect_identical(X$marks, factor(table$kind))
    batch <- replace(as_batch(X), "counts", list(c(1, 0, 7)))
    kept <- keep_points(snap_inside(batch, space), 1:8 != 3)
    patterns <- lapply(batch_to_list(kept, space), own_pattern)
    expect_s3_class(batch_to_list(kept, space)[[2]], class(given)[1])
    expect_identical(unname(lapply(patterns, `[[`, "marks")), list(
      X$marks[1], X$marks[0], X$marks[c(2, 4:8)]
    ))
    own <- type_pattern(X, match("CD8+ T", levels(X$marks)))
    expect_equal(unname(point_matrix(own)[, 1]), c(0.1, 0.7, 0.8))
    expect_null(own$marks)
  }
  expect_output(print(given), "CD8\\+ T \\(3\\)")
})

test_that("as_pattern() takes types from the column that is named", {
  read <- function(text, marks = "Cell type", ...) {
    suppressMessages(as_pattern(read.csv(text = text, ...), square(40), marks))
  }
  wanted <- ppp(1:2, 3:4, window = square(40), marks = factor(c("T", "B cell")))
  expect_equal(read("Cell type,a,b\nT,1,3\n,,\nB cell,2,4"), wanted)
  codes <- read("x,y,code\n1,3,100000\n2,4,9", "code")$marks
  expect_identical(codes, factor(c("100000", "9"), c("9", "100000")))
  expect_refusal(read("x,y,Cell type\n1,3,T\n,,B"), "coordinate at point 2")
  expect_refusal(read("x,y,Cell type\n,,\n1,3,B\n2,4,NA"), "point 3.*na.strings")
  expect_refusal(read("x,y,kind\n1,3,B"), 'no column "Cell type".*"kind"')
  expect_refusal(read("x;y;Cell type\n1;3;B"), "read.csv2")
  expect_refusal(read("x,y,kind\n1,3,B", 3), "names of columns")
  several <- with_marks(cbind(typed_table[3], sex = "f"))
  expect_message(X <- as_pattern(several, square(1), "kind"), 'ignored: "sex"')
  expect_identical(X, as_pattern(typed_table, square(1), "kind"))
  skip_if_not_installed("sf")
  places <- sf::st_as_sf(typed_table, coords = c("x", "y"))
  expect_identical(expect_silent(as_pattern(places, square(1), "kind"))$marks, X$marks)
})
