# The design of a trend whose theta is estimated, at the nodes that integrate it. Its columns are
# whitened, so that large coordinates fit as well as small ones. The coefficients of the whitened
# columns are called the *slopes*.

# The design over the spaces of several `weightings`, each with one of the quadrature `rules`:
#   whitener     the `centre` and the triangular `inverse` that whiten a row of the design
#   blocks       for each space, a block for each type that has a trend of its own, or one for all
#   partitions   for each planar space, the partition that holds its nodes
# A block has the whitened `design` with a column a node, the nodes' `weights`, which include any
# offset and sum to 1, and `log_offset`, the log of the mean of that offset's exponential.
new_design <- function(weightings, rules, whitener = NULL) {
  parts <- Map(function(weighting, rule) {
    lapply(type_weightings(weighting), node_parts, rule$nodes)
  }, weightings, rules)
  whitener <- whitener %||% new_whitener(do.call(c, parts), weightings[[1]]$mechanism$trend$columns)
  list(
    whitener = whitener, blocks = lapply(parts, lapply, new_block, whitener),
    partitions = lapply(rules, `[[`, "partition")
  )
}

# The `design` at the nodes, the `offset` of the log weight there, and the nodes' `weights`.
node_parts <- function(weighting, nodes) {
  parts <- checked_parts(weighting$mechanism, nodes, weighting$space)
  power <- trend_power(weighting$mechanism, weighting$space)
  list(design = parts$design, offset = power * parts$offset, weights = nodes$weight)
}

new_block <- function(parts, whitener) {
  log_offset <- log_weighted_mean(parts$offset, parts$weights)
  list(
    design = whiten(whitener, parts$design), log_offset = log_offset,
    weights = parts$weights / sum(parts$weights) * exp(parts$offset - log_offset)
  )
}

# The trend's `design` matrix and `offset` at `points`. It stops at a point where either is faulty.
checked_parts <- function(mechanism, points, space, data = FALSE) {
  parts <- trend_parts(mechanism$trend, points, space)
  if (is.finite(sum(parts$design, parts$offset))) {
    return(parts)
  }
  offset <- trend_power(mechanism, space) * parts$offset
  positive <- data || mechanism_rules(mechanism)$positive
  faulty <- !is.finite(rowSums(parts$design)) | is_faulty(offset, positive)
  check_trend_at(mechanism$trend, points, space, faulty, data)
  parts
}

# The affine map that makes the `columns` of a design uncorrelated, with mean 0 and variance 1 over
# the nodes of all `parts`, which come from `node_parts()`.
new_whitener <- function(parts, columns) {
  design <- do.call(rbind, lapply(parts, `[[`, "design"))
  weights <- unlist(lapply(parts, function(part) part$weights * (part$offset > -Inf)))
  moments <- engine("triangle", design = design, weights = weights)
  root <- matrix(moments$root, ncol(design))
  # A column that varies only by rounding is constant.
  root[, colSums(root^2) <= (1e-13 * moments$centre)^2] <- 0
  decomposition <- qr.default(root, tol = 1e-7)
  if (decomposition$rank < ncol(design)) {
    abort_redundant(columns[decomposition$pivot[(decomposition$rank + 1):ncol(design)]])
  }
  list(centre = moments$centre, inverse = backsolve(root, diag(ncol(design))))
}

abort_redundant <- function(terms) {
  abort_inhompp(c(
    "In this window, {.val {terms}} in {.arg trend} {?is/are} constant or follow{?s/} from the
     other terms.",
    i = "Drop such terms, or check that the covariates have the units of the pattern.",
    i = "For powers of large coordinates, shift the origin into the window."
  ), "trend")
}

# Whitens a `design` that has a row a place. The result has a column a place, as the engine wants.
whiten <- function(whitener, design) {
  values <- engine("whiten", centre = whitener$centre, inverse = whitener$inverse, design = design)
  `dim<-`(values, dim(design)[2:1])
}

