# The trend of a study. Each term is a part that varies *within* a pattern, times a part that varies
# only *between* patterns. Every pattern then has an ordinary trend of the within parts, whose
# coefficients are linear in those of the study.

# For each term of a `formula`, the labels of its factors.
term_factors <- function(formula) {
  formula[[2]] <- expand_polynomials(formula[[length(formula)]], environment(formula))
  factors <- attr(try_formula(stats::terms(formula[1:2])), "factors")
  lapply(stats::setNames(nm = colnames(factors)), function(term) {
    rownames(factors)[factors[, term] > 0]
  })
}

# The `trend` of a `study`, split up. `shared` has covariates for all patterns, and `size_names` are
# as from `size_variables()`. The result has
#   given        that trend, and `within` the one that each pattern has
#   shared       those covariates
#   is_own       whether each type has its own intercept in each pattern
#   levels       the labels of the terms that set the intercepts otherwise, and `offset` any offset
#   size_levels  those of the terms that set the law of the sizes, named by their parts in the marks
#   crossed      for each within part, the labels of the between parts that multiply it, "" for none
split_study_trend <- function(trend, study, shared, size_names = NULL) {
  parts <- list(
    given = trend, within = trend, shared = shared, is_own = is_nonparametric(trend),
    levels = character(), offset = numeric(length(study$ids)), crossed = list(), home = globalenv()
  )
  if (trend$kind != "formula") {
    return(parts)
  }
  formula <- trend$formula
  home <- environment(formula)
  terms <- try_formula(stats::terms(formula))
  if (attr(terms, "intercept") == 0 && !"id" %in% all.vars(formula)) check_terms(terms, NULL)
  mark_names <- union("marks", size_names)
  is_between <- function(label) {
    names <- all.vars(str2lang(label))
    spatial <- c(
      variable_names(space_of(study$patterns[[1]])), mark_names, names(study$maps), names(shared)
    )
    maps <- Filter(function(name) is_map(get0(name, home)), setdiff(names, names(study$table)))
    any(names %in% names(study$table)) && !any(names %in% c(spatial, maps))
  }
  factors <- term_factors(formula)
  joined <- function(keep) {
    vapply(factors, function(own) paste(sort(Filter(keep, own)), collapse = ":"), "")
  }
  within <- joined(Negate(is_between))
  between <- joined(is_between)
  is_of_marks <- is_type_effect(lapply(lapply(within, str2expression), all.vars), mark_names)
  is_level <- within == "" | is_of_marks
  is_of_sizes <- is_of_marks & length(size_names) > 0
  offsets <- vapply(as.list(attr(terms, "variables"))[1 + attr(terms, "offset")], deparse1, "")
  labels <- c(unique(within[!is_level]), Filter(Negate(is_between), offsets))
  if (length(labels) > 0) labels <- c(unique(within[is_of_marks]), labels)
  sets_beta <- is_level & !is_of_sizes
  parts[c("home", "is_own", "levels", "size_levels", "crossed")] <- list(
    home, "id" %in% between[sets_beta], names(factors)[sets_beta & nzchar(between)],
    stats::setNames(as.character(names(factors)), within)[is_of_sizes & nzchar(between)],
    split(between[!is_level], factor(within[!is_level], unique(within[!is_level])))
  )
  parts$within <- new_trend("constant")
  if (length(labels) > 0) parts$within <- as_trend(stats::reformulate(labels, env = home))
  for (offset in Filter(is_between, offsets)) {
    parts$offset <- parts$offset + c(
      table_design(sub("^offset", "I", offset), study, home, "trend")[, 2]
    )
  }
  absorbed <- if (parts$is_own) setdiff(between[sets_beta], c("", "id"))
  if (length(absorbed) > 0) {
    inform_inhompp(
      "With {.var id} each pattern has its own {.arg beta}, which leaves nothing to
       {.var {absorbed}}.",
      class = "cancels"
    )
  }
  parts
}

# The design of the terms with these `labels` in the table of a `study`, with a row for each
# pattern. With a table of `marks` it has each of those rows in each pattern. Its attribute `terms`
# has the label of the term of each column. `name` is the formula's argument.
table_design <- function(labels, study, home, name, intercept = TRUE, marks = NULL) {
  formula <- stats::reformulate(c(if (intercept) "1" else "0", labels), env = home)
  check_no_splines(formula, "among the terms in the columns of a study")
  check_complete_columns(study, all.vars(formula))
  table <- study$table[rep(seq_along(study$ids), each = max(nrow(marks), 1)), , drop = FALSE]
  table[names(marks)] <- lapply(marks, rep, length(study$ids))
  advice <- cli::format_inline(
    "It may use the columns {.var {names(study$table)}}. A factor needs at least two levels."
  )
  design <- try_user_code(what = paste0("`", name, "`"), advice = advice, {
    frame <- stats::model.frame(
      formula, table, na.action = stats::na.pass, drop.unused.levels = TRUE
    )
    stats::model.matrix(formula, frame)
  })
  if (nrow(design) != nrow(table) || !all(is.finite(design))) {
    abort_inhompp(c("{.arg {name}} must have one finite value for each pattern.", i = "{advice}"))
  }
  terms <- c("", attr(stats::terms(formula), "term.labels"))[1 + attr(design, "assign")]
  structure(design[, , drop = FALSE], terms = terms)
}

check_full_rank <- function(design, name) {
  decomposition <- qr(design)
  if (decomposition$rank < ncol(design)) {
    abort_aliased(colnames(design), decomposition, name, "In this study")
  }
}

