# A specification says how a model is to be fitted. It has the checked arguments of `ipp_fit()`, and
#   refined   whether the best range of a profile is sought between the values of its grid
#   chosen    the template's parameters whose given values came from the data, and so count as
#             estimated
#   capped    whether a strength is held to at most 1 where the template has no density above that
#   spare     the covariates that the trend does not use, which a later formula may ask for
# The law of any sizes is that of all the `patterns`, whose trend uses these `variables`.
new_specification <- function(X, template, mechanism, method = NULL, joint = FALSE,
                              conditional = FALSE, border = NULL, covariates = NULL,
                              control = ipp_control(), boundary = "free",
                              refined = needs_refining(template), chosen = character(),
                              patterns = list(X),
                              variables = mechanism_variables(check_mechanism(mechanism))) {
  space <- space_of(X)
  template <- with_types(in_units_of(as_template(template), space), X)
  mark_names <- c("marks", size_fields(X)[["mark_names"]])
  template <- with_observed_law(template, patterns, any(mark_names %in% variables))
  X <- with_size_classes(X, template)
  mechanism <- mechanism_with_marks(
    check_mechanism(mechanism), template, c(type_counts(as_batch(X)))
  )
  mechanism <- estimable_mechanism(resolve_mechanism(mechanism, space, covariates), X)
  list(
    template = with_size_trend(template, mechanism, X, covariates),
    mechanism = mechanism,
    method = check_method(method, template, mechanism),
    joint = check_flag(joint),
    conditional = check_flag(conditional),
    border = check_distance(border, space, min = 0, optional = TRUE),
    control = in_units_of(check_control(control), space),
    boundary = fit_boundary(check_boundary(boundary, space), conditional),
    refined = refined,
    chosen = chosen,
    capped = !conditional,
    spare = spare_covariates(covariates, mechanism)
  )
}

# Whether a `template` leaves a range or a power to the data.
needs_refining <- function(template) {
  template <- as_template(template)
  has_free_range(template) || has_free_power(template)
}

# The `specification` with the fields that are named in `...` replaced.
with_specification <- function(specification, ...) {
  changes <- list(...)
  replace(specification, names(changes), changes)
}

fit_boundary <- function(boundary, conditional) {
  if (boundary != "clipped" || !conditional) {
    return(boundary)
  }
  inform_inhompp("Given the number of points the process cannot go on outside: its edge is free.")
  "free"
}

# Stops unless the parts of a specification go together, in this `space`.
check_specification <- function(specification, space) {
  check_setting(specification$template, specification$mechanism, space, specification$boundary)
  check_fitting(specification)
  invisible(specification)
}

# Stops unless the template can be fitted in the way that the specification asks.
check_fitting <- function(specification) UseMethod("check_fitting", specification$template)

#' @export
check_fitting.ipp_gibbs <- function(specification) {
  mechanism_rules(specification$mechanism)$check_fit(specification)
  if (!specification$conditional) {
    check_density(specification$template, "leave it out to estimate it")
  }
}

# The methods by which a template can be fitted under a mechanism, the default first.
fit_methods <- function(template, mechanism) UseMethod("fit_methods")

#' @export
fit_methods.ipp_gibbs <- function(template, mechanism) mechanism_rules(mechanism)$methods

# Returns the `method` if it is one for this kind of template, or the default if it is NULL.
check_method <- function(method, template, mechanism) UseMethod("check_method", template)

#' @export
check_method.ipp_gibbs <- function(method, template, mechanism) {
  method <- method %||% fit_methods(template, mechanism)[1]
  check_choice(method, c("pseudolikelihood", "likelihood"))
}

# The name of the estimator that serves a specification with this `border`. Methods dispatch on it.
estimator_name <- function(specification, border) {
  UseMethod("estimator_name", specification$template)
}

# With no interaction the likelihood is the pseudolikelihood, and with no border either it has a
# closed form.
#' @export
estimator_name.ipp_gibbs <- function(specification, border) {
  if (!has_terms(specification$template)) {
    if (border == 0) "poisson" else "pseudolikelihood"
  } else if (specification$method == "likelihood") {
    mechanism_rules(specification$mechanism)$law
  } else {
    "pseudolikelihood"
  }
}

# The specification of a fit, with whatever was profiled fixed at the value that the data chose.
chosen_specification <- function(fit) {
  given <- fit$specification
  with_specification(
    given, template = with_chosen_ranges(given$template, fit),
    mechanism = with_setting(given$mechanism, mechanism_parameters(fit$model$mechanism)),
    border = fit$border
  )
}

# The template that was `given` to a `fit`, with the ranges that this chose.
with_chosen_ranges <- function(given, fit) UseMethod("with_chosen_ranges")

#' @export
with_chosen_ranges.ipp_template <- function(given, fit) {
  rules <- template_rules(given)
  with_parameters(given, fit$parameters[c(setdiff(names(rules$grid), rules$core), rules$bands)])
}

# Whether theta is estimated apart from the template, unless the fit is joint.
has_first_step <- function(mechanism) {
  has_free_theta(mechanism) && mechanism_rules(mechanism)$two_steps
}

# Whether theta was estimated first, and then held while the template was fitted.
has_two_steps <- function(specification) {
  has_first_step(specification$mechanism) && !specification$joint
}
