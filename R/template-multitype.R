#' Interaction within and between types of point
#'
#' @description
#' Asks whether the points of each type attract or avoid those of each other type, once each type's
#' own trend is allowed for. The types are the factor marks of the pattern. A `template` acts within
#' each type and between each pair of types, with a strength for each.
#'
#' ```r
#' ipp_fit(spatstat.data::ants, multitype(strauss(r = 40)))
#' ```
#'
#' @section The model:
#' Each type has its own activity `beta`. A strength below 1 means that the pair of types repel, and
#' one above 1 that they attract. Where it is 1 they do not interact directly.
#'
#' As with one type, [strauss()] and [multiscale()] cannot attract without a hard core, and their
#' strengths are held to at most 1. To let pairs attract, use [geyer_saturation()] or
#' [strauss_hard()].
#'
#' When all pairs have the same parameters, the points without their types follow the `template`
#' itself. The exception is Geyer's, where points reach `sat`. Its `sat` is for the neighbours of
#' each type separately, so that a type whose strengths with the others are 1 is independent of
#' them.
#'
#' @section Trends:
#' A formula may use `marks`: `~ marks * x` gives each type its own slope, and `~ x` gives all the
#' same. [smooth_trend()] and [voronoi_trend()] are estimated type by type. Under [by_thinning()]
#' each type's largest chance of being kept is `retention`. A transformation or a scaling is of the
#' space, so all types share its trend.
#'
#' A type with too few points for slopes of its own takes those of the commonest, with a message.
#'
#' @section The fit:
#' [ipp_fit()] gives `$parameters$beta` as a named vector and `$parameters$gamma` as a named matrix.
#' Printing it names the pairs that attract and repel, `plot()` draws the matrix of interactions,
#' and [tidy()] has a row for each pair, with its types in the columns `i` and `j`. `predict()` and
#' `residuals()` give a result for each type. To check it, use [ipp_envelope()] or [envelope_test()]
#' with [l_cross()].
#'
#' @param template [strauss()], [hard_core()], [strauss_hard()], [multiscale()] with its `breaks`,
#'   [geyer_saturation()], a [hybrid()] of those, or [no_interaction()]. Its range is that of all
#'   pairs, and is profiled as usual. A strength that it is given holds for all pairs.
#' @param r `NULL`, or a symmetric matrix with the range of each pair of types, and `NA` where they
#'   do not interact. A template with several ranges is stretched so that this is the longest.
#' @param beta `NULL` to estimate them, or a positive number for each type.
#' @param strength `NULL` to estimate them, or a symmetric matrix of `gamma`. For a template with
#'   several terms it is an array, with such a matrix for each.
#' @param hc `NULL`, or a symmetric matrix of hard cores in place of the template's one, with `NA`
#'   for none.
#' @return A template. Names on `beta` or on a matrix are matched to the types. Without names, the
#'   order is that of the levels of the marks. spatstat's `MultiStrauss()`, `MultiHard()` and
#'   `MultiStraussHard()` are accepted wherever a template is.
#' @seealso [k_cross()] and [association_test()], which need no model.
#' @concept types
#' @examples
#' cells <- spatstat.data::amacrine
#' ranges <- matrix(c(0.09, 0.04, 0.04, 0.09), 2)
#' fit <- ipp_fit(cells, multitype(strauss(), r = ranges))
#' fit
#' plot(fit)
#'
#' both <- multitype(strauss(0.05), beta = c(oak = 150, ash = 80), strength = diag(-0.8, 2) + 1)
#' plot(simulate(ipp_model(both, by_scaling(~x, 1)), seed = 1)[[1]])
#' @export
multitype <- function(template, r = NULL, beta = NULL, strength = NULL, hc = NULL) {
  base <- check_base(template)
  given <- list(
    r = check_pair_values(r, above = 0), hc = check_pair_values(hc, above = 0),
    strength = check_pair_values(strength, min = 0, layers = template_rules(base)$terms),
    beta = stats::setNames(
      check_number(beta, above = 0, several = TRUE, optional = TRUE), names(beta)
    )
  )
  if (template_rules(base)$terms == 0 && is.null(hc)) given[c("r", "hc")] <- given[c("hc", "r")]
  base <- with_matrices(base, given)
  shape <- setdiff(own_names(base), c(template_rules(base)$strength, held_by_matrices(base, given)))
  template <- with_parameters(new_template("multitype", NULL), base$parameters[shape])
  template$options <- list(base = base, given = given)
  structure(template, class = c("ipp_multitype", class(template)))
}

