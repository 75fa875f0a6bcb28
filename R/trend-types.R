# A trend that differs between types, or between classes of size, which it takes as its types. It
# has their labels in `types`, and may have
#   mark_table  for classes of size, the variables that a formula sees, with a row a class
#   counts      the points of each in the data
#   stand_ins   for each, the type whose slopes it takes
#   centres     a row a type, which is taken from the design so that no type's weight overflows
#   by_type     the estimate of each, for a kernel or Voronoi trend
# Each type's weight averages 1 by itself. A trend that is `pinned` to one type is like any other.

is_typed <- function(trend) !is.null(trend[["types"]]) && is.null(trend[["pinned"]])

type_trend <- function(trend, k) {
  own <- trend[["by_type"]][[k]]
  own %||% replace(trend, "pinned", k)
}

# The type of each of `points`. Places with none, as when a formula is set up, take each in turn.
trend_kinds <- function(trend, points) {
  kinds <- trend[["pinned"]] %||%
    if (has_kinds(points)) point_kinds(points) else seq_along(trend$types)
  rep_len(kinds, point_count(points))
}

has_kinds <- function(points) !is.null(unclass(points)[["size_class"]] %||% type_fields(points))

# The names by which the formula of a `trend` knows the marks.
mark_variables <- function(trend) names(trend[["mark_table"]]) %||% "marks"

# A list of what a formula sees under those names.
trend_marks <- function(trend, points) {
  if (!is.null(trend[["mark_table"]])) {
    return(lapply(trend$mark_table, `[`, trend_kinds(trend, points)))
  }
  used <- sort(unique(trend$stand_ins))
  codes <- match(trend$stand_ins, used)[trend_kinds(trend, points)]
  list(marks = structure(codes, levels = trend$types[used], class = "factor"))
}

# All the `places`, once for each type.
for_each_type <- function(places, types) {
  count <- point_count(places)
  rows <- rep(seq_len(count), length(types))
  all <- take_points(places, rows)
  all$weight <- places[["weight"]][rows]
  all[c("size_class", "size_classes")] <- NULL
  all[c("type", "types")] <- list(rep(seq_along(types), each = count), types)
  all
}

# The labels of the terms of a formula, and for each the variables that it uses.
formula_terms <- function(formula) {
  formula[[2]] <- expand_polynomials(formula[[2]], environment(formula))
  terms <- try_formula(stats::terms(formula))
  labels <- attr(terms, "term.labels")
  labels <- c(
    labels, vapply(as.list(attr(terms, "variables"))[1 + attr(terms, "offset")], deparse1, "")
  )
  stats::setNames(lapply(lapply(labels, str2lang), all.vars), labels)
}

# For each term with these `variables`, whether it has only the marks, which have these `names`.
is_type_effect <- function(variables, names = "marks") {
  vapply(variables, function(own) length(own) > 0 && all(own %in% names), TRUE)
}

# For each term with these `variables`, whether it has both marks and other variables.
is_typed_slope <- function(variables, names = "marks") {
  vapply(variables, function(own) any(own %in% names), TRUE) & !is_type_effect(variables, names)
}

# The formula that all types could share: each term, without its factors of the marks, which have
# these `names`.
shared_formula <- function(formula, names = "marks") {
  if (!any(names %in% all.vars(formula))) {
    return(formula)
  }
  factors <- function(term) {
    if (rlang::is_call(term, ":")) unlist(lapply(as.list(term)[-1], factors)) else list(term)
  }
  terms <- lapply(lapply(names(formula_terms(formula)), str2lang), function(term) {
    kept <- Filter(function(part) !any(names %in% all.vars(part)), factors(term))
    Reduce(function(a, b) call(":", a, b), kept)
  })
  terms <- Filter(length, unique(terms))
  rlang::new_formula(
    NULL, Reduce(function(a, b) call("+", a, b), terms) %||% 1, environment(formula)
  )
}

# The `trend` before it is resolved, for these `types`, which may be NULL, and their `counts`.
trend_with_types <- function(trend, types, counts = NULL) {
  if (is_nonparametric(trend)) {
    trend[c("types", "counts")] <- if (length(types) > 1) list(types, counts)
    return(trend)
  }
  if (trend$kind != "formula" || !"marks" %in% all.vars(trend$formula)) {
    return(trend)
  }
  fresh <- new_trend("formula", formula = trend$formula, covariates = trend$covariates)
  own <- sum(is_typed_slope(formula_terms(trend$formula)))
  stand_ins <- slope_owners(types, counts, own)
  if (is.null(types) || "marks" %in% names(trend$covariates)) {
    fresh
  } else if (own == 0 || length(unique(stand_ins)) == 1) {
    replace(fresh, "formula", list(shared_formula(trend$formula)))
  } else {
    replace(fresh, c("types", "counts", "stand_ins"), list(types, counts, stand_ins))
  }
}

# The same for classes of size, which have these `counts` and are seen as this `table` of marks.
trend_with_classes <- function(trend, table, counts) {
  names <- setdiff(names(table), names(trend$covariates))
  if (is_nonparametric(trend)) {
    return(trend_with_types(trend, NULL))
  }
  if (trend$kind != "formula" || !any(names %in% all.vars(trend$formula))) {
    return(trend)
  }
  fresh <- new_trend("formula", formula = trend$formula, covariates = trend$covariates)
  if (nrow(table) == 1 || !any(is_typed_slope(formula_terms(trend$formula), names))) {
    return(replace(fresh, "formula", list(shared_formula(trend$formula, names))))
  }
  labels <- as.character(seq_len(nrow(table)))
  replace(fresh, c("types", "counts", "mark_table"), list(labels, counts, table[names]))
}

# With fewer than three points for each of its `own` terms, a type's estimates are often infinite.
slope_owners <- function(types, counts, own) {
  rare <- which(own > 0 & counts < 3 * own + 2 & counts < max(counts, 0))
  if (length(rare) > 0) {
    inform_inhompp(
      "{.val {types[rare]}} {?has/have} too few points for slopes of {?its/their} own, and
       take{?s/} those of {.val {types[which.max(counts)]}}."
    )
  }
  replace(seq_along(types), rare, which.max(counts))
}

# The columns of a model matrix without the main effects of the types, which are their betas.
without_type_effects <- function(design, trend) {
  if (is.null(trend[["types"]])) {
    return(design)
  }
  labels <- attr(trend$terms, "term.labels")
  effects <- which(
    is_type_effect(lapply(lapply(labels, str2lang), all.vars), mark_variables(trend))
  )
  kept <- !attr(design, "assign") %in% effects
  structure(design[, kept, drop = FALSE], contrasts = attr(design, "contrasts"))
}

with_type_centres <- function(trend, space) {
  if (is_typed(trend)) {
    trend$centres <- NULL
    places <- for_each_type(basis_grid(space, trend), trend$types)
    sums <- rowsum(formula_parts(trend, places, space)$design, places$type, na.rm = TRUE)
    trend$centres <- unname(sums) * length(trend$types) / places$counts
  }
  trend
}

# The trend that one type, or all the points together, might have by themselves.
unmarked_trend <- function(trend, space) {
  if (!is_typed(trend)) {
    return(trend)
  }
  if (is_nonparametric(trend)) {
    trend[c("types", "counts", "by_type")] <- NULL
    return(trend)
  }
  resolve_formula(
    as_trend(shared_formula(trend$formula, mark_variables(trend))), space, trend$covariates
  )
}
