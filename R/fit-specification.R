# All that says how to fit, with each part checked.
new_specification <- function(X, template, mechanism, method = NULL, joint = FALSE,
                              conditional = FALSE, border = NULL, covariates = NULL,
                              control = ipp_control(), boundary = "free") {
  space <- space_of(X)
  list(
    template = as_template(template),
    mechanism = estimable_mechanism(
      resolve_mechanism(check_mechanism(mechanism), space, covariates), X
    ),
    method = check_method(method, mechanism),
    joint = check_flag(joint),
    conditional = check_flag(conditional),
    border = check_number(border, min = 0, optional = TRUE),
    control = check_control(control),
    boundary = check_boundary(boundary, space)
  )
}

# Whether the parts go together.
check_specification <- function(specification, space) {
  check_combination(specification$template, specification$mechanism, space, specification$boundary)
  if (is_thinned(specification$mechanism)) check_thinned_fit(specification)
  specification
}

check_method <- function(method, mechanism) {
  method <- method %||% if (is_thinned(mechanism)) "likelihood" else "pseudolikelihood"
  check_choice(method, c("pseudolikelihood", "likelihood"))
}

check_thinned_fit <- function(specification) {
  faults <- c(
    `method = "pseudolikelihood"` = specification$method != "likelihood",
    `conditional = TRUE` = specification$conditional, border = any(specification$border > 0)
  )
  if (any(faults)) {
    abort_inhompp(c(
      "A thinned process is not Markov, so its fit cannot have {.code {names(which(faults))}}.",
      i = "Leave that out. Thinning is fitted by the likelihood of all the points."
    ), "unsupported")
  }
}

# The specification with whatever was profiled fixed at the value that the data chose.
chosen_specification <- function(fit) {
  specification <- fit$specification
  ranges <- setdiff(
    intersect(c("r", "sat"), names(fit$parameters)), template_rules(specification$template)$core
  )
  specification$template <- with_parameters(specification$template, fit$parameters[ranges])
  specification$mechanism <- with_setting(
    specification$mechanism, mechanism_setting(fit$model$mechanism)
  )
  specification$border <- fit$border
  specification
}

# A specification for refitting many simulations of `fit`. They share its first step's integrals.
for_replicates <- function(specification, fit) {
  if (has_free_theta(specification$mechanism)) {
    first <- first_step(
      fit_pattern(fit), at_largest_setting(specification$mechanism), specification$boundary
    )
    specification$first <- first[c("basis", "partition")]
  }
  specification
}
