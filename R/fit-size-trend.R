# A law of sizes that varies from place to place, and leaves the intensity of the points as it is.
# It is estimated from the sizes given the places, and is then held.

# The tiles along a side of the grid that holds the trend.
size_trend_tiles <- 64

# With more points than this, an even selection of them gives the trend. It has few coefficients.
most_size_trend_points <- 5000

# So much of one point is spread over all classes. That keeps the estimate finite where the place of
# a point settles its class.
spread_point <- 0.1

# The `template` with the trend of its sizes estimated from the pattern `X`, if the `mechanism` has
# a `size_formula` for that.
with_size_trend <- function(template, mechanism, X, covariates) {
  formula <- mechanism[["size_formula"]]
  law <- size_law(template)
  if (is.null(formula) || !is.null(template$parameters$beta)) {
    return(template)
  }
  space <- space_of(X)
  check_planar(space, "A trend of the sizes beside that of the distances", "Use `by_trend()`.")
  trend <- trend_with_classes(as_trend(formula), mark_table(template), law$counts)
  trend <- resolve_formula(
    trend, space, c(check_covariates(covariates), mechanism$trend$covariates)
  )
  law$trend <- fitted_size_trend(template, X, trend$columns, function(places) {
    trend_parts(trend, for_each_type(places, trend$types), space)$design
  })
  with_size_law(template, law)
}

# The trend of the sizes of `X`, as from `new_size_trend()`, or NULL if no type of the `template`
# has two classes. `slopes_at(places)` gives a design with these `columns`, at all the places for
# each class in turn.
fitted_size_trend <- function(template, X, columns, slopes_at) {
  law <- size_law(template)
  classes <- seq_along(law$type)
  if (!has_size_classes(template)) {
    return(NULL)
  }
  design_at <- function(places) {
    cbind(diag(length(classes))[rep(classes, each = point_count(places)), ], slopes_at(places))
  }
  chosen <- even_positions(X$n, most_size_trend_points)
  points <- take_points(with_size_classes(X, template), chosen)
  coefficients <- class_coefficients(design_at(points[c("x", "y")]), point_kinds(points), law)
  tiling <- square_tiling(X$window, size_trend_tiles)
  logs <- matrix(
    design_at(tiling_corners(tiling, X$window)) %*% coefficients, ncol = length(classes)
  )
  theta <- stats::setNames(coefficients[-classes], columns)
  new_size_trend(tiling, X$window, normalised_tilts(logs, law), theta)
}

# The tilts that are in proportion to the exponentials of the `logs`, which have a column for each
# class of a `law`. A place where a covariate is missing, as it may be outside the window, has none.
normalised_tilts <- function(logs, law) {
  logs[!is.finite(rowSums(logs)), ] <- 0
  for (classes in split(seq_along(law$type), law$type)) {
    own <- logs[, classes, drop = FALSE]
    values <- exp(pmax(own - apply(own, 1, max), least_log_tilt))
    logs[, classes] <- values / drop(values %*% law$portions[classes])
  }
  logs
}

# No class is rarer at a place than the commonest by more than this, on the log scale. So every size
# is possible everywhere.
least_log_tilt <- -30

# The coefficients of the chance of each point's class among those of its type. The `design` has the
# rows of all points for each class of the `law` in turn, and the points have these `classes`. Each
# point is a Poisson pattern on its classes, with an intercept of its own.
class_coefficients <- function(design, classes, law) {
  count <- length(classes)
  point <- rep_len(seq_len(count), nrow(design))
  class <- rep(seq_along(law$type), each = count)
  is_rival <- law$type[class] == law$type[classes][point]
  rows <- split(which(is_rival), point[is_rival])
  # Only differences between the classes at one place matter.
  means <- rowsum(design * (law$portions[class] * is_rival), point)
  centred <- (design - means[point, , drop = FALSE]) * is_rival
  if (!is.finite(sum(centred))) {
    abort_inhompp(c(
      "A term in {.var marks} is infinite or undefined at a point.", i = "Keep all terms finite."
    ), "trend")
  }
  decomposition <- qr(centred)
  kept <- decomposition$pivot[seq_len(decomposition$rank)]
  root <- qr.R(decomposition)[seq_along(kept), seq_along(kept), drop = FALSE]
  inverse <- backsolve(root, diag(sqrt(sum(is_rival)), length(kept)))
  whitened <- t(centred[, kept, drop = FALSE] %*% inverse)
  objectives <- Map(function(own, observed) {
    block <- list(
      values = law$portions[class[own]], ends = seq_along(own), terms = 0,
      design = whitened[, own, drop = FALSE], positions = seq_len(1 + length(kept))
    )
    list(blocks = list(block), sums = c(1, (1 - spread_point / count) * whitened[, observed]))
  }, unname(rows), (classes - 1) * count + seq_len(count))
  zeros <- rep(list(numeric(1 + length(kept))), count)
  link <- list(
    maps = rep(list(rbind(0, diag(length(kept)))), count), offsets = zeros,
    own = rep(list(1L), count), inverse = inverse, strengths = matrix(0L, 0, 1)
  )
  kind <- list(name = "rows", intercepts = 1, columns = length(kept))
  found <- maximise_linked(kind, objectives, link, zeros)
  replace(numeric(ncol(design)), kept, inverse %*% found$coefficients)
}
