# The angle and the aspect of a transformation. The trend fixes neither, so they are those at which
# the points, mapped back, show their interaction most clearly. See docs/methods-fitting.md.

# The aspects that are tried: `count` on either side of 1, a `step` apart on the log scale, which is
# from 1/3 to 3 by 3%. Then come `fine_count` on either side of the best, a `fine_step` apart, which
# fill the gaps to its neighbours. Smaller steps cost time, and larger ones may miss a narrow peak.
aspect_search <- c(count = 37, step = 0.03, fine_count = 9, fine_step = 0.003)

# The angles that are tried: an even `count` over half a turn, so 6 degrees apart. The step is then
# halved about the best, `halvings` times, to 0.4 degrees. Each angle costs a new map of the points.
angle_search <- c(count = 30, halvings = 4)

# Gains that agree to this many decimals are ties, so that rounding error does not choose among
# them.
gain_decimals <- 6

# The range of a template that gives none is looked for between these multiples of the mean spacing.
# Shorter distances hold few pairs, and at longer ones an interaction is usually faint.
scanned_spacings <- c(0.1, 1.2)

# The `trend_fit` of some `patterns`, with any free angle and aspect estimated.
orient_trend <- function(trend_fit, patterns, template) {
  weightings <- trend_fit$weightings
  free <- free_orientation(weightings[[1]]$mechanism)
  if (length(free) == 0) {
    return(trend_fit)
  }
  searched <- all(vapply(weightings, is_turnable, NA)) && !is_poisson(template)
  found <- list(angle = 0, aspect = 1)
  if (searched) found <- search_orientation(weightings, patterns, template, free)
  trend_fit$weightings <- lapply(weightings, function(weighting) {
    weighting$mechanism[free] <- found[free]
    if (searched) weighting$mechanism$estimated <- free
    weighting
  })
  trend_fit
}

# The `angle` and the `aspect` with the greatest gain, summed over the patterns. Only those named in
# `free` are searched for.
search_orientation <- function(weightings, patterns, template, free) {
  mechanism <- weightings[[1]]$mechanism
  aspects <- mechanism[["aspect"]] %||%
    exp(outward_steps(aspect_search[["count"]]) * aspect_search[["step"]])
  scorers <- Map(orientation_scorer, weightings, patterns, list(template))
  score <- function(...) Reduce(`+`, lapply(scorers, function(scorer) scorer(...)))
  # A tie goes to the first, so each set of values is listed with its default first.
  best_of <- function(angles, aspects) {
    gains <- matrix(vapply(angles, score, aspects, aspects), length(aspects))
    top <- arrayInd(which.max(round(gains, gain_decimals)), dim(gains))
    list(angle = angles[top[2]], aspect = aspects[top[1]])
  }
  angle <- mechanism[["angle"]] %||%
    search_angle(weightings, patterns[[1]], function(angles) best_of(angles, aspects)$angle)
  best <- best_of(angle, aspects)
  if (!"aspect" %in% free) {
    return(best)
  }
  count <- aspect_search[["fine_count"]]
  best_of(angle, best$aspect * exp(c(0, -count:count) * aspect_search[["fine_step"]]))
}

# The best angle, between -pi / 2 and pi / 2. `best_among()` picks one from a vector of angles. The
# search begins at the trend's gradient in the first pattern, `X`.
search_angle <- function(weightings, X, best_among) {
  angle <- gradient_angle(weightings[[1]], X)
  # Steps go the other way round in a reflected pattern, so that ties fall alike.
  spread <- stats::cov(turning(c(0, 0), angle)$back(point_matrix(X)))
  count <- angle_search[["count"]]
  first_step <- pi / count * if (isTRUE(spread[1, 2] < 0)) -1 else 1
  angle <- best_among(angle + first_step * outward_steps(count / 2)[seq_len(count)])
  for (step in first_step / 2^seq_len(angle_search[["halvings"]])) {
    angle <- best_among(angle + c(0, -step, step))
  }
  if (!all(vapply(weightings, can_turn, NA, angle))) angle <- best_among(c(0, pi / 2))
  angle - pi * ceiling(angle / pi - 0.5)
}

