# The association of types in each pattern of a study, and its comparison between groups.

# The result of `association_test()` for a study. `test(X, r)` gives it for one pattern.
study_associations <- function(study, test, r, null, seed) {
  r <- r %||% common_distances(study, null)
  tables <- for_each_pattern(study, "Testing", seed = seed, function(k) {
    X <- study$patterns[[k]]
    X$marks <- droplevels(X$marks)
    if (nlevels(X$marks) >= 2) test(X, r)
  })
  lacking <- lengths(tables) == 0
  if (any(lacking)) {
    inform_inhompp(class = "empty", "{cli::qty(sum(lacking))}Pattern{?s} {.val {study$ids[lacking]}}
                                     lack{?s/} the types for a test, and {?has/have} no row.")
  }
  if (all(lacking)) abort_inhompp("No pattern of {.arg X} has two types to test.")
  id <- factor(rep(study$ids, vapply(tables, NROW, 0)), study$ids)
  cbind(id = id, do.call(rbind, unname(tables)))
}

# The one distance at which all patterns of a `study` are tested by default: the longest that a
# typical one would get by itself.
common_distances <- function(study, null) {
  patterns <- Filter(function(X) point_count(X) >= 2, study$patterns)
  if (null == "labels") {
    return(
      check_default_distances(
        max(label_distances) * stats::median(vapply(patterns, local_spacings, 0))
      )
    )
  }
  stats::median(
    vapply(patterns, function(X) mean_spacing(X) * sqrt(nlevels(droplevels(X$marks))) / 2, 0)
  )
}

# One row of a table from the `test` of the pair of types `i` and `j`.
association_row <- function(test, i, j) {
  counted <- if (!is.null(test[["stderr"]])) test[c("observed", "expected")]
  as.data.frame(c(
    list(i = i, j = j, r = test$estimate[["r"]]), counted, list(effect = test$estimate[["effect"]]),
    if (!is.null(counted)) list(se = test$stderr), list(p_value = test$p.value)
  ))
}

# The result of `association_test()` for the study `X`. `others` are its further arguments.
test_each_pattern <- function(X, i, j, r, null, seed, others) {
  study <- read_study(X, "X", typed = TRUE)
  check_planar(
    space_of(study$patterns[[1]]), "`association_test()`", "Use `ipp_fit()`.", "unsupported"
  )
  types <- levels(study$patterns[[1]]$marks)
  if (is.null(i) != is.null(j)) choose_types(study$patterns[[1]], i, j)
  pair <- if (!is.null(i)) c(type_label(i, types, "i"), type_label(j, types, "j"))
  study_associations(study, r = r, null = null, seed = engine_seed(seed), function(X, r) {
    if (all(pair %in% levels(X$marks))) {
      test <- do.call(
        association_test, c(list(quote(X), pair[1], pair[2], r = r, null = null), others)
      )
      if (is.null(pair)) as.data.frame(test) else association_row(test, pair[1], pair[2])
    }
  })
}

# The mean effect of each pair of types in each of the `subjects` of a `study`: its `values` and
# their `weights`, with a row a subject, the `pairs` of types, and the distance `r`.
subject_effects <- function(study, subjects, seed, r = NULL, within = NULL, nsim = 199, ...) {
  check_no_dots(...)
  space <- space_of(study$patterns[[1]])
  check_planar(space, "A comparison of types", "Give `fun`, or use `ipp_fit()`.", "unsupported")
  r <- check_distance(r, space, above = 0, optional = TRUE)
  nsim <- check_count(nsim, min = 2)
  types <- levels(study$patterns[[1]]$marks)
  check_type_count(length(types), "data")
  rows <- study_associations(study, r = r, null = "labels", seed = seed, function(X, r) {
    as.data.frame(label_test(X, NULL, r, within, nsim, NULL))
  })
  pairs <- unordered_pairs(length(types))
  cells <- cbind(
    as.integer(rows$id),
    match(paste(match(rows$i, types), match(rows$j, types)), paste(pairs$i, pairs$j))
  )
  filled <- function(values) replace(matrix(0, length(study$ids), nrow(pairs)), cells, values)
  means <- subject_means(filled(rows$effect), filled(1 / rows$se^2), subjects)
  # Subjects differ by about as much as their effects vary, beside the error of each.
  spreads <- apply(means$values, 2, stats::var, na.rm = TRUE)
  list(
    values = means$values,
    weights = 1 / (1 / means$weights + rep(spreads, each = nlevels(subjects))),
    pairs = data.frame(i = types[pairs$i], j = types[pairs$j]), r = rows$r[1]
  )
}

# The data frame that compares the subjects' `effects`.
compare_pair_effects <- function(effects, design, nperm, seed) {
  found <- permuted_contrasts(effects$values, effects$weights, design, nperm, seed)
  tests <- largest_ordering()$apply(sqrt(found$statistics))
  scores <- abs(found$estimates / found$errors)
  clearest <- cbind(
    max.col(t(replace(scores, !is.finite(scores), 0)), "first"), seq_len(ncol(scores))
  )
  known <- function(values) replace(values, is.na(found$estimates[clearest]), NA)
  table <- data.frame(
    effects$pairs, effect = known(found$estimates[clearest]), se = known(found$errors[clearest]),
    p_value = tests$p_value, p_adjusted = tests$p_adjusted,
    contrast = known(colnames(design$contrasts)[clearest[, 1]])
  )
  where <- paste0(
    "of ", nrow(design$matrix), " subjects, for pairs within ", number_text(effects$r, 3)
  )
  new_association_table(table, "groups", nperm, paste(where, "by", design$term))
}
