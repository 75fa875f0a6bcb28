# How the parameters of each pattern follow from the coefficients of its study. A pattern's are in
# the engine's order: its natural intercepts, psi with any hard core, and the slopes of its design.

# A link has
#   maps       for each pattern, the derivatives of its parameters in the whitened coefficients
#   offsets    for each pattern, its parameters where those are 0
#   own        for each pattern, the positions of the intercepts that are its own, and so not linked
#   groups     with sizes, the type of each intercept. The own ones of a type move together
#   inverse    the derivatives of the coefficients in the whitened ones, with a named row for each
#   terms      the label of the term that each coefficient belongs to, or "" for an intercept
#   penalty    with splines, the penalty on the whitened coefficients, and its `dispersion`
#   strengths  the positions of the coefficients of psi, with a column for each of `strength`
# It is made from the `first_order` part, which is for the intercepts and the slopes, and from the
# `strength` design, which is for those of `psi` that are NA. `labels` name them.
new_link <- function(first_order, psi = numeric(), strength = NULL, labels = NULL) {
  types <- length(first_order$offsets[[1]])
  free <- is.na(psi)
  if (!any(free)) strength <- matrix(0, length(first_order$maps), 0)
  strength_inverse <- whitening(strength, "strength")
  whitened <- strength %*% strength_inverse
  first_inverse <- whitening(do.call(rbind, first_order$maps), "trend")
  maps <- lapply(seq_along(first_order$maps), function(k) {
    of_trend <- first_order$maps[[k]] %*% first_inverse
    of_psi <- kronecker(whitened[k, , drop = FALSE], diag(length(psi))[, free, drop = FALSE])
    map <- block_diagonal(of_trend, of_psi)
    map[append(seq_len(nrow(of_trend)), nrow(of_trend) + seq_along(psi), types), , drop = FALSE]
  })
  inverse <- block_diagonal(first_inverse, kronecker(strength_inverse, diag(sum(free))))
  suffixes <- ifelse(seq_len(ncol(strength)) == 1, "", paste0(":", colnames(strength)))
  rownames(inverse) <- c(colnames(first_order$maps[[1]]), outer(labels[free], suffixes, paste0))
  strength_terms <- ifelse(
    seq_len(ncol(strength)) == 1, "interaction", paste0("interaction:", attr(strength, "terms"))
  )
  list(
    maps = maps, own = first_order$own, groups = first_order[["groups"]], inverse = inverse,
    offsets = lapply(first_order$offsets, function(offset) {
      c(offset, replace(psi, free, 0), numeric(nrow(maps[[1]]) - types - length(psi)))
    }),
    terms = c(first_order$terms, rep(strength_terms, each = sum(free))),
    strengths = matrix(
      ncol(first_inverse) + seq_len(sum(free) * ncol(strength)), ncol = max(ncol(strength), 1)
    )
  )
}

# The directions in which the parameters of the `k`th pattern of a `link` are its own, a column
# each.
own_directions <- function(link, k) {
  own <- link$own[[k]]
  groups <- if (is.null(link[["groups"]])) own else link$groups[own]
  directions <- matrix(0, length(link$offsets[[k]]), length(unique(groups)))
  replace(directions, cbind(own, match(groups, unique(groups))), 1)
}

block_diagonal <- function(a, b) {
  rbind(cbind(a, matrix(0, nrow(a), ncol(b))), cbind(matrix(0, nrow(b), ncol(a)), b))
}

# The matrix that gives a `design` orthogonal columns whose largest values are 1 or -1. A column of
# ones that comes first stays as it is.
whitening <- function(design, name) {
  if (ncol(design) == 0) {
    return(diag(0))
  }
  check_full_rank(design, name)
  root <- qr.R(qr(design))
  inverse <- backsolve(root * sign(diag(root)), diag(ncol(design)))
  sweep(inverse, 2, apply(abs(design %*% inverse), 2, max), "/")
}

