# The likelihood near the parameters at which a sample was drawn, by importance sampling.

# No step may leave less than this share of the sample's effective size.
least_efficiency <- 0.2

# Nor may it move a parameter by more, which matters where the sample shows no variation.
longest_step <- 2

# Maximises from `start`, where `sample` was drawn, for the statistics `observed`. `reached` says
# whether the maximum lay within the region that the sample can be trusted in.
importance_step <- function(family, sample, start, observed, capped = family$capped) {
  centred <- sweep(sample, 2, observed)
  finite <- is.finite(start)
  state_at <- function(b) {
    logs <- drop(centred[, finite, drop = FALSE] %*% (b - start)[finite])
    weights <- exp(logs - max(logs))
    list(
      b = b, weights = weights / sum(weights), gain = -max(logs) - log(mean(weights)),
      efficiency = mean(weights)^2 / mean(weights^2)
    )
  }
  ceiling <- psi_ceiling(capped, family$terms, start)
  state <- state_at(start)
  for (iteration in 1:50) {
    newton <- newton_direction(family, centred, state, family$free & finite, ceiling)
    reached <- newton$decrement < 1e-9
    if (iteration == 1) first_decrement <- newton$decrement
    if (reached) break
    trials <- lapply(min(1, longest_step / max(abs(newton$step))) / 2^(0:6), function(length) {
      family$complete(pmin(state$b + length * newton$step, ceiling))
    })
    near <- Filter(function(b) all(abs(b - start)[finite] <= longest_step), trials)
    better <- Find(function(b) is_trusted(state_at(b), state), near)
    if (is.null(better)) break
    state <- state_at(better)
  }
  c(
    state,
    list(
      reached = reached, centred = centred, variance = newton$variance, informed = newton$informed,
      first_decrement = first_decrement
    )
  )
}

# A forbidden first band is a hard core, which makes any attraction beyond it integrable.
psi_ceiling <- function(capped, terms, b) {
  replace(rep(Inf, length(b)), if (capped && is.finite(b[terms[1]])) terms, 0)
}

# The column sums of each chain's part of a sample.
chain_sums <- function(values, chains) {
  rowsum(values, rep(seq_len(chains), each = nrow(values) / chains))
}

# Monte Carlo errors, from how far each chain moves each estimate.
chain_errors <- function(moves) unname(sqrt(colSums(moves^2) * nrow(moves) / (nrow(moves) - 1)))

is_trusted <- function(state, last) state$gain > last$gain && state$efficiency > least_efficiency

newton_direction <- function(family, centred, state, free, ceiling) {
  score <- -colSums(state$weights * centred)
  information <- crossprod(sqrt(state$weights) * centred) - tcrossprod(score)
  # The columns are the directions in which `b` may move.
  moves <- diag(length(score))
  if (family$tied) moves[1, family$slopes] <- -family$mean_design(state$b)
  moves <- moves[, free & !(state$b >= ceiling & score > 0), drop = FALSE]
  variance <- 0 * information
  informed <- TRUE
  if (ncol(moves) > 0) {
    # The ridge keeps a step finite where the sample shows no variation.
    curvature <- crossprod(moves, information %*% moves) + diag(0.01 / nrow(centred), ncol(moves))
    variance <- moves %*% solve(curvature, t(moves), tol = 0)
    # As an estimate runs off to infinity, the statistics stop varying in some direction.
    informed <- min(eigen(curvature, symmetric = TRUE, only.values = TRUE)$values) > 1e-3
  }
  step <- drop(variance %*% score)
  list(step = step, decrement = sum(step * score), variance = variance, informed = informed)
}