# The whole numbers 0, 1, -1, 2, -2 and so on, as far as `count` either way.
outward_steps <- function(count) c(0, rbind(seq_len(count), -seq_len(count)))

# The angle that lays the map's first axis along the gradient of the log weight. The gradient is
# that of a plane, fitted by least squares at the points of `X`.
gradient_angle <- function(weighting, X) {
  coords <- scale(point_matrix(X), scale = FALSE)
  slope <- stats::lm.fit(cbind(1, coords), log_weight_at(weighting, X))$coefficients[-1]
  weighting$mechanism$angle <- 0
  if (anyNA(slope)) 0 else unname(atan2(slope[2], slope[1])) - first_axis(weighting$mechanism)
}

# Whether the map can be built at this `angle`. A trend may be too sharp to tabulate in turned axes.
can_turn <- function(weighting, angle) {
  weighting$mechanism$angle <- angle
  tryCatch(
    is.list(weight_map(weighting, weighting$space, TRUE)),
    inhompp_error_sharp_trend = function(error) FALSE
  )
}

# Returns a function of one angle and several aspects. For each aspect, that function maps the
# points back and gives their *gain*: the log likelihood ratio of the count of close pairs against
# its Poisson value, at the best range.
orientation_scorer <- function(weighting, X, template) {
  space <- weighting$space
  ranges <- scanned_ranges(template, X)
  weighting$mechanism$aspect <- 1
  known <- new.env(parent = emptyenv())
  outline <- coarse_outline(space, ranges[2] / 2)
  data_rows <- seq_len(point_count(X))
  mapped <- function(angle) {
    weighting$mechanism$angle <- angle
    map <- weight_map(weighting, space, positive = TRUE, rough = TRUE)
    coords <- map$back(rbind(point_matrix(X), outline$coords))
    coords <- turning(coords[1, ], first_axis(weighting$mechanism))$back(coords)
    edge <- coords[-data_rows, , drop = FALSE]
    coords <- coords[data_rows, , drop = FALSE]
    list(coords = t(t(coords) - apply(coords, 2, min)), edges = edge[outline$following, ] - edge)
  }
  function(angle, aspects) {
    key <- sprintf("%a", angle)
    image <- known[[key]] %||% assign(key, mapped(angle), known)
    engine(
      "aspect_gains", points = matrix_points(image$coords, space), aspects = aspects,
      ranges = ranges, size = apply(image$coords, 2, max) + ranges[2], area = space_measure(space),
      edges = colSums(sqrt(image$edges^2 %*% rbind(aspects^2, aspects^-2))),
      repulsive = isTRUE(template_rules(template)$repulsive)
    )
  }
}

# The `coords` of places about `step` apart along the window's edge, and for each the row of the one
# `following` it. They are picked from places eight times as close, so that their gaps are near
# even.
coarse_outline <- function(space, step) {
  rings <- lapply(as_polygon(space)$bdry, function(ring) {
    fine <- divide_ring(ring, c(step, step) / 8)
    fine[!duplicated(cumsum(c(0, sqrt(rowSums(diff(fine)^2)))) %/% step), , drop = FALSE]
  })
  counts <- vapply(rings, nrow, 0)
  following <- seq_len(sum(counts)) + 1
  following[cumsum(counts)] <- cumsum(counts) - counts + 1
  list(coords = do.call(rbind, rings), following = following)
}

# The shortest and the longest distance at which the template may act.
scanned_ranges <- function(template, X) {
  rules <- template_rules(template)
  given <- rules$ranges %||% rules$reach
  open <- length(given) == 0 || !all(is.finite(given))
  if (open) scanned_spacings * mean_spacing(X) else range(given)
}
