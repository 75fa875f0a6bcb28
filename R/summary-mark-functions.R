# A function of two marks, in a form that sums over pairs can take.

# Any symmetric function of two marks is a signed sum of products of one *feature* of each:
#   features   a matrix with a column a feature, and `rows` the row of each of the `marks`
#   signs      the coefficient of each feature's product
# The function `f` is divided by its mean over all pairs of marks, a point with itself included. The
# signs are NaN if that mean is 0.
mark_features <- function(f, marks) {
  if (is.function(f)) {
    return(function_features(f, marks))
  }
  relative <- marks / mean(marks)
  standard <- (marks - mean(marks)) / sqrt(mean((marks - mean(marks))^2))
  halves <- standard^2 / 2
  parts <- switch(f,
    product = list(features = cbind(relative), signs = 1),
    mean = list(features = cbind(relative + 1, relative - 1), signs = c(1, -1) / 4),
    variogram = list(features = cbind(halves + 1, halves - 1, standard), signs = c(0.5, -0.5, -1))
  )
  if (anyNA(parts$features)) parts <- list(features = cbind(0 * marks), signs = NaN)
  c(parts, list(rows = seq_along(marks)))
}

# The most distinct marks at which a user's function is evaluated, for up to 2,000 points and for
# more. A function with a corner has as many features, and each costs a sum over the pairs.
most_mark_values <- c(few = 1024, many = 256)

# A feature with less than this share of the weight of the largest is left out.
least_feature <- 1e-9

# The result of `mark_features()` for a user's function `f`, from the eigenvectors of its table. If
# the distinct marks are too many, those that are next in order are taken at their mean.
function_features <- function(f, marks) {
  values <- sort(unique(marks))
  rows <- match(marks, values)
  most <- most_mark_values[[if (length(marks) <= 2000) "few" else "many"]]
  if (length(values) > most) {
    # Half of the groups go by rank and half by value, so that an outlier is not pooled.
    position <- rows / length(values) + (marks - values[1]) / diff(range(values))
    groups <- ceiling(position / 2 * most)
    rows <- match(groups, sort(unique(groups)))
    values <- c(rowsum(marks, rows)) / tabulate(rows)
  }
  table <- mark_function_table(f, values)
  shares <- tabulate(rows) / length(marks)
  expected <- drop(shares %*% table %*% shares)
  parts <- eigen((table + t(table)) / 2, symmetric = TRUE)
  kept <- abs(parts$values) >= least_feature * max(abs(parts$values))
  list(
    features = parts$vectors[, kept, drop = FALSE], rows = rows,
    signs = parts$values[kept] / if (expected > 0) expected else NaN
  )
}

# The user's function `f` at each two of the `values`, as a matrix.
mark_function_table <- function(f, values) {
  table <- try_user_code(
    f(rep(values, length(values)), rep(values, each = length(values))), "`f`",
    "It must take two vectors of marks."
  )
  is_usable <- (is.numeric(table) || is.logical(table)) && length(table) == length(values)^2
  if (!is_usable || !all(is.finite(table) & table >= 0)) {
    abort_inhompp(c(
      "{.arg f} must give a finite number, at least 0, for each pair of marks.",
      i = "Write it for two vectors, as in {.code function(m1, m2) pmin(m1, m2)}."
    ))
  }
  matrix(as.double(table), length(values))
}

# Returns the argument `f`, if it is a function or the name of one of ours.
check_mark_function <- function(f) {
  if (is.function(f)) f else check_choice(f, c("product", "variogram", "mean"))
}

# The user's planar pattern `X` with its sizes as its only marks, if the function `f` can take them.
check_marked_pattern <- function(X, f) {
  places <- suppressMessages(check_pattern(X, "X"), classes = "inhompp_message_marks")
  positive <- rlang::is_string(f, c("product", "mean"))
  X <- new_pattern(c(as_batch(places), sized_fields(X$marks, "X", positive = positive)), X$window)
  if (X$n < 2) {
    abort_inhompp(c("{.arg X} has no pair of points.", i = "Check its window."), "no_pairs")
  }
  if (anyNA(mark_features(f, X$marks)$signs)) {
    abort_inhompp(c(
      "{.arg f} is 0 for all pairs of the marks of {.arg X}, so it cannot be normalised.",
      i = "Check that the marks vary."
    ))
  }
  X
}
