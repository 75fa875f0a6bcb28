# The trials of a search, and the three steps that it takes on one: to screen, confirm or refit it.

# A trial is one template under one mechanism, and what is known of it so far:
#   template, mechanism   their names in the table
#   specification         how it is fitted
#   family                "poisson", "gibbs" or "cox"
#   has_poisson_rival     whether the search tries a Poisson model too
#   methods_left          the other methods by which it may yet be fitted
#   fit, df               its fit, if that succeeded, and the parameters that the data chose
#   fit_steps             the steps that its last round of fits took
#   assessment            how well that fit reproduces the data, if it could be simulated
#   confirmed             whether it has had a full look
#   ran_out               whether its chains needed more steps than they were allowed
#   notes                 what the user must be told, including any error that ended it
new_trial <- function(template, mechanism, specification, has_poisson_rival, methods_left = NULL) {
  list(
    template = template, mechanism = mechanism, specification = specification,
    family = template_family(specification$template), has_poisson_rival = has_poisson_rival,
    methods_left = setdiff(methods_left, specification$method), fit = NULL, df = NA_real_,
    fit_steps = 0, assessment = NULL, confirmed = FALSE, ran_out = FALSE, notes = character()
  )
}

template_family <- function(template) {
  if (inherits(template, "ipp_cox")) "cox" else if (has_terms(template)) "gibbs" else "poisson"
}

# Returns the trial with its fit, and with the assessment of a first look.
screen_trial <- function(trial, X, yardstick) {
  effort <- new_effort(trial$specification$control, hurried = TRUE)
  trial <- with_attempt(trial, "fit", fit_specification(X, trial$specification, effort))
  if (is.null(trial$fit)) {
    return(trial)
  }
  trial$df <- parameter_count(trial$fit)
  if (reduces_to_poisson(trial)) {
    kind <- if (trial$family == "cox") "clear clustering" else "interaction that it can hold"
    trial$notes <- paste0("It finds no ", kind, ", so it is the Poisson model.")
    return(trial)
  }
  with_attempt(trial, "assessment", first_look(trial$fit, yardstick))
}

# Returns the trial with the assessment of a full look.
confirm_trial <- function(trial, X, yardstick, nsim) {
  trial$confirmed <- TRUE
  with_attempt(trial, "assessment", full_look(trial$fit, yardstick, nsim))
}

# Returns the best of a trial and its refits by the methods that it has left.
refit_trial <- function(trial, X, yardstick) {
  specification <- with_fitted_bands(trial$specification, trial$fit)
  if (trial$family == "gibbs") {
    specification <- with_search_boundary(specification, trial$fit$model$template, X)
  }
  refits <- lapply(untried_methods(trial), function(method) {
    refit <- new_trial(
      trial$template, trial$mechanism, with_method(specification, method), trial$has_poisson_rival
    )
    screen_trial(refit, X, yardstick)
  })
  trial$methods_left <- character()
  for (refit in Filter(function(refit) refit$ran_out, refits)) {
    method <- refit$specification$method
    trial$notes <- c(trial$notes, paste("A refit by", method, "ran out of its steps."))
  }
  rivals <- c(list(trial), refits)
  rivals[[trial_order(rivals, yardstick$n)[1]]]
}

# Sets a `field` of the trial to the value of `code`, or to NULL if that fails. Its warnings and its
# error become notes.
with_attempt <- function(trial, field, code) {
  outcome <- with_notes(code)
  trial[field] <- list(outcome$value)
  trial$ran_out <- inherits(outcome$failure, "inhompp_error_out_of_steps")
  trial$notes <- unique(c(trial$notes, outcome$notes))
  trial
}

# Whether a trial found no interaction, and so only repeats the Poisson model that is tried too.
reduces_to_poisson <- function(trial) {
  fit <- trial$fit
  !is.null(fit) && trial$family != "poisson" && trial$has_poisson_rival &&
    (is_poisson(fit$model$template) || "no_clustering" %in% names(fit$caveats))
}

# The methods by which a refit might change a trial.
untried_methods <- function(trial) {
  if (trial$family != "poisson" && !is.null(trial$fit) && !reduces_to_poisson(trial)) {
    trial$methods_left
  }
}

# The specification with another `method`. A search only has to rank its fits, so a likelihood gets
# the fewest samples that `ipp_control()` allows, and fewer iterations.
with_method <- function(specification, method) {
  control <- specification$control
  if (method == "likelihood") control <- ipp_control(samples = least_samples, iterations = 16)
  with_specification(specification, method = method, control = control)
}

# The specification of a likelihood fit to `X` whose ranges are about those of a `template`. Where
# the margin would be larger than the window, most of the points would be missing data, and the fit
# would be too noisy to converge within a search. Its boundary is then free.
with_search_boundary <- function(specification, template, X) {
  space <- space_of(X)
  wide <- grow_space(space, 2 * template_rules(template)$reach)
  seen <- space_measure(space) / space_measure(wide)
  if (seen < 1 / 2) with_specification(specification, boundary = "free") else specification
}

# The specification with any bands that the `fit` chose. Another method would take time to choose
# the same ones. They still count as parameters.
with_fitted_bands <- function(specification, fit) {
  bands <- template_rules(specification$template)$bands
  if (length(bands) == 0) {
    return(specification)
  }
  with_specification(
    specification,
    template = with_parameters(specification$template, fit$parameters[bands]),
    chosen = union(specification$chosen, bands)
  )
}
