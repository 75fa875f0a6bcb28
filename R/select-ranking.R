# How the trials of a search are ranked: by their standing, and then by their penalised score.

# The positions of the `trials`, best first, for data with `n` points.
trial_order <- function(trials, n) order(trial_standings(trials), penalised_scores(trials, n))

# How well each trial fits, as a factor: "good", "marginal" or "poor". After a full look that goes
# by the test. The p-value of a first look is rough, so there the Mahalanobis distance counts too.
# A trial that has passed its test is never poor, so it gets a full look before none is said to fit.
trial_standings <- function(trials) {
  fits <- assessed(trials, "fits", FALSE)
  distances <- assessed(trials, "distance")
  promising <- assessed(trials, "count_matches", FALSE) & distances < promising_distances[["any"]] |
    fits & distances < promising_distances[["fitting"]]
  confirmed <- fields_of(trials, "confirmed", NA)
  standings <- rep("poor", length(trials))
  standings[fits] <- "marginal"
  is_safe <- assessed(trials, "p_value") > good_p_value | is_independent(trials)
  standings[confirmed & fits & is_safe] <- "good"
  standings[!confirmed & promising & assessed(trials, "converged", FALSE)] <- "good"
  factor(standings, c("good", "marginal", "poor"))
}

# The p-values of a search are optimistic, so a model that only just passes ranks below the others.
# A Poisson model does not: nothing of it was chosen to pass.
good_p_value <- 0.1

is_independent <- function(trials) fields_of(trials, "family", "") == "poisson"

# The squared distance of the true model is about 13, the number of features. A first look is good
# below the first of these whatever its p-value, and below the second if it passed the test.
promising_distances <- c(any = 30, fitting = 70)

# The scores with Schwarz's penalty, so that a parameter must earn more than chance would give it.
penalised_scores <- function(trials, n) {
  later <- fields_of(trials, "mechanism", "") != trials[[1]]$mechanism
  assessed(trials, "score") + log(n) * fields_of(trials, "df", 0) + mechanism_margin * later +
    interaction_margin * !is_independent(trials)
}

# Many templates are tried, each at many ranges, and the best of those gains about this much on a
# Poisson pattern. So an interaction must gain more.
interaction_margin <- 8

# Mechanisms can differ by less than the noise of two scores, so a later one must win by this much.
mechanism_margin <- 4

# Whether each trial misses the data by at most three times as much as the nearest one does. A
# squared distance under 20 could be chance, so it sets no stricter bar than that.
is_near_lead <- function(trials) {
  distances <- assessed(trials, "distance", Inf)
  distances < 3 * max(min(distances), 20)
}

# The position of the trial to report. That is the leader, if it fits. If none does, the scores are
# large and noisy, so it is the simplest trial within half the leader's distance of its score. One
# that converged comes before any that did not.
best_trial <- function(trials, n) {
  leader <- trial_order(trials, n)[1]
  assessment <- trials[[leader]]$assessment
  if (trial_standings(trials)[leader] != "poor" || is.null(assessment)) {
    return(leader)
  }
  scores <- assessed(trials, "score")
  behind <- scores > assessment$score + assessment$distance / 2
  order(!assessed(trials, "converged", FALSE), behind, fields_of(trials, "df", 0), scores)[1]
}

# One `field` of each trial's assessment, or `missing` for a trial that has none.
assessed <- function(trials, field, missing = NA_real_) {
  value_of <- function(trial) trial$assessment[[field]] %||% missing
  vapply(trials, value_of, missing, USE.NAMES = FALSE)
}

# One `field` of each of the `records`, which has the type of `like`.
fields_of <- function(records, field, like) vapply(records, `[[`, like, field, USE.NAMES = FALSE)
