# The types of a template, and its parameters type by type.
#
# A multitype template learns its types from a pattern, or from the names of its arguments. Its
# `beta` then has an activity for each type, and each strength has the values of all pairs of types
# for one term after another. Its options gain:
#   types   the labels of the types
#   pairs   the types `i` and `j` of each pair that interacts, and the `stretch` of its ranges
#   cores   the matrix of hard cores, with 0 for none, if one was given or estimated
# With `by_pair`, the matrices that a fit has `chosen` are kept as if they had been given.

# The template with the types of the pattern `X`, or without `X` the types that it names itself.
with_types <- function(template, X = NULL) UseMethod("with_types")

#' @export
with_types.ipp_template <- function(template, X = NULL) template

#' @export
with_types.ipp_multitype <- function(template, X = NULL) {
  types <- type_fields(X)$types %||% named_types(template$options$given)
  check_type_count(length(types), if (is.null(X)) "template" else "X")
  given <- Map(in_type_order, template$options$given, names(template$options$given), list(types))
  base <- template$options$base
  pairs <- interacting_pairs(base, given$r, length(types))
  cores <- if (!is.null(given$hc)) matrix(replace(given$hc, is.na(given$hc), 0), length(types))
  if (!is.null(given$r) && any(cores >= given$r[, , 1], na.rm = TRUE)) {
    abort_inhompp(
      c("Each of {.arg hc} must be below that of {.arg r}.", i = "Lower it, or raise {.arg r}.")
    )
  }
  template$options[c("types", "pairs", "cores")] <- list(types, pairs, cores)
  with_parameters(template, c(
    list(beta = unname(given$beta)),
    if (length(pairs$i) > 0) pair_strengths(base, given$strength, pairs)
  ))
}

# The labels of the types, from the arguments `given` to `multitype()`. Unnamed types are numbered.
named_types <- function(given) {
  given <- Filter(length, given)
  if (length(given) == 0) {
    abort_inhompp(c(
      "{.arg template} has no value for {.arg beta}.",
      i = "A model needs every parameter. Give {.fn multitype} a value for each type."
    ))
  }
  labels <- Filter(length, lapply(given, function(values) attr(values, "types") %||% names(values)))
  names(given$beta) %||% c(labels, list(as.character(seq_len(NROW(given[[1]])))))[[1]]
}

# The vector or array of `values` that was given as the argument `name`, in the order of `types`.
in_type_order <- function(values, name, types) {
  if (is.null(values)) {
    return(NULL)
  }
  labels <- attr(values, "types") %||% names(values)
  order <- if (is.null(labels)) seq_along(types) else match(types, labels)
  unlike <- NROW(values) != length(types)
  if (anyNA(order) || anyDuplicated(c(labels)) || is.null(labels) && unlike) {
    abort_inhompp(c(
      "{.arg {name}} is for {NROW(values)} type{?s}{if (!is.null(labels)) ': '}{.val {labels}},
       but the types are {.val {types}}.",
      i = "Give it each of those once, by name or in that order."
    ))
  }
  if (is.array(values)) values[order, order, , drop = FALSE] else values[order]
}

# The option `pairs` for `count` types. Without a matrix of `ranges`, all pairs interact.
interacting_pairs <- function(base, ranges, count) {
  stretch <- matrix(if (is.null(ranges)) 1 else ranges / longest_range(base), count, count)
  acting <- upper.tri(stretch, diag = TRUE) & !is.na(stretch) & template_rules(base)$terms > 0
  pairs <- list(i = row(acting)[acting], j = col(acting)[acting], stretch = stretch[acting])
  take_rows(pairs, order(pairs$i, pairs$j))
}

# The longest range of a template's terms. It does not depend on the hard core, which may be open.
longest_range <- function(template) {
  max(term_ranges(template_rules(with_cores(template, 0))))
}

# The template with each of its hard cores at this `distance`.
with_cores <- function(template, distance) {
  template$parameters[template_rules(template)$core] <- distance
  template
}

# A list with each strength of the `base`, for all `pairs` in one term after another. The values are
# from the array `strength` if there is one, else from the `base`, and NULL where neither has them.
pair_strengths <- function(base, strength, pairs) {
  rules <- template_rules(base)
  count <- length(pairs$i)
  if (is.null(strength)) {
    return(lapply(base$parameters[rules$strength], rep, each = count))
  }
  values <- strength[cbind(pairs$i, pairs$j, rep(seq_len(rules$terms), each = count))]
  if (anyNA(values)) {
    abort_inhompp(c(
      "{.arg strength} is missing for a pair of types that interact.",
      i = "Use {if (length(rules$natural) > 0) '0 for a coefficient, or else '}1 for no interaction,
           or leave out all of {.arg strength} to estimate it."
    ))
  }
  split(values, factor(rep(rules$strength, count * rules$sizes), rules$strength))
}

# The labels of the types, or NULL if the template has none.
template_types <- function(template) template$options[["types"]]

# The number of types, which is 1 for a template without types.
type_count <- function(template) max(length(template_types(template)), 1)

