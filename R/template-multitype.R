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
#' For a part that acts on all points alike, such as one hard core, use [hybrid()]. And
#' `ipp_fit(X ~ marks, strauss(r))` gives each type its own `beta`, with one strength for all.
#'
#' @section Smooth interactions:
#' With [pair_potential()] each pair of types has a curve of its own, whose splines run from that
#' pair's hard core to that pair's range. Its `coefficients` are on the log scale, in `strength` as
#' in the fit, so 0 means no interaction. They may be positive only if every type has a hard core
#' with itself.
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
#' with [l_cross()]. With a [pair_potential()] no pair is named, and `plot()` draws their curves.
#' A pair is named if it is clear at 5% after Bonferroni's correction for all the strengths. The
#' intervals are not adjusted.
#'
#' @param template A template that sums over each point's neighbours: [strauss()], [hard_core()],
#'   [strauss_hard()], [multiscale()] with its `breaks`, [pair_potential()], [geyer_saturation()], a
#'   [hybrid()] of those, or [no_interaction()]. Its range is that of all pairs, and is profiled as
#'   usual. A strength that it is given holds for all pairs.
#' @param r `NULL`, or a symmetric matrix with the range of each pair of types, and `NA` where they
#'   do not interact. A template with several ranges is stretched so that this is the longest. Its
#'   hard core is not stretched.
#' @param beta `NULL` to estimate them, or a positive number for each type.
#' @param strength `NULL` to estimate them, or a symmetric matrix of `gamma`. For a template with
#'   several terms it is an array, with such a matrix for each. For [pair_potential()] these
#'   matrices hold its `coefficients`.
#' @param hc `NULL`, or a symmetric matrix of hard cores in place of the template's one, with `NA`
#'   for none.
#' @param by_pair `TRUE` to estimate a free range or hard core for each pair of types, as spatstat's
#'   `MultiHard()` does. A hard core is then the least distance in that pair, times
#'   \eqn{m / (m + 1)} for the \eqn{m} points of its rarer type. The ranges are profiled one pair
#'   at a time, by pseudolikelihood. Each counts as a parameter, but intervals take them as known.
#' @return A template. Names on `beta` or on a matrix are matched to the types. Without names, the
#'   order is that of the levels of the marks. spatstat's `MultiStrauss()`, `MultiHard()` and
#'   `MultiStraussHard()` are accepted wherever a template is.
#' @seealso [k_cross()] and [association_test()], which need no model.
#' @concept types
#' @references Baddeley, A., Rubak, E. and Turner, R. (2015) *Spatial Point Patterns: Methodology
#'   and Applications with R*. Chapman and Hall/CRC.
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
multitype <- function(template, r = NULL, beta = NULL, strength = NULL, hc = NULL,
                      by_pair = FALSE) {
  sizing <- sizing_of(as_template(template))
  base <- check_base(unsized(as_template(template)))
  given <- list(
    r = check_length(r, above = 0, check = check_pair_values),
    hc = check_length(hc, above = 0, check = check_pair_values),
    strength = check_pair_strengths(strength, template_rules(base)),
    beta = stats::setNames(
      check_number(beta, above = 0, several = TRUE, optional = TRUE), names(beta)
    )
  )
  if (template_rules(base)$terms == 0 && is.null(hc)) given[c("r", "hc")] <- given[c("hc", "r")]
  base <- with_matrices(base, given)
  by_pair <- if (check_flag(by_pair)) free_by_pair(base, given)
  shape <- setdiff(shape_names(base), c(held_by_matrices(base, given), by_pair))
  template <- with_parameters(new_template("multitype", NULL), base$parameters[shape])
  template$options <- list(base = base, given = given)
  template$options$by_pair <- by_pair
  template <- structure(template, class = c("ipp_multitype", class(template)))
  if (is.null(sizing)) template else with_sizing(check_sizable(template), sizing)
}

is_multitype <- function(template) inherits(template, "ipp_multitype")

# The template that `multitype()` wraps is its `base`. This gives a list of its parts, which has
# just the base unless that is a hybrid.
base_parts <- function(base) if (inherits(base, "ipp_hybrid")) hybrid_parts(base) else list(base)

