# The one way to integrate a trend over a space. A quadrature rule is a list of
#   nodes       places, with the `weight` that each has in a sum
#   partition   in the plane: the partition whose pieces hold the nodes
#   side        in a solid: the number of nodes along each variable of the trend

# The first rule to try for a trend, whatever its theta.
first_rule <- function(space, trend) UseMethod("first_rule")

# A rule that integrates the weight of `weighting` better than `rule` does, or NULL if that one is
# good enough or cannot be improved. Unless it is `quiet`, it warns of an error that remains.
finer_rule <- function(weighting, rule, quiet) UseMethod("finer_rule", weighting$space)

#' @export
first_rule.owin <- function(space, trend) partition_rule(trend, trend_partition(trend, space))

partition_rule <- function(trend, partition) {
  list(nodes = trend_nodes(trend, partition), partition = partition)
}

#' @export
finer_rule.owin <- function(weighting, rule, quiet) {
  partition <- rule$partition
  for (of_type in type_weightings(weighting)) {
    partition <- refined_partition(of_type, partition, quiet)
  }
  if (!identical(partition$pieces, rule$partition$pieces)) {
    partition_rule(weighting$mechanism$trend, partition)
  }
}

# The partition, with its pieces split until the integral of the weight has a small error.
refined_partition <- function(weighting, partition, quiet) {
  mechanism <- weighting$mechanism
  is_final <- is_stepwise_trend(mechanism$trend) || !is_refinable(partition)
  if (is_final || !is.finite(weighting$log_normaliser)) {
    return(partition)
  }
  values_at <- function(places, class) {
    logs <- raw_log_weight(mechanism, partition_places(partition, places, class), partition$space)
    # The squares of larger weights would overflow.
    cbind(exp(pmin(logs - weighting$log_normaliser, 300)))
  }
  refined <- refine_pieces(
    partition$pieces, partition$space, values_at, if (!quiet) trend_text(mechanism$trend),
    may_jump = partition$jumps || mechanism$trend$kind == "composite"
  )
  replace(partition, c("pieces", "stalled"), refined[c("pieces", "stalled")])
}

# The fewest and the most nodes along each variable of a solid. A rule is good enough when twice as
# many change the log of the mean weight by less than the tolerance.
solid_sides <- c(32, 256)
solid_tolerance <- 1e-6

#' @export
first_rule.ipp_space <- function(space, trend) solid_rule(space, trend, solid_sides[1])

solid_rule <- function(space, trend, side) {
  nodes <- solid_nodes(space_shape(space), unlist(variable_groups(trend, space)), side)
  list(nodes = c(matrix_points(nodes$coords, space), nodes["weight"]), side = side)
}

#' @export
finer_rule.ipp_space <- function(weighting, rule, quiet) {
  if (rule$side >= solid_sides[2]) {
    return(NULL)
  }
  finer <- solid_rule(weighting$space, weighting$mechanism$trend, 2 * rule$side)
  change <- normalised_on(finer, weighting)$log_normaliser - weighting$log_normaliser
  if (!isTRUE(max(abs(change)) < solid_tolerance)) finer
}

# The `weighting`, with the normaliser that makes its weight average 1 under a quadrature `rule`.
normalised_on <- function(rule, weighting) {
  weighting$log_normaliser <- 0
  weighting$log_normaliser <- vapply(type_weightings(weighting), function(of_type) {
    log_weighted_mean(log_weight_at(of_type, rule$nodes), rule$nodes$weight)
  }, 0)
  weighting
}

# A rule is refined at most this often. Each refinement of a partition goes as far as the weight in
# hand needs, so a further one is wanted only if that weight was far from the final one.
most_rule_refinements <- 3

# Returns the `weighting`, normalised, and the `rule` that integrates it.
integrate_weight <- function(weighting) {
  rule <- first_rule(weighting$space, weighting$mechanism$trend)
  weighting <- normalised_on(rule, weighting)
  for (round in seq_len(most_rule_refinements)) {
    finer <- finer_rule(weighting, rule, quiet = FALSE)
    if (is.null(finer)) break
    rule <- finer
    weighting <- normalised_on(rule, weighting)
  }
  list(weighting = weighting, rule = rule)
}

# The log of the mean of a mechanism's weight over a space, for each type that has its own trend.
log_mean_weight <- function(mechanism, space) {
  # Each map of a composition is normalised already, on a frame if not on the space.
  kind <- mechanism$trend$kind
  if (kind == "constant" || (kind == "composite" && is_whole_shape(space))) {
    return(0)
  }
  raw <- new_weighting(mechanism, space, log_normaliser = 0)
  log_mean <- integrate_weight(raw)$weighting$log_normaliser
  if (!all(is.finite(log_mean))) {
    abort_inhompp(c("{.arg trend} is zero throughout the window.", i = "Check its units."), "trend")
  }
  log_mean
}

# Places whose `weight`s integrate the weight of a weighting, and functions like it, over its space.
weighting_nodes <- function(weighting) {
  nodes <- integrate_weight(weighting)$rule$nodes
  replace(nodes, "weight", list(nodes$weight * space_measure(weighting$space) / sum(nodes$weight)))
}
