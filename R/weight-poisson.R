# The Poisson part: the likelihood of the trend when the interaction is ignored.

# The trend that a pattern `X` gives before any template is fitted: its `weighting`, and whether
# that `converged`. Where theta was estimated, the `basis` on the `partition` can estimate it again.
new_trend_fit <- function(X, weighting, converged = TRUE, basis = NULL, partition = NULL) {
  structure(mget(names(formals())), class = "ipp_trend_fit")
}

# An `earlier` fit lends its basis.
fit_trend <- function(X, mechanism, boundary = "free", earlier = NULL) {
  space <- space_of(X)
  batch <- as_batch(X)
  mechanism$trend <- estimate_trend(mechanism$trend, batch, space)
  if (!has_free_theta(mechanism)) {
    weighting <- new_weighting(
      mechanism, space, boundary, estimate_normaliser(mechanism, batch, space)
    )
    # This finds a point at which the trend is faulty.
    total_log_weight(weighting, X)
    return(new_trend_fit(X, weighting))
  }
  parts <- checked_parts(mechanism, X, space, data = TRUE)
  sums <- batch_sums(batch, parts$design)
  estimate_on <- function(basis) {
    estimate <- poisson_estimates(basis, batch, sums)
    list(
      basis = basis, watched = estimate$whitened, converged = c(estimate$converged),
      weighting = poisson_weightings(estimate, mechanism, space, boundary)[[1]]
    )
  }
  result <- if (is.null(earlier$basis)) {
    integrate_weight(space, mechanism$trend, 1e-4, function(nodes, last) {
      estimate_on(poisson_basis(mechanism, nodes, space, last$basis$whitener))
    })
  } else {
    c(estimate_on(earlier$basis), earlier["partition"])
  }
  basis <- (result$coarser %||% result)$basis
  # Refits of simulations begin here.
  if (result$converged) basis$start <- result$watched
  new_trend_fit(X, result$weighting, result$converged, basis, result$partition)
}

# A kernel or Voronoi estimate integrates to the number of points.
estimate_normaliser <- function(mechanism, points, space) {
  trend <- mechanism$trend
  counts <- if (is_typed(trend)) tabulate(points$type, length(trend$types)) else points$counts
  if (is_nonparametric(trend)) log(pmax(counts, 1) / space_measure(space))
}

# The design and offset, where both are usable.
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