# The user's `template`, if `multitype()` can wrap it.
check_base <- function(template) {
  base <- as_template(template)
  unfit <- Filter(function(part) !template_rules(part)$by_neighbour, base_parts(base))
  if (length(unfit) > 0) {
    abort_inhompp(c(
      "{.fn multitype} cannot take {.fn {unfit[[1]]$name}} as its {.arg template}.",
      i = "Use one that sums over the neighbours of each point, such as {.fn strauss},
           {.fn pair_potential} or {.fn geyer_saturation}, or a {.fn hybrid} of those."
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

# `x` as an array with a symmetric matrix for each of the `layers`, and any labels in the attribute
# `types`. Its numbers must lie within the bounds in `...`, or be NA.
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
  check_present_numbers(x, ..., name = name)
  if (any(rownames(x) != colnames(x))) {
    abort_argument(name, "a matrix whose rows and columns have the same names", x)
  }
  structure(values + 0, types = rownames(x) %||% colnames(x))
}

# Stops unless the numbers in `x` that are not NA lie within the bounds in `...`.
check_present_numbers <- function(x, ..., name) {
  present <- x[!is.na(x) | x %in% NaN]
  if (length(present) > 0) check_number(present, ..., several = TRUE, name = name)
}

# The argument `strength` as an array with a layer for each term of a template with these `rules`.
# Each layer is on the scale of the parameter that it stands for.
check_pair_strengths <- function(strength, rules) {
  values <- check_pair_values(strength, layers = rules$terms)
  logged <- rep(rules$strength, rules$sizes) %in% rules$natural
  check_present_numbers(values[, , !logged], min = 0, name = "strength")
  check_present_numbers(
    values[, , logged], min = -max_log_strength, max = max_log_strength, name = "strength"
  )
  values
}

# The names of the parameters of the `base` whose place the `given` matrices take.
held_by_matrices <- function(base, given) {
  rules <- template_rules(base)
  c(if (!is.null(given$r)) rules$distances, if (!is.null(given$hc)) rules$core)
}

# The names of the parameters of the `base` that can be estimated for each pair of types, as `r` and
# `hc`: a range that is free or to be profiled, and a hard core that is free. NULL if it has
# neither.
free_by_pair <- function(base, given) {
  rules <- template_rules(base)
  free <- list(
    r = Filter(function(name) length(base$parameters[[name]]) != 1, rules$spans),
    hc = Filter(function(name) is.null(base$parameters[[name]]), rules$core)
  )
  if (length(free$hc) > 1 || (length(free$r) > 0 && length(rules$distances) > 1)) {
    abort_inhompp(c(
      "{.arg by_pair} cannot estimate a range of a {.arg template} that has several.",
      i = "Give each range a value, or leave out {.arg by_pair}."
    ), "unsupported")
  }
  unlist(free[lengths(given[names(free)]) == 0])
}

# The `base` with a value for each parameter whose place the `given` matrices take, so that a fit
# does not look for one. These values only set the proportions of several ranges.
with_matrices <- function(base, given) {
  rules <- template_rules(base)
  lacking <- c(hc = is.null(rules$core), r = rules$terms == 0 || length(rules$distances) == 0)
  if (any(lacking & lengths(given[names(lacking)]) > 0)) {
    abort_inhompp(c(
      "{.fn {base$name}} has no use for this matrix of
       {if (lacking[['r']] && !is.null(given$r)) 'ranges' else 'hard cores'}.",
      i = "Use {.fn strauss_hard} for both, or leave the matrix out."
    ))
  }
  if (!is.null(given$hc)) base <- with_cores(base, .Machine$double.xmin)
  if (is.null(given$r)) {
    return(base)
  }
  if (length(rules$distances) == 1 && length(base$parameters[[rules$distances]]) < 2) {
    base$parameters[[rules$distances]] <- max(0, given$r, na.rm = TRUE)
  }
  if (any(lengths(base$parameters[rules$spans]) != 1)) {
    abort_inhompp(c(
      "With a matrix {.arg r}, each range of {.arg template} needs one value.",
      i = "To profile a range that all pairs share, leave out {.arg r}."
    ))
  }
  base
}

# The parameters and the options of a template in one list, which the functions below take as `p`.
template_values <- function(template) c(template$parameters, template$options)

# The base of a multitype template, with the current values of the parameters that all pairs share.
base_of <- function(p) with_parameters(p$base, p[intersect(names(p), shape_names(p$base))])

# The names of a template's parameters other than beta and the strengths.
shape_names <- function(base) setdiff(names_but_beta(base), template_rules(base)$strength)

# The base with the ranges and the hard core of each pair of types that interacts. The result has
# the distinct `templates`, and the index of the one `chosen` for each pair.
pair_bases <- function(p) {
  base <- base_of(p)
  distances <- template_rules(base)$distances
  stretch <- p$pairs$stretch %||% 1
  cores <- p$cores[cbind(p$pairs$i, p$pairs$j)]
  settings <- paste(stretch, cores)
  templates <- lapply(which(!duplicated(settings)), function(pair) {
    if (!is.null(p$given$r)) {
      base <- with_parameters(base, lapply(base$parameters[distances], `*`, stretch[pair]))
    }
    if (is.null(cores)) base else with_cores(base, cores[pair])
  })
  list(templates = templates, chosen = match(settings, unique(settings)))
}

# Each term of the base becomes a term for each pair of types. Until the types are known, the rules
# are those of one pair.
multitype_rules <- function(p) {
  base <- base_of(p)
  rules <- template_rules(base)
  bases <- pair_bases(p)
  pairs <- length(bases$chosen)
  for_each_pair <- function(flags) rep(rep_len(flags, rules$terms), each = pairs)
  ranges <- lapply(bases$templates, function(template) term_ranges(template_rules(template)))
  held <- c(held_by_matrices(base, p$given), p[["by_pair"]])
  longest <- max(p$pairs$stretch %||% 1, 0)
  cored <- !is.null(rules$core) && (is.null(p$cores) || all(diag(p$cores) > 0))
  blended <- vapply(base_parts(base), function(part) isTRUE(template_rules(part)$blended), TRUE)
  paired <- list(
    label = paste("Multitype", rules$label),
    reach = if (length(rules$reach) > 0) pmax(rules$reach * longest, max(p$cores, 0)),
    strength = if (pairs > 0) rules$strength, sizes = if (pairs > 0) pairs * rules$sizes,
    natural = rules$natural, ranges = c(do.call(rbind, ranges[bases$chosen])), core = rules$core,
    # A strength of 0 keeps only one pair of types apart, so it is no hard core for the others.
    leads = integer(), repulsive = !cored,
    capped = for_each_pair(rules$paired %||% isTRUE(rules$pairwise)),
    signed = for_each_pair(rules$signed %||% FALSE),
    pairwise = rules$pairwise, by_neighbour = FALSE, blended = any(blended),
    price = 2 * rules$price,
    grid = rules$grid[setdiff(names(rules$grid), held)], spans = setdiff(rules$spans, held)
  )
  with_shared_rules(paired, shared_of(p))
}

#' @export
engine_template.ipp_multitype <- function(template) {
  p <- template_values(template)
  bases <- pair_bases(p)
  shared <- shared_of(p)
  cores <- p$cores %||% base_cores(p)
  shared_core <- if (!is.null(shared)) unlist(shared$parameters[template_rules(shared)$core])
  if (length(shared_core) > 0) cores <- pmax(cores %||% diag(0, length(p$types)), max(shared_core))
  list(
    name = "multitype", types = length(p$types), i = p$pairs$i, j = p$pairs$j,
    interactions = lapply(bases$templates, function(base) engine_parts(base_parts(base))),
    chosen = bases$chosen, cores = cores,
    shared = if (is.null(shared)) list() else engine_parts(base_parts(shared))
  )
}

# The hard core of the base as a matrix over the types, or NULL if it has none. Types that a matrix
# of ranges leaves without interaction have no hard core either.
base_cores <- function(p) {
  base <- base_of(p)
  core <- unlist(base$parameters[template_rules(base)$core])
  if (length(core) > 0) {
    pair_matrix(p, rep(max(core), length(p$pairs$i)), if (is.null(p$given$r)) max(core) else 0)
  }
}

# A symmetric matrix over the types, from the `values` of the pairs that interact.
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
    MultiHard = multitype(hard_core(), hc = named(p$hradii), by_pair = TRUE),
    MultiStraussHard = multitype(
      strauss_hard(), r = named(p$iradii), hc = named(p$hradii), by_pair = TRUE
    )
  )
}

#' @export
print.ipp_multitype <- function(x, ...) {
  p <- template_values(x)
  shown <- p[intersect(names(p), c(shape_names(p$base), names_but_beta(p[["shared"]])))]
  say(
    template_rules(x)$label, " template", if (length(shown) > 0) ": ",
    parameters_text(shown)[length(shown) > 0]
  )
  if (!is.null(p[["by_pair"]])) say("To estimate for each pair of types: ", toString(p$by_pair))
  for (name in names(Filter(length, p$given))) {
    say("`", name, "`:")
    print(drop(structure(p$given[[name]], types = NULL)))
  }
  invisible(x)
}
