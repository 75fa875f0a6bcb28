# The jackknife over blocks of a fit given the places. Where each type forms a few large nests, a
# few places where they meet hold most of the information, and the sandwich is then too small.

# The points are halved this many times, which gives 16 blocks.
block_halvings <- 4

# A list with the `rows` of `coords` in each block. Each halving is across the longest axis of its
# points, so the blocks turn with the map.
halved_rows <- function(coords, rows, halvings = block_halvings) {
  if (halvings == 0 || length(rows) < 2) {
    return(list(rows))
  }
  centred <- scale(coords[rows, , drop = FALSE], scale = FALSE)
  along <- drop(centred %*% eigen(crossprod(centred), symmetric = TRUE)$vectors[, 1])
  do.call(c, lapply(unname(split(rows, along > 0)), halved_rows, coords = coords, halvings - 1))
}

# The standard `errors` of the coefficients with this `jacobian`, from leaving out one block at a
# time by a Newton step, and their degrees of freedom `df`. Those are fewer where a few blocks have
# most of the variance. `information` is that of all points, in which the `is_active` parameters
# were fitted.
# The `input` is that of the pattern `X`.
block_jackknife <- function(X, input, parameters, information, is_active, jacobian) {
  blocks <- halved_rows(point_matrix(X)[strip_order(X), , drop = FALSE], which(input$used))
  ridge <- diag(least_information, sum(is_active))
  shifts <- vapply(blocks, function(rows) {
    input$used <- replace(logical(length(input$used)), rows, TRUE)
    own <- run_model("label_scores", input, parameters = parameters)
    rest <- (information - own$information)[is_active, is_active, drop = FALSE]
    step <- if (any(is_active)) solve(rest + ridge, (own$observed - own$expected)[is_active])
    drop(jacobian[, is_active, drop = FALSE] %*% as.double(step))
  }, numeric(nrow(jacobian)))
  squares <- (shifts - rowMeans(shifts))^2
  count <- length(blocks)
  # The square of a normal variable has a mean square of three times its squared mean.
  effective <- 3 * rowSums(squares)^2 / pmax(rowSums(squares^2), tiny_positive)
  list(errors = sqrt(rowSums(squares) * (1 - 1 / count)), df = pmax(pmin(effective, count) - 1, 1))
}

# For each coefficient of a `fit`, the half-width of the interval by that jackknife which leaves out
# the tail beyond a normal `quantile`. It is 0 for a fit that was saved without one.
block_widths <- function(fit, quantile) {
  blocks <- fit[["blocks"]] %||% list(errors = 0, df = Inf)
  -blocks$errors * stats::qt(stats::pnorm(-quantile, log.p = TRUE), blocks$df, log.p = TRUE)
}
