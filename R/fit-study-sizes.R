# Sizes in a study. All its patterns have one mean size and the same classes. They share one law
# of sizes, unless the formula lets that vary.

# The term of the coefficients that give that law. They are not reported.
size_term <- "(sizes)"

# The names by which a formula knows the marks of a `study` under a sized `template`. Without sizes
# there are none.
size_variables <- function(template, study) {
  if (is_sized(template)) c("marks", size_fields(study$patterns[[1]])[["mark_names"]])
}

# The design of the terms of a `trend` by which the law of the sizes differs between the patterns of
# a `study`, such as `group:log(marks)`. It has a row for each class of the `template` in each
# pattern that is `kept`, and is NULL if there is no such term.
size_level_design <- function(trend, study, template, kept) {
  if (length(trend$size_levels) == 0) {
    return(NULL)
  }
  # The terms in the marks alone make the others contrasts with the first group.
  labels <- c(unique(names(trend$size_levels)), trend$size_levels)
  design <- table_design(labels, study, trend$home, "trend", marks = mark_table(template))
  is_wanted <- attr(design, "terms") %in% setdiff(attr(design, "terms"), c("", names(labels)))
  rows <- rep(seq_along(study$ids), each = kind_count(template)) %in% kept
  structure(design[rows, is_wanted, drop = FALSE], terms = attr(design, "terms")[is_wanted])
}

# The `first_order` link of the types of a `template`, as that of its classes of size. Each class
# but the first of its type gets a coefficient: its log activity less that of the first. The law
# differs between the patterns by any `size_levels`, as from `size_level_design()`.
with_shared_law <- function(first_order, template, size_levels = NULL) {
  if (!is_sized(template)) {
    return(first_order)
  }
  types <- kind_types(template)
  patterns <- rep(seq_along(first_order$maps), each = length(types))
  added <- diag(length(types))[rep_len(seq_along(types), length(patterns)), , drop = FALSE]
  added <- added[, duplicated(types), drop = FALSE]
  colnames(added) <- sprintf("class%d", which(duplicated(types)))
  terms <- rep(size_term, ncol(added))
  if (!is.null(size_levels)) {
    is_new <- adds_to_intercepts(size_levels, added, first_order, types)
    added <- cbind(size_levels[, is_new, drop = FALSE], added)
    terms <- c(attr(size_levels, "terms")[is_new], terms)
  }
  maps <- Map(function(map, k) {
    slopes <- map[-seq_len(max(types)), , drop = FALSE]
    rbind(
      cbind(map[types, , drop = FALSE], added[patterns == k, , drop = FALSE]),
      cbind(slopes, matrix(0, nrow(slopes), ncol(added)))
    )
  }, first_order$maps, seq_along(first_order$maps))
  list(
    maps = maps, offsets = lapply(first_order$offsets, `[`, types), groups = types,
    own = lapply(first_order$own, function(own) which(types %in% own)),
    terms = c(first_order$terms, terms)
  )
}

# For each column of a `design`, whether it says more than the `contrasts` of the classes, the
# intercepts of a `first_order` link and the columns before it. The classes have these `types`.
adds_to_intercepts <- function(design, contrasts, first_order, types) {
  if (any(lengths(first_order$own) > 0)) {
    owners <- rep(seq_along(first_order$maps), each = length(types)) * max(types) + types
    centred <- function(columns) columns - apply(columns, 2, stats::ave, owners)
    columns <- centred(cbind(contrasts, design))
    columns[, colSums(columns^2) < rounding_slack^2 * colSums(cbind(contrasts, design)^2)] <- 0
  } else {
    is_level <- Reduce(`&`, lapply(first_order$maps, function(map) {
      colSums(map[-seq_len(max(types)), , drop = FALSE] != 0) == 0
    }))
    levels <- lapply(first_order$maps, function(map) map[types, is_level, drop = FALSE])
    columns <- cbind(do.call(rbind, levels), contrasts, design)
  }
  decomposition <- qr(columns)
  utils::tail(seq_len(ncol(columns)), ncol(design)) %in%
    decomposition$pivot[seq_len(decomposition$rank)]
}

# The second `step` of a study, whose first coefficients are the intercepts of the first class of
# each type, with the log beta of each type in their place and without the law of the sizes.
with_total_betas <- function(step, template) {
  if (!is_sized(template)) {
    return(step)
  }
  types <- kind_types(template)
  by_class <- diag(length(step$values))[types, , drop = FALSE]
  by_class[cbind(which(duplicated(types)), which(step$terms == size_term))] <- 1
  logs <- c(by_class %*% step$values)
  pooling <- pooling_matrix(with_betas(template, exp(logs)), length(types))
  step$values[unique(types)] <- pooled_parameters(logs, template)
  step$jacobian[unique(types), ] <- pooling %*% by_class %*% step$jacobian
  with_rows(step, step$terms != size_term)
}

#' @export
chosen_names.ipp_study_fit <- function(fit) places_profiled(fit)

# The subjects may differ in their strengths, and then they differ in their powers too. So the scale
# comes from the limits that the fit gives its strengths.
#' @export
power_search.ipp_study_fit <- function(fit, conf_level) {
  given <- fit$given
  given$trend <- NULL
  request <- quietly(study_request(with_study_trend(given, fit$given[["trend"]], list())))
  problem <- smoothed_study_problem(request, new_effort(fit$specification$control, rough = TRUE))
  problem <- with_border(problem, fit$border)
  problem <- with_candidates(problem, list(as_candidate(fit$model$template, fit$specification)))
  step <- new_study_step(maximise_pseudolikelihood(problem)[[1]]$reported$maximum, NULL)
  strengths <- names(step$values)[step$terms == "interaction"]
  curvatures <- rowSums((step$jacobian %*% step$space$informed)^2)[step$terms == "interaction"]
  tail <- (1 + conf_level) / 2
  widening <- (stats::qt(tail, fit$df[strengths]) / stats::qnorm(tail))^2
  ratios <- widening * diag(fit$variance)[strengths] / curvatures
  list(
    problem = problem, scale = max(least_ratio_scale, mean(ratios[is.finite(ratios)]), na.rm = TRUE)
  )
}
