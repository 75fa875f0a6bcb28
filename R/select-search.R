# The search for a model. It goes in rounds, and each round is spread over the user's `future` plan.

# The state of a search:
#   X, covariates   the data
#   yardstick       what every fit is judged by
#   templates       a named list of those that may be tried
#   reserves        the names of those among them that are tried only if no other fits well
#   mechanisms      a named list. Every template is tried under the first
#   nsim            the simulations of a full look
#   seed            the seed from which each step on a trial gets one
#   seeds_used      how many of those have been taken
#   steps           what is `left` of its budget, and how much of that is `kept` for full looks
#   trials          what has been tried so far
#   best            the position of the best trial, once the search is over
new_search <- function(X, covariates, templates, reserves, mechanisms, nsim, seed) {
  # A fault in a trend is the user's to mend, so it is raised here and not left in a row.
  poisson <- lapply(mechanisms, function(mechanism) {
    new_specification(X, no_interaction(), mechanism, covariates = covariates)
  })
  list(
    X = X, covariates = covariates, yardstick = new_yardstick(X, reference_fit(X, poisson)),
    templates = c(templates, reserves), reserves = names(reserves), mechanisms = mechanisms,
    nsim = nsim, seed = seed, seeds_used = 0, steps = search_steps(point_count(X), nsim),
    trials = list(), best = NA
  )
}

# Returns the finished `search`.
run_search <- function(search) {
  refits <- most_refits(search$yardstick$n)
  first <- names(search$mechanisms)[1]
  usual <- setdiff(names(search$templates), search$reserves)
  search <- add_trials(search, usual, first, "Trying templates")
  search <- settle_leader(search, refits[["templates"]])
  if (length(search$reserves) > 0) search <- try_reserves(search, first, refits[["reserves"]])
  search <- settle_leader(try_mechanisms(search), refits[["mechanisms"]])
  choose_best(search)
}

# Tries the reserves that are worth their time, under the named `mechanism`. The wide one has a
# budget of its own, since the usual templates may have spent the search's.
try_reserves <- function(search, mechanism, refits) {
  wide <- wanted_wide(search)
  if (!is.null(wide)) {
    usual <- search$steps
    search$steps <- search_steps(search$yardstick$n, search$nsim, wide_fit_steps)
    search <- settle_leader(add_trials(search, wide, mechanism, "Trying a wider template"), 0)
    search$steps <- usual
  }
  last <- wanted_last(search)
  if (is.null(last)) {
    return(search)
  }
  settle_leader(add_trials(search, last, mechanism, "Trying richer templates"), refits)
}

# Likelihood fits take most of a search's time, so each stage may make only so many refits by it.
most_refits <- function(n) c(templates = 4, reserves = 2, mechanisms = if (is_large(n)) 0 else 1)

# Past this many points, slow fits are spent only on what has a chance of taking the lead.
is_large <- function(n) n > 500

# The steps of a Strauss chain that are open to the fits of a search, and to that of its wide
# template. Up to 4000 points, all of them take about a minute of one thread at most. The
# pseudolikelihoods of a large pattern take much of that time, so its fits get fewer steps.
usual_fit_steps <- c(small = 4.5e8, large = 1.5e8)
wide_fit_steps <- 3 * usual_fit_steps

# The steps that are kept for the full looks of so many simulations.
look_steps <- function(nsim) 2e8 * max(nsim / 199, 1)

# A budget for `n` points, as the field `steps` of a search.
search_steps <- function(n, nsim, fit_steps = usual_fit_steps) {
  for_fits <- fit_steps[[if (is_large(n)) "large" else "small"]]
  max(n / 4000, 1) * c(left = look_steps(nsim) + for_fits, kept = look_steps(nsim))
}

# The steps that each of so many `trials` may spend in a round of "fits" or of full "looks". They
# may run at once, so that is settled beforehand. None may take it all, so later ones have some.
round_allowance <- function(steps, round, trials) {
  if (round == "looks") {
    return(steps[["left"]] * min(3 / 4, 1 / trials))
  }
  max(steps[["left"]] - steps[["kept"]], 0) * min(1 / 2, 1 / trials)
}