# The affine map that makes a design's columns uncorrelated, with mean 0 and variance 1 over the
# window. It lets large coordinates fit as well as small ones.
new_whitener <- function(design, weights, columns) {
  moments <- engine("triangle", design = design, weights = weights)
  root <- matrix(moments$root, ncol(design))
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

# One column a place, as the engine reads it.
whiten <- function(whitener, design) {
  values <- engine("whiten", centre = whitener$centre, inverse = whitener$inverse, design = design)
  `dim<-`(values, dim(design)[2:1])
}

# The slope and the intercept, for the original design, of whitened coefficients. A column a fit.
unwhiten <- function(whitener, coefficients) {
  slope <- whitener$inverse %*% coefficients[-1, , drop = FALSE]
  list(slope = slope, intercept = coefficients[1, ] - colSums(slope * whitener$centre))
}

# A trend with `types` has all the nodes for each in turn, and a `level` for each.
poisson_basis <- function(mechanism, nodes, space, whitener = NULL) {
  types <- if (is_typed(mechanism$trend)) mechanism$trend$types
  if (!is.null(types)) nodes <- for_each_type(nodes, types)
  parts <- checked_parts(mechanism, nodes, space)
  offset <- trend_power(mechanism, space) * parts$offset
  whitener <- whitener %||%
    new_whitener(parts$design, nodes$weight * (offset > -Inf), mechanism$trend$columns)
  count <- max(length(types), 1)
  basis <- list(
    whitener = whitener, design = whiten(whitener, parts$design),
    weights = nodes$weight * (count / sum(nodes$weight))
  )
  basis$types <- types
  if (min(offset) == 0 && max(offset) == 0) {
    return(c(basis, list(level = numeric(count))))
  }
  basis$level <- unlist(by_basis_type(basis, function(rows) {
    log_weighted_mean(rows(offset), rows(nodes$weight))
  }))
  levels <- rep(basis$level, each = length(offset) / count)
  replace(basis, "weights", list(basis$weights * exp(offset - levels)))
}

# Fits to the patterns of a `batch`, whose designs have the column sums in the rows of `sums`.
poisson_estimates <- function(basis, batch, sums) {
  counts <- batch$counts
  if (!is.null(basis[["types"]])) {
    each <- Map(typed_estimate, list(basis), split_batch(batch), asplit(sums, 1))
    return(lapply(do.call(Map, c(list(list), each)), function(parts) do.call(cbind, parts)))
  }
  # The likelihood given the count has the same maximum. An empty pattern gives no trend.
  means <- whiten(basis$whitener, sums / pmax(counts, 1))
  if (any(counts == 0)) means[, counts == 0] <- unthreaded(basis$design %*% basis$weights)
  fits <- engine(
    "poisson_fit", columns = nrow(means), design = basis$design, weights = basis$weights,
    sums = rbind(1, means), start = basis[["start"]]
  )
  fits <- matrix(fits, ncol = length(counts))
  raw <- unwhiten(basis$whitener, fits[-nrow(fits), , drop = FALSE])
  list(
    slope = raw$slope, log_normaliser = basis$level - raw$intercept,
    whitened = fits[-nrow(fits), ], converged = fits[nrow(fits), ] == 1
  )
}

# One for each column of the `estimates`.
poisson_weightings <- function(estimates, mechanism, space, boundary) {
  thetas <- estimates$slope / trend_power(mechanism, space)
  normalisers <- matrix(estimates$log_normaliser, ncol = ncol(thetas))
  names <- mechanism$trend$columns
  lapply(seq_len(ncol(thetas)), function(k) {
    mechanism$theta <- `names<-`(thetas[, k], names)
    new_weighting(mechanism, space, boundary, normalisers[, k])
  })
}

whitened_parts <- function(trend_fit, points) {
  parts <- trend_parts(trend_fit$weighting$mechanism$trend, points, trend_fit$weighting$space)
  list(design = whiten(trend_fit$basis$whitener, parts$design), offset = parts$offset)
}

# At places with no type, that of a trend with types has all of them for each type in turn.
whitened_design <- function(trend_fit, points) {
  types <- trend_fit$basis[["types"]]
  if (!is.null(types) && is.null(type_fields(points))) points <- for_each_type(points, types)
  parts <- checked_parts(trend_fit$weighting$mechanism, points, trend_fit$weighting$space)
  whiten(trend_fit$basis$whitener, parts$design)
}

# A row a pattern. A point of a margin, where the design may have no value, takes its mean.
whitened_sums <- function(trend_fit, batch) {
  weighting <- trend_fit$weighting
  design <- trend_parts(weighting$mechanism$trend, batch, weighting$space)$design
  whitener <- trend_fit$basis$whitener
  sums <- batch_sums(batch, design)
  if (!all(is.finite(sums))) {
    unknown <- which(!is.finite(rowSums(design)))
    design[unknown, ] <- rep(whitener$centre, each = length(unknown))
    sums <- batch_sums(batch, design)
  }
  (sums - outer(batch$counts, whitener$centre)) %*% whitener$inverse
}

whitened_slopes <- function(trend_fit, weighting = trend_fit$weighting) {
  power <- trend_power(weighting$mechanism, weighting$space)
  backsolve(trend_fit$basis$whitener$inverse, power * weighting$mechanism$theta)
}

weighting_from_slopes <- function(trend_fit, slopes) weightings_from_slopes(trend_fit, slopes)[[1]]

# The same for each column of `slopes`.
weightings_from_slopes <- function(trend_fit, slopes,
                                   log_means = basis_log_means(trend_fit$basis, slopes)) {
  raw <- unwhiten(trend_fit$basis$whitener, rbind(0, matrix(slopes, ncol = ncol(log_means))))
  raw$log_normaliser <- trend_fit$basis$level - rep(raw$intercept, each = nrow(log_means)) +
    log_means
  old <- trend_fit$weighting
  poisson_weightings(raw, old$mechanism, old$space, old$boundary)
}

# Columns along which the Poisson errors of the whitened slopes are uncorrelated, and are 1.
error_axes <- function(trend_fit) {
  basis <- trend_fit$basis
  slopes <- whitened_slopes(trend_fit)
  shares <- basis_shares(basis, slopes)
  counts <- if (is.null(basis[["types"]])) {
    point_count(trend_fit$X)
  } else {
    tabulate(type_fields(trend_fit$X)$type)
  }
  parts <- by_basis_type(basis, function(rows) {
    root <- engine("triangle", design = t(rows(basis$design)), weights = rows(shares))$root
    crossprod(matrix(root, length(slopes)))
  })
  information <- Reduce(`+`, Map(`*`, parts, counts))
  spectrum <- eigen(information, symmetric = TRUE)
  spectrum$vectors %*% (t(spectrum$vectors) / sqrt(pmax(spectrum$values, 1e-6)))
}

# A function that gives the weighting at a `shift` along those.
weighting_shifter <- function(trend_fit) {
  slopes <- whitened_slopes(trend_fit)
  axes <- error_axes(trend_fit)
  function(shift) weighting_from_slopes(trend_fit, slopes + drop(axes %*% shift))
}

# The log of the mean over the space of the trend, with a column for each of the whitened `slopes`
# and a row for each type.
basis_log_means <- function(basis, slopes) {
  do.call(rbind, by_basis_type(basis, function(rows) {
    engine(
      "log_means", columns = nrow(basis$design), design = rows(basis$design),
      weights = rows(basis$weights), slopes = slopes
    )
  }))
}

# Its gradient, with a column for each type.
basis_means <- function(basis, slopes) {
  shares <- basis_shares(basis, slopes)
  if (is.null(basis[["types"]])) {
    return(drop(unthreaded(basis$design %*% shares)))
  }
  do.call(cbind, by_basis_type(basis, function(rows) {
    unthreaded(rows(basis$design) %*% rows(shares))
  }))
}

basis_shares <- function(basis, slopes) {
  logs <- drop(unthreaded(slopes %*% basis$design))
  unlist(by_basis_type(basis, function(rows) {
    proportions(rows(basis$weights) * exp(rows(logs) - max(rows(logs))))
  }))
}

# A function that gives the weightings of a batch, with the trend estimated from each pattern as
# it was from `X`. A weighting that is the same for all is given once. That of `X` may be `known`.
trend_estimator <- function(X, mechanism, boundary = "free", known = NULL) {
  space <- space_of(X)
  if (is_nonparametric(mechanism$trend)) {
    estimate <- function(points) {
      mechanism$trend <- estimate_trend(mechanism$trend, points, space)
      normaliser <- if (points$counts == 0) 0 else estimate_normaliser(mechanism, points, space)
      new_weighting(mechanism, space, boundary, normaliser)
    }
    return(function(batch) lapply(split_batch(batch), estimate))
  }
  trend_fit <- if (is.null(known)) fit_trend(X, mechanism, boundary)
  function(batch) {
    if (!has_free_theta(mechanism) || identical(batch, as_batch(X))) {
      return(list(known %||% trend_fit$weighting))
    }
    trend_fit <<- trend_fit %||% fit_trend(X, mechanism, boundary)
    sums <- batch_sums(batch, checked_parts(mechanism, batch, space)$design)
    estimates <- poisson_estimates(trend_fit$basis, batch, sums)
    # A simulation with too few points for a finite estimate keeps the trend of the data.
    weightings <- poisson_weightings(estimates, mechanism, space, boundary)
    replace(weightings, !c(estimates$converged), list(trend_fit$weighting))
  }
}
