# Sizes in a study. All its patterns share one law of sizes, and one mean size.

# The term of the coefficients that give that law. They are not reported.
size_term <- "(sizes)"

check_study_sizes <- function(template, trend) {
  if (is_sized(template) && "marks" %in% all.vars(trend[["formula"]])) {
    abort_inhompp(c(
      "In a study, the formula of a {.fn sized} template cannot use {.var marks}.",
      i = "Leave it out, or fit the patterns one at a time."
    ), "unsupported")
  }
}

# The `first_order` link of the types of a `template`, as that of its classes of size. Each class
# but the first of its type gets a coefficient: its log activity less that of the first.
with_shared_law <- function(first_order, template) {
  if (!is_sized(template)) {
    return(first_order)
  }
  types <- kind_types(template)
  contrasts <- diag(length(types))[, duplicated(types), drop = FALSE]
  colnames(contrasts) <- sprintf("class%d", which(duplicated(types)))
  maps <- lapply(first_order$maps, function(map) {
    slopes <- map[-seq_len(max(types)), , drop = FALSE]
    rbind(
      cbind(map[types, , drop = FALSE], contrasts),
      cbind(slopes, matrix(0, nrow(slopes), ncol(contrasts)))
    )
  })
  list(
    maps = maps, offsets = lapply(first_order$offsets, `[`, types), groups = types,
    own = lapply(first_order$own, function(own) which(types %in% own)),
    terms = c(first_order$terms, rep(size_term, ncol(contrasts)))
  )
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
