#' Templates: how points interact
#'
#' @description
#' A template says whether points repel or attract each other, and up to what distance. Give one to
#' [ipp_fit()] with the unknown parameters left out, or to [ipp_model()] with all of them.
#'
#' ```r
#' pines <- spatstat.data::residualspaper$Fig1
#' ipp_fit(pines, strauss(r = 0.2)) # estimates beta and gamma
#' ipp_model(strauss(r = 0.05, beta = 250, gamma = 0.3))
#' ```
#'
#' @section The models:
#' Each is a homogeneous Gibbs process. The density of a pattern of \eqn{n} points is proportional
#' to \eqn{\beta^n} times a factor:
#'
#' | template | factor |
#' | --- | --- |
#' | `no_interaction()` | 1, which gives a Poisson process |
#' | `strauss()` | \eqn{\gamma^s}, for \eqn{s} pairs of points within `r` |
#' | `hard_core()` | 0 if two points are closer than `r`, and otherwise 1 |
#' | `strauss_hard()` | both of these, with the hard core at `hc` |
#' | `multiscale()` | a Strauss factor, with its own \eqn{\gamma}, for each band of distances |
#' | `geyer_saturation()` | \eqn{\gamma^s}, where \eqn{s} sums min(`sat`, neighbours) over points |
#' | `area_interaction()` | \eqn{\eta^{-a}}, if discs about the points cover \eqn{a \pi r^2} |
#' | `random_cluster()` | \eqn{\gamma^{-k}}, if links between neighbours make \eqn{k} groups |
#'
#' Neighbours are points within `r` of each other, and the discs have radius `r`. Outside the plane
#' they are balls. Distances and areas are measured as the [mechanism][mechanisms] says.
#'
#' \eqn{\gamma} and \eqn{\eta} are the *strengths*: below 1 points repel, and above 1 they attract.
#' `strauss()` cannot attract unless the number of points is fixed, since its density could not be
#' normalised. Nor can `multiscale()`, unless its first \eqn{\gamma} is 0.
#'
#' [hybrid()] combines templates, and [pair_potential()] has a smooth interaction. For points in
#' clusters or patches, see [cox_templates], for points of several types [multitype()], and for
#' points with sizes [sized()].
#'
#' @section Reach:
#' The *reach* is the distance beyond which points do not affect each other. It sets the default
#' `border` of a fit. It is `r`, or the last of the `breaks`, but `2 * r` for `geyer_saturation()`
#' and `area_interaction()`.
#'
#' `random_cluster()` has no finite reach, since a chain of neighbours can link points at any
#' distance. Its default border is `r`, which removes only part of the effect of the edge. If the
#' groups are wide, give a wider `border`.
#'
#' @section What a fit estimates:
#' A parameter left `NULL` is estimated, and one that is given is held fixed. A vector of `r` or
#' `sat` is *profiled*: the model is fitted at each value, and the best is kept. With no `r` given,
#' the values come from the *mean spacing*, the square root of the area for each point. A `NULL`
#' hard core is the least distance between two points, times \eqn{n / (n + 1)}.
#'
#' `multiscale()` with no `breaks` chooses up to five bands from the data, within 1.3 mean spacings.
#' The chosen ends count as parameters in [logLik()][logLik.ipp_fit], but intervals take them as
#' known. Under strong repulsion, fit it with `method = "likelihood"`.
#'
#' @section From spatstat:
#' `Poisson()`, `Strauss()`, `Hardcore()`, `StraussHard()`, `PairPiece()`, `Geyer()` and
#' `AreaInter()` are accepted wherever a template is. The \eqn{\eta} of `area_interaction()` is
#' spatstat's, and its \eqn{\beta} is \eqn{\eta} times the \eqn{\beta} of spatstat's canonical form.
#' Its discs are clipped to the window.
#'
#' @param r Positive numbers: the range of the interaction.
#' @param beta A positive number: the *activity*, per unit of area, length or volume. It equals the
#'   intensity only if there is no interaction.
#' @param gamma A number, at least 0: the strength. For `multiscale()`, one for each band.
#' @param hc A positive number below `r`: the hard-core distance.
#' @param breaks Up to 500 increasing positive numbers: the upper ends of the bands. `NULL` leaves
#'   them to the data.
#' @param sat Positive numbers: the count at which further neighbours have no effect.
#' @param eta A positive number: the strength.
#' @return A list of class `ipp_template`.
#' @references Baddeley, A., Rubak, E. and Turner, R. (2015) *Spatial Point Patterns: Methodology
#'   and Applications with R*. Chapman and Hall/CRC, chapter 13.
#'
#'   Strauss, D. J. (1975) A model for clustering. *Biometrika* 62, 467-475.
#'
#'   Baddeley, A. and van Lieshout, M. N. M. (1995) Area-interaction point processes. *Annals of
#'   the Institute of Statistical Mathematics* 47, 601-619.
#'
#'   Geyer, C. J. (1999) Likelihood inference for spatial point processes. In *Stochastic Geometry:
#'   Likelihood and Computation*, 79-140. Chapman and Hall/CRC.
#' @examples
#' strauss(r = 0.05, beta = 250, gamma = 0.3)
#' area_interaction(r = seq(0.05, 0.1, 0.01))
#' @name templates
NULL