# The covariates that the within part of a `trend` has in the `k`th pattern of a `study`.
pattern_covariates <- function(trend, study, k) {
  names <- all.vars(trend$within[["formula"]])
  own <- c(study$maps, Filter(is.numeric, study$table))
  c(
    lapply(own[intersect(names, names(own))], `[[`, k),
    trend$shared[setdiff(intersect(names, names(trend$shared)), names(own))]
  )
}

# A list with the `mechanism` of each of these `patterns` of a `study`, which has the within part of
# the `trend`. The terms are set up once, so that a column means the same in all of them.
pattern_mechanisms <- function(mechanism, trend, study, patterns, template) {
  mechanism["trend"] <- list(trend$within)
  if (trend$within$kind == "constant") {
    is_thinned <- mechanism_rules(mechanism)$law == "thinned"
    return(rep(list(if (is_thinned) mechanism else homogeneous()), length(patterns)))
  }
  study$maps <- lapply(study$maps, with_common_levels)
  first <- patterns[which.max(
    vapply(study$patterns[patterns], function(X) space_measure(space_of(X)), 0)
  )]
  resolved <- in_pattern(study$ids[first], resolve_mechanism(
    mechanism_with_marks(mechanism, template), space_of(study$patterns[[first]]),
    pattern_covariates(trend, study, first)
  ))
  lapply(patterns, function(k) {
    own <- pattern_covariates(trend, study, k)
    in_pattern(study$ids[k], with_own_covariates(resolved, own, space_of(study$patterns[[k]])))
  })
}

# Stops if a `mechanism` with two steps has marks in its `trend`, where they have these `names`.
check_shared_trend <- function(mechanism, trend, names) {
  terms <- c(trend$within[["formula"]], lapply(trend$size_levels, str2lang))
  used <- intersect(names, unlist(lapply(terms, all.vars)))
  if (length(used) > 0 && mechanism_rules(mechanism)$two_steps) {
    abort_inhompp(c(
      "In a study, all types and sizes share the trend of {.fn by_{mechanism$name}}.",
      i = "Leave {.var {used}} out of {.arg trend}, or use {.fn by_trend}. Each type still has its
           own {.arg beta}."
    ), "unsupported")
  }
}

# A resolved `mechanism` with the `covariates` of one pattern, which must cover its `space`.
with_own_covariates <- function(mechanism, covariates, space) {
  mechanism$trend$covariates[names(covariates)] <- Map(as_covariate, covariates, names(covariates))
  check_sources(space, mechanism$trend)
  mechanism
}

# A list of `maps`, in which images of a factor all have the same levels.
with_common_levels <- function(maps) {
  is_factor <- vapply(maps, function(map) inherits(map, "im") && map$type == "factor", NA)
  levels <- unique(unlist(lapply(maps[is_factor], levels)))
  maps <- unclass(maps)
  maps[is_factor] <- lapply(maps[is_factor], function(map) {
    replace(map, "v", list(`dim<-`(factor(map$v, levels), dim(map$v))))
  })
  maps
}

# For each column of a resolved formula `trend`, the sorted factors of its term as one label.
column_parts <- function(trend, space) {
  frame <- formula_frame(trend, take_points(spread_places(space), 1:2), space)
  assigned <- attr(
    stats::model.matrix(trend$terms, frame, contrasts.arg = trend$contrasts), "assign"
  )
  parts <- vapply(
    term_factors(stats::formula(trend$terms)), function(own) paste(sort(own), collapse = ":"), ""
  )
  parts <- unname(parts[assigned])
  parts[!is_type_effect(lapply(lapply(parts, str2lang), all.vars), mark_variables(trend))]
}

# The design of the intercepts of a `trend`, with a row for each of the `types` in each pattern. The
# first columns are 1 for each type. With own intercepts it has no column.
level_design <- function(trend, study, types) {
  count <- max(length(types), 1)
  labels <- trend$levels
  if (is.null(types)) labels <- grep("\\bmarks\\b", labels, invert = TRUE, value = TRUE)
  if (trend$is_own) {
    return(structure(matrix(0, count * length(study$ids), 0), terms = character()))
  }
  design <- table_design(
    c(if (count > 1) "marks", labels), study, trend$home, "trend",
    marks = if (!is.null(types)) data.frame(marks = factor(types, types))
  )
  kept <- !attr(design, "terms") %in% c("", "marks")
  of_types <- diag(count)[rep_len(seq_len(count), nrow(design)), , drop = FALSE]
  colnames(of_types) <- if (is.null(types)) "log_beta" else sprintf("log_beta[%s]", types)
  structure(
    cbind(of_types, design[, kept, drop = FALSE]),
    terms = c(character(count), attr(design, "terms")[kept])
  )
}

# The design of the within coefficients, with a row for each of their `columns` in each pattern.
# `parts` has the within part of each of those.
slope_design <- function(trend, study, columns, parts) {
  blocks <- lapply(unique(parts), function(part) {
    labels <- trend$crossed[[part]]
    between <- table_design(setdiff(labels, ""), study, trend$home, "trend", "" %in% labels)
    block <- kronecker(between, diag(length(columns))[, parts == part, drop = FALSE])
    is_plain <- rep(!nzchar(attr(between, "terms")), each = sum(parts == part))
    crossed <- function(outer, inner) {
      ifelse(is_plain, inner, paste0(rep(outer, each = sum(parts == part)), ":", inner))
    }
    colnames(block) <- crossed(colnames(between), columns[parts == part])
    structure(block, terms = crossed(attr(between, "terms"), part))
  })
  empty <- matrix(0, length(study$ids) * length(columns), 0)
  structure(
    do.call(cbind, c(list(empty), blocks)),
    terms = as.character(unlist(lapply(blocks, attr, "terms")))
  )
}
