# The Knothe-Rosenblatt map of a planar surface, which is exact for the surface as the engine holds
# it. It is normalised on `shape`, and defined as far as the weighting `wide` reaches.

rosenblatt_map <- function(wide, shape, positive) {
  field <- engine_field(wide, positive = positive)
  field_map(field, wide$space, shape$low, shape$high, identical(wide$mechanism$axes[1], "y"))
}

# The map of a `field` on the frame of `space`, which keeps the box from `low` to `high`.
field_map <- function(field, space, low, high, swapped = FALSE) {
  origin <- frame_origin(space)
  if (field$kind == "log_linear") {
    maps <- lapply(1:2, function(axis) {
      nodes <- variable_range(space, axis)
      logs <- field$values[1 + axis] * (nodes - origin[axis])
      line_map(nodes, logs, c(low[axis], high[axis]), along_axis(axis))
    })
    return(chain_maps(maps, field$values[1] + maps[[1]]$log_mean + maps[[2]]$log_mean))
  }
  # A simulated pattern may leave a gap in its kernel estimate, where no map could be inverted.
  if (!is_log_field(field)) {
    field$values <- pmax(field$values, 1e-200 + 1e-12 * mean(field$values) * any(field$values == 0))
  }
  input <- list(
    field = field, size = frame_size(space), low = low - origin, high = high - origin,
    swapped = swapped
  )
  input$marginal <- run_model("rosenblatt", input)
  mover <- function(forth) {
    function(coords) {
      at <- list(x = coords[, 1] - origin[1], y = coords[, 2] - origin[2])
      moved <- run_model("rosenblatt", input, at = at, forth = forth)
      cbind(moved$x + origin[1], moved$y + origin[2])
    }
  }
  list(back = mover(FALSE), forth = mover(TRUE), log_mean = log(input$marginal$mean))
}
