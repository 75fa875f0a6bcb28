# A stage is where the engine runs a weighting, in a space as large as `reach`:
#   space, window, mechanism   what the engine sees
#   transformed, own           whether there is a `map`, and a distance of the model's own
#   seen                       the share of it that is not margin: see `with_margin()`
#   to(points), from(batch)    the way there and back
# Under a transformation that is the template's own space, where nothing is uneven. Unless it
# is `strict`, a weight that sets the distances may have zeros.

new_stage <- function(weighting, reach = weighting$space, strict = TRUE) {
  rules <- mechanism_rules(weighting$mechanism)
  positive <- strict && rules$positive
  map <- weight_map(weighting, reach, positive)
  space <- reach
  transformed <- !is.null(map)
  if (transformed) {
    if (!map$keeps || !identical(reach, weighting$space)) {
      space <- image_space(reach, map$back, map$straight)
    }
    weighting[c("mechanism", "log_normaliser")] <- list(homogeneous(), 0)
  }
  weighting$space <- space
  moved <- function(points, move) {
    c(
      matrix_points(move(point_matrix(points)), space), mark_fields(points),
      list(counts = points$counts)
    )
  }
  list(
    space = space, map = map %||% c(chain_maps(list(), 0), straight = TRUE),
    seen = 1, transformed = transformed, own = !is.null(rules$distance),
    window = engine_window(space, weighting$boundary),
    mechanism = engine_mechanism(weighting, positive),
    to = function(points) {
      engine_kinds(if (transformed) moved(points, map$back) else points, space)
    },
    from = function(batch) {
      batch <- batch_from_engine(batch, space)
      if (transformed) snap_inside(moved(batch, map$forth), reach) else batch
    }
  )
}

run_stage <- function(job, stage, region, ...) {
  run_model(job, c(stage[c("window", "mechanism")], region), ...)
}

# A region tells the engine which points are modelled. This one is a part of the stage's space.
part_region <- function(stage, part) {
  layout <- list(window = engine_part(part, stage$space), mechanism = stage$mechanism)
  list(border = 0, layout = layout, extent = "layout")
}

# The points that clear `border` in the geometry of the stage `anchor`, as a region of `stage`.
border_region <- function(stage, anchor, border) {
  if (border == 0 || !anchor$own || identical(stage, anchor)) {
    return(list(border = border))
  }
  if (!stage$transformed) {
    return(list(border = border, layout = anchor[c("window", "mechanism")]))
  }
  move <- function(coords) stage$map$back(anchor$map$forth(coords))
  part_region(stage, image_space(erode_space(anchor$space, border), move, stage$map$straight))
}

in_region <- function(stage, region, points) {
  run_stage("in_region", stage, region, at = stage$to(points)) == 1
}

# Runs a job on each pattern of a batch in its own geometry. One weighting serves them all.
# `extras(batch)` gives the inputs that depend on the patterns.
in_geometries <- function(job, weightings, batch, strict, ..., extras = function(batch) NULL) {
  stages <- lapply(weightings, new_stage, strict = strict)
  input_for <- function(stages, batch) {
    c(list(...), extras(batch), list(
      window = stages[[1]]$window, mechanisms = lapply(stages, `[[`, "mechanism"),
      patterns = stages[[1]]$to(batch)
    ))
  }
  if (length(stages) == 1 || !stages[[1]]$transformed) {
    return(run_model(job, input_for(stages, batch)))
  }
  # Each transformation has its own window, and so needs an input of its own.
  inputs <- Map(function(stage, points) input_for(list(stage), points), stages, split_batch(batch))
  unlist(engine_each(job, inputs))
}
