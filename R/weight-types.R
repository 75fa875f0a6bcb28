# Weightings whose trend differs between types. Their `log_normaliser` has a value for each.

# That of each type, or else a list of the one for all.
type_weightings <- function(weighting) {
  trend <- weighting$mechanism$trend
  if (!is_typed(trend)) {
    return(list(weighting))
  }
  lapply(seq_along(trend$types), function(k) {
    weighting$mechanism$trend <- type_trend(trend, k)
    replace(weighting, "log_normaliser", rep_len(weighting$log_normaliser, k)[k])
  })
}

# The `log_normaliser` at each of `points`.
normaliser_at <- function(weighting, points) {
  values <- weighting$log_normaliser
  if (length(values) == 1) values else values[type_fields(points)$type]
}

# `fun` for each type of a Poisson basis, or for all of it. It is given a function that takes those
# nodes' part of a vector, or their columns of a matrix.
by_basis_type <- function(basis, fun) {
  count <- length(basis[["types"]])
  if (count == 0) {
    return(list(fun(identity)))
  }
  size <- length(basis$weights) / count
  lapply(seq_len(count) - 1, function(k) {
    own <- k * size + seq_len(size)
    fun(function(values) if (is.matrix(values)) values[, own, drop = FALSE] else values[own])
  })
}

# The Poisson fit of one pattern, in which each type has an intercept of its own.
typed_estimate <- function(basis, X, sums) {
  count <- length(basis$types)
  shares <- tabulate(X$type, count) / max(point_count(X), 1)
  columns <- nrow(basis$design)
  kinds <- rep(seq_len(count), each = length(basis$weights) / count)
  fit <- engine(
    "poisson_fit", columns = columns + count - 1, weights = basis$weights * shares[kinds],
    design = rbind(basis$design, diag(count)[-1, kinds, drop = FALSE]),
    sums = c(1, whiten(basis$whitener, rbind(sums) / max(point_count(X), 1)), shares[-1])
  )
  slopes <- fit[1 + seq_len(columns)]
  raw <- unwhiten(basis$whitener, rbind(0, matrix(slopes)))
  list(
    slope = raw$slope, whitened = slopes, converged = fit[length(fit)] == 1,
    log_normaliser = basis$level - raw$intercept + basis_log_means(basis, slopes)
  )
}
