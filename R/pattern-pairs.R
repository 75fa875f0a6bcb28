# The choice of a pair of types, by the arguments `i` and `j`.

# The checked pattern `X`, and the numbers of the chosen `pair`, which is NULL for all pairs.
choose_types <- function(X, i, j) {
  checked <- check_pattern(X, "X", typed = TRUE)
  if (is.null(i) != is.null(j)) {
    abort_inhompp(c(
      "Only one of {.arg i} and {.arg j} is given.",
      i = "Give both for one pair of types, or neither for all pairs."
    ))
  }
  if (is.null(i)) {
    if (nlevels(checked$marks) == 0) abort_inhompp("{.arg X} has no points, and so no types.")
    check_type_count(nlevels(checked$marks), "X")
    return(list(X = checked))
  }
  # Positions count the levels as they were given. A simulation may have no point at one of them.
  given <- if (is.data.frame(X$marks)) label_column(X$marks, "X") else X$marks
  types <- label_text(levels(given) %||% levels(checked$marks), "X")
  labels <- c(type_label(i, types, "i"), type_label(j, types, "j"))
  levels(checked$marks) <- union(levels(checked$marks), labels)
  numbers <- match(labels, levels(checked$marks))
  list(X = checked, pair = list2DF(list(i = numbers[1], j = numbers[2])))
}

# The type that the argument `name` picks: by its label, or else by its position.
type_label <- function(value, types, name) {
  single <- length(value) == 1 && (is_label_column(value) || is.numeric(value))
  k <- if (single) match(label_text(value, name), types, incomparables = NA) else NA
  # Where labels are numeric codes, a number could mean either.
  coded <- any(!is.na(suppressWarnings(as.double(types))))
  if (single && is.numeric(value) && !coded) k <- match(value, seq_along(types))
  if (is.na(k)) {
    abort_argument(name, paste("one of the types", toString(dQuote(types, FALSE))), value)
  }
  types[k]
}

# Stops unless `X` has two types or more, and points of those that are `chosen`.
check_present_types <- function(X, chosen) {
  present <- levels(X$marks)[tabulate(X$marks, nlevels(X$marks)) > 0]
  empty <- setdiff(levels(X$marks)[chosen], present)
  if (length(empty) > 0) {
    abort_inhompp(c("{.arg X} has no points of type {.val {empty}}.", i = "Check its marks."))
  }
  if (length(present) < 2) {
    abort_inhompp(c("{.arg X} must have points of at least two types.", i = "Check its marks."))
  }
}
