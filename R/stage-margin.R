# With a clipped boundary the process goes on in a margin about the space. Under a transformation
# that margin is in the template's space, so no map is needed outside the window.

has_margin <- function(weighting, template) {
  has_outside(weighting$space, weighting$boundary) && !is_poisson(template)
}

# Twice the reach, or three times where it changes from place to place.
margin_width <- function(stage, template) {
  factor <- if (stage$own && !stage$transformed) 3 else 2
  min(factor * usual_reach(template), max(frame_size(stage$space)))
}

# The stage with a margin. Its `from()` drops the points there. It adds:
#   core     the space without it
#   margin   the region that is the margin
#   seen     the share of its measure that is not
#   framed   like `from()`, but it moves each point to the nearest place in the frame
with_margin <- function(stage, template) {
  core <- stage$space
  wide <- grow_space(core, margin_width(stage, template))
  flat <- engine_mechanism(new_weighting(homogeneous(), wide))
  grown <- list(
    space = wide, core = core, window = engine_window(wide),
    mechanism = shift_mechanism(stage$mechanism, core, wide),
    margin = list(
      extent = "removed", layout = list(window = engine_part(core, wide), mechanism = flat)
    ),
    seen = space_measure(core) / space_measure(wide),
    to = function(points) engine_points(batch_from_engine(stage$to(points), core), wide),
    framed = function(batch) clamp_to_frame(batch_from_engine(batch, wide), core),
    from = function(batch) {
      batch <- batch_from_engine(batch, wide)
      inside <- run_stage("in_region", grown, grown$margin, at = engine_points(batch, wide)) == 0
      stage$from(engine_points(clamp_to_frame(keep_points(batch, inside), core), core))
    }
  )
  replace(stage, names(grown), grown)
}

# The region of the points that the `retention` weighting removes from a `wide` space about its own.
removal_region <- function(retention, wide = retention$space) {
  space <- retention$space
  layout <- list(window = engine_window(space), mechanism = engine_mechanism(retention))
  if (!identical(frame_origin(space), frame_origin(wide))) {
    layout <- list(
      window = engine_part(space, wide), mechanism = shift_mechanism(layout$mechanism, space, wide)
    )
  }
  list(extent = "removed", layout = layout)
}

shift_mechanism <- function(mechanism, space, wide) {
  shift <- function(field) shift_field(space, field, wide)
  mechanism$field <- shift(mechanism$field)
  if (!is.null(mechanism$by_type)) mechanism$by_type <- lapply(mechanism$by_type, shift)
  mechanism
}

# A `field` on `space`, in the coordinates of the `wide` one. Beyond the
# old frame a log-linear part goes on, and any other keeps its value at the edge.
shift_field <- function(space, field, wide) UseMethod("shift_field")

#' @export
shift_field.ipp_space <- function(space, field, wide) {
  shift <- space$low - wide$low
  field$intercept <- field$intercept - sum(field$slope * shift)
  field$tables <- lapply(field$tables, function(table) {
    replace(table, "low", list(table$low + c(shift, 0)[table$variables]))
  })
  field
}

#' @export
shift_field.owin <- function(space, field, wide) {
  shift <- frame_origin(space) - frame_origin(wide)
  if (field$kind == "patchwork") {
    return(surround_patchwork(field, shift, frame_size(wide)))
  }
  if (field$kind == "log_linear") field$values[1] <- field$values[1] - sum(field$values[-1] * shift)
  if (!is.null(field$tiling)) field$tiling$origin <- field$tiling$origin + shift
  field
}

# The pieces must fill the frame, so a ring of tiles is added.
surround_patchwork <- function(field, shift, size) {
  lines <- lapply(1:2, function(axis) {
    c(0, shift[axis] + field$size[axis] * (0:128) / 128, size[axis])
  })
  tiles <- expand.grid(column = 1:130, row = 1:130)
  tiles <- tiles[tiles$column %in% c(1, 130) | tiles$row %in% c(1, 130), ]
  bottom <- lines[[2]][tiles$row]
  top <- lines[[2]][tiles$row + 1]
  ring <- list(
    left = lines[[1]][tiles$column], right = lines[[1]][tiles$column + 1],
    bottom_left = bottom, bottom_right = bottom, top_left = top, top_right = top
  )
  values <- engine("field_at", field = field, at = Map(`-`, piece_centroids(ring), shift))
  moved <- Map(`+`, field$pieces, shift[c(1, 1, 2, 2, 2, 2)])
  list(
    kind = "patchwork", pieces = bind_rows(moved, ring),
    values = rbind(field$values, matrix(values, length(values), 4)), size = size
  )
}