# A list of what the rest of the package may ask about a template. The template called `name` gives
# it by the function `name_rules`, of a list of its parameters and its `options`, which are choices
# and not numbers. Every template has these rules:
#   label         its name in print
#   reach         the distance beyond which points do not affect each other
#   estimated     the parameters other than beta that are coefficients of a fit. For a Gibbs
#                 template these are its strengths, and need not be listed again
# The rules of a Cox template are listed in template-cox.R. A Gibbs template may have:
#   engine        the engine's statistic, by default that of the same name
#   shape         the numbers that the engine's statistic takes, in order
#   strength      the parameters whose logarithms are psi, with their `sizes` if those are not 1
#   natural       those strengths that hold psi itself
#   ranges        the distance up to which each term acts, by default the reach
#   core          the parameter that holds a hard core, which adds a last term with psi = -Inf
#   repulsive     whether a strength above 1 has no density
#   capped        the terms that `repulsive` applies to, by default all
#   leads         the terms whose strength of 0 is a hard core, by default the first
#   pairwise      whether the terms are sums over pairs
#   paired        which terms are sums over pairs, if only some are
#   by_neighbour  whether the engine can add up a change neighbour by neighbour, as `multitype()`
#                 needs. By default a pairwise template can
#   blended       whether several terms act on one pair, so that no strength speaks for itself
#   signed        whether a term can be negative: one value, or one for each term
#   unbounded     whether a chain of points can carry the interaction past the reach
#   radius        the radius of the balls whose volumes it measures, if it does
#   grid          default candidates for what may be profiled. The first is in mean spacings
#   spans         the parameters of the grid that are ranges, by default the first unless it is a
#                 hard core
#   distances     all the parameters that are distances but not hard cores, by default the spans
#   bands         the parameter that holds the ends of bands, if the data are to choose them
#   price         about what a step of its chain costs, in steps of a Strauss chain. By default 1
#   limit         given the least distance in the data, another template to fit instead, or NULL
# To these is added the number of `terms` that have a strength.
template_rules <- function(template) {
  if (identical(template, known_rules$last)) {
    return(known_rules$rules)
  }
  table <- known_rules$table
  if (is.null(table) || utils::numhash(table) > max_known_rules) {
    table <- known_rules$table <- utils::hashtab()
  }
  rules <- utils::gethash(table, template) %||%
    utils::sethash(table, template, completed_rules(template))
  known_rules$last <- template
  known_rules$rules <- rules
  rules
}

# The rules of recent templates, since a fit asks for those of a few templates many times over.
known_rules <- new.env(parent = emptyenv())

# Enough for the candidates of a default profile, and few enough to take little memory.
max_known_rules <- 300

# The rules of a template, with the defaults filled in.
completed_rules <- function(template) {
  if (is_sized(template)) {
    return(sized_rules(completed_rules(unsized(template))))
  }
  rules_of <- get(paste0(template$name, "_rules"), topenv(), mode = "function")
  rules <- rules_of(c(template$parameters, template$options))
  rules$sizes <- rules$sizes %||% rep(1, length(rules$strength))
  rules$terms <- sum(rules$sizes)
  rules$price <- rules$price %||% 1
  rules$estimated <- rules$estimated %||% rules$strength
  rules$by_neighbour <- rules$by_neighbour %||% isTRUE(rules$pairwise)
  rules$capped <- rep_len(isTRUE(rules$repulsive) & rules$capped %||% TRUE, rules$terms)
  first <- names(rules$grid)[1]
  rules$spans <- rules$spans %||% first[!first %in% rules$core]
  rules$distances <- rules$distances %||% rules$spans
  rules$leads <- rules$leads %||% seq_len(min(rules$terms, 1))
  rules
}

# A Gibbs template with the parameters in `...`, each of which is NULL if it is to be estimated.
new_template <- function(name, beta, ...) {
  beta <- check_number(beta, above = 0, optional = TRUE)
  fields <- list(name = name, parameters = list(beta = beta, ...))
  structure(fields, class = c("ipp_gibbs", "ipp_template"))
}

# The largest size of a strength that is given on the log scale. Its exponential stays far from
# overflow even for a point with several neighbours.
max_log_strength <- 100

