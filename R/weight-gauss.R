# A polynomial in a rectangle seldom needs a partition for its own integrals. One Gauss rule over
# the whole window is more exact, with a tenth of the nodes. A model's own normaliser stays with the
# partition, since the patterns that a seed gives depend on its last digits.

# As `refine_nodes()`, for a `compute` that integrates only the weight and its design.
integrate_weight <- function(space, trend, tolerance, compute) {
  degree <- if (identical(space[["type"]], "rectangle")) trend_degree(trend)
  if (isTRUE(degree > 0)) {
    nodes <- gauss_grid(space, 14 + 2 * degree)
    result <- compute(nodes, NULL)
    weightings <- type_weightings(result$weighting)
    steep <- weightings[!vapply(weightings, is_mild, TRUE, nodes)]
    if (all(vapply(steep, is_integrated, TRUE, gauss_grid(space, 23 + 2 * degree)))) {
      partition <- trend_partition(trend, space)
      for (own in steep) partition <- weight_partition(own, partition)
      return(c(result, list(partition = partition)))
    }
  }
  refine_nodes(space, trend, tolerance, compute)
}

gauss_grid <- function(space, order) {
  rule <- line_rule(order)
  size <- frame_size(space)
  list(
    x = rep(space$xrange[1] + size[1] * rule$at, order),
    y = rep(space$yrange[1] + size[2] * rule$at, each = order), weight = prod(size) * rule$square
  )
}

# Whether a weight averages 1 on other `nodes` than those that normalised it.
is_integrated <- function(weighting, nodes) {
  logs <- raw_log_weight(weighting$mechanism, nodes, weighting$space)
  isTRUE(abs(log_weighted_mean(logs, nodes$weight) - weighting$log_normaliser) < 1e-8)
}

# Gauss's nodes `at` on the unit interval, the weights of the `square`, and the matrix that gives
# the `slopes` of a polynomial from its values.
line_rule <- local({
  known <- list()
  function(order) {
    if (is.null(known[order][[1]])) {
      rule <- engine("gauss_rule", order = order)
      gaps <- outer(rule$at, rule$at, `-`) + diag(order)
      products <- apply(gaps, 1, prod)
      slopes <- outer(products, products, `/`) / gaps
      known[[order]] <<- list(
        at = rule$at, square = c(outer(rule$weight, rule$weight)),
        slopes = slopes - diag(rowSums(slopes))
      )
    }
    known[[order]]
  }
})

# Whether the tiles of the partition would have needed no refining, nor 32 along each side.
is_mild <- function(weighting, nodes) {
  rule <- line_rule(sqrt(length(nodes$x)))
  space <- weighting$space
  logs <- matrix(raw_log_weight(weighting$mechanism, nodes, space), length(rule$at))
  shares <- 1 / pmin.int(square_tiling(space, 32)$counts, 32)
  bend <- function(logs) {
    slopes <- rule$slopes %*% logs
    (rule$slopes %*% slopes + slopes^2) / 24
  }
  errors <- shares[1]^2 * bend(logs) + shares[2]^2 * t(bend(t(logs)))
  is_resolved(rule$square * exp(logs - max(logs)), errors)
}
