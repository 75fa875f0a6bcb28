#' Ranges that grow with the sizes of points
#'
#' @description
#' Trees have diameters, and cells and grains have radii. `sized()` lets the ranges of a template
#' grow with the numeric marks of the two points, so that large points keep further apart. It is the
#' rival of [by_scaling()], under which spacing follows a point's place.
#'
#' ```r
#' spruces <- spatstat.data::spruces
#' fit <- ipp_fit(spruces, sized(strauss(r = 2.5)))
#' confint(fit)
#' ```
#'
#' @section The model:
#' The template sees the distance between points of sizes \eqn{m_i} and \eqn{m_j} divided by
#' \deqn{\left( \frac{m_i + m_j}{2 \bar m} \right)^{power},}
#' where \eqn{\bar m} is the mean size in the data. So its ranges are those of two points of mean
#' size. With `power = 1` and radii as marks, a hard core is a set of discs. With `power = 0` the
#' sizes are part of the model, but do not affect the places.
#'
#' Large points find room less often, so the sizes that are seen are smaller than those that are
#' born. The law from which they are born is estimated with the rest. It has an atom at each
#' observed size. The sizes fall into up to ten *classes* of similar values, and the atoms of a
#' class have equal mass. `fit$size_law` shows the classes. Simulations draw their marks from that
#' law, and `beta` is the activity of all sizes together.
#'
#' A giant may have no room anywhere but where it is. A pseudolikelihood then cannot tell how often
#' it is born, and warns with the class `inhompp_warning_sizes`. The interaction still allows for
#' it.
#'
#' @section The power:
#' A `power` that is left `NULL` is sought from 0 to 1.5, and a vector is profiled. [confint()]
#' then has a row for it, from the ratio of pseudolikelihoods. That interval may reach beyond the
#' powers that were tried. The default `border` is the template's reach between a point of mean
#' size and a large one, at the 95% quantile.
#'
#' @section Sizes in formulas:
#' A formula sees the size as `marks`, so `X ~ x * log(marks)` lets sizes change along `x`. It sees
#' the mean size of each point's class. A term in `marks` alone adds nothing, since the law of the
#' sizes is free. Numeric `marks` in a formula make any template sized, with `power = 0`.
#'
#' A mechanism that changes distances takes its scale from the terms with `marks` left out. The
#' other terms then say how the law of the sizes varies from place to place. They are estimated
#' first, given the places, and are held in `fit$parameters$size_theta`.
#'
#' In a [study][studies], terms in `marks` need [by_trend()]. One such as `group:log(marks)` lets
#' the law of the sizes differ between groups, and `fit$size_law` is then that of the first pattern.
#'
#' @section Types and sizes:
#' `sized(multitype(...))` takes a pattern whose marks have one column of labels and one of numbers.
#' Each type has its own law of sizes. A formula knows both columns by their names.
#'
#' @section Comparing and checking:
#' The likelihoods of sized fits to one pattern compare with each other, whatever their powers. They
#' do not compare with that of a fit that ignores the marks: use `power = 0` for that model. See
#' [ipp_compare()] for whether spacing follows size or place.
#'
#' The default check of [envelope_test()] looks at the places. To check the sizes too, give it
#' [mark_correlation()] as `fun`.
#'
#' @param template A [template][templates] that sums over the neighbours of each point, a [hybrid()]
#'   of those, or a [multitype()] template.
#' @param power Numbers from 0 to 4, or `NULL` to estimate it.
#' @param marks For [ipp_model()] only: positive numbers, each of which is born equally often. Their
#'   mean is \eqn{\bar m}. With types it may be a list with such a vector for each.
#' @return A list of class `ipp_template`.
#' @references Ogata, Y. and Tanemura, M. (1985) Estimation of interaction potentials of marked
#'   spatial point patterns through the maximum likelihood method. *Biometrics* 41, 421-433.
#'
#'   Siegmund, D. (1988) Confidence sets in change-point problems. *International Statistical
#'   Review* 56, 31-48.
#' @seealso [mark_test()], which needs no model.
#' @examples
#' spruces <- spatstat.data::spruces
#' ipp_fit(spruces, sized(strauss(r = 2.5), power = c(0, 0.5, 1)))
#' discs <- ipp_model(sized(hard_core(r = 0.06, beta = 300), power = 1, marks = 1:5))
#' plot(simulate(discs, seed = 1)[[1]], markscale = 0.02)
#' @export
sized <- function(template, power = NULL, marks = NULL) {
  base <- check_sizable(as_template(template))
  power <- check_number(power, min = 0, max = max_power, several = TRUE, optional = TRUE)
  check_births <- function(marks) {
    check_number(marks, 1 / extreme_size, extreme_size, several = TRUE, name = "marks")
  }
  if (!is.null(marks)) {
    marks <- if (rlang::is_bare_list(marks)) lapply(marks, check_births) else check_births(marks)
  }
  with_sizing(base, list(power = power, marks = marks))
}

