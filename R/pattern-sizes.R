# The sizes of points, and how they are read from a user's marks.

# The `mark_fields()` that have a value for each point.
pointwise_marks <- c("type", "size", "size_class")

# The marks of `points` as a pattern holds them, or NULL if they have none.
pattern_marks <- function(points) {
  sizes <- size_fields(points)
  types <- type_marks(points)
  if (is.null(sizes) || is.null(types)) {
    return(types %||% sizes[["size"]])
  }
  list2DF(stats::setNames(list(types, sizes[["size"]]), sizes$mark_names %||% c("type", "size")))
}

# The pattern `X` with any types, and with no sizes.
without_sizes <- function(X) {
  if (is.null(size_fields(X))) {
    return(X)
  }
  new_pattern(c(as_batch(X)[c("x", "y", "coords")], type_fields(X)), space_of(X))
}

# The *kind* of a point is its class of size if it has one, else its type, and else 1. Each kind has
# its own activity, and the engine knows points only by their kinds.
point_kinds <- function(points) {
  unclass(points)[["size_class"]] %||% point_types(points)
}

# The number of each point's type, which is 1 where there are no types.
point_types <- function(points) type_fields(points)$type %||% rep(1L, point_count(points))

# The number of points, with a row a pattern and a column a kind.
kind_counts <- function(batch) {
  if (!is.null(batch[["size_class"]])) {
    batch[c("type", "types")] <- list(batch[["size_class"]], seq_len(batch$size_classes))
  }
  type_counts(batch)
}

# The result of `engine_points()` as a model takes it, with each point's kind as its `type`.
engine_kinds <- function(points, space) {
  places <- engine_points(points, space)
  places$type <- unclass(points)[["size_class"]] %||% places[["type"]]
  places
}

# The `mark_fields()` for the `marks` of the pattern `name`, which must hold sizes, and types too if
# it is `typed`. Unless they are to be `positive`, the sizes may be any numbers.
sized_fields <- function(marks, name, typed = FALSE, positive = TRUE) {
  if (is.null(marks)) {
    abort_inhompp(c(
      "{.arg {name}} has no marks, so its points have no sizes.",
      i = 'Give it numeric marks, or name the column of sizes in
           {.code as_pattern(x, space, marks = "diameter")}.'
    ))
  }
  is_table <- inherits(marks, c("data.frame", "hyperframe"))
  columns <- if (is_table) as.list(marks) else list(marks = marks)
  chosen <- size_column(columns, name)
  fields <- list(size = check_sizes(columns[[chosen]], name, positive))
  others <- columns[-chosen]
  if (!typed) {
    if (length(others) > 0) {
      inform_inhompp(
        "The sizes are {.val {names(columns)[chosen]}}. Marks are ignored: {.val {names(others)}}.",
        class = "marks"
      )
    }
    return(fields)
  }
  if (length(others) == 0) {
    abort_inhompp(c(
      "{.arg {name}} has one column of marks, and needs one of types and one of sizes.",
      i = 'Name both, as in {.code as_pattern(x, space, marks = c("species", "diameter"))}.'
    ))
  }
  types <- marks_as_types(list2DF(others), name)
  fields$mark_names <- c(names(Filter(is_label_column, others)), names(columns)[chosen])
  c(type_fields(list(marks = types)), fields)
}

# The position of the one column of sizes among the `columns` of marks of the pattern `name`. Text
# serves if no column is numeric and most of it reads as numbers.
size_column <- function(columns, name) {
  is_numbers <- function(values) is.numeric(values) && is.null(dim(values))
  reads_as_numbers <- function(values) {
    is_label_column(values) && !is.logical(values) &&
      sum(!is.na(numbers_in(values))) >= sum(!is_blank(as.character(values))) / 2
  }
  found <- which(vapply(columns, is_numbers, NA))
  if (length(found) == 0) found <- which(vapply(columns, reads_as_numbers, NA))
  if (length(found) == 0) {
    abort_inhompp(c(
      "The marks of {.arg {name}} are not numbers, so its points have no sizes.",
      i = "Give it numeric marks. For labels, see {.fn multitype} and {.fn association_test}."
    ))
  }
  if (length(found) > 1) {
    abort_inhompp(c(
      "Several marks of {.arg {name}} could be its sizes: {.val {names(found)}}.",
      i = "Choose one, as in {.code marks({name}) <- marks({name})[[{deparse(names(found)[1])}]]}."
    ))
  }
  found
}

# The numbers that some labels spell, with NA for those that spell none.
numbers_in <- function(labels) suppressWarnings(as.double(as.character(labels)))

# Sums and ratios of sizes up to this, and down to its reciprocal, stay finite.
extreme_size <- 1e100

# The `values` as sizes of the pattern `name`. It stops at any that is none.
check_sizes <- function(values, name, positive = TRUE) {
  sizes <- if (is.numeric(values)) as.double(unclass(values)) else numbers_in(values)
  is_missing <- is.na(values)
  if (!is.numeric(values)) is_missing <- is_missing | is_blank(as.character(values))
  is_text <- is.na(sizes) & !is_missing
  if (any(is_text)) {
    abort_inhompp(c(
      "{.arg {name}} has text in place of a size at {points_text(is_text)}, such as
       {.val {as.character(values)[is_text][1]}}.",
      i = "Give each point a plain number, with a full stop as the decimal mark, or remove it."
    ))
  }
  faults <- list(
    `a missing` = is_missing, `an infinite` = !is_missing & abs(sizes) > extreme_size,
    `a zero or negative` = positive & !is_missing & sizes < 1 / extreme_size
  )
  fault <- Find(function(fault) any(faults[[fault]]), names(faults))
  if (!is.null(fault)) {
    abort_inhompp(c(
      "{.arg {name}} has {fault} size at {points_text(faults[[fault]])}.",
      i = "Give each point a {if (positive) 'positive' else 'finite'} size, or remove those that
           have none."
    ))
  }
  sizes
}

# Whether the marks of the user's pattern `X` are measurements, and hold no labels.
has_only_numeric_marks <- function(X) {
  marks <- if (is_pattern(X)) own_pattern(X)$marks
  columns <- if (is.data.frame(marks)) marks else list(marks)
  !is.null(marks) && all(vapply(columns, is.numeric, NA))
}

# The factor on the diameter of the symbol of each of some `points`, which is 1 without sizes. One
# of mean size gets a little more, so that small ones stay visible, and a giant is held to a few
# times that.
symbol_factors <- function(points) {
  sizes <- size_fields(points)[["size"]]
  if (length(sizes) == 0 || !isTRUE(all(sizes > 0))) 1 else pmin(1.3 * sizes / mean(sizes), 8)
}