is_multitype <- function(template) inherits(template, "ipp_multitype")

base_parts <- function(base) if (inherits(base, "ipp_hybrid")) hybrid_parts(base) else list(base)

check_base <- function(template) {
  base <- as_template(template)
  usable <- c(
    "no_interaction", "strauss", "hard_core", "strauss_hard", "multiscale", "geyer_saturation"
  )
  others <- setdiff(vapply(base_parts(base), `[[`, "", "name"), usable)
  if (length(others) > 0) {
    abort_inhompp(c(
      "{.fn multitype} cannot take {.fn {others[1]}} as its {.arg template}.",
      i = "Use {.fn {usable[-1]}}, or a {.fn hybrid} of those."
    ), "unsupported")
  }
  if (!is.null(base$parameters$beta) || !is.null(template_rules(base)$bands)) {
    abort_inhompp(c(
      "The {.arg template} of {.fn multitype} needs its {.arg breaks}, and takes no {.arg beta}.",
      i = "Give {.arg beta} to {.fn multitype} itself, with a value for each type."
    ))
  }
  base
}

# A symmetric matrix, or an array with one for each of the `layers`. NA is left for the caller.
check_pair_values <- function(x, ..., layers = 1, name = deparse(substitute(x))) {
  if (is.null(x)) {
    return(NULL)
  }
  size <- c(dim(x), 1, 1, 1)
  wanted <- if (layers == 1) {
    "a symmetric matrix"
  } else {
    paste("an array of", layers, "symmetric matrices")
  }
  shaped <- all(is.array(x), length(dim(x)) %in% 2:3, size[1] == size[2], size[3] == layers)
  values <- if (shaped) array(x, size[1:3])
  if (!shaped || !isTRUE(all.equal(values, aperm(values, c(2, 1, 3))))) {
    abort_argument(name, paste0(wanted, ", with a row and a column for each type"), x)
  }
  given <- x[!is.na(x) | x %in% NaN]
  if (length(given) > 0) check_number(given, ..., several = TRUE, name = name)
  if (any(rownames(x) != colnames(x))) {
    abort_argument(name, "a matrix whose rows and columns have the same names", x)
  }
  structure(values + 0, types = rownames(x) %||% colnames(x))
}

# The parameters of the `base` whose place the `given` matrices take.
held_by_matrices <- function(base, given) {
  rules <- template_rules(base)
  c(if (!is.null(given$r)) c(rules$spans, "breaks"), if (!is.null(given$hc)) rules$core)
}

# Those get a value, which only sets the proportions of several ranges.
with_matrices <- function(base, given) {
  rules <- template_rules(base)
  if (any(lengths(given[c("hc", "r")]) > 0 & c(is.null(rules$core), rules$terms == 0))) {
    abort_inhompp(c(
      "{.fn {base$name}} has no use for this matrix of
       {if (is.null(given$r)) 'hard cores' else 'ranges'}.",
      i = "Use {.fn strauss_hard} for both, or leave the matrix out."
    ))
  }
  if (!is.null(given$hc)) base$parameters[rules$core] <- .Machine$double.xmin
  if (is.null(given$r)) {
    return(base)
  }
  if (all(length(rules$spans) == 1, rules$terms == 1, lengths(base$parameters[rules$spans]) < 2)) {
    base$parameters[[rules$spans]] <- max(0, given$r, na.rm = TRUE)
  }
  if (any(lengths(base$parameters[rules$spans]) != 1)) {
    abort_inhompp(c(
      "With a matrix {.arg r}, each range of {.arg template} needs one value.",
      i = "To profile a range that all pairs share, leave out {.arg r}."
    ))
  }
  base
}

base_of <- function(p) with_parameters(p$base, p[intersect(names(p), shape_names(p$base))])

shape_names <- function(base) setdiff(own_names(base), template_rules(base)$strength)

template_values <- function(template) c(template$parameters, template$options)

