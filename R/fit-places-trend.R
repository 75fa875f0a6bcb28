# The trend of the types, in a fit given the places. It is needed only at the points.

# What the arguments `mechanism` and `trend` of `ipp_fit()` stand for, given the places: the
# `mechanism` that sets the distances, and the `trend` of the types.
trend_roles <- function(mechanism, trend) {
  if (is.function(mechanism) || !has_own_distance(check_mechanism(mechanism))) {
    mechanism <- check_mechanism(joined_mechanism(mechanism, trend))
    trend <- NULL
  }
  if (mechanism_rules(mechanism)$law == "thinned") {
    abort_inhompp(c(
      "{.fn by_thinning} cannot go with {.code conditional = \"places\"}.",
      i = "Each type is already a thinning of all the points. Give its trend to {.fn by_trend}."
    ), "unsupported")
  }
  formula <- mechanism$trend[["formula"]]
  is_typed <- "marks" %in% all.vars(formula)
  if (is_typed && !is.null(mechanism$theta)) {
    abort_unsupported("theta", "Leave it out. Given the places, the types' slopes are estimated.")
  }
  if (!has_own_distance(mechanism)) {
    return(list(mechanism = homogeneous(), trend = mechanism$trend))
  }
  if (is_typed) {
    check_once(rep("trend", 1 + !is.null(trend)))
    # The terms that all types share set the distances, so they are not said to cancel.
    trend <- mechanism$trend
    trend$formula <- typed_terms(formula)
    mechanism$trend <- new_trend(
      "formula", formula = shared_formula(formula), covariates = trend[["covariates"]]
    )
  }
  list(mechanism = mechanism, trend = as_trend(trend %||% new_trend("constant")))
}

# The `formula` with only its terms that use `marks`.
typed_terms <- function(formula) {
  variables <- formula_terms(formula)
  labels <- names(Filter(function(names) "marks" %in% names, variables))
  stats::reformulate(union("marks", labels), env = environment(formula))
}

# The user's `covariates` in two lists: the `maps`, and the `columns` with a value for each point.
split_covariates <- function(covariates, X) {
  count <- point_count(X)
  if (is.data.frame(covariates) && !is_sf(covariates)) {
    if (nrow(covariates) != count) abort_column_length("covariates", nrow(covariates), count)
    # A table of the points may hold their coordinates and their types too.
    own <- c(variable_names(space_of(X)), "marks")
    return(list(maps = list(), columns = as.list(covariates)[setdiff(names(covariates), own)]))
  }
  covariates <- check_covariates(covariates)
  is_column <- vapply(covariates, function(values) is.atomic(values) && length(values) > 1, NA)
  list(maps = covariates[!is_column], columns = covariates[is_column])
}

abort_column_length <- function(name, length, count) {
  abort_inhompp(c(
    "{.var {name}} has values for {length} point{?s}, but {.arg X} has {count}.",
    i = "Give one for each point, in their order."
  ))
}

# The trend of the types at the points of `X`:
#   given                the trend that was asked for, with what a formula needs of its environment
#   variables            the names that its formula uses
#   reference            the number of the type to which the others are relative
#   columns, terms       the names of the columns of the design, and the term that each belongs to
#   design, whitener     that design after whitening, with a column a point, and what whitened it
#   offsets              for a kernel trend, the log weights, with a row a type and a column a point
new_type_trend <- function(trend, X, covariates) {
  reference <- reference_type(c(type_counts(as_batch(X))))
  record <- list(
    given = new_trend("constant"), variables = all.vars(trend[["formula"]]), reference = reference,
    columns = character(), terms = character(), design = matrix(0, 0, point_count(X)),
    whitener = diag(0), offsets = NULL
  )
  fields <- switch(trend$kind,
    constant = list(),
    formula = type_design(trend, X, covariates),
    smooth = kernel_offsets(trend, X),
    voronoi = abort_inhompp(c(
      "{.fn voronoi_trend} follows every point's type, and leaves nothing to fit.",
      i = "Use {.fn smooth_trend}, or a formula such as {.code ~ marks * x}."
    ), "unsupported"),
    report_cancelling(trend_text(trend))
  )
  replace(record, names(fields), fields)
}

# A type that is rarer than this, beside the commonest, would make every contrast with it vague.
least_reference_share <- 0.1

# The number of the type to which the others are relative, given the `counts` of their points.
reference_type <- function(counts) {
  if (counts[1] >= least_reference_share * max(counts)) 1 else unname(which.max(counts))
}

report_cancelling <- function(terms) {
  inform_inhompp(class = "cancels", c(
    "Given the places, a trend that all types share cancels: {terms}.",
    i = "For a slope of each type, write a term as in {.code ~ marks * x}."
  ))
  list()
}

# The fields of a type trend for a formula.
type_design <- function(trend, X, covariates) {
  typed <- typed_terms(trend$formula)
  check_no_splines(typed, "in the trend of the types given the places")
  check_typed_terms(typed)
  formula <- shared_formula(typed)
  is_shared <- function(names) !"marks" %in% names && !all(names %in% all.vars(formula))
  cancelled <- names(Filter(is_shared, formula_terms(trend$formula)))
  if (length(cancelled) > 0) report_cancelling(cancelled)
  if (identical(formula[[2]], 1)) {
    return(list())
  }
  environment(formula) <- list2env(covariates$columns, parent = environment(formula))
  known <- trend[["covariates"]]
  maps <- c(covariates$maps, known[setdiff(names(known), names(covariates$maps))])
  space <- space_of(X)
  captured <- capture_formula(formula, with_depth(maps, space), variable_names(space))
  design <- point_design(captured, X)
  captured$formula <- rlang::new_formula(NULL, trend$formula[[2]], environment(captured$formula))
  centred <- sweep(design, 2, colMeans(design))
  whitener <- design_whitener(centred)
  list(
    given = captured, columns = colnames(design), terms = attr(design, "terms"),
    design = unname(t(centred %*% whitener)), whitener = whitener
  )
}