check_range <- function(r) check_length(r, above = 0, several = TRUE, optional = TRUE)

check_core <- function(hc, r) {
  if (any(hc > 0) && !is.null(r) && !identical(attr(hc, "unit"), attr(r, "unit"))) {
    abort_inhompp(c("{.arg hc} and {.arg r} are in different units.", i = "Give both the same."))
  }
  if (any(r <= hc)) {
    abort_argument("hc", paste0("below `r` (", min(r), ")"), hc, "Lower `hc` or raise `r`.")
  }
  hc
}

check_gamma <- function(gamma) check_number(gamma, min = 0, optional = TRUE)

# The user's `template`, which may be spatstat's or a saved one, as one in the current format.
as_template <- function(template, name = "template") {
  if (!missing(template) && inherits(template, "interact")) {
    return(template_from_spatstat(template))
  }
  check_class(template, "ipp_template", "a template such as `strauss(r = 0.05)`", name)
  upgraded_template(template)
}

template_from_spatstat <- function(interaction) {
  if (identical(interaction$creator, "Hybrid")) {
    parts <- lapply(interaction$par, template_from_spatstat)
    return(do.call(hybrid, stats::setNames(parts, sub("^HybridComponent.*", "", names(parts)))))
  }
  p <- lapply(interaction$par, function(value) if (!anyNA(value)) value)
  switch(interaction$creator %||% "",
    Poisson = no_interaction(),
    Strauss = strauss(p$r),
    Hardcore = hard_core(p$hc),
    StraussHard = strauss_hard(p$r, p$hc),
    PairPiece = multiscale(p$r),
    Geyer = geyer_saturation(p$r, p$sat),
    AreaInter = area_interaction(p$r),
    MultiStrauss = , MultiHard = , MultiStraussHard = multitype_from_spatstat(interaction),
    abort_inhompp(c(
      "{.arg template} is spatstat's {.val {interaction$name}}, which has no counterpart here.",
      i = "See {.code ?templates} for those that do."
    ))
  )
}

# The template with the named `values` in place of those parameters. A value may be NULL.
with_parameters <- function(template, values) {
  fields <- unclass(template)
  fields$parameters[names(values)] <- values
  `class<-`(fields, class(template))
}

# The template with `beta`, as for `with_betas()`, and with the `strengths` of its terms.
# Parameters that it was given stay as they are.
with_estimates <- function(template, beta, strengths = NULL, rules = template_rules(template)) {
  values <- strength_values(strengths, rules)
  if (is.null(template$parameters$beta)) template <- with_betas(template, beta)
  with_parameters(template, values[lengths(template$parameters[names(values)]) == 0])
}

# The template with these `strengths` for its terms, whether or not it was given any.
with_strengths <- function(template, strengths, rules = template_rules(template)) {
  with_parameters(template, strength_values(strengths, rules))
}

# A list of the parameters that give the terms these `strengths`.
strength_values <- function(strengths, rules) {
  owners <- rep(rules$strength, rules$sizes)
  values <- list()
  for (name in rules$strength) {
    value <- as.double(strengths[owners == name])
    values[[name]] <- if (any(name == rules$natural)) log(value) else value
  }
  values
}

# The strength of each term of a Gibbs template, with NA for those not given.
template_strengths <- function(template, rules = template_rules(template)) {
  strengths <- numeric()
  for (k in seq_along(rules$strength)) {
    name <- rules$strength[k]
    value <- template$parameters[[name]] %||% rep(NA, rules$sizes[k])
    strengths <- c(strengths, if (name %in% rules$natural) exp(value) else value)
  }
  as.double(strengths)
}

# The values of the `estimated` parameters, one for each coefficient, with NA for those not given.
# They are not logarithms: for a Gibbs template they are its strengths.
template_estimates <- function(template) UseMethod("template_estimates")

#' @export
template_estimates.ipp_gibbs <- function(template) template_strengths(template)

# The natural parameter of each term of the statistic, with -Inf last for a hard core.
template_psi <- function(template) {
  rules <- template_rules(template)
  c(log(template_strengths(template, rules)), if (!is.null(rules$core)) -Inf)
}

# The distance up to which each term acts, or NA while that is open.
term_ranges <- function(rules) rep_len(as.double(rules$ranges %||% rules$reach), rules$terms)

# The distance within which no two points can lie.
core_distance <- function(template) {
  rules <- template_rules(template)
  forbidden <- intersect(rules$leads, which(template_strengths(template, rules) == 0))
  max(0, unlist(template$parameters[rules$core]), term_ranges(rules)[forbidden])
}

# The names of the ranges that were not given.
free_ranges <- function(template) {
  Filter(function(name) is.null(template$parameters[[name]]), template_rules(template)$spans)
}

has_free_range <- function(template) length(free_ranges(template)) > 0

