# A trend that differs between types. It has their labels in `types`, and may have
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
  kinds <- trend[["pinned"]] %||% type_fields(points)$type %||% seq_along(trend$types)
  rep_len(kinds, point_count(points))
}

# What a formula sees as `marks`.
trend_marks <- function(trend, points) {
  used <- sort(unique(trend$stand_ins))
  codes <- match(trend$stand_ins, used)[trend_kinds(trend, points)]
  structure(codes, levels = trend$types[used], class = "factor")
}

# All the `places`, once for each type.
for_each_type <- function(places, types) {
  count <- point_count(places)
  rows <- rep(seq_len(count), length(types))
  all <- take_points(places, rows)
  all$weight <- places[["weight"]][rows]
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

is_type_effect <- function(variables) vapply(variables, identical, TRUE, "marks")

# The formula that all types could share: each term, without its factors of `marks`.
shared_formula <- function(formula) {
  if (!"marks" %in% all.vars(formula)) {
    return(formula)
  }
  factors <- function(term) {
    if (rlang::is_call(term, ":")) unlist(lapply(as.list(term)[-1], factors)) else list(term)
  }
  terms <- lapply(lapply(names(formula_terms(formula)), str2lang), function(term) {
    kept <- Filter(function(part) !"marks" %in% all.vars(part), factors(term))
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
  variables <- formula_terms(trend$formula)
  own <- sum(vapply(variables, is.element, TRUE, el = "marks") & !is_type_effect(variables))
  stand_ins <- slope_owners(types, counts, own)
  if (is.null(types) || "marks" %in% names(trend$covariates)) {
    fresh
  } else if (own == 0 || length(unique(stand_ins)) == 1) {
    replace(fresh, "formula", list(shared_formula(trend$formula)))
  } else {
    replace(fresh, c("types", "counts", "stand_ins"), list(types, counts, stand_ins))
  }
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
  effects <- which(is_type_effect(lapply(lapply(labels, str2lang), all.vars)))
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
  resolve_formula(as_trend(shared_formula(trend$formula)), space, trend$covariates)
}
