# Studies: many patterns, each with a row of a table.

# Whether `x` is a hyperframe or a list of patterns.
is_study <- function(x) {
  inherits(x, "hyperframe") || is_plain_list(x) && length(x) > 0 && is_pattern(x[[1]])
}

# Whether `x` is a list of objects, and not an object that happens to be a list.
is_plain_list <- function(x) {
  rlang::is_bare_list(x) || inherits(x, c("solist", "anylist", "listof", "AsIs"))
}

# Reads the study in the argument `name`. Its patterns are `x`, or the one column of patterns in
# `x`, and `data` may hold its other columns. With `typed`, the marks are read as types that all
# patterns share. The record has
#   patterns   a list of checked patterns, and `ids` their names
#   table      a data frame of the columns with one value a pattern, with `id` among them
#   maps       the columns with a map for each pattern
#   given      the hyperframe or the list as it came, and `column` the name of its patterns there
read_study <- function(x, name, data = NULL, typed = FALSE, sized = FALSE) {
  given <- if (inherits(x, "hyperframe")) x else if (inherits(data, "hyperframe")) data else x
  columns <- if (inherits(given, "hyperframe")) as.list(given) else as.list(data)
  column <- if (inherits(x, "hyperframe")) {
    pattern_column(columns, name)
  } else {
    Find(function(label) identical(columns[[label]], x), names(columns))
  }
  patterns <- unclass(if (inherits(x, "hyperframe")) columns[[column]] else x)
  columns[column] <- NULL
  if (any(lengths(columns) != length(patterns))) {
    abort_argument(
      "data", paste("a table with a row for each of", length(patterns), "patterns"), data
    )
  }
  ids <- pattern_ids(columns[["id"]] %||% study_names(given, patterns), name)
  is_plain <- vapply(columns, is.atomic, NA)
  table <- list2DF(replace(lapply(columns[is_plain], unname), "id", list(factor(ids, ids))))
  list(
    patterns = check_study_patterns(unname(patterns), ids, name, typed, sized), ids = ids,
    table = table,
    maps = Filter(function(values) !is_pattern(values[[1]]), columns[!is_plain]), given = given,
    column = column
  )
}

# The name of the one column of patterns among the `columns` of a hyperframe.
pattern_column <- function(columns, name) {
  found <- names(Filter(function(values) is.list(values) && is_study(values), columns))
  if ("pattern" %in% found || length(found) == 1) {
    return(if (length(found) == 1) found else "pattern")
  }
  abort_inhompp(c(
    "{.arg {name}} has {if (length(found) == 0) 'no column' else 'several columns'} of patterns.",
    i = if (length(found) > 0) "Choose one of {.val {found}}, as in {.code {name}${found[1]}}."
  ))
}

study_names <- function(given, patterns) {
  names <- if (inherits(given, "hyperframe")) row.names(given) else rlang::names2(patterns)
  ifelse(nzchar(names), names, seq_along(patterns))
}

pattern_ids <- function(ids, name) {
  ids <- as.character(ids)
  if (anyNA(ids) || anyDuplicated(ids)) {
    abort_inhompp(c(
      "Each pattern of {.arg {name}} needs a name of its own, and {.val {ids[duplicated(ids) |
       is.na(ids)][1]}} is none.",
      i = "Give the list, or the column {.var id}, distinct names."
    ))
  }
  ids
}

# The `patterns` of a study, once each is checked and all are found to belong together.
check_study_patterns <- function(patterns, ids, name, typed, sized) {
  patterns <- Map(function(X, id) {
    in_pattern(id, check_class(X, c("ppp", "pp3", "ipp_pattern"), "a list of patterns", name))
    own_pattern(X)
  }, patterns, ids)
  checked <- Map(function(X, id) {
    in_pattern(id, check_pattern(with_own_marks(X, NULL), name, solid = TRUE))
  }, patterns, ids)
  check_alike_spaces(lapply(checked, space_of), ids)
  if (typed) checked <- with_common_types(checked, patterns, ids, name)
  if (sized) Map(with_given_marks, checked, patterns, ids, name, typed) else checked
}

# The `checked` pattern with this `id`, with the sizes that the `given` one has. If it is `typed`,
# it keeps its types.
with_given_marks <- function(checked, given, id, name, typed) {
  sizes <- if (point_count(given) == 0) {
    list(size = numeric())
  } else {
    in_pattern(id, quietly(size_fields(sized_fields(given$marks, name, typed))))
  }
  new_pattern(c(as_batch(checked), sizes), space_of(checked))
}

# Stops unless the `spaces` of the patterns with these `ids` are of one kind and in one unit.
check_alike_spaces <- function(spaces, ids) {
  kinds <- lapply(spaces, function(space) list(is_solid(space), space_rank(space)))
  units <- lapply(spaces, unit_of)
  named <- Find(Negate(is.null), units)
  differs <- function(unit) !is.null(unit) && (unit$base != named$base || units_differ(unit, named))
  is_odd <- vapply(units, differs, NA)
  if (any(is_odd)) {
    abort_inhompp(c(
      "{cli::qty(sum(is_odd))}Pattern{?s} {.val {ids[is_odd]}} {?is/are} not in {named$text}, as
       {.val {ids[which.max(lengths(units) > 0)]}} is.",
      i = "Convert them to one unit with {.fn spatstat.geom::rescale}."
    ), c("reference", "input"))
  }
  is_odd <- !vapply(kinds, identical, NA, kinds[[1]])
  if (any(is_odd)) {
    abort_inhompp(
      "{cli::qty(sum(is_odd))}Pattern{?s} {.val {ids[is_odd]}} {?is/are} in another kind of space
       than {.val {ids[1]}}."
    )
  }
}