has_free_strength <- function(template) anyNA(template_strengths(template))

# Whether a Gibbs template has a statistic beyond the count: a term with a strength, or a hard core.
has_terms <- function(template) {
  rules <- template_rules(template)
  rules$terms > 0 || !is.null(rules$core)
}

# Whether the points can depend on each other, at some values of the parameters.
has_interaction <- function(template) UseMethod("has_interaction")

#' @export
has_interaction.ipp_gibbs <- function(template) has_terms(template)

# A list of the parameters, as the parameter table has them: vectors, labelled by any types.
table_values <- function(template) UseMethod("table_values")

#' @export
table_values.ipp_template <- function(template) template$parameters

# A list of the parameters, as a user is given them: those of pairs of types are matrices.
user_values <- function(template) UseMethod("user_values")

#' @export
user_values.ipp_template <- function(template) template$parameters

# Whether the points are independent, at the values that the template has.
is_poisson <- function(template) UseMethod("is_poisson")

#' @export
is_poisson.ipp_gibbs <- function(template) isTRUE(all(template_psi(template) == 0))

# Stops unless the template has a density. The message says what a Cox template `lacks`: a "chain",
# which stands for the statistic and the conditional intensity too, or a "likelihood".
check_gibbs <- function(template, lacks) {
  if (!inherits(template, "ipp_cox")) {
    return(invisible(template))
  }
  texts <- switch(lacks,
    chain = c(
      "statistic, conditional intensity or Markov chain",
      "Use {.fn simulate} for patterns, {.fn predict} for the trend and {.fn pcf_inhom} for pairs."
    ),
    likelihood = c(
      "likelihood, pseudolikelihood or AIC",
      'Fit it with {.arg method} "palm", "composite" or "contrast". Judge a fit by
       {.fn envelope_test}, and compare mechanisms by {.fn ipp_compare}.'
    )
  )
  label <- template_rules(template)$label
  abort_inhompp(c(
    paste0("A ", label, " process has no density in closed form, and so no ", texts[1], "."),
    i = texts[2]
  ), "unsupported")
}

# The statistic of a Gibbs template, as a list that the engine reads.
engine_template <- function(template) UseMethod("engine_template")

#' @export
engine_template.ipp_gibbs <- function(template) {
  rules <- template_rules(template)
  list(name = rules$engine %||% template$name, shape = rules$shape)
}

# For messages: the name of the largest strength.
strongest_name <- function(template, strengths = template_strengths(template)) {
  rules <- template_rules(template)
  top <- which.max(strengths)
  name <- rep(rules$strength, rules$sizes)[top]
  label <- value_labels(table_values(template)[rules$strength])[top]
  if (type_count(template) > 1 && isTRUE(!is.na(label))) paste0(name, "[", label, "]") else name
}

# The name of each number in a list of `values`, or NA.
value_labels <- function(values) {
  labels <- lapply(values, function(value) names(value) %||% rep(NA_character_, length(value)))
  as.character(unlist(labels))
}

# For messages: a `strength` as the user gives it under this `name`.
strength_text <- function(template, name, strength, digits = 7) {
  number_text(if (name %in% template_rules(template)$natural) log(strength) else strength, digits)
}

# Stops if a strength is too large for the template to have a density.
check_density <- function(template, advice) {
  strengths <- template_strengths(template) * template_rules(template)$capped
  if (any(strengths > 1, na.rm = TRUE)) {
    name <- strongest_name(template, strengths)
    shown <- strength_text(template, name, c(max(strengths, na.rm = TRUE), 1))
    abort_inhompp(c(
      paste(
        "With {.arg {name}} = {shown[1]}, above {shown[2]}, {.fn {template$name}}",
        paste0(density_text(template), ": the number of points"),
        if (isTRUE(template_rules(template)$blended)) "can grow" else "grows", "without end."
      ),
      i = paste0("Keep it at most ", shown[2], ", or {advice}."),
      i = attraction_advice(template)
    ))
  }
}

# For messages: what follows from a strength above its ceiling. Where terms overlap, the ceiling on
# each is enough for a density, but not always needed.
density_text <- function(template) {
  if (isTRUE(template_rules(template)$blended)) "may have no density" else "has no density"
}

attraction_advice <- function(template) {
  if (isTRUE(template_rules(template)$blended)) {
    return("For attraction give it a hard core, or use `geyer_saturation()` at that range.")
  }
  "For attraction use `geyer_saturation()`, `area_interaction()` or `strauss_hard()`."
}

#' @export
print.ipp_template <- function(x, ...) {
  say(template_rules(x)$label, " template: ", parameters_text(x$parameters))
  invisible(x)
}

is_attractive <- function(template) isTRUE(any(template_strengths(template) > 1))
