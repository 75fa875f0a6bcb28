# A trial is one template under one mechanism, and what is known of it so far:
#   template, mechanism   their names in the table
#   specification, df     how it is fitted, and the parameters that the data chose
#   unseen                those of them that its fit takes as given
#   fit, measure          if it has them
#   rivalled              whether a Poisson model is tried too
#   tried                 the methods that have been used
#   confirmed             whether the measure is from a full look
#   notes, failure        what the user must be told, and the error that ended it
new_trial <- function(template, mechanism, specification, rivalled) {
  list(
    template = template, mechanism = mechanism, specification = specification,
    family = template_family(specification$template), df = NA_real_, unseen = 0,
    rivalled = rivalled, tried = specification$method, confirmed = FALSE, notes = character()
  )
}

template_family <- function(template) {
  if (inherits(template, "ipp_cox")) "cox" else if (has_terms(template)) "gibbs" else "poisson"
}

# `step(trial)`, with its warnings as notes. After an error the trial has no measure, and says why.
guarded_step <- function(trial, step) {
  outcome <- with_notes(step(trial))
  trial <- outcome$value %||% replace(trial, c("measure", "failure"), list(NULL, outcome$failure))
  replace(trial, "notes", list(unique(c(trial$notes, outcome$notes))))
}

# Fits a trial, and takes a first look at it.
screen_trial <- function(trial, X, yardstick) {
  trial <- guarded_step(trial, function(trial) fit_trial(trial, X))
  if (is.null(trial[["fit"]])) {
    return(trial)
  }
  if (is_idle(trial)) {
    kind <- if (trial$family == "cox") "clear clustering" else "interaction that it can hold"
    return(replace(trial, "notes", paste0("It finds no ", kind, ", so it is the Poisson model.")))
  }
  guarded_step(trial, function(trial) {
    replace(trial, "measure", list(first_look(trial$fit, yardstick)))
  })
}

fit_trial <- function(trial, X) {
  given <- check_specification(trial$specification, space_of(X))
  # A border is slow to find in a mechanism's own distance, so there the range is chosen with none.
  scouted <- !is.null(mechanism_rules(given$mechanism)$distance) && given$refined &&
    given$method == "pseudolikelihood"
  fit <- await(fit_task(X, if (scouted) replace(given, "border", 0) else given))
  trial$df <- max(trial$df, parameter_count(fit) + trial$unseen, na.rm = TRUE)
  if (scouted) {
    chosen <- chosen_specification(fit)
    fit <- await(fit_task(X, replace(chosen, c("border", "refined"), list(NULL, FALSE))))
  }
  fit$specification$control$hurried <- NULL
  replace(trial, "fit", list(fit))
}

is_idle <- function(trial) {
  fit <- trial[["fit"]]
  !is.null(fit) && trial$family != "poisson" && trial$rivalled &&
    (is_poisson(fit$model$template) || "no_clustering" %in% names(fit$caveats))
}

# The methods that a trial has yet to be fitted by.
untried_methods <- function(trial) {
  given <- trial$specification
  if (trial$family == "poisson" || is.null(trial[["fit"]]) || is_idle(trial)) {
    return(NULL)
  }
  setdiff(fit_methods(given$template, given$mechanism), trial$tried)
}

# The best of a trial and its refits by those methods.
refit_trial <- function(trial, X, yardstick) {
  methods <- untried_methods(trial)
  refits <- lapply(methods, function(method) {
    specification <- with_method(trial$specification, method)
    # They would be chosen as before, at some cost.
    bands <- template_rules(specification$template)$bands
    specification$template <- with_parameters(specification$template, trial$fit$parameters[bands])
    fresh <- new_trial(trial$template, trial$mechanism, specification, trial$rivalled)
    screen_trial(replace(fresh, "df", trial$df), X, yardstick)
  })
  all <- c(list(trial), refits)
  replace(all[[trial_order(all, yardstick$n)[1]]], "tried", list(c(trial$tried, methods)))
}

with_method <- function(specification, method) {
  specification$method <- method
  if (method == "likelihood") {
    specification$control <- replace(ipp_control(samples = 256, iterations = 16), "hurried", TRUE)
  }
  specification
}

confirm_trial <- function(trial, X, yardstick, nsim) {
  guarded_step(replace(trial, "confirmed", TRUE), function(trial) {
    replace(trial, "measure", list(full_look(trial$fit, yardstick, nsim)))
  })
}

measures_of <- function(trials, part, missing = NA_real_) {
  vapply(trials, function(trial) trial$measure[[part]] %||% missing, missing, USE.NAMES = FALSE)
}

fields_of <- function(trials, part, like) vapply(trials, `[[`, like, part, USE.NAMES = FALSE)

# The score with Schwarz's penalty, so a parameter must earn more than chance would give it.
trial_merits <- function(trials, n) {
  measures_of(trials, "score") + log(n) * fields_of(trials, "df", 0) +
    mechanism_margin * is_later_mechanism(trials)
}

# Mechanisms can differ by less than the noise of two scores, so a later one must win by this much.
mechanism_margin <- 4

is_later_mechanism <- function(trials) fields_of(trials, "mechanism", "") != trials[[1]]$mechanism

# 1 for a trial that fits well, 2 for one that barely does, and 3 for the rest. The ranks of a first
# look are noisy, so there a small distance will do, and a pass needs a moderate one.
trial_standings <- function(trials) {
  fits <- measures_of(trials, "fits", FALSE)
  well <- fits & measures_of(trials, "p_value") > 2 * selection_level
  close <- measures_of(trials, "counted", FALSE) & measures_of(trials, "distance") < 30
  promising <- close | fits & measures_of(trials, "distance") < 70
  ifelse(fields_of(trials, "confirmed", NA), 3 - fits - well, 3 - 2 * promising)
}

is_near_lead <- function(trials) {
  distances <- measures_of(trials, "distance", Inf)
  distances < 3 * max(min(distances), 20)
}

trial_order <- function(trials, n) order(trial_standings(trials), trial_merits(trials, n))
