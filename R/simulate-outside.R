# What lies outside a model's space: a larger space to run in, or points that are held fixed.

# The argument `expand` as a space, which must contain the `space` that is simulated in.
check_expand <- function(expand, model, n, space) {
  expand <- check_space(expand, solid = TRUE, like = model$space)
  check_boundary(model$boundary, expand)
  if (!contains_space(expand, space)) {
    abort_inhompp(c(
      "{.arg expand} must contain the model's space, and be of its kind.",
      i = "That is the {space_text(space)}."
    ))
  }
  if (!is.null(n)) {
    abort_inhompp(c(
      "{.arg expand} cannot go with a fixed number of points, since clipping changes it.",
      i = "Leave out one of the two."
    ))
  }
  expand
}

# The `points` of `given`, and a `space` that holds both them and the model's.
check_outside <- function(given, model, expand) {
  if (!is.null(expand) || !has_edge(model$space, model$boundary)) {
    abort_inhompp(c(
      "{.arg given} needs a space with an edge, and cannot go with {.arg expand}.",
      i = "Leave out {.arg given}, or use a free boundary with no {.arg expand}."
    ))
  }
  coords <- as_coordinates(given, model$space, "given")
  theirs <- if (inherits(given, c("ppp", "pp3", "ipp_pattern"))) space_of(own_pattern(given))
  usable <- ncol(coords) == length(frame_size(model$space)) && all(is.finite(coords))
  space <- if (!usable) {
    model$space
  } else if (!is.null(theirs) && contains_space(theirs, model$space)) {
    theirs
  } else {
    enclosing_space(model$space, coords)
  }
  points <- check_locations(list(coords = coords), space, "given")
  inside <- inside_space(points, model$space)
  if (any(inside)) {
    abort_inhompp(c(
      "{.arg given} has {points_text(inside)} inside the model's space.",
      i = "Only points outside it can be held fixed. Remove the others."
    ))
  }
  types <- template_types(model$template)
  is_sized <- is_sized(model$template)
  if (!is.null(types) || is_sized) {
    marked <- check_pattern(given, solid = TRUE, typed = !is.null(types), sized = is_sized)
    points <- c(points, as_model_types(marked, types, "given"), size_fields(marked))
    points <- with_size_classes(points, model$template)
  }
  list(points = points, space = space)
}

# Another space to simulate in, which must be of the model's kind.
check_other_space <- function(space, model) {
  space <- check_space(space, solid = TRUE, like = model$space)
  if (!same_kind(space, model$space)) {
    abort_inhompp(c(
      "{.arg space} must be of the same kind as the model's.",
      i = "That is the {space_text(model$space)}."
    ))
  }
  if (!is.null(size_law(model$template)[["trend"]]) && !contains_space(model$space, space)) {
    abort_unsupported("space", "The trend of the sizes is known only within the fit's window.")
  }
  check_boundary(model$boundary, space)
  check_sources(space, model$mechanism$trend)
  space
}