# The `checked` patterns with the marks of the `given` ones as types, at the levels of all together.
with_common_types <- function(checked, given, ids, name) {
  marks <- Map(function(X, id) {
    is_bare <- point_count(X) == 0 && !is.factor(X$marks)
    if (is_bare) factor(NULL) else in_pattern(id, quietly(marks_as_types(X$marks, name)))
  }, given, ids)
  declared <- unlist(lapply(given, function(X) trimws(levels(X$marks))))
  types <- unique(c(declared, unlist(lapply(marks, levels))))
  all <- check_types(factor(unlist(lapply(marks, as.character)), types), name)
  owners <- factor(rep(seq_along(marks), lengths(marks)), seq_along(marks))
  Map(function(X, types) with_own_marks(X, types), checked, split(all, owners))
}

# The pattern `X` with other `marks`, which may be NULL. Nothing else is checked or changed.
with_own_marks <- function(X, marks) {
  fields <- unclass(X)
  fields$marks <- marks
  if (inherits(X, "ppp")) fields$markformat <- if (is.null(marks)) "none" else "vector"
  `class<-`(fields, class(X))
}

quietly <- function(code) suppressMessages(code, classes = "inhompp_message")

# The patterns of the study `x`, before they are checked.
listed_patterns <- function(x) {
  patterns <- if (inherits(x, "hyperframe")) as.list(x)[[pattern_column(as.list(x), "data")]] else x
  Filter(is_pattern, patterns)
}

# Whether the patterns of the study `x` have marks that could be types.
has_label_marks <- function(x) {
  any(vapply(listed_patterns(x), function(X) {
    marks <- own_pattern(X)$marks
    if (is.data.frame(marks)) any(vapply(marks, is_label_column, NA)) else is_label_column(marks)
  }, NA))
}

# The value of `code`. An error in it says that it is about the pattern with this `id`.
in_pattern <- function(id, code) {
  tryCatch(code, inhompp_error = function(error) {
    error$body <- c(error$body, i = cli::format_inline("This is in pattern {.val {id}}."))
    stop(error)
  })
}

# A named list of `fun(k)` for each pattern of a `study`, over the user's `future` plan. Each has
# its own random numbers. Of each class of message and of warning only the first is passed on, with
# the names of the patterns that gave one.
for_each_pattern <- function(study, label, fun, seed = NULL) {
  seeds <- replicate_seeds(if (is.null(seed)) 1 else seed, seq_along(study$ids))
  items <- Map(list, k = seq_along(study$ids), id = study$ids, seed = seeds)
  outcomes <- map_over_plan(items, label, pattern_runner(fun))
  conditions <- lapply(outcomes, `[[`, "conditions")
  for (class in unique(unlist(lapply(conditions, names)))) {
    raised <- lapply(conditions, `[[`, class)
    ids <- study$ids[lengths(raised) > 0]
    first <- Find(length, raised)
    first$message <- paste0(trimws(conditionMessage(first)), "\n", pattern_list_text(ids))
    first[c("body", "footer", "use_cli_format")] <- NULL
    if (inherits(first, "warning")) warning(first) else inform_plainly(first$message, class = class)
  }
  stats::setNames(lapply(outcomes, `[[`, "value"), study$ids)
}

pattern_runner <- function(fun) {
  force(fun)
  function(item) {
    conditions <- list()
    keep <- function(condition) {
      class <- sub("^inhompp_(message|warning)_?", "", class(condition)[1])
      class <- if (nzchar(class)) class else "note"
      conditions[[class]] <<- conditions[[class]] %||% condition
      invokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
    }
    value <- withCallingHandlers(
      in_pattern(item$id, with_replicate_seed(item$seed, fun(item$k))),
      inhompp_warning = keep, inhompp_message = keep
    )
    list(value = value, conditions = conditions)
  }
}

pattern_list_text <- function(ids) {
  more <- if (length(ids) > 1) paste0(", and the like holds for ", few_names(ids[-1]))
  paste0("That is of pattern ", ids[1], more, ".")
}

# The first of some `names` as a list in words, with the number of the others.
few_names <- function(names, most = 8) {
  hidden <- if (length(names) > most) paste(" and", length(names) - most, "more")
  paste0(toString(utils::head(names, most)), hidden)
}

# The subject of each pattern of a `study`, as a factor, from the name of the column `subject`.
study_subjects <- function(study, subject) {
  if (is.null(subject)) {
    return(study$table$id)
  }
  check_choice(subject, names(study$table), name = "subject")
  check_complete_columns(study, subject)
  factor(study$table[[subject]], unique(study$table[[subject]]))
}

# Stops if one of these `columns` of a study's table has no value for some pattern.
check_complete_columns <- function(study, columns) {
  for (column in intersect(columns, names(study$table))) {
    lacking <- is_blank(study$table[[column]])
    if (any(lacking)) {
      abort_inhompp(c(
        "{.var {column}} is missing for {cli::qty(sum(lacking))}pattern{?s}
         {.val {study$ids[lacking]}}.",
        i = "Fill it in, or leave those patterns out of the study."
      ))
    }
  }
}

# The `study` in the form in which it was given, with other `patterns`.
with_patterns <- function(study, patterns) {
  patterns <- pattern_list(stats::setNames(patterns, study$ids))
  if (is.null(study$column) || !inherits(study$given, "hyperframe")) {
    return(patterns)
  }
  given <- study$given
  given[, study$column] <- patterns
  given
}

# A named list of spatial objects as spatstat has it.
pattern_list <- function(objects) spatstat.geom::as.solist(objects, demote = TRUE)
