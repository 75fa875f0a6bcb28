# What sizes add to a fit. Its problem has an intercept for each class of size. The fit itself has
# one for each type, which is their total, and keeps their shares in the law of the sizes.

# The candidates at each power. Their hard cores depend on it, and a power at which the data cannot
# have the template is left out.
#' @export
template_candidates.ipp_sized <- function(template, problem) {
  sizing <- sizing_of(template)
  # Equal sizes say nothing of the power.
  open <- if (diff(range(sizing$size_law$atoms)) > 0) default_powers else 0
  found <- lapply(sort(unique(sizing[["power"]] %||% open)), function(power) {
    sizing$power <- power
    problem$candidates <- list(with_sizing(unsized(template), sizing))
    tryCatch(
      lapply(template_candidates(unsized(template), problem), with_sizing, sizing),
      inhompp_error = identity
    )
  })
  failed <- vapply(found, inherits, NA, "error")
  if (all(failed)) stop(found[[1]])
  do.call(c, found[!failed])
}

# The `candidate` with any hard core that its `specification` leaves open as it was there, so that
# it is estimated again at another power.
with_open_cores <- function(candidate, specification) {
  cores <- template_rules(candidate)$core
  with_parameters(candidate, specification$template$parameters[cores])
}

# The derivatives of a fit's parameters in so many of its problem's, under the fitted `template`.
pooling_matrix <- function(template, size) {
  types <- kind_types(template)
  shares <- size_law(template)$shares %||% 1
  others <- size - length(types)
  block_diagonal(t(diag(type_count(template))[types, , drop = FALSE] * shares), diag(others))
}

# The `variance` of the first parameters of a problem as that of a fit's, or NULL if it is NULL.
pooled_variance <- function(variance, template) {
  if (is.null(variance) || !is_sized(template)) {
    return(variance)
  }
  pooling <- pooling_matrix(template, nrow(variance))
  pooling %*% variance %*% t(pooling)
}

# The first `parameters` of a problem as those of a fit with this `template`.
pooled_parameters <- function(parameters, template) {
  if (!is_sized(template)) {
    return(parameters)
  }
  types <- kind_types(template)
  c(log(c(rowsum(exp(parameters[seq_along(types)]), types))), parameters[-seq_along(types)])
}

# The matrix that turns the score of a problem's parameters into that of a fit's, once the shares of
# the classes have followed them. `sensitivity` is that of the former.
class_projection <- function(sensitivity, template) {
  if (!is_sized(template)) {
    return(diag(nrow(sensitivity)))
  }
  types <- kind_types(template)
  others <- nrow(sensitivity) - length(types)
  totals <- block_diagonal(t(diag(type_count(template))[types, , drop = FALSE]), diag(others))
  # A class whose points are all in the border has no estimate of its own, and follows the others.
  is_seen <- diag(sensitivity)[seq_along(types)] > 0
  pooling <- pooling_matrix(template, nrow(sensitivity))
  pooling[, which(!is_seen)] <- 0
  pooling <- pooling / pmax(rowSums(pooling), tiny_positive)
  # These moves of the intercepts leave the beta of each type as it is.
  moves <- (diag(nrow(sensitivity)) - crossprod(totals, pooling))[, which(is_seen), drop = FALSE]
  within <- crossprod(moves, sensitivity %*% moves)
  basis <- moves %*% informed_space(within, rep(TRUE, ncol(moves)))$informed
  totals - totals %*% sensitivity %*% tcrossprod(basis)
}

# For each class of a fitted `template`, how often one of its atoms is born, over that for the class
# of its type's median size.
birth_ratios <- function(template) {
  law <- size_law(template)
  ratios <- law$shares / law$portions
  passed <- stats::ave(
    law$portions * (ratios > 0), law$type, FUN = function(own) cumsum(own) / sum(own)
  )
  middles <- which(passed >= 0.5)[match(law$type, law$type[which(passed >= 0.5)])]
  ratios / ratios[middles]
}

# The classes of a `template` that the data leave next to no room for. A pseudolikelihood makes up
# for that by a rate of birth at which no chain would settle.
crowded_out <- function(template, method) {
  if (is_sized(template) && method == "pseudolikelihood") {
    which(birth_ratios(template) > crowding_limits[["frozen"]])
  }
}

# The `template` that was fitted by this `method`, with a usable estimate for every class. One that
# is `crowded_out()`, or whose points are all in the border, is born as often for each of its atoms
# as the nearest other class. An estimate of 0 would make the data impossible.
with_all_classes <- function(template, method) {
  law <- size_law(template)
  lost <- if (!is.null(law)) {
    c(which(birth_ratios(template) < sqrt(vanishing_count)), crowded_out(template, method))
  }
  if (length(lost) == 0) {
    return(template)
  }
  betas <- kind_betas(template)
  for (k in lost) {
    known <- setdiff(which(law$type == law$type[k]), lost)
    nearest <- known[which.min(abs(known - k))]
    betas[k] <- betas[nearest] * law$portions[k] / law$portions[nearest]
  }
  with_betas(template, betas)
}

# A note if some classes of a `template` that was fitted by this `method` are crowded out, and else
# NULL.
crowded_out_caveat <- function(template, method) {
  classes <- crowded_out(template, method)
  if (length(classes) > 0) {
    paste0(
      "The data leave next to no room for another point of size ",
      number_text(size_law_table(template)$from[classes[1]], 3),
      ", so they do not show how often such ",
      "points are born. The interaction allows for them, but `beta` and simulations mostly do not."
    )
  }
}

# The law of a fitted template's sizes as users see it, with a row a class, or NULL if it has none.
size_law_table <- function(template) {
  law <- size_law(template)
  if (is.null(law)) {
    return(NULL)
  }
  ends <- cumsum(law$counts)
  list2DF(Filter(length, list(
    type = template_types(template)[law$type], from = law$atoms[ends - law$counts + 1],
    to = law$atoms[ends], mean = law$typical, observed = law$portions, born = law$shares
  )))
}

#' @export
meaning_text.ipp_sized_fit <- function(fit, variance) {
  c(NextMethod(), growth_text(fit$model$template), size_trend_text(fit$model$template))
}

# A sentence on how the ranges of a fitted `template` depend on the sizes, or NULL if it has none.
growth_text <- function(template) {
  law <- size_law(template)
  extremes <- range(law$atoms)
  factors <- size_growth(template, extremes, extremes)
  if (!has_terms(template)) {
    NULL
  } else if (factors[1] == factors[2]) {
    "The ranges are the same for all sizes."
  } else {
    paste0(
      "Ranges are those of two points of mean size, ", number_text(law$mean, 3), ". They are ",
      number_text(factors[1], 2), " times as long for two of the smallest, and ",
      number_text(factors[2], 2), " times for two of the largest."
    )
  }
}

size_trend_text <- function(template) {
  theta <- size_law(template)[["trend"]]$theta
  if (!is.null(theta)) {
    paste0(
      "The sizes have a trend of their own, which was estimated first and then held: ",
      toString(paste(names(theta), "=", number_text(theta, 3))), "."
    )
  }
}
