# How crowded a fitted model is. Under repulsion beta exceeds the intensity, by a factor that grows
# without bound as the points come close to jamming.

# The total activity of a `model` over the `n` points that it was fitted to.
crowding <- function(model, n) {
  usual_beta(model$template) * kept_share(model) * space_measure(model$space) / n
}

# The crowding above which
#   slow     a chain is slow to fill, and estimates beside a hard core are too skewed for a formula
#   jammed   the pseudolikelihood rests on a few gaps, whose chance it does not see
#   frozen   no chain of a pairwise model would settle
crowding_limits <- c(slow = 5, jammed = 20, frozen = 1e4)

is_crowded <- function(model, n, degree) isTRUE(crowding(model, n) > crowding_limits[[degree]])

# Whether no chain would settle for the `models` of patterns with `n` points in all. A template that
# is not pairwise saturates, so only an activity that no sampler accepts freezes it.
is_frozen <- function(models, n) {
  activity <- sum(vapply(models, function(model) {
    usual_beta(model$template) * space_measure(model$space)
  }, 0))
  !isTRUE(activity < most_activity(models[[1]]$template, n))
}

# The total activity above which a model with this template and `n` points is frozen.
most_activity <- function(template, n) {
  if (isTRUE(template_rules(template)$pairwise)) crowding_limits[["frozen"]] * n else max_activity
}