# At this power a point of twice the mean size already has 16 times the range.
max_power <- 4

# The powers with which a search starts.
default_powers <- c(0, 0.5, 1, 1.5)

is_sized <- function(template) inherits(template, "ipp_sized")

# Whether the points of a `template` have types or sizes.
is_marked <- function(template) is_multitype(template) || is_sized(template)

# The `base` template, if its ranges can grow with the sizes.
check_sizable <- function(base) {
  if (is_sized(base)) {
    abort_inhompp(c("{.arg template} is sized already.", i = "Call {.fn sized} once."))
  }
  parts <- if (!is_multitype(base)) base_parts(base)
  is_unfit <- function(part) !isTRUE(template_rules(part)$by_neighbour) && has_interaction(part)
  unfit <- Find(is_unfit, parts)
  if (!is.null(unfit)) {
    abort_inhompp(c(
      "{.fn sized} cannot take {.fn {unfit$name}} as its {.arg template}.",
      i = "Use one that sums over the neighbours of each point, such as {.fn strauss},
           {.fn pair_potential} or {.fn geyer_saturation}, or a {.fn hybrid} of those."
    ), "unsupported")
  }
  if (!is.null(template_rules(base)$bands) || !is.null(base$options[["by_pair"]])) {
    abort_inhompp(c(
      "{.fn sized} cannot choose {.arg breaks}, or a range for each pair of types.",
      i = "Give those values. A fit without sizes suggests some."
    ), "unsupported")
  }
  base
}

# A sized template is its base with one more class and the parameter `power`. It may have the
# options `marks`, as the user gave them, and `size_law`: see `new_size_law()`. Those three are its
# *sizing*.
sizing_of <- function(template) {
  if (is_sized(template)) {
    list(
      power = template$parameters[["power"]], marks = template$options[["marks"]],
      size_law = size_law(template)
    )
  }
}

# The `base` template with this `sizing`. If that is NULL, it stays as it is.
with_sizing <- function(base, sizing) {
  if (is.null(sizing)) {
    return(base)
  }
  template <- with_parameters(base, sizing["power"])
  template$options$marks <- sizing[["marks"]]
  template$options$size_law <- sizing[["size_law"]]
  structure(template, class = c("ipp_sized", class(base)))
}

# The base of a sized template, which is that of points that all have the mean size. Any other
# template is its own.
unsized <- function(template) {
  if (!is_sized(template)) {
    return(template)
  }
  template$parameters$power <- NULL
  template$options[c("marks", "size_law")] <- NULL
  if (length(template$options) == 0) template$options <- NULL
  structure(template, class = setdiff(class(template), "ipp_sized"))
}

# The sizing that all the `parts` of a hybrid share, or NULL if none is sized.
shared_sizing <- function(parts) {
  sizings <- unique(lapply(Filter(has_interaction, parts), sizing_of))
  if (length(sizings) > 1) {
    abort_inhompp(c(
      "All parts of a {.fn hybrid} have one distance, so they must be sized alike.",
      i = "Size the whole of it, as in {.code sized(hybrid(hard_core(), strauss()))}."
    ), "unsupported")
  }
  if (length(sizings) > 0) sizings[[1]]
}

# The `rules` of a base template, as those of the sized one.
sized_rules <- function(rules) {
  rules$grid <- c(rules$grid, list(power = default_powers))
  replace(rules, c("label", "price"), list(paste("Sized", rules$label), 3 * rules$price))
}

has_free_power <- function(template) is_sized(template) && is.null(template$parameters[["power"]])

#' @export
without_interaction.ipp_sized <- function(template) {
  with_sizing(without_interaction(unsized(template)), replace(sizing_of(template), "power", 0))
}

#' @export
print.ipp_sized <- function(x, ...) {
  print(unsized(x))
  say("Ranges grow with size: ", parameters_text(x$parameters["power"]))
  invisible(x)
}