# Stops unless `marks` stands in the `formula` only as a factor of its terms.
check_typed_terms <- function(formula) {
  variables <- as.list(attr(stats::terms(formula), "variables"))[-1]
  inside <- Filter(function(call) is.call(call) && "marks" %in% all.vars(call), variables)
  if (length(inside) > 0) {
    abort_inhompp(c(
      "Given the places, {.var marks} cannot stand inside {.code {deparse1(inside[[1]])}}.",
      i = "Write the term as in {.code ~ marks * x}."
    ), "unsupported")
  }
}

# The design of a captured formula `trend` at the points of `X`, with no intercept. Its attribute
# `terms` has the label of the term of each column.
# Unless `X` is fitted `alone`, the columns do not adapt to its window or to the levels that it has.
point_design <- function(trend, X, alone = TRUE) {
  space <- space_of(X)
  sources <- stepwise_sources(trend)
  if (length(sources) > 0) {
    check_planar(
      space, "An image or polygons", "Give the covariate's values at the points.", "trend"
    )
    check_covariate_maps(sources, covariate_labels(sources, trend), space)
  }
  columns <- Filter(function(values) is.atomic(values) && length(values) > 1, rlang::env_get_list(
    environment(trend$formula), intersect(all.vars(trend$formula), ls(environment(trend$formula)))
  ))
  for (name in intersect(names(columns), attr(stats::terms(trend$formula), "term.labels"))) {
    count <- NROW(columns[[name]])
    if (count != point_count(X)) abort_column_length(name, count, point_count(X))
  }
  if (alone) trend$origin <- polynomial_origin(trend$formula, formula_data(trend, X, space), space)
  frame <- try_formula(suppressWarnings(stats::model.frame(
    trend$formula, formula_data(trend, X, space), na.action = stats::na.pass,
    drop.unused.levels = alone
  )))
  design <- try_formula(stats::model.matrix(stats::terms(frame), frame))
  if (nrow(design) != point_count(X)) abort_column_length("trend", nrow(design), point_count(X))
  labels <- attr(stats::terms(frame), "term.labels")[attr(design, "assign")]
  design <- design[, -1, drop = FALSE]
  faulty <- !is.finite(design)
  if (any(faulty)) {
    abort_inhompp(c(
      "The term {.var {labels[which.max(colSums(faulty))]}} of {.arg trend} is missing or infinite
       at {points_text(rowSums(faulty) > 0)}.",
      i = "Fill the gaps, or remove those points."
    ), "trend")
  }
  structure(design, terms = labels)
}

# The matrix that gives a `centred` design uncorrelated columns of variance 1.
design_whitener <- function(centred) {
  decomposition <- qr(centred / sqrt(nrow(centred)))
  if (decomposition$rank < ncol(centred)) {
    abort_aliased(colnames(centred), decomposition, "trend", "At the points")
  }
  backsolve(qr.R(decomposition), diag(ncol(centred)))
}

# The fields of a type trend for a kernel estimate. All types get one bandwidth, so that their
# common density cancels. Each gets one more point, spread evenly, so that none is ever impossible.
kernel_offsets <- function(trend, X) {
  space <- space_of(X)
  check_sources(space, trend)
  trend <- unmarked_trend(trend)
  batch <- as_batch(X)
  kernel <- engine_kernel(trend, batch, space)
  offsets <- vapply(seq_along(batch$types), function(k) {
    own <- type_points(batch, k)
    values <- engine(
      "kernel_at_points", window = engine_window(space), patterns = engine_points(own, space),
      kernel = kernel, at = engine_points(X, space)
    )
    values[batch$type == k] <- kernel_at_points(kernel, own, space)
    log((values * space_measure(space) + 1) / (own$counts + 1))
  }, numeric(X$n))
  trend$chosen <- kernel$bandwidth
  list(given = trend, offsets = t(offsets))
}

# The type `trend` with only the columns of these `terms` of its formula.
with_type_terms <- function(trend, terms) {
  # The whitener is triangular, so the first columns are whitened by themselves.
  kept <- trend$terms %in% terms
  stopifnot(!is.unsorted(rev(kept)))
  trend[c("columns", "terms")] <- list(trend$columns[kept], trend$terms[kept])
  trend$design <- trend$design[kept, , drop = FALSE]
  trend$whitener <- trend$whitener[kept, kept, drop = FALSE]
  trend
}

# Stops, and names those of the `columns` of the formula `name` that a QR `decomposition` found to
# be needless. `where` begins the sentence.
abort_aliased <- function(columns, decomposition, name, where) {
  columns <- columns[decomposition$pivot[(decomposition$rank + 1):length(columns)]]
  abort_inhompp(c(
    "{where}, {.var {columns}} {?is/are} constant or follow{?s/} from the other terms.",
    i = "Leave {cli::qty(columns)}{?it/them} out of {.arg {name}}."
  ), "trend")
}
