# A planar map belongs to the window and not to its frame. It is defined over the window's own
# extent, in axes that are turned by the `angle`, and is followed by the stretch of the `aspect`.

# Models of formats 1 and 2 have neither, and keep the map of their frame.
is_turnable <- function(weighting) {
  "angle" %in% names(weighting$mechanism) && is_plain_window(weighting$space, weighting$boundary)
}

check_unturned <- function(weighting) {
  mechanism <- weighting$mechanism
  if (any(mechanism[["angle"]] != 0, mechanism[["aspect"]] != 1)) {
    abort_inhompp(c(
      "A map of the {space_text(weighting$space, weighting$boundary)} has no {.arg angle} or
       {.arg aspect}.",
      i = "Leave them out, or use a planar window that is not periodic."
    ), "unsupported")
  }
}

# The direction of the first axis.
first_axis <- function(mechanism) {
  (mechanism[["angle"]] %||% 0) + pi / 2 * identical(mechanism$axes[1], "y")
}

is_upright <- function(angle) abs(sin(2 * angle)) < 1e-9

window_map <- function(weighting, reach, positive, rough) {
  space <- weighting$space
  angle <- first_axis(weighting$mechanism)
  turn <- turning(frame_origin(space), angle)
  map <- if (is_upright(angle)) {
    weighting$mechanism$axes <- if (abs(sin(angle)) > 0.5) c("y", "x") else c("x", "y")
    ends <- extent_of(space, identity)
    frame_map(weighting, reach, positive, new_solid("box", ends[1, ], ends[2, ]))
  } else {
    c(turned_map(weighting, reach, positive, turn, rough), keeps = FALSE, straight = FALSE)
  }
  aspect <- weighting$mechanism[["aspect"]] %||% 1
  if (aspect == 1) {
    return(map)
  }
  stretch <- function(by) function(coords) t(t(coords) * c(by, 1 / by))
  stretched <- in_axes(list(back = stretch(aspect), forth = stretch(1 / aspect)), turn)
  c(chain_maps(list(map, stretched), map$log_mean), keeps = FALSE, straight = map$straight)
}

# The map whose `back` gives coordinates from `origin` along axes that are turned by `angle`.
turning <- function(origin, angle) {
  axes <- matrix(c(cos(angle), sin(angle), -sin(angle), cos(angle)), 2)
  if (is_upright(angle)) axes <- round(axes)
  list(
    back = function(coords) t(t(coords) - origin) %*% axes,
    forth = function(coords) t(origin + tcrossprod(axes, coords))
  )
}

in_axes <- function(map, turn) {
  chain_maps(list(turn, map, list(back = turn$forth, forth = turn$back)), map$log_mean)
}

# The weight is tabulated in the turned axes. A `rough` map takes one coarse table unchecked.
turned_map <- function(weighting, reach, positive, turn, rough) {
  ends <- extent_of(weighting$space, turn$back)
  wide <- extent_of(reach, turn$back)
  box <- spatstat.geom::owin(wide[, 1], wide[, 2])
  source <- turned_source(weighting, positive, turn, box)
  field <- polynomial_field(source, trend_degree(weighting$mechanism$trend)) %||%
    smooth_field(source, lapply(if (rough) 96 else 2^(6:9), square_tiling, space = box))
  if (!rough && !is_log_field(field)) check_turned_field(field, weighting, turn, box)
  in_axes(field_map(field, box, ends[1, ], ends[2, ]), turn)
}

# A turned box sticks out of the frame, where a trend need not have a value.
turned_source <- function(weighting, positive, turn, box) {
  space <- weighting$space
  own <- field_source(weighting, 1, positive)
  unturn <- function(points) matrix_points(turn$forth(point_matrix(points)), space)
  read <- function(points) {
    points <- unturn(points)
    tryCatch(suppressWarnings(own$read(points)), inhompp_error = function(error) {
      own$read(clamp_to_frame(points, space))
    })
  }
  utils::modifyList(own[names(own) != "space"], list(
    space = box, read = read, inside = function(points) inside_space(unturn(points), space),
    check = function(points, faulty) own$check(unturn(points), faulty)
  ))
}

check_turned_field <- function(field, weighting, turn, box) {
  nodes <- piece_nodes(trend_partition(weighting$mechanism$trend, weighting$space))
  at <- engine_points(matrix_points(turn$back(point_matrix(nodes)), box), box)
  true <- exp(field_source(weighting, 1, FALSE)$read(nodes))
  errors <- replace(abs(engine("field_at", field = field, at = at) - true), !is.finite(true), 0)
  if (!isTRUE(stats::weighted.mean(errors, nodes$weight) < 0.01)) {
    abort_inhompp(c(
      "The trend {trend_text(weighting$mechanism$trend)} has edges too sharp for a map at this
       {.arg angle} to be right to 1%.",
      i = "Use an {.arg angle} of 0 or {.code pi / 2}, or a smoother trend."
    ), "sharp_trend")
  }
}
