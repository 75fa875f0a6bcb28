# The types of points, and how they are read from a user's marks.

# The most types in an analysis of all their pairs.
max_types <- 64

# The `type_fields()` as a factor.
type_marks <- function(points) {
  own <- type_fields(points)
  if (!is.null(own)) structure(as.integer(own$type), levels = own$types, class = "factor")
}

# The points of type number `k`, without their types.
type_points <- function(batch, k) {
  own <- keep_points(batch, batch[["type"]] == k)
  own[c("type", "types")] <- NULL
  own
}

# The number of points, with a row a pattern and a column a type.
type_counts <- function(batch) {
  if (is.null(batch[["type"]])) {
    return(cbind(batch$counts))
  }
  patterns <- length(batch$counts)
  matrix(tabulate(type_cells(batch), patterns * length(batch$types)), patterns)
}

# Each point's cell in such a matrix.
type_cells <- function(batch) batch_owners(batch) + length(batch$counts) * (batch$type - 1)

type_pattern <- function(X, k) new_pattern(type_points(as_batch(X), k), space_of(X))

is_label_column <- function(values) {
  is.null(dim(values)) && (is.factor(values) || is.character(values) || is.logical(values))
}

# The marks of the pattern `name` as a factor of types.
marks_as_types <- function(marks, name) {
  if (is.null(marks)) {
    abort_inhompp(c(
      "{.arg {name}} has no marks, so its points have no types.",
      i = 'Give it factor marks, or name the column of types in
           {.code as_pattern(x, space, marks = "species")}.'
    ))
  }
  if (inherits(marks, c("data.frame", "hyperframe"))) marks <- label_column(marks, name)
  if (is.numeric(marks)) {
    abort_inhompp(c(
      "The marks of {.arg {name}} are numbers, and types must be labels.",
      i = "Group measurements with {.code marks({name}) <- cut(marks({name}), 3)}. If they are
           codes, use {.fn factor}."
    ))
  }
  if (!is_label_column(marks)) abort_argument(paste0("marks(", name, ")"), "a factor", marks)
  check_types(marks, name)
}

label_column <- function(table, name) {
  columns <- as.list(table)
  usable <- names(columns)[vapply(columns, is_label_column, TRUE)]
  if (length(usable) == 0) {
    abort_inhompp(c(
      "None of the marks of {.arg {name}}, {.val {names(columns)}}, holds labels.",
      i = "Make the types from one of them with {.fn cut}, or with {.fn factor} if it holds codes."
    ))
  }
  if (length(usable) > 1) {
    abort_inhompp(c(
      "Several marks of {.arg {name}} could be its types: {.val {usable}}.",
      i = "Choose one, as in {.code marks({name}) <- marks({name})[[{deparse(usable[1])}]]}."
    ))
  }
  columns[[usable]]
}

# A plain factor with a point at every level. `rows` number the points in messages.
check_types <- function(values, name, rows = seq_along(values)) {
  found <- if (is.factor(values)) levels(values) else unique(values)
  codes <- if (is.factor(values)) as.integer(values) else match(values, found)
  labels <- label_text(found, name)
  unlabelled <- is.na(codes) | is_blank(labels)[codes]
  if (any(unlabelled)) {
    abort_inhompp(c(
      "{.arg {name}} has a missing or blank type at {points_text(unlabelled, rows)}.",
      i = 'Give each point a label, such as "unknown", or remove those that have none.',
      i = if (anyNA(values)) 'If NA is a label, read the file with {.code na.strings = ""}.'
    ))
  }
  # A pattern with no points keeps the types that it might have had.
  used <- if (length(codes) > 0) which(tabulate(codes, length(found)) > 0) else seq_along(found)
  if (!is.factor(values)) used <- used[order(if (is.character(found)) labels else found)]
  types <- unique(labels[used])
  report_labels(types, setdiff(labels[!is_blank(labels)], types), found[used], name)
  type_marks(list(type = match(labels, types)[codes], types = types))
}

label_text <- function(found, name) {
  if (is.numeric(found)) {
    return(ifelse(is.na(found), NA, formatC(found, digits = 15, width = 1, format = "fg")))
  }
  text <- as.character(found)
  if (!all(validEnc(text))) {
    abort_inhompp(c(
      "A type of {.arg {name}}, {encodeString(text[!validEnc(text)][1])}, is not valid text.",
      i = 'Read the file in its own encoding, such as {.code fileEncoding = "latin1"}.'
    ))
  }
  trimws(text, whitespace = "[\\h\\v]")
}

check_type_count <- function(count, name) {
  if (count > max_types) {
    abort_inhompp(c(
      "{.arg {name}} has {count} types, and an analysis of all their pairs takes at most
       {max_types}.",
      i = "Pool the rare ones, take one pair at a time, or group measurements with {.fn cut}."
    ))
  }
}

report_labels <- function(types, empty, given, name) {
  if (length(empty) > 0) {
    inform_inhompp("Dropped {length(empty)} type{?s} with no points: {.val {empty}}.")
  }
  padded <- if (is.character(given)) setdiff(given, types)
  if (length(padded) > 0) inform_inhompp("Removed the spaces around {.val {padded}}.")
  plain <- tolower(gsub("[\\h\\v]+", " ", types, perl = TRUE))
  alike <- types[plain %in% plain[duplicated(plain)]]
  if (length(alike) > 0) {
    inform_inhompp(
      "{.val {alike}} differ only in case or spacing, and are separate types of {.arg {name}}."
    )
  }
}