# To the fitters, `beta` is one number and each type has a share of it. The first strengths, `mix`,
# move all types but the commonest from those shares. So they need know nothing of types.
multitype_rules <- function(p) {
  base <- base_of(p)
  own <- template_rules(base)
  pairs <- if (is.null(p$types)) 1 else length(p$pairs$i)
  levels <- max(length(p$types) - 1, 0)
  held <- held_by_matrices(base, p$given)
  stretch <- if (is.null(p$pairs)) 1 else p$pairs$stretch
  cored <- !is.null(own$core) && (is.null(p$cores) || all(diag(p$cores) > 0))
  repulsive <- vapply(base_parts(base), function(part) isTRUE(template_rules(part)$pairwise), TRUE)
  sizes <- vapply(base_parts(base), function(part) template_rules(part)$terms, 0)
  list(
    label = paste("Multitype", own$label), levels = levels, leads = integer(),
    strength = c(if (levels > 0) "mix", if (pairs > 0) own$strength), natural = "mix",
    sizes = c(if (levels > 0) levels, if (pairs > 0) pairs * own$sizes),
    reach = if (length(own$reach) > 0) pmax(own$reach * max(stretch, 0), max(p$cores, 0)),
    ranges = c(rep(0, levels), outer(stretch, term_ranges(own))),
    signed = c(rep(TRUE, levels), rep(FALSE, pairs * own$terms)),
    capped = c(rep(FALSE, levels), rep(rep(repulsive, sizes), each = pairs)), repulsive = !cored,
    core = own$core, pairwise = own$pairwise, spans = setdiff(own$spans, held),
    grid = own$grid[setdiff(names(own$grid), held)]
  )
}

#' @export
engine_template.ipp_multitype <- function(template) {
  p <- template_values(template)
  base <- base_of(p)
  count <- length(p$types)
  numbers <- pair_matrix(p, seq_along(p$pairs$i), 0)
  slots <- rbind(replace(numeric(count), -p$reference, seq_len(count - 1)))
  first <- count - 1
  parts <- list()
  for (part in Filter(function(part) template_rules(part)$terms > 0, base_parts(base))) {
    ends <- term_ranges(template_rules(part))
    own <- outer(first + length(p$pairs$i) * (seq_along(ends) - 1), numbers, `+`) *
      rep(numbers > 0, each = length(ends))
    slots <- rbind(slots, matrix(own, ncol = count))
    first <- first + length(ends) * length(p$pairs$i)
    parts <- c(parts, list(list(
      bands = length(ends), ends = outer(ends, pair_matrix(p, p$pairs$stretch, NaN)),
      sat = part$parameters[["sat"]]
    )))
  }
  core <- unlist(base$parameters[template_rules(base)$core])
  cores <- if (length(core) > 0) p$cores %||% (max(core) * (numbers > 0 | is.null(p$given$r)))
  list(
    name = "multitype", parts = parts, cores = cores, terms = first + !is.null(cores),
    slots = lapply(seq_len(count), function(k) c(slots[, k], if (!is.null(cores)) first + 1))
  )
}

# A symmetric matrix from the `values` of the pairs that interact.
pair_matrix <- function(p, values, elsewhere = NA_real_) {
  result <- array(elsewhere, rep(length(p$types), 2), rep(list(p$types), 2))
  result[cbind(c(p$pairs$i, p$pairs$j), c(p$pairs$j, p$pairs$i))] <- rep(values, 2)
  result
}

multitype_from_spatstat <- function(interaction) {
  p <- interaction$par
  named <- function(x) if (!is.null(x)) array(x, dim(x), dimnames(x) %||% rep(list(p$types), 2))
  switch(interaction$creator,
    MultiStrauss = multitype(strauss(), r = named(p$radii)),
    MultiHard = multitype(hard_core(), hc = named(p$hradii)),
    MultiStraussHard = multitype(strauss_hard(), r = named(p$iradii), hc = named(p$hradii))
  )
}

#' @export
print.ipp_multitype <- function(x, ...) {
  p <- template_values(x)
  shown <- p[intersect(names(p), shape_names(p$base))]
  say(
    template_rules(x)$label, " template", if (length(shown) > 0) ": ",
    parameters_text(shown)[length(shown) > 0]
  )
  for (name in names(Filter(length, p$given))) {
    say("`", name, "`:")
    print(drop(structure(p$given[[name]], types = NULL)))
  }
  invisible(x)
}
