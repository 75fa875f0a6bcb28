# The search goes in rounds, each spread over the user's plan. A `search` has
#   X, covariates, yardstick, nsim, seed
#   templates, mechanisms   named lists of what may be tried. The first mechanism screens them all
#   reserves                the names of the templates that are tried only if no other fits
#   trials, runs            what has been tried, and the number of seeds that this took

# Past this many points, slow fits are spent only on what has a chance of taking the lead.
large_count <- 500

run_search <- function(search) {
  first <- names(search$mechanisms)[1]
  usual <- setdiff(names(search$templates), search$reserves)
  search <- settle(add_trials(search, usual, first, "Trying templates"), refits = 4)
  if (length(search$reserves) > 0 && min(trial_standings(search$trials)) > 1) {
    search <- add_trials(search, wanted_reserves(search), first, "Trying richer templates")
    search <- settle(search, refits = 2)
  }
  refits <- if (search$yardstick$n > large_count) 0 else 1
  name_best(settle(try_mechanisms(search), refits))
}

# Replaces the trials at `rows` by `step` of each.
run_round <- function(search, rows, label, step, ...) {
  seeds <- replicate_seeds(search$seed, search$runs + seq_along(rows))
  items <- Map(list, trial = search$trials[rows], seed = seeds)
  runner <- trial_runner(step, list(search$X, search$yardstick, ...))
  search$trials[rows] <- map_over_plan(items, label, runner)
  replace(search, "runs", search$runs + length(rows))
}

trial_runner <- function(step, arguments) {
  force(list(step, arguments))
  function(item) with_replicate_seed(item$seed, rlang::exec(step, item$trial, !!!arguments))
}

add_trials <- function(search, templates, mechanism, label) {
  trials <- lapply(templates, plan_trial, mechanism, search)
  rows <- length(search$trials) + seq_along(trials)
  search$trials[rows] <- trials
  run_round(search, rows, label, screen_trial)
}

plan_trial <- function(name, mechanism, search) {
  template <- search$templates[[name]]
  # Its pseudolikelihood is what it is there to avoid, and its breaks came from the data.
  wide <- name == "wide_multiscale" && name %in% search$reserves
  specification <- new_specification(
    search$X, template, search$mechanisms[[mechanism]], if (wide) "likelihood",
    covariates = search$covariates, boundary = "clipped"
  )
  trial <- new_trial(
    name, mechanism, with_method(specification, specification$method),
    rivalled = "poisson" %in% vapply(search$templates, template_family, "")
  )
  if (wide) trial[c("unseen", "tried")] <- list(length(template$parameters$breaks), both_methods)
  trial
}

both_methods <- c("pseudolikelihood", "likelihood")

ranking <- function(search) trial_order(search$trials, search$yardstick$n)

wanted_reserves <- function(search) {
  trials <- search$trials
  families <- fields_of(trials, "family", "")
  if (search$yardstick$n > large_count && !any(is_near_lead(trials)[families == "gibbs"])) {
    return(NULL)
  }
  clustered <- !all(vapply(trials[families == "cox"], is_idle, TRUE))
  stuck <- min(trial_standings(trials)) == 3
  names(which(c(
    wide_multiscale = !clustered, area_interaction = clustered && stuck, hybrid = stuck
  )))
}

# A first look is noisy, and flatters whichever trial it ranks first. So the leader gets new and
# longer simulations, until it stays ahead. Then a trial that might overtake it gets other methods.
settle <- function(search, refits) {
  repeat {
    row <- ranking(search)[1]
    if (!search$trials[[row]]$confirmed && trial_standings(search$trials)[row] < 3) {
      search <- run_round(search, row, "Checking", confirm_trial, search$nsim)
      next
    }
    row <- most_promising(search$trials, row, search$yardstick$n)
    if (is.na(row) || refits == 0) {
      return(search)
    }
    refits <- refits - (search$trials[[row]]$family == "gibbs")
    search <- run_round(search, row, "Refitting", refit_trial)
  }
}

# Adds the row of the `best` trial. If none fits, the scores are large and noisy. Then it is the
# simplest of those within half the leader's distance of its score, and it gets a full look too.
name_best <- function(search) {
  trials <- search$trials
  row <- ranking(search)[1]
  if (trial_standings(trials)[row] < 3 || is.null(trials[[row]]$measure)) {
    return(c(search, best = row))
  }
  scores <- measures_of(trials, "score")
  far <- scores > scores[row] + trials[[row]]$measure$distance / 2
  row <- order(far, fields_of(trials, "df", 0), scores)[1]
  if (trials[[row]]$confirmed) {
    return(c(search, best = row))
  }
  search <- run_round(search, row, "Checking", confirm_trial, search$nsim)
  if (is.null(search$trials[[row]]$measure)) name_best(search) else c(search, best = row)
}

most_promising <- function(trials, leader, n) {
  merits <- trial_merits(trials, n)
  standings <- trial_standings(trials)
  open <- standings > 1 & lengths(lapply(trials, untried_methods)) > 0
  if (standings[leader] < 3) {
    # A trial may trail a leader that barely fits by more. Points that multiply are too slow.
    behind <- c(3, 15)[standings[leader]]
    open <- open & merits < merits[leader] + behind & measures_of(trials, "count") < 1.5 * n
  }
  if (n > large_count) open <- open & is_near_lead(trials)
  intersect(order(merits), which(open))[1]
}

# The best trial with an interaction, unless a Poisson model leads and fits.
mechanism_leader <- function(search) {
  ranked <- search$trials[ranking(search)]
  if (ranked[[1]]$family != "poisson" || !isTRUE(ranked[[1]]$measure$fits)) {
    Find(function(trial) trial$family != "poisson" && !is.null(trial$measure), ranked)
  }
}

try_mechanisms <- function(search) {
  leader <- mechanism_leader(search)
  if (is.null(leader)) {
    return(search)
  }
  for (mechanism in names(search$mechanisms)[-1]) {
    other <- search$mechanisms[[mechanism]]
    if (is_too_packed(leader, other)) {
      trial <- plan_trial(leader$template, mechanism, search)
      trial$notes <- "It was not tried, since it would be very slow for points so closely packed."
      search$trials <- c(search$trials, list(trial))
    } else if (!repeats_trend(leader, other)) {
      search <- add_trials(search, leader$template, mechanism, "Trying mechanisms")
    }
  }
  search
}

# Before thinning such points would be closer packed still, and scaled distances slow every step.
is_too_packed <- function(trial, mechanism) {
  fit <- trial$fit
  activity <- fit$parameters$beta * space_measure(fit$model$space)
  slow <- mechanism_rules(mechanism)$law == "thinned" ||
    (is_stretched(mechanism) && fit$method == "likelihood")
  slow && activity > 10 * point_count(fit_pattern(fit))
}

# A thinned Cox process is the one with that trend.
repeats_trend <- function(trial, mechanism) {
  own <- trial$specification$mechanism
  trial$family == "cox" && identical(trend_text(own$trend), trend_text(mechanism$trend)) &&
    is.null(c(mechanism_rules(own)$distance, mechanism_rules(mechanism)$distance))
}
