# The angle and the aspect of a transformation. The trend fixes neither, so they are those at which
# the points, mapped back, show their interaction most clearly. See docs/methods.md.

orient_trend <- function(trend_fit, template) {
  weighting <- trend_fit$weighting
  free <- free_orientation(weighting$mechanism)
  if (length(free) == 0) {
    return(trend_fit)
  }
  found <- list(angle = 0, aspect = 1)
  if (is_turnable(weighting) && !is_poisson(template)) {
    found <- search_orientation(weighting, trend_fit$X, template, free)
    trend_fit$weighting$mechanism$estimated <- free
  }
  trend_fit$weighting$mechanism[free] <- found[free]
  trend_fit
}

search_orientation <- function(weighting, X, template, free) {
  aspects <- weighting$mechanism[["aspect"]] %||% exp(c(0, rbind(1:37, -(1:37))) * 0.03)
  score <- orientation_scorer(weighting, X, template)
  # The first of equals is kept, and that is the plainest.
  best_of <- function(angles, aspects) {
    gains <- matrix(vapply(angles, score, aspects, aspects), length(aspects))
    top <- arrayInd(which.max(round(gains, 6)), dim(gains))
    list(angle = angles[top[2]], aspect = aspects[top[1]])
  }
  angle <- weighting$mechanism[["angle"]]
  if (is.null(angle)) {
    angle <- gradient_angle(weighting, X)
    # Steps go the other way round in a reflected pattern, so that ties fall alike.
    spread <- stats::cov(turning(c(0, 0), angle)$back(point_matrix(X)))
    first <- pi / 30 * if (isTRUE(spread[1, 2] < 0)) -1 else 1
    angle <- best_of(angle + first * c(0, rbind(1:14, -(1:14)), 15), aspects)$angle
    for (step in first / 2^(1:4)) angle <- best_of(angle + c(0, -step, step), aspects)$angle
    if (!can_turn(weighting, angle)) angle <- best_of(c(0, pi / 2), aspects)$angle
    angle <- angle - pi * ceiling(angle / pi - 0.5)
  }
  best <- best_of(angle, aspects)
  if (!"aspect" %in% free) best else best_of(angle, best$aspect * exp(c(0, -9:9) * 0.003))
}

# That which lays the first axis along the plane that best fits the log weight at the points.
gradient_angle <- function(weighting, X) {
  coords <- scale(point_matrix(X), scale = FALSE)
  slope <- stats::lm.fit(cbind(1, coords), log_weight_at(weighting, X))$coefficients[-1]
  weighting$mechanism$angle <- 0
  if (anyNA(slope)) 0 else unname(atan2(slope[2], slope[1])) - first_axis(weighting$mechanism)
}

can_turn <- function(weighting, angle) {
  weighting$mechanism$angle <- angle
  tryCatch(
    is.list(weight_map(weighting, weighting$space, TRUE)),
    inhompp_error_sharp_trend = function(error) FALSE
  )
}

# A function of one angle and several aspects: for each, the gain of a count of close pairs over
# its Poisson value, at the best range.
orientation_scorer <- function(weighting, X, template) {
  space <- weighting$space
  ranges <- scanned_ranges(template, X)
  weighting$rough <- TRUE
  weighting$mechanism$aspect <- 1
  known <- new.env(parent = emptyenv())
  outline <- coarse_outline(space, ranges[2] / 2)
  own <- seq_len(point_count(X))
  mapped <- function(angle) {
    weighting$mechanism$angle <- angle
    coords <- weight_map(weighting, space, TRUE)$back(rbind(point_matrix(X), outline$coords))
    coords <- turning(coords[1, ], first_axis(weighting$mechanism))$back(coords)
    edge <- coords[-own, , drop = FALSE]
    coords <- coords[own, , drop = FALSE]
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

# Places along the edge about `step` apart, and for each the number of the one `following` it.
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
  if (open) c(0.1, 1.2) * mean_spacing(X) else range(given)
}
