# A problem is all that an estimator is given. Its patterns are independent, and its objective is
# the sum of theirs. They share the interaction and theta, and each has its own beta for each type.
#   patterns        a list of them
#   specification   see `new_specification()`
#   effort          see `new_effort()`
#   trend_fit       the Poisson fit of the trend, with its design: see `new_trend_fit()`
#   weightings      for each pattern, the weighting in which the template is fitted
#   theta           how that is treated: "held" there; as "slopes", which are natural parameters
#                   like psi; or "searched" for, since it changes the distances
#   border          the width of the border, and `regions` what it leaves: see `new_region()`
#   tiles           for each pattern, where the pseudolikelihood puts its dummy points, if needed
#   stretches       for each pattern, the factor on the template's distances and on the border
#   candidates      the templates to fit, which differ only in their ranges
#   layout          the order of their parameters: see `new_layout()`
# It begins with no border, and with the specification's template as its one candidate.
new_problem <- function(patterns, specification, effort,
                        trend_fit = specified_trend(patterns, specification),
                        tiles = dummy_tiles(trend_fit, specification, effort)) {
  patterns <- lapply(patterns, with_size_classes, specification$template)
  problem <- list(
    patterns = patterns, specification = specification, effort = effort, trend_fit = trend_fit,
    weightings = trend_fit$weightings, theta = theta_role(specification, trend_fit), border = 0,
    regions = Map(new_region, patterns, trend_fit$weightings), tiles = tiles,
    stretches = rep(1, length(patterns))
  )
  with_candidates(problem, list(specification$template))
}

# The first step of every fit: the Poisson estimate of the trend, with any free angle or aspect.
specified_trend <- function(patterns, specification) {
  mechanism <- at_largest_setting(specification$mechanism)
  trend_fit <- fit_trend(patterns, mechanism, specification$boundary)
  orient_trend(trend_fit, patterns, specification$template)
}

# How a problem treats theta: "held", "searched" or "slopes", as in `new_problem()`.
theta_role <- function(specification, trend_fit) {
  if (is.null(trend_fit$design) || has_two_steps(specification)) {
    "held"
  } else if (has_own_distance(specification$mechanism)) {
    "searched"
  } else {
    "slopes"
  }
}

# The part of a pattern's space whose points are modelled. The others count only as neighbours.
#   geometry   the weighting whose distances measure the border
#   stage      that of the geometry
#   used       for each point, whether it clears the border
new_region <- function(X, weighting) {
  geometry <- weighting_geometry(weighting)
  list(geometry = geometry, stage = new_stage(geometry), used = rep(TRUE, point_count(X)))
}

with_border <- function(problem, border) {
  problem$border <- border
  problem$regions <- Map(function(region, X, border) {
    region$used[] <- if (border > 0) in_region(region$stage, list(border = border), X) else TRUE
    region
  }, problem$regions, problem$patterns, border * problem$stretches)
  problem
}

# The `problem` in other `weightings`. Its regions stay, so that its objective is of the same
# points.
with_weightings <- function(problem, weightings) replace(problem, "weightings", list(weightings))

# The `problem` with its regions measured in its present weightings.
with_new_regions <- function(problem) {
  problem$regions <- Map(new_region, problem$patterns, problem$weightings)
  with_border(problem, problem$border)
}

with_candidates <- function(problem, candidates) {
  problem$candidates <- candidates
  slopes <- if (problem$theta == "slopes") length(problem$weightings[[1]]$mechanism$theta) else 0
  problem$layout <- new_layout(candidates[[1]], length(problem$patterns), slopes)
  problem
}

# The `problem` with theta treated in another way.
with_theta <- function(problem, role) {
  with_candidates(replace(problem, "theta", role), problem$candidates)
}

# The `problem` with no search for theta. One that leaves the distances alone is fitted with the
# template, as a first-order trend, and any other is held at its Poisson estimate.
unsearched_problem <- function(problem) {
  estimated <- !is.null(problem$trend_fit$design)
  is_natural <- estimated && !has_own_distance(problem$specification$mechanism)
  with_theta(problem, if (is_natural) "slopes" else "held")
}

# The `problem` for the rough pseudolikelihood that gives a likelihood its start or its range.
starting_problem <- function(problem) {
  problem$effort$rough <- TRUE
  # A beta that is given before thinning says nothing of the pattern's own.
  has_beta <- !is.null(problem$specification$template$parameters$beta)
  if (has_beta && kept_share(problem$weightings[[1]]) != 1) {
    problem$candidates <- lapply(problem$candidates, with_parameters, list(beta = NULL))
  }
  unsearched_problem(problem)
}

# A list with the problem of each pattern by itself.
split_problem <- function(problem) {
  lapply(seq_along(problem$patterns), function(k) {
    for (field in c("patterns", "weightings", "regions", "tiles")) {
      problem[field] <- list(problem[[field]][k])
    }
    problem$trend_fit$weightings <- problem$trend_fit$weightings[k]
    if (!is.null(problem$trend_fit$design)) {
      for (field in c("blocks", "partitions")) {
        problem$trend_fit$design[[field]] <- problem$trend_fit$design[[field]][k]
      }
    }
    stretch <- problem$stretches[k]
    problem[c("border", "stretches")] <- list(stretch * problem$border, 1)
    with_candidates(problem, lapply(problem$candidates, stretched, stretch))
  })
}

# The stage of a `weighting`. That of the `region` is often the same, and is slow to make.
stage_in <- function(region, weighting) {
  if (identical(weighting, region$geometry)) region$stage else new_stage(weighting)
}

# The numbers of points in all patterns, and of those that are modelled.
total_count <- function(problem) sum(vapply(problem$patterns, point_count, 0))
used_count <- function(problem) sum(vapply(problem$regions, function(region) sum(region$used), 0))

# For each term of a `template`, whether this problem holds its strength to at most 1.
capped_terms <- function(problem, template = problem$candidates[[1]]) {
  template_rules(template)$capped & problem$specification$capped
}

# What the engine needs to keep the mean of each trend at 1 as the slopes change: the blocks of the
# design, each with its intercepts. It is NULL if the problem has no slopes.
engine_basis <- function(problem) {
  if (problem$theta != "slopes") {
    return(NULL)
  }
  intercepts <- asplit(problem$layout$intercepts, 2)
  do.call(c, Map(function(blocks, positions) {
    Map(engine_block, blocks, split(c(positions), rep_len(seq_along(blocks), length(positions))))
  }, problem$trend_fit$design$blocks, intercepts))
}

# The penalty on the slopes of a problem, or NULL if it has none.
problem_penalty <- function(problem) {
  if (problem$theta == "slopes") {
    slope_penalty(problem$weightings[[1]]$mechanism$trend, problem$trend_fit$design$whitener)
  }
}
