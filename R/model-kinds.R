# Values at places for each kind of point, and how those of the classes of one type are pooled.

# All the `places` once for each kind of a `template`, or just once if it has no marks. A class of
# size has its typical size.
for_each_kind <- function(places, template) {
  if (!is_marked(template)) {
    return(places)
  }
  all <- for_each_type(places, seq_len(kind_count(template)))
  all$size <- size_law(template)$typical[all$type]
  with_kind_marks(all, template)
}

# The `values` at the places of `for_each_kind()`, as a matrix with a column for each type. An
# intensity of a class is taken against the observed law of the sizes, so their total is their mean
# under that.
pooled_by_type <- function(values, template) {
  values <- matrix(values, ncol = kind_count(template))
  if (!is.null(size_law(template))) {
    values <- t(rowsum(t(values) * kind_portions(template), kind_types(template)))
  }
  `dimnames<-`(values, list(NULL, template_types(template)))
}

# The values of `fun` at the `places`, for points of any size. For a model with types they are a
# matrix with a column for each type. If `fun` gives a list, so does this.
for_types <- function(model, places, fun) {
  template <- model$template
  values <- fun(for_each_kind(places, template))
  shaped <- function(values) {
    pooled <- pooled_by_type(values, template)
    if (is_multitype(template)) pooled else c(pooled)
  }
  if (is.list(values)) lapply(values, shaped) else shaped(values)
}

# The `places` with the `marks` that the user gave them in the argument `name`, for a sized
# `template`.
with_given_sizes <- function(places, marks, template, name) {
  fields <- sized_fields(marks, name, is_multitype(template))
  types <- as_model_types(fields, template_types(template), name)
  with_size_classes(c(places, types, fields["size"]), template)
}

# The activity at each of the `places`, for its marks. That of a class of size is taken against the
# observed law of the sizes, so that it is beta itself where the sizes affect nothing.
activity_at <- function(template, places, factors = 1) {
  activities <- kind_betas(template) / kind_portions(template) * factors
  activities[point_kinds(places)] * point_tilts(template, places)
}
