# A study whose places are given. Each pattern has the objective of `fit_given_places()`.

# The `problem` of a study, made that of its types. It gains the `type_trends` of its patterns, as
# from `new_type_trend()`, and its first-order link is theirs.
labelled_study_problem <- function(problem, request) {
  study <- request$study
  trend <- request$trend
  types <- template_types(request$template)
  check_present_types(
    list(marks = factor(unlist(lapply(problem$patterns, function(X) as.character(X$marks))))), NULL
  )
  counts <- counts_by_type(problem$patterns)
  reference <- reference_type(colSums(counts))
  within <- type_columns(trend, study, problem$kept)
  levels <- type_contrasts(level_design(trend, study, types), length(types), reference)
  # The slopes come type by type within each column, and the reference type has none.
  names <- sprintf("marks%s:%s", types, rep(within$columns, each = length(types)))
  slopes <- slope_design(trend, study, names, rep(within$parts, each = length(types)))
  of_reference <- rep_len(seq_along(types), nrow(slopes)) == reference
  is_kept <- colSums(slopes[of_reference, , drop = FALSE] != 0) == 0
  slopes <- structure(slopes[, is_kept, drop = FALSE], terms = attr(slopes, "terms")[is_kept])
  whitener <- list(
    centre = numeric(length(names)),
    inverse = kronecker(diag(1 / within$spreads, length(within$spreads)), diag(length(types)))
  )
  commonest <- cbind(seq_len(nrow(counts)), max.col(counts, "first"))
  offsets <- trend$is_own * log(pmax(counts, vanishing_count) / counts[commonest])
  problem$first_order <- first_order_link(
    levels, slopes, problem$kept, offsets, replace(counts, commonest, 0), whitener
  )
  problem$first_order$own <- lapply(problem$first_order$own, `[`, trend$is_own)
  problem$type_trends <- within$trends
  problem$specification <- with_specification(
    problem$specification, conditional = "places", capped = FALSE
  )
  structure(
    with_theta(problem, "held"), class = c("ipp_labelled_study_problem", "ipp_study_problem")
  )
}

# The `design` of the intercepts of so many `types` in each pattern, relative to the `reference`
# type. What all types share has cancelled, and is left out.
type_contrasts <- function(design, types, reference) {
  reference_rows <- rep(seq(reference, nrow(design), types), each = types)
  contrasts <- design - design[reference_rows, , drop = FALSE]
  if (ncol(design) == 0) {
    return(design)
  }
  kept <- setdiff(seq_len(ncol(design)), reference)
  decomposition <- qr(contrasts[, kept, drop = FALSE])
  kept <- sort(kept[decomposition$pivot[seq_len(decomposition$rank)]])
  cancelled <- setdiff(attr(design, "terms"), c("", attr(design, "terms")[kept]))
  cancelled <- cancelled[!paste0("marks:", cancelled) %in% attr(design, "terms")]
  if (length(cancelled) > 0) report_cancelling(cancelled)
  structure(contrasts[, kept, drop = FALSE], terms = attr(design, "terms")[kept])
}

# The within part of the `trend` of the types, in the patterns that are `kept`: the names of its
# `columns`, the within `parts` that they belong to, their `spreads`, and the type `trends`, whose
# designs are centred over all points and divided by those spreads.
type_columns <- function(trend, study, kept) {
  parts <- names(trend$crossed)
  factors <- lapply(parts, function(part) term_factors(stats::reformulate(part))[[1]])
  is_typed <- vapply(factors, is.element, NA, el = "marks")
  plain <- vapply(factors, function(own) paste(setdiff(own, "marks"), collapse = ":"), "")
  cancelled <- setdiff(plain[!is_typed], plain[is_typed])
  if (length(cancelled) > 0) report_cancelling(cancelled)
  if (any(is_typed)) check_typed_terms(trend$within$formula)
  designs <- lapply(kept, function(k) {
    X <- study$patterns[[k]]
    if (!any(is_typed)) {
      return(matrix(0, point_count(X), 0))
    }
    formula <- stats::reformulate(plain[is_typed], env = trend$home)
    covariates <- with_depth(pattern_covariates(trend, study, k), space_of(X))
    in_pattern(
      study$ids[k],
      point_design(
        capture_formula(formula, covariates, variable_names(space_of(X))), X, alone = FALSE
      )
    )
  })
  check_same_columns(designs, study$ids[kept])
  all <- do.call(rbind, designs)
  spreads <- pmax(
    vapply(seq_len(ncol(all)), function(column) stats::sd(all[, column]), 0), tiny_positive
  )
  trends <- Map(function(design, k) {
    fields <- list(
      given = new_trend("constant"), columns = as.character(colnames(all)),
      design = unname((t(design) - colMeans(all)) / spreads), offsets = NULL
    )
    if (trend$within$kind == "smooth") {
      fields[c("given", "offsets")] <- kernel_offsets(trend$within, study$patterns[[k]])
    }
    fields
  }, designs, kept)
  sorted <- function(label) {
    paste(sort(c("marks", term_factors(stats::reformulate(label))[[1]])), collapse = ":")
  }
  list(
    columns = as.character(colnames(all)), spreads = spreads, trends = trends,
    parts = vapply(as.character(attr(designs[[1]], "terms")), sorted, "", USE.NAMES = FALSE)
  )
}

check_same_columns <- function(designs, ids) {
  is_odd <- !vapply(
    designs, function(design) identical(colnames(design), colnames(designs[[1]])), NA
  )
  if (any(is_odd)) {
    abort_inhompp(c(
      "A factor of {.arg trend} has other levels in {few_names(ids[is_odd])} than in {ids[1]}.",
      i = "Give it the same levels in all patterns."
    ), "trend")
  }
}

#' @export
maximise_pseudolikelihood.ipp_labelled_study_problem <- function(problem) {
  map_with_progress(problem$candidates, "Fitting", function(candidate) {
    problem <- with_candidates(problem, list(candidate))
    singles <- single_problems(problem)
    inputs <- Map(labelled_single_input, singles, problem$type_trends)
    link <- candidate_link(problem, with_used_reference(problem$first_order, singles))
    maximum <- maximise_linked(list(name = "labels"), inputs, link, link$offsets)
    # The slopes are those of the types, which a model's weighting does not hold.
    singles <- lapply(singles, with_theta, "held")
    study_estimate(problem, singles, maximum, maximum$objective)
  })
}

# The engine's input for the types of a `single` problem, which have this `trend`.
labelled_single_input <- function(single, trend) {
  c(
    places_input(single$patterns[[1]], single$weightings[[1]], trend, single$regions[[1]]$used),
    list(templates = list(engine_template(single$candidates[[1]])))
  )
}

# The `first_order` link, with no own intercept for a type whose points are all in the border. If
# that is so of the type to which a pattern's others are relative, its commonest past the border
# takes over.
with_used_reference <- function(first_order, singles) {
  counts <- do.call(rbind, lapply(singles, used_counts))
  for (k in which(lengths(first_order$own) > 0)) {
    first_order$own[[k]] <- setdiff(seq_len(ncol(counts)), which.max(counts[k, ]))
    first_order$offsets[[k]] <- log(pmax(counts[k, ], 1) / max(counts[k, ], 1))
  }
  with_counts(first_order, counts)
}
