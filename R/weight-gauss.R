# A mild polynomial in a rectangle needs no partition for its own integrals. One Gauss rule over the
# whole window is more exact, with a tenth of the nodes. A model's own normaliser stays with the
# partition, since the patterns that a seed gives depend on its last digits.

# As `refine_nodes()`, for a `compute` that integrates only the weight and its design.
integrate_weight <- function(space, trend, tolerance, compute) {
  degree <- if (!is_solid(space) && space$type == "rectangle") trend_degree(trend)
  if (isTRUE(degree > 0)) {
    rule <- line_rule(14 + 2 * degree)
    count <- length(rule$at)
    size <- frame_size(space)
    nodes <- list(
      x = rep(space$xrange[1] + size[1] * rule$at, count),
      y = rep(space$yrange[1] + size[2] * rule$at, each = count), weight = prod(size) * rule$square
    )
    result <- compute(nodes, NULL)
    if (all(vapply(type_weightings(result$weighting), is_mild, TRUE, nodes, rule))) {
      return(c(result, list(partition = trend_partition(trend, space))))
    }
  }
  refine_nodes(space, trend, tolerance, compute)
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
is_mild <- function(weighting, nodes, rule) {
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