# The first-order part of a link, for the patterns that are `kept` among those of a study:
#   maps, offsets, own   for each of them, as in `new_link()`, but with no psi and no whitening
#   terms                the term of each coefficient
# `levels` and `slopes` are from `level_design()` and `slope_design()`. `offsets` and `counts` have
# a row a kept pattern and a column a type. The `whitener` is that of the within columns.
first_order_link <- function(levels, slopes, kept, offsets, counts, whitener = NULL) {
  types <- ncol(counts)
  columns <- length(whitener$centre)
  is_own <- ncol(levels) == 0
  maps <- lapply(kept, function(k) {
    within <- slopes[(k - 1) * columns + seq_len(columns), , drop = FALSE]
    map <- block_diagonal(levels[(k - 1) * types + seq_len(types), , drop = FALSE], within)
    if (columns > 0) {
      shifted <- ncol(levels) + seq_len(ncol(slopes))
      map[seq_len(types), shifted] <- rep((!is_own) * whitener$centre %*% within, each = types)
      map[-seq_len(types), shifted] <- backsolve(whitener$inverse, within)
    }
    `colnames<-`(map, c(colnames(levels), colnames(slopes)))
  })
  list(
    maps = maps, offsets = asplit(unname(offsets), 1),
    own = lapply(seq_along(kept), function(k) which(is_own & counts[k, ] > 0)),
    terms = c(attr(levels, "terms"), attr(slopes, "terms"))
  )
}

# A type with no point where it has its own intercept is given this many in the model. None would be
# its estimate, but a chain needs a positive beta.
vanishing_count <- 1e-10

# The maximum of the sum of the `objectives`, which are of a `kind` that the engine knows. It starts
# near some `guesses` at each pattern's parameters, and no strength passes its `ceilings`. It has
#   link, coefficients    the whitened ones, and whether the search `converged`
#   states                for each pattern, its `parameters`, and there its objective's `value`,
#                         `gradient` and `information`
#   objective             the sum of the values
maximise_linked <- function(kind, objectives, link, guesses, ceilings = Inf) {
  size <- ncol(link$inverse)
  gaps <- unlist(Map(`-`, guesses, link$offsets))
  start <- if (size > 0) qr.coef(qr(do.call(rbind, link$maps)), replace(gaps, !is.finite(gaps), 0))
  links <- lapply(seq_along(guesses), function(k) {
    own <- own_directions(link, k)
    gap <- guesses[[k]] - link$offsets[[k]] - link$maps[[k]] %*% as.double(start)
    moves <- crossprod(own, replace(gap, !is.finite(gap), 0)) / colSums(own)
    list(map = link$maps[[k]], offset = link$offsets[[k]] + c(own %*% moves), own = own)
  })
  types <- length(link$offsets[[1]])
  found <- engine(
    "linked_fit", kind = kind$name, intercepts = kind$intercepts, columns = kind$columns,
    objectives = objectives, links = links, start = start, penalty = link[["penalty"]],
    ceiling = replace(rep(Inf, size), link$strengths[, 1], ceilings), label = "Fitting"
  )
  states <- lapply(unname(found$states), function(state) {
    replace(state, "information", list(matrix(state$information, types)))
  })
  list(
    link = link, coefficients = found$coefficients, converged = found$converged == 1,
    states = states, objective = sum(vapply(states, `[[`, 0, "value"))
  )
}

# The result of `maximise_linked()`, with the strengths that are `capped` held to at most 1. If any
# would pass that, the maximum with no ceiling is in `uncapped`. Only strengths that all patterns
# share have a ceiling.
maximise_capped <- function(kind, objectives, link, guesses, capped) {
  free <- maximise_linked(kind, objectives, link, guesses)
  ceilings <- ifelse(capped & ncol(link$strengths) == 1, 0, Inf)
  if (all(free$coefficients[link$strengths[, 1]] <= ceilings)) {
    return(free)
  }
  c(maximise_linked(kind, objectives, link, guesses, ceilings), list(uncapped = free))
}

state_parameters <- function(maximum) lapply(maximum$states, `[[`, "parameters")
