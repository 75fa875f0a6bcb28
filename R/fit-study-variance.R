# The variance of a study's coefficients. See "Studies" in docs/methods-studies.md.

# With fewer subjects than this, their spread says too little, and the model gives the variance.
least_subjects <- 6

# For each pattern of a `maximum`, what it says of the whitened coefficients once its own parameters
# have followed them:
#   follows       the derivatives of its parameters in the coefficients
#   own_inverse   the inverse information of its own parameters, with zeros for the others
#   score, information, variance   the last from the `variances` of the patterns' gradients
linked_parts <- function(maximum, variances = NULL) {
  lapply(seq_along(maximum$states), function(k) {
    state <- maximum$states[[k]]
    own <- own_directions(maximum$link, k)
    information <- state$information
    own_inverse <- 0 * information
    if (ncol(own) > 0) {
      along <- crossprod(own, information %*% own)
      own_inverse <- tcrossprod(own %*% informed_space(along, rep(TRUE, ncol(own)))$informed)
    }
    map <- maximum$link$maps[[k]]
    follows <- map - own_inverse %*% information %*% map
    list(
      follows = follows, own_inverse = own_inverse, score = crossprod(follows, state$gradient),
      information = crossprod(follows, information %*% follows),
      variance = if (!is.null(variances)) crossprod(follows, variances[[k]] %*% follows)
    )
  })
}

# One step of a study's fit, as its variance needs it:
#   values, terms   the coefficients that it reports, and the label of the term of each
#   jacobian        their derivatives in the whitened coefficients
#   parts, space    from `linked_parts()`, and the `informed_space()` of their total information
#   variances       the variance of each pattern's gradient under the model, or NULL if unknown
#   penalty         that of the link, which is part of that information, and its `dispersion`
#   own_rows        for each pattern, the row of the coefficient of each of its parameters, or NA
new_study_step <- function(maximum, variances) {
  parts <- linked_parts(maximum[["uncapped"]] %||% maximum, variances)
  link <- maximum$link
  penalty <- link[["penalty"]] %||% diag(0, ncol(link$inverse))
  information <- Reduce(`+`, lapply(parts, `[[`, "information")) + penalty
  list(
    values = stats::setNames(c(link$inverse %*% maximum$coefficients), rownames(link$inverse)),
    terms = link$terms, jacobian = link$inverse, parts = parts, variances = variances,
    information = information, space = informed_space(information, rep(TRUE, nrow(information))),
    penalty = penalty, dispersion = link[["dispersion"]] %||% 1, own_rows = NULL
  )
}

# Whether the `subjects` can give the variance of a fit with these `links`. There must be enough of
# them, and every coefficient must still have a meaning when any one is left out.
has_enough_subjects <- function(subjects, links) {
  is_spread <- function(link) {
    design <- do.call(rbind, link$maps)
    basis <- qr.Q(qr(design))
    owners <- rep(subjects, each = nrow(link$maps[[1]]))
    leverage <- function(rows) max(svd(basis[rows, , drop = FALSE], 0, 0)$d)
    ncol(design) == 0 || all(vapply(split(seq_along(owners), owners), leverage, 0) < 1 - 1e-6)
  }
  nlevels(subjects) >= least_subjects && all(vapply(links, is_spread, NA))
}

# What leaving out each of the `subjects` does to the coefficients of a `step`, by one Newton step:
#   shifts   a column for each subject
#   shares   each subject's share of the information about each coefficient
#   is_lone  for each coefficient, whether it has no estimate without some subject
subject_shifts <- function(step, subjects) {
  basis <- step$space$informed
  outer_factor <- step$jacobian %*% basis
  found <- lapply(split(step$parts, subjects), function(parts) {
    total <- function(field) Reduce(`+`, lapply(parts, `[[`, field))
    own <- crossprod(basis, total("information") %*% basis)
    rest <- informed_space(diag(ncol(basis)) - own, rep(TRUE, ncol(basis)))
    shift <- tcrossprod(rest$informed) %*% crossprod(basis, total("score"))
    cbind(
      outer_factor %*% shift, rowSums(outer_factor %*% own * outer_factor),
      is_uninformed(outer_factor, rest)
    )
  })
  column <- function(k) {
    matrix(vapply(found, function(own) own[, k], numeric(nrow(outer_factor))), ncol = length(found))
  }
  list(
    shifts = column(1), shares = proportions(pmax(column(2), 0), 1),
    is_lone = rowSums(column(3)) > 0
  )
}