# The activity of each type under its label, or the one activity of a template without types. It is
# NULL while beta is to be estimated.
type_betas <- function(template) {
  beta <- template$parameters$beta
  if (!is.null(beta)) stats::setNames(beta, template_types(template))
}

# The activity of all types together, or NULL while beta is to be estimated.
total_beta <- function(template) {
  if (!is.null(template$parameters$beta)) sum(template$parameters$beta)
}

# Each type's share of the total activity, or NULL for a template without types. The shares are
# equal while beta is to be estimated.
type_shares <- function(template) {
  if (!is.null(template_types(template))) {
    proportions(template$parameters$beta %||% rep(1, type_count(template)))
  }
}

# The Poisson template with the same types, and with beta to be estimated.
without_interaction <- function(template) UseMethod("without_interaction")

#' @export
without_interaction.ipp_template <- function(template) no_interaction()

#' @export
without_interaction.ipp_multitype <- function(template) {
  poisson <- multitype(no_interaction())
  poisson$options[c("types", "pairs", "cores")] <- list(
    template_types(template), list(i = integer(), j = integer(), stretch = numeric()), NULL
  )
  poisson
}

# A list of templates without types, each for the points of one type if the others were absent. A
# type that has no strength with itself is left out.
one_type_templates <- function(template) UseMethod("one_type_templates")

#' @export
one_type_templates.ipp_gibbs <- function(template) list(unsized(template))

#' @export
one_type_templates.ipp_multitype <- function(template) {
  pairs <- template$options$pairs
  shared <- shared_of(template_values(template))
  c(
    pair_templates(template, which(pairs$i == pairs$j)),
    if (!is.null(shared)) list(with_parameters(shared, list(beta = total_beta(template))))
  )
}

# For each of some pairs of types, given by their `positions`, a template without types that has the
# interaction of that pair, any shared part, and the beta of its first type.
pair_templates <- function(template, positions = seq_along(template$options$pairs$i)) {
  p <- template_values(template)
  bases <- pair_bases(p)
  strengths <- template_strengths(template)[seq_len(paired_terms(template))]
  strengths <- matrix(strengths, length(p$pairs$i))
  lapply(positions, function(pair) {
    base <- with_strengths(bases$templates[[bases$chosen[pair]]], strengths[pair, ])
    if (!is.null(p[["shared"]])) base <- hybrid(pair = base, shared = shared_of(p))
    with_parameters(base, list(beta = p$beta[p$pairs$i[pair]]))
  })
}

# The number of the terms that belong to pairs of types. Any shared ones follow them.
paired_terms <- function(template) {
  length(template$options$pairs$i) * template_rules(template$options$base)$terms
}

# The names of the strengths that a multitype template has for each pair of types.
paired_strengths <- function(template) {
  if (paired_terms(template) > 0) template_rules(template$options$base)$strength
}

# A label such as "oak, ash" for each pair of types that interacts.
pair_labels <- function(template) {
  pairs <- template$options$pairs
  paste(template_types(template)[pairs$i], template_types(template)[pairs$j], sep = ", ")
}

#' @export
table_values.ipp_multitype <- function(template) {
  values <- template$parameters
  values$beta <- type_betas(template)
  pairs <- pair_labels(template)
  for (name in intersect(paired_strengths(template), names(Filter(length, values)))) {
    terms <- length(values[[name]]) / length(pairs)
    names(values[[name]]) <- paste0(
      pairs, if (terms > 1) paste(";", rep(1:terms, each = length(pairs)))
    )
  }
  c(values, chosen_by_pair(template))
}

# A list with the ranges and the hard cores that a fit chose for each pair of types, labelled.
chosen_by_pair <- function(template) {
  chosen <- template$options[["chosen"]]
  types <- template_types(template)
  stats::setNames(lapply(names(chosen), function(name) {
    values <- template$options$given[[name]][, , 1]
    pairs <- which(lower.tri(values, diag = TRUE) & !is.na(values), arr.ind = TRUE)
    stats::setNames(
      as.matrix(values)[pairs], paste(types[pairs[, 2]], types[pairs[, 1]], sep = ", ")
    )
  }), chosen)
}

#' @export
user_values.ipp_multitype <- function(template) {
  p <- template_values(template)
  values <- table_values(template)
  for (name in intersect(paired_strengths(template), names(values))) {
    layers <- matrix(values[[name]], length(p$pairs$i))
    layers <- simplify2array(apply(layers, 2, pair_matrix, p = p, simplify = FALSE), except = NULL)
    values[[name]] <- if (dim(layers)[3] > 1) layers else pair_matrix(p, values[[name]])
  }
  base <- base_of(p)
  if (!is.null(p$given$r)) {
    name <- c(p[["chosen"]], r = "r")[["r"]]
    values[[name]] <- pair_matrix(p, p$pairs$stretch * longest_range(base))
  }
  if (!is.null(p$cores)) {
    values[[template_rules(base)$core[1]]] <- array(
      replace(p$cores, p$cores == 0, NA), dim(p$cores), rep(list(p$types), 2)
    )
  }
  values
}
