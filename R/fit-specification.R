# All that says how to fit, with each part checked, and whether a range is `refined` between the
# values of its grid. A refit may add a `rough` quadrature, a `capped` strength given n, the
# `trend_fit` of the data, and that it is of a `replicate`.
new_specification <- function(X, template, mechanism, method = NULL, joint = FALSE,
                              conditional = FALSE, border = NULL, covariates = NULL,
                              control = ipp_control(), boundary = "free") {
  space <- space_of(X)
  template <- with_types(as_template(template), X)
  mechanism <- mechanism_with_types(
    check_mechanism(mechanism), template_types(template), c(type_counts(as_batch(X)))
  )
  list(
    template = template,
    mechanism = estimable_mechanism(resolve_mechanism(mechanism, space, covariates), X),
    method = check_method(method, template, mechanism),
    joint = check_flag(joint),
    conditional = check_flag(conditional),
    border = check_number(border, min = 0, optional = TRUE),
    control = check_control(control),
    boundary = fit_boundary(check_boundary(boundary, space), conditional),
    refined = has_free_range(template)
  )
}

fit_boundary <- function(boundary, conditional) {
  if (boundary != "clipped" || !conditional) {
    return(boundary)
  }
  inform_inhompp("Given the number of points the process cannot go on outside: its edge is free.")
  "free"
}

# Whether the parts go together.
check_specification <- function(specification, space) {
  check_setting(specification$template, specification$mechanism, space, specification$boundary)
  check_fitting(specification)
  specification
}

check_fitting <- function(specification) UseMethod("check_fitting", specification$template)

#' @export
check_fitting.ipp_template <- function(specification) {
  mechanism_rules(specification$mechanism)$check_fit(specification)
}

# The methods by which a template can be fitted under a mechanism, the default first.
fit_methods <- function(template, mechanism) UseMethod("fit_methods")

#' @export
fit_methods.ipp_template <- function(template, mechanism) mechanism_rules(mechanism)$methods

check_method <- function(method, template, mechanism) UseMethod("check_method", template)

#' @export
check_method.ipp_template <- function(method, template, mechanism) {
  method <- method %||% fit_methods(template, mechanism)[1]
  check_choice(method, c("pseudolikelihood", "likelihood"))
}

# The specification with whatever was profiled fixed at the value that the data chose.
chosen_specification <- function(fit) {
  specification <- fit$specification
  rules <- template_rules(specification$template)
  ranges <- c(setdiff(names(rules$grid), rules$core), rules$bands)
  specification$template <- with_parameters(specification$template, fit$parameters[ranges])
  specification$mechanism <- with_setting(
    specification$mechanism, mechanism_parameters(fit$model$mechanism)
  )
  specification$border <- fit$border
  specification
}

specified_trend <- function(X, specification) {
  orient_trend(poisson_trend(X, specification), specification$template)
}

# The same before any search for an angle or an aspect, which the weight does not depend on.
poisson_trend <- function(X, specification) {
  mechanism <- at_largest_setting(specification$mechanism)
  fit_trend(X, mechanism, specification$boundary, specification$trend_fit)
}

# Whether theta is estimated apart from the template, unless the fit is joint.
has_first_step <- function(mechanism) {
  has_free_theta(mechanism) && mechanism_rules(mechanism)$two_steps
}