# The jackknife `variance` of the coefficients of all the `steps`, and the degrees of freedom `df`
# of each. Those are one less than the effective number of subjects behind it.
subject_variance <- function(steps, subjects) {
  found <- lapply(steps, subject_shifts, subjects)
  stacked <- function(field) do.call(rbind, lapply(found, function(own) as.matrix(own[[field]])))
  shifts <- stacked("shifts")
  variance <- tcrossprod(shifts - rowMeans(shifts)) * (1 - 1 / nlevels(subjects))
  is_lone <- c(stacked("is_lone"))
  variance[is_lone, ] <- variance[, is_lone] <- NA
  df <- pmax(1 / rowSums(stacked("shares")^2) - 1, 1)
  own <- Reduce(block_diagonal, lapply(steps, own_variance))
  # A pattern's own intercept has mostly the error that the model gives it.
  df <- ifelse(diag(own) > 0, df * (1 + diag(own) / diag(variance))^2, df)
  prior <- Reduce(block_diagonal, lapply(steps, smoothing_variance))
  list(variance = variance + own + prior, df = replace(df, is.na(df), Inf))
}

# The part of the variance of the coefficients of a `step` that stands for the bias of a smoothing.
smoothing_variance <- function(step) {
  outer_factor <- step$jacobian %*% tcrossprod(step$space$informed)
  step$dispersion * outer_factor %*% step$penalty %*% t(outer_factor)
}

# The variance that the coefficients of a `step` would have if only the own parameters were
# estimated.
own_variance <- function(step) {
  variance <- diag(0, length(step$values))
  for (k in seq_along(step$own_rows)) {
    is_own <- !is.na(step$own_rows[[k]])
    rows <- step$own_rows[[k]][is_own]
    inverse <- step$parts[[k]]$own_inverse[which(is_own), , drop = FALSE]
    variance[rows, rows] <- inverse %*% step$variances[[k]] %*% t(inverse)
  }
  variance
}

# The variance of the coefficients of a `step`, if the model is true of every pattern.
model_variance <- function(step) {
  if (is.null(step$variances)) {
    return(matrix(NA_real_, length(step$values), length(step$values)))
  }
  outer_factor <- step$jacobian %*% tcrossprod(step$space$informed)
  with_own <- matrix(0, ncol(outer_factor), length(step$values))
  for (k in seq_along(step$own_rows)) {
    is_own <- !is.na(step$own_rows[[k]])
    part <- step$parts[[k]]
    with_own[, step$own_rows[[k]][is_own]] <-
      crossprod(
        part$follows, step$variances[[k]] %*% part$own_inverse[, which(is_own), drop = FALSE]
      )
  }
  crossed <- outer_factor %*% with_own
  of_score <- Reduce(`+`, lapply(step$parts, `[[`, "variance"))
  outer_factor %*% of_score %*% t(outer_factor) + crossed + t(crossed) + own_variance(step) +
    smoothing_variance(step)
}

# A list with the variance of each pattern's gradient at the maximum of an `estimate`, under its
# model.
gradient_variances <- function(problem, estimate) UseMethod("gradient_variances")

#' @export
gradient_variances.ipp_study_problem <- function(problem, estimate) {
  states <- estimate$reported$maximum$states
  informations <- lapply(states, `[[`, "information")
  if (problem$specification$method == "likelihood" || !has_terms(problem$candidates[[1]])) {
    return(informations)
  }
  singles <- single_problems(problem)
  inputs <- Map(study_innovation_input, singles, estimate$reported$pattern_models, states)
  has_points <- vapply(singles, used_count, 0) > 0
  sums <- engine_each("innovations", inputs[has_points], "Finding the variance")
  size <- nrow(informations[[1]])
  sensitivities <- replace(informations, has_points, lapply(sums, function(own) {
    matrix(own[seq_len(size^2)], size)
  }))
  variances <- replace(informations, has_points, Map(function(sensitivity, own) {
    excess <- matrix(own[size^2 + seq_len(size^2)], size)
    with_excess(sensitivity, pair_excess(sensitivity, excess, problem$candidates[[1]]))
  }, sensitivities[has_points], sums))
  structure(variances, sensitivities = sensitivities)
}

#' @export
gradient_variances.ipp_labelled_study_problem <- function(problem, estimate) {
  Map(function(single, trend, state) {
    input <- labelled_single_input(single, trend)
    products <- score_sums(input, single$candidates[[1]], state$parameters)$products
    with_excess(state$information, matrix(products, length(state$parameters)))
  }, single_problems(problem), problem$type_trends, estimate$reported$maximum$states)
}

