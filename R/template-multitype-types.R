# A multitype template learns its types from a pattern, or from its own names. Its options then add
#   types, shares, reference   their labels, their shares of beta, and the one that has no `mix`
#   pairs                      `i` and `j` of those that interact, and the `stretch` of their ranges
#   cores                      any matrix of hard cores

# The template for the types of the pattern `X`, or with none, for those that it names itself.
with_types <- function(template, X = NULL) UseMethod("with_types")

#' @export
with_types.ipp_template <- function(template, X = NULL) template

#' @export
with_types.ipp_multitype <- function(template, X = NULL) {
  own <- type_fields(X)
  types <- own$types %||% named_types(template$options$given)
  check_type_count(length(types), "template")
  given <- Map(in_type_order, template$options$given, names(template$options$given), list(types))
  ranges <- given$r %||% array(1, c(length(types), length(types), 1))
  base <- template$options$base
  acting <- upper.tri(ranges[, , 1], diag = TRUE) & !is.na(ranges[, , 1]) &
    template_rules(base)$terms > 0
  pairs <- list(i = row(acting)[acting], j = col(acting)[acting], stretch = ranges[acting])
  if (!is.null(given$r)) pairs$stretch <- pairs$stretch / max(term_ranges(template_rules(base)))
  pairs <- take_rows(pairs, order(pairs$i, pairs$j))
  shares <- proportions(
    given$beta %||% if (is.null(own)) rep(1, length(types)) else tabulate(own$type)
  )
  cores <- if (!is.null(given$hc)) matrix(replace(given$hc, is.na(given$hc), 0), length(types))
  if (!is.null(given$r) && any(cores >= ranges[, , 1], na.rm = TRUE)) {
    abort_inhompp(
      c("Each of {.arg hc} must be below that of {.arg r}.", i = "Lower it, or raise {.arg r}.")
    )
  }
  template$options[c("types", "shares", "reference", "pairs", "cores")] <- list(
    types, unname(shares), which.max(shares), pairs, cores
  )
  fixed <- !is.null(given$beta)
  with_parameters(template, c(
    list(beta = if (fixed) sum(given$beta)),
    if (length(types) > 1) list(mix = if (fixed) numeric(length(types) - 1)),
    if (length(pairs$i) > 0) pair_strengths(base, given$strength, pairs)
  ))
}

named_types <- function(given) {
  given <- Filter(length, given)
  if (length(given) == 0) {
    abort_inhompp(c(
      "{.arg template} has no value for {.arg beta}.",
      i = "A model needs every parameter. Give {.fn multitype} a value for each type."
    ))
  }
  labels <- Filter(length, lapply(given, function(own) attr(own, "types") %||% names(own)))
  names(given$beta) %||% c(labels, list(as.character(seq_len(NROW(given[[1]])))))[[1]]
}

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

# Each strength of the `base`, with its values for all `pairs` of one term after another.
pair_strengths <- function(base, strength, pairs) {
  rules <- template_rules(base)
  count <- length(pairs$i)
  values <- if (is.null(strength)) {
    rep(template_strengths(base), each = count)
  } else {
    strength[cbind(pairs$i, pairs$j, rep(seq_len(rules$terms), each = count))]
  }
  if (!is.null(strength) && anyNA(values)) {
    abort_inhompp(c(
      "{.arg strength} is missing for a pair of types that interact.",
      i = "Use 1 for no interaction, or leave out all of {.arg strength} to estimate it."
    ))
  }
  owners <- factor(rep(rules$strength, count * rules$sizes), rules$strength)
  lapply(split(values, owners), function(own) if (!anyNA(own)) own)
}

template_types <- function(template) template$options[["types"]]

# Each type's share of the measure, which the engine needs. It is NULL where there are no types.
type_shares <- function(template) template$options[["shares"]]

# The type that has no `mix`, which is the only one where there are no types.
reference_type <- function(template) template$options[["reference"]] %||% 1

# The activity of each type, or the one of all points.
type_betas <- function(template) {
  beta <- template$parameters$beta
  shares <- type_shares(template)
  if (is.null(shares) || is.null(beta)) {
    return(beta)
  }
  mix <- replace(0 * shares, -template$options$reference, template$parameters[["mix"]] %||% 0)
  stats::setNames(beta * shares * exp(mix), template_types(template))
}

# The `mix` that multiplies the types' shares by the exponentials of `logs`, up to a common factor.
as_mix <- function(logs, template) {
  reference <- reference_type(template)
  logs[-reference] - logs[reference]
}

# The derivative of the types' log activities in log beta and the `mix`.
level_jacobian <- function(template) {
  count <- max(length(type_shares(template)), 1)
  cbind(1, diag(count)[, -reference_type(template), drop = FALSE])
}

# The Poisson template of the same types.
without_interaction <- function(template) UseMethod("without_interaction")

#' @export
without_interaction.ipp_template <- function(template) no_interaction()

#' @export
without_interaction.ipp_multitype <- function(template) {
  poisson <- multitype(no_interaction())
  kept <- c("types", "shares", "reference")
  poisson$options[c(kept, "pairs")] <- c(
    template$options[kept], list(list(i = integer(), j = integer(), stretch = numeric()))
  )
  with_parameters(poisson, if (template_rules(poisson)$levels > 0) list(mix = NULL))
}

pair_labels <- function(template) {
  pairs <- template$options$pairs
  paste(template_types(template)[pairs$i], template_types(template)[pairs$j], sep = ", ")
}

#' @export
table_values.ipp_multitype <- function(template) {
  rules <- template_rules(template)
  values <- template$parameters
  values$beta <- type_betas(template)
  values$mix <- NULL
  pairs <- pair_labels(template)
  for (name in intersect(rules$strength, names(Filter(length, values)))) {
    bands <- length(values[[name]]) / length(pairs)
    names(values[[name]]) <- paste0(
      pairs, if (bands > 1) paste(";", rep(1:bands, each = length(pairs)))
    )
  }
  values
}

#' @export
user_values.ipp_multitype <- function(template) {
  p <- template_values(template)
  values <- table_values(template)
  for (name in intersect(template_rules(template)$strength, names(values))) {
    layers <- matrix(values[[name]], length(p$pairs$i))
    layers <- simplify2array(apply(layers, 2, pair_matrix, p = p, simplify = FALSE), except = NULL)
    values[[name]] <- if (dim(layers)[3] > 1) layers else pair_matrix(p, values[[name]])
  }
  own <- template_rules(base_of(p))
  if (!is.null(p$given$r)) values$r <- pair_matrix(p, p$pairs$stretch * max(term_ranges(own)))
  if (!is.null(p$cores)) {
    values[[own$core[1]]] <- array(
      replace(p$cores, p$cores == 0, NA), dim(p$cores), rep(list(p$types), 2)
    )
  }
  values
}

# The same law, with the `mix` taken into the shares.
without_mix <- function(template) {
  if (any(template$parameters[["mix"]] != 0) && is_multitype(template)) {
    betas <- unname(type_betas(template))
    template$options$shares <- proportions(betas)
    template <- with_parameters(template, list(beta = sum(betas), mix = numeric(length(betas) - 1)))
  }
  template
}