# Returns the search with each trial at these `positions` replaced by
# `step(trial, X, yardstick, ...)`. The `round` is as for `round_allowance()`.
run_round <- function(search, positions, label, round, step, ...) {
  seeds <- replicate_seeds(search$seed, search$seeds_used + seq_along(positions))
  items <- Map(list, trial = search$trials[positions], seed = seeds)
  chained <- sum(fields_of(search$trials[positions], "family", "") == "gibbs")
  allowance <- round_allowance(search$steps, round, chained)
  runner <- trial_runner(step, list(search$X, search$yardstick, ...), allowance)
  outcomes <- map_over_plan(items, label, runner)
  search$trials[positions] <- lapply(outcomes, `[[`, "value")
  spent <- fields_of(outcomes, "spent", 0)
  if (round == "fits") {
    for (k in seq_along(positions)) search$trials[[positions[k]]]$fit_steps <- spent[k]
  }
  search$steps[["left"]] <- search$steps[["left"]] - sum(spent)
  search$seeds_used <- search$seeds_used + length(positions)
  search
}

# The function that a worker runs. It is made here so that it does not take the whole search along.
trial_runner <- function(step, arguments, allowance) {
  force(list(step, arguments, allowance))
  function(item) {
    with_replicate_seed(
      item$seed, within_steps(allowance, rlang::exec(step, item$trial, !!!arguments))
    )
  }
}

# Adds a trial for each of the named `templates` under one named `mechanism`, and screens them.
add_trials <- function(search, templates, mechanism, label) {
  trials <- lapply(templates, plan_trial, mechanism, search)
  positions <- length(search$trials) + seq_along(trials)
  search$trials[positions] <- trials
  run_round(search, positions, label, "fits", screen_trial)
}

# The trial of the template and the mechanism with these names, not yet fitted.
plan_trial <- function(template, mechanism, search) {
  wide <- template %in% intersect(c("wide_multiscale", "wide_hybrid"), search$reserves)
  specification <- new_specification(
    search$X, search$templates[[template]], search$mechanisms[[mechanism]], if (wide) "likelihood",
    covariates = search$covariates, boundary = "clipped"
  )
  if (wide) specification <- wide_specification(specification, template, search$X)
  new_trial(
    template, mechanism, with_method(specification, specification$method),
    has_poisson_rival = "poisson" %in% vapply(search$templates, template_family, ""),
    methods_left = if (!wide) fit_methods(specification$template, specification$mechanism)
  )
}

# The positions of the trials, best first.
ranking <- function(search) trial_order(search$trials, search$yardstick$n)

# A first look is noisy, and flatters whichever trial it ranks first. So the leader gets a full
# look, until one stays ahead. Then a trial that might overtake it is refitted by its other methods,
# and all begins again. Only the refits of Gibbs templates are slow, and count among the `refits`.
settle_leader <- function(search, refits) {
  repeat {
    leader <- ranking(search)[1]
    if (!search$trials[[leader]]$confirmed && trial_standings(search$trials)[leader] != "poor") {
      search <- run_round(search, leader, "Checking", "looks", confirm_trial, search$nsim)
      next
    }
    challenger <- next_challenger(search$trials, leader, search$yardstick$n)
    if (is.na(challenger) || refits == 0) {
      return(search)
    }
    if (search$trials[[challenger]]$family == "gibbs") refits <- refits - 1
    search <- run_round(search, challenger, "Refitting", "fits", refit_trial)
  }
}

# The position of the trial that is most worth a refit, or NA if none is.
next_challenger <- function(trials, leader, n) {
  scores <- penalised_scores(trials, n)
  standings <- trial_standings(trials)
  open <- standings != "good" & lengths(lapply(trials, untried_methods)) > 0
  if (standings[leader] != "poor") {
    within_reach <- scores < scores[leader] + refit_gains[[as.character(standings[leader])]]
    open <- open & within_reach & assessed(trials, "count") < most_refitted_count * n
  }
  if (is_large(n)) open <- open & is_near_lead(trials)
  intersect(order(scores), which(open))[1]
}

# How far a trial's score may trail the leader's and still be worth a refit, by the leader's
# standing. A refit that fits well overtakes a marginal leader whatever their scores.
refit_gains <- c(good = 3, marginal = 15)

# A fit whose simulations have this many times the data's points is too slow to refit, once some
# other model fits.
most_refitted_count <- 1.5