# The `maximum` with the information that goes with these `variances` of its gradients. A
# pseudolikelihood's comes from the points, as they do, so that the noise of the two cancels.
with_sensitivities <- function(maximum, variances) {
  sensitivities <- attr(variances, "sensitivities")
  for (k in seq_along(sensitivities)) {
    maximum$states[[k]]$information <- sensitivities[[k]]
    if (!is.null(maximum[["uncapped"]])) {
      maximum$uncapped$states[[k]]$information <- sensitivities[[k]]
    }
  }
  maximum
}

# The `excess` of a gradient's variance over its `sensitivity`. As for one pattern, a term of the
# `template` that has few pairs is taken to have isolated ones.
pair_excess <- function(sensitivity, excess, template) {
  layout <- list(intercepts = seq_len(kind_count(template)))
  psi <- layout$interaction <- kind_count(template) + seq_len(template_rules(template)$terms)
  totals <- term_sums(sensitivity, layout)
  rare <- psi[totals >= 0 & totals^2 / 2 < least_pairs * diag(sensitivity)[psi]]
  excess[rare, ] <- excess[, rare] <- 0
  excess[rare, psi] <- sensitivity[rare, psi]
  excess[psi, rare] <- sensitivity[psi, rare]
  excess
}

# The variance of a gradient with this `information`, which pairs of points raise by an `excess`.
# That is noisy in a small pattern, so no variance is let fall below 0.
with_excess <- function(information, excess) {
  basis <- informed_space(information, rep(TRUE, nrow(information)))$informed
  if (ncol(basis) == 0) {
    return(information)
  }
  inner <- eigen(crossprod(basis, (excess + t(excess)) %*% basis) / 2, symmetric = TRUE)
  tcrossprod(
    information %*% basis %*% sweep(inner$vectors, 2, sqrt(pmax(1 + inner$values, 0)), "*")
  )
}

# The engine's input for the innovations of a `single` problem, under its `model` and its `state`.
study_innovation_input <- function(single, model, state) {
  X <- single$patterns[[1]]
  template <- model$template
  stage <- single$regions[[1]]$stage
  whitener <- if (single$theta == "slopes") single$trend_fit$design$whitener
  design_of <- function(places) if (!is.null(whitener)) whitened_design(whitener, model, places)
  psi <- template_psi(template)
  has_core <- any(psi == -Inf) && !is_solid(model$space)
  cores <- if (has_core) core_input(model, X, design_of)
  c(stage[c("window", "mechanism")], cores, engine_marks(template), list(
    border = single$border, points = stage$to(X), columns = length(whitener$centre),
    design = design_of(X), intercepts = kind_count(template),
    template = engine_template(template), psi = psi, reach = template_rules(template)$reach %||% 0
  ))
}

# For each pattern of a `problem`, the variance of its Poisson score over the information, under an
# `estimate` whose gradients have these `variances`.
poisson_dispersions <- function(problem, estimate,
                                variances = gradient_variances(problem, estimate)) {
  if (inherits(problem$specification$template, "ipp_cox")) {
    return(cox_dispersions(estimate$reported$pattern_models))
  }
  count_dispersions(
    with_sensitivities(estimate$reported$maximum, variances)$states, variances,
    kind_count(problem$candidates[[1]]), vapply(single_problems(problem), used_count, 0)
  )
}

# For each pattern, the variance of its count over its mean, from the `information` in its `states`
# and the `variances` of their gradients. The first so many `types` of their parameters are
# intercepts.
count_dispersions <- function(states, variances, types, counts) {
  unlist(Map(function(state, variance, count) {
    basis <- informed_space(variance, rep(TRUE, nrow(variance)))$informed
    with_count <- colSums(state$information[seq_len(types), , drop = FALSE])
    if (count > 0) sum((with_count %*% basis)^2) / count else 1
  }, states, variances, counts))
}

# For each of some Cox `models`, the variance of its count over its mean. It leaves out the edge,
# and so is somewhat too large.
cox_dispersions <- function(models) {
  vapply(models, function(model) {
    rules <- template_rules(model$template)
    excess <- sum(ring_integrals(rules$excess, ring_edges(rules$reach)))
    1 + min(excess, space_measure(model$space)) * model$template$parameters$beta * kept_share(model)
  }, 0)
}