# The whitened design of a weighting's trend, with a column for each of the `points`. If the trend
# differs between types and the points have none, it has all of them for each type in turn.
whitened_design <- function(whitener, weighting, points) {
  trend <- weighting$mechanism$trend
  if (is_typed(trend) && !has_kinds(points)) points <- for_each_type(points, trend$types)
  whiten(whitener, checked_parts(weighting$mechanism, points, weighting$space)$design)
}

# The whitened `design` and the `offset` at `points`, with no check that they are finite.
whitened_parts <- function(whitener, weighting, points) {
  parts <- trend_parts(weighting$mechanism$trend, points, weighting$space)
  list(design = whiten(whitener, parts$design), offset = parts$offset)
}

# The sums of the whitened design over each pattern of a batch, with a row a pattern. A point of a
# margin, where the design may have no value, takes its mean.
whitened_sums <- function(whitener, weighting, batch) {
  batch_sums(batch, design_less_centre(whitener, weighting, batch)) %*% whitener$inverse
}

# The design less the whitener's centre, with a row for each of the `points`. It is 0 at a point
# where it is not finite.
design_less_centre <- function(whitener, weighting, points) {
  design <- trend_parts(weighting$mechanism$trend, points, weighting$space)$design
  design <- design - rep(whitener$centre, each = nrow(design))
  if (!is.finite(sum(design))) design[!is.finite(rowSums(design)), ] <- 0
  design
}

# The slopes that stand for the theta of a weighting.
whitened_slopes <- function(whitener, weighting) {
  power <- trend_power(weighting$mechanism, weighting$space)
  backsolve(whitener$inverse, power * weighting$mechanism$theta)
}

# A list with the `weighting` at each column of `slopes`, normalised on the `blocks` of its space.
weightings_at <- function(whitener, blocks, weighting, slopes) {
  slopes <- matrix(slopes, nrow(whitener$inverse))
  coefficients <- whitener$inverse %*% slopes
  centres <- colSums(coefficients * whitener$centre)
  log_normalisers <- do.call(rbind, lapply(blocks, function(block) {
    block$log_offset + centres + engine(
      "log_means", columns = nrow(slopes), design = block$design, weights = block$weights,
      slopes = slopes
    )
  }))
  mechanism <- weighting$mechanism
  thetas <- coefficients / trend_power(mechanism, weighting$space)
  lapply(seq_len(ncol(slopes)), function(k) {
    mechanism$theta <- `names<-`(thetas[, k], mechanism$trend$columns)
    new_weighting(mechanism, weighting$space, weighting$boundary, log_normalisers[, k])
  })
}

# The `weightings`, one for each space of the `design`, at one vector of `slopes`.
with_slopes <- function(design, weightings, slopes) {
  Map(function(blocks, weighting) {
    weightings_at(design$whitener, blocks, weighting, slopes)[[1]]
  }, design$blocks, weightings)
}

# For each node of a block, the chance that a point lies there under these `slopes`.
node_shares <- function(block, slopes) {
  logs <- drop(unthreaded(slopes %*% block$design))
  proportions(block$weights * exp(logs - max(logs)))
}

# The mean of the whitened design at a point of one block, under these `slopes`.
block_mean <- function(block, slopes) drop(unthreaded(block$design %*% node_shares(block, slopes)))

# The Poisson information about the `slopes`, from these `counts` of points in the `blocks`.
slope_information <- function(blocks, counts, slopes) {
  Reduce(`+`, Map(function(block, n) {
    moments <- engine("triangle", design = t(block$design), weights = node_shares(block, slopes))
    n * crossprod(matrix(moments$root, length(slopes)))
  }, blocks, counts))
}

# The number of points in each block of a weighting's design, with a row for each pattern.
block_counts <- function(weighting, batch) {
  if (is_typed(weighting$mechanism$trend)) kind_counts(batch) else cbind(batch$counts)
}