# Tries the best template that has an interaction under each of the other mechanisms.
try_mechanisms <- function(search) {
  leader <- interacting_leader(search)
  if (is.null(leader)) {
    return(search)
  }
  for (name in names(search$mechanisms)[-1]) {
    mechanism <- search$mechanisms[[name]]
    trial <- plan_trial(leader$template, name, search)
    obstacle <- slowness_text(leader, mechanism) %||% shortage_text(trial, leader, search$steps)
    if (!is.null(obstacle)) {
      trial$notes <- paste0("It was not tried, since ", obstacle, ".")
      search$trials <- c(search$trials, list(trial))
    } else if (!is_same_cox_model(leader, mechanism)) {
      search <- add_trials(search, leader$template, name, "Trying mechanisms")
    }
  }
  search
}

# The best trial with an interaction. It is NULL if a Poisson model leads and fits, since that is
# the same under every mechanism.
interacting_leader <- function(search) {
  ranked <- search$trials[ranking(search)]
  if (ranked[[1]]$family != "poisson" || !isTRUE(ranked[[1]]$assessment$fits)) {
    Find(function(trial) trial$family != "poisson" && !is.null(trial$assessment), ranked)
  }
}

# Why the template of this `trial` would be very slow to fit under another `mechanism`, or NULL.
slowness_text <- function(trial, mechanism) {
  if (is_too_packed(trial, mechanism)) {
    "it would be very slow for points so closely packed"
  } else if (has_boundless_reach(trial, mechanism)) {
    "it would be very slow where the scale stretches its range across the window"
  }
}

# Why the `steps` that are left would not do for the likelihood of a planned `trial`, or NULL. It
# would take no fewer than the `leader` took under the first mechanism.
shortage_text <- function(trial, leader, steps) {
  is_short <- leader$fit_steps > round_allowance(steps, "fits", 1)
  if (identical(trial$specification$method, "likelihood") && is_short) {
    "the search has too few steps left for its likelihood"
  }
}

# Whether the `mechanism` would somewhere stretch the reach of a Gibbs `trial` across the window.
# Each place there has all points as possible neighbours, and each distance is a long integral.
has_boundless_reach <- function(trial, mechanism) {
  fit <- trial$fit
  rules <- mechanism_rules(mechanism)
  if (trial$family != "gibbs" || !rules$field$scaled) {
    return(FALSE)
  }
  X <- fit_pattern(fit)
  poisson <- new_specification(X, no_interaction(), mechanism, covariates = fit_covariates(fit))
  weighting <- fit_trend(list(X), poisson$mechanism)$weightings[[1]]
  scales <- rules$scale(exp(log_weight_at(weighting, spread_places(X$window))), X$window)
  max(scales) * template_rules(fit$model$template)$reach > sqrt(space_measure(X$window))
}

# Whether the points of a `trial` are too closely packed for another `mechanism`. Before a thinning
# they would be closer packed still, and scaled distances slow every step.
is_too_packed <- function(trial, mechanism) {
  fit <- trial$fit
  slow <- mechanism_rules(mechanism)$law == "thinned" ||
    (is_stretched(mechanism) && fit$method == "likelihood")
  slow && trial$family == "gibbs" &&
    crowding(fit$model, point_count(fit_pattern(fit))) > most_crowding_tried
}

# Chains are slow well below this crowding, but a search can still afford them.
most_crowding_tried <- 10

# Whether a Cox `trial` would be the same model under another `mechanism`. Thinning a Cox process
# only gives it that trend.
is_same_cox_model <- function(trial, mechanism) {
  tried <- trial$specification$mechanism
  trial$family == "cox" && identical(trend_text(tried$trend), trend_text(mechanism$trend)) &&
    is.null(c(mechanism_rules(tried)$distance, mechanism_rules(mechanism)$distance))
}

# Returns the search with its `best`, which has had a full look unless every trial failed.
choose_best <- function(search) {
  repeat {
    search$best <- best_trial(search$trials, search$yardstick$n)
    best <- search$trials[[search$best]]
    if (best$confirmed || is.null(best$assessment)) {
      return(search)
    }
    search <- run_round(search, search$best, "Checking", "looks", confirm_trial, search$nsim)
    if (!is.null(search$trials[[search$best]]$assessment)) {
      return(search)
    }
  }
}
