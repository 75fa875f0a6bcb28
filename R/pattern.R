# Patterns, and batches of them: the coordinates of several patterns end to end, with `counts`.

check_pattern <- function(X, name = deparse(substitute(X))) {
  check_class(X, "ppp", "a planar point pattern of class ppp", name)
  check_space(X$window, paste0("Window(", name, ")"))
  check_locations(X, X$window, name)
  rejected <- attr(X, "rejects")$n
  if (!is.null(rejected)) {
    abort_inhompp(c(
      "{.arg {name}} was made with {rejected} point{?s} outside its window.",
      i = 'Enlarge the window, or accept their loss with {.code attr({name}, "rejects") <- NULL}.'
    ))
  }
  if (!is.null(X$marks)) {
    inform_inhompp("The marks of {.arg {name}} are ignored.")
  }
  new_pattern(X, X$window)
}

check_locations <- function(points, space, name) {
  unknown <- !is.finite(points$x) | !is.finite(points$y)
  if (any(unknown)) {
    abort_inhompp(c(
      "{.arg {name}} has a missing or infinite coordinate at {points_text(unknown)}.",
      i = "Fill in the coordinates, or remove the points."
    ))
  }
  outside <- !inside_space(points, space)
  if (any(outside)) {
    first <- which(outside)[1]
    first <- place_text(points$x[first], points$y[first])
    abort_inhompp(c(
      "{.arg {name}} has {points_text(outside)} outside the window, the first at {first}.",
      i = "The window is the {space_text(space)}. Enlarge it, or remove the points."
    ))
  }
  list(x = as.double(points$x), y = as.double(points$y))
}

# Locations from a pattern, a table with two columns, or one pair of coordinates.
as_locations <- function(at, space, name = deparse(substitute(at))) {
  force(name)
  if (missing(at)) abort_inhompp("{.arg {name}} is missing. Give a matrix with columns x and y.")
  if (rlang::is_bare_numeric(at, 2) && !is.matrix(at)) at <- rbind(at)
  table <- if (is.matrix(at)) as.data.frame(at) else unclass(at)
  points <- if (all(c("x", "y") %in% names(table))) table[c("x", "y")] else table
  paired <- is.list(points) && length(points) == 2 && length(points[[1]]) == length(points[[2]])
  if (!paired || !all(vapply(points, is.numeric, TRUE))) {
    abort_argument(name, "a ppp, or a matrix or data frame with numeric columns x and y", at)
  }
  check_locations(list(x = points[[1]], y = points[[2]]), space, name)
}

new_pattern <- function(points, space) {
  spatstat.geom::ppp(as.double(points$x), as.double(points$y), window = space, check = FALSE)
}

as_batch <- function(X) list(x = X$x, y = X$y, counts = length(X$x))

# A batch from the engine. Shifting back may round a point just out of the frame.
batch_from_engine <- function(batch, space) {
  list(
    x = pmin(batch$x + space$xrange[1], space$xrange[2]),
    y = pmin(batch$y + space$yrange[1], space$yrange[2]),
    counts = batch$counts
  )
}

# The pattern that each point of a batch belongs to.
batch_owners <- function(batch) rep.int(seq_along(batch$counts), batch$counts)

clip_batch <- function(batch, space) {
  kept <- inside_space(batch, space)
  counts <- tabulate(batch_owners(batch)[kept], length(batch$counts))
  list(x = batch$x[kept], y = batch$y[kept], counts = counts)
}

# One batch for each pattern.
split_batch <- function(batch) {
  starts <- cumsum(batch$counts) - batch$counts
  lapply(seq_along(starts), function(k) {
    ids <- starts[k] + seq_len(batch$counts[k])
    list(x = batch$x[ids], y = batch$y[ids], counts = batch$counts[k])
  })
}

# The column sums of `values` over each pattern, a row a pattern.
batch_sums <- function(batch, values) {
  values <- as.matrix(values)
  sums <- matrix(0, length(batch$counts), ncol(values))
  sums[batch$counts > 0, ] <- rowsum(values, batch_owners(batch))
  sums
}

batch_to_solist <- function(batch, space) {
  patterns <- lapply(split_batch(batch), new_pattern, space)
  names(patterns) <- paste("Simulation", seq_along(patterns))
  spatstat.geom::as.solist(patterns)
}
