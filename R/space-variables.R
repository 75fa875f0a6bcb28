# What a formula sees of a space. Variables are numbered: the coordinates, and then `d`.

depth_variable <- function(space) length(frame_size(space)) + 1

variable_names <- function(space) {
  c(coordinate_names(space), if (is_solid(space) && space$kind != "box") "d")
}

variable_range <- function(space, variable) {
  shape <- space_shape(space)
  if (variable < depth_variable(space)) {
    c(shape$low[variable], shape$high[variable])
  } else {
    c(0, if (is_shell(space)) pi else shape$radius)
  }
}

# The number of each name. On the sphere `z` is a function of `d`.
variable_numbers <- function(space) {
  numbers <- stats::setNames(seq_len(depth_variable(space)), c(coordinate_names(space), "d"))
  if (is_shell(space) && space$kind == "sphere") numbers[["z"]] <- numbers[["d"]]
  numbers
}

space_variables <- function(points, space) {
  if (!is_solid(space)) {
    return(list(x = points$x, y = points$y))
  }
  values <- points$variables %||% cbind(points$coords, solid_depth(points$coords, space))
  if (space$kind == "sphere") values[, 3] <- cos(values[, 4])
  columns <- lapply(seq_len(ncol(values)), function(k) values[, k])
  stats::setNames(columns, c(coordinate_names(space), "d"))[variable_names(space)]
}

# Places where the variables in `group` have the `values` in a matrix, and the others those of one
# fixed place.
variable_places <- function(space, group, values) {
  ranges <- vapply(seq_len(depth_variable(space)), variable_range, c(0, 0), space = space)
  variables <- matrix(c(0.4137, 0.5863) %*% ranges, nrow(values), ncol(ranges), byrow = TRUE)
  variables[, group] <- values
  # A trend such as log(d) has no value at the centre itself.
  variables[, ncol(ranges)] <- pmax(variables[, ncol(ranges)], 1e-9 * ranges[2, ncol(ranges)])
  if (is_solid(space)) {
    list(coords = variables[, -ncol(ranges), drop = FALSE], variables = variables)
  } else if (3 %in% group) {
    list(x = variables[, 1] * (space$type == "rectangle"), y = variables[, 3])
  } else {
    list(x = variables[, 1], y = variables[, 2])
  }
}
