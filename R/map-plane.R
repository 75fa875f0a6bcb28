# The Knothe-Rosenblatt map of a planar surface, which is exact for the surface as the engine holds
# it. It is normalised on `shape`, and defined as far as the weighting `wide` reaches.

rosenblatt_map <- function(wide, shape, positive) {
  field <- engine_field(wide, positive = positive)
  if (field$kind == "log_linear") {
    return(separable_map(wide, shape, 1:2))
  }
  # A simulated pattern may leave a gap in its kernel estimate, where no map could be inverted.
  field$values <- pmax(field$values, 1e-200 + 1e-12 * mean(field$values) * any(field$values == 0))
  origin <- frame_origin(wide$space)
  input <- list(
    field = field, size = frame_size(wide$space), low = shape$low - origin,
    high = shape$high - origin, swapped = identical(wide$mechanism$axes[1], "y")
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
