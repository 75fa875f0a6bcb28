# The marks that points carry from one space to another, and to the engine and back.
#
# A pattern holds types as factor marks, sizes as numeric marks, and both as two columns. Points and
# batches hold
#   type, types    whole numbers from 1, and the labels that those stand for
#   size           the sizes, and `mark_names` the names of any two columns
#   size_class     under a model, one of so many `size_classes`: see `new_size_law()`

# The fields `type` and `types` of a pattern, of points or of a batch, or NULL if it has none.
type_fields <- function(points) {
  points <- unclass(points)
  marks <- points[["marks"]]
  if (has_both(marks)) marks <- marks[[1]]
  if (!is.null(points[["type"]])) {
    list(type = points[["type"]], types = points[["types"]])
  } else if (is.factor(marks)) {
    list(type = as.integer(marks), types = levels(marks))
  }
}

# Whether the `marks` of a pattern are a column of types and then one of sizes.
has_both <- function(marks) {
  is.list(marks) && length(marks) == 2 && is.factor(marks[[1]]) && is.numeric(marks[[2]])
}

# The fields for the sizes of a pattern, of points or of a batch, or NULL if it has no sizes.
size_fields <- function(points) {
  points <- unclass(points)
  marks <- points[["marks"]]
  size <- points[["size"]] %||% if (is.numeric(marks)) marks else if (has_both(marks)) marks[[2]]
  if (!is.null(size)) {
    fields <- list(size = size)
    fields$mark_names <- points[["mark_names"]] %||% if (has_both(marks)) names(marks)
    c(fields, points[intersect(c("size_class", "size_classes"), names(points))])
  }
}

# The fields of all the marks that `points` have.
mark_fields <- function(points) c(type_fields(points), size_fields(points))
