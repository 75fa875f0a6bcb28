# A Cox template is fitted in two steps: the trend by the Poisson likelihood, then the pair
# correlation to the binned pairs.

# The ways to fit the pair correlation g, with the default first. Each has
#   label       its name in print
#   share       its default `rmax`, as a share of the usual range of K
#   objective   given a pair table, this returns the function to maximise. That function takes the
#               integrals of g - 1 over the table's rings, and is 0 for a Poisson process
cox_methods <- list(
  palm = list(
    label = "Palm likelihood", share = 1 / 2,
    objective = function(pairs) {
      function(excess) {
        excess <- excess / pairs$areas
        sum(pairs$counts * log1p(excess) - pairs$palm * excess)
      }
    }
  ),
  composite = list(
    label = "composite likelihood", share = 1 / 2,
    objective = function(pairs) {
      function(excess) {
        g <- 1 + excess / pairs$areas
        mean_g <- sum(pairs$composite * g) / sum(pairs$composite)
        sum(pairs$counts * log(g / mean_g))
      }
    }
  ),
  contrast = list(
    label = "minimum contrast", share = 1,
    objective = function(pairs) {
      rmax <- max(pairs$edges)
      widths <- diff(pairs$edges)
      # The trapezoid rule, with no unit of length.
      weights <- pairs$n * (widths + c(widths[-1], 0)) / (2 * rmax^2)
      observed <- sqrt(sqrt(pairs$k))
      misfit <- function(excess) {
        sum(weights * (sqrt(sqrt(cumsum(pairs$areas + excess))) - observed)^2)
      }
      poisson <- misfit(0)
      function(excess) poisson - misfit(excess)
    }
  )
)

#' @export
fit_methods.ipp_cox <- function(template, mechanism) names(cox_methods)

#' @export
check_method.ipp_cox <- function(method, template, mechanism) {
  if (isTRUE(method %in% c("likelihood", "pseudolikelihood"))) check_gibbs(template, "likelihood")
  check_choice(method %||% names(cox_methods)[1], names(cox_methods), name = "method")
}

#' @export
check_fitting.ipp_cox <- function(specification) {
  mechanism <- specification$mechanism
  faults <- c(
    `joint = TRUE` = specification$joint, `conditional = TRUE` = specification$conditional,
    `a border` = any(specification$border > 0),
    `several values of a mechanism's parameter` = any(lengths(mechanism_setting(mechanism)) > 1)
  )
  if (any(faults)) {
    abort_inhompp(c(
      "A fit of {.fn {specification$template$name}} cannot have {names(which(faults))}.",
      i = "Leave that out. The trend comes from all the points, and then the rest from their pairs."
    ), "unsupported")
  }
  if (mechanism$trend$kind == "voronoi") {
    abort_inhompp(c(
      "{.fn voronoi_trend} follows every cluster, and leaves none for the template.",
      i = "Use a formula, or {.fn smooth_trend} with a wide bandwidth."
    ), "unsupported")
  }
}

#' @export
estimator_name.ipp_cox <- function(specification, border) "cox"

#' @export
solve_problem.ipp_cox <- function(problem) {
  new_solution(cox_estimate(problem, cox_objectives(problem)), problem)
}

# The objectives `of_patterns` of a problem, and the table of the `pairs` of all. Both are in the
# template's distances, which each pattern has at its stretch.
cox_objectives <- function(problem) {
  specification <- problem$specification
  method <- cox_methods[[specification$method]]
  stages <- lapply(problem$regions, `[[`, "stage")
  with_k <- specification$method == "contrast"
  ranges <- unlist(Map(function(X, stage, stretch) {
    given <- if (!is.null(problem$effort$rmax)) problem$effort$rmax * stretch
    pair_range(given, method, X, stage$space) / stretch
  }, problem$patterns, stages, problem$stretches))
  # K must be known in every window. The likelihoods need only the pairs that there are.
  rmax <- if (with_k) min(ranges) else stats::median(ranges)
  tables <- Map(function(X, weighting, stage, stretch) {
    shrunk_pair_table(new_pair_table(X, weighting, stage, rmax * stretch, with_k), stretch)
  }, problem$patterns, problem$weightings, stages, problem$stretches)
  pairs <- pooled_pairs(tables)
  check_pairs(pairs, specification)
  list(of_patterns = lapply(tables, method$objective), pairs = pairs, rmax = rmax)
}

# A pair `table` with its distances divided by a `stretch`.
shrunk_pair_table <- function(table, stretch) {
  table$edges <- table$edges / stretch
  table$rings <- ring_nodes(table$edges)
  table[c("areas", "k", "area")] <- lapply(table[c("areas", "k", "area")], `/`, stretch^2)
  table
}

# The estimate that maximises the sum of the `objectives` of a problem.
cox_estimate <- function(problem, objectives) {
  specification <- problem$specification
  pairs <- objectives$pairs
  rmax <- objectives$rmax
  objective <- function(excess) {
    sum(vapply(objectives$of_patterns, function(of_pattern) of_pattern(excess), 0))
  }
  found <- search_cox(specification$template, objective, pairs)
  models <- Map(function(X, weighting) {
    intensity <- point_count(X) / space_measure(weighting$space) / kept_share(weighting)
    beta <- found$template$parameters$beta %||% intensity
    new_model(with_parameters(found$template, list(beta = beta)), weighting)
  }, problem$patterns, problem$weightings)
  caveats <- cox_caveats(found, pairs, problem)
  new_estimate(
    "cox", models, found$objective, pairs$n, converged = !"convergence" %in% names(caveats),
    reported = list(rmax = rmax, pair_correlation = binned_correlation(pairs)), caveats = caveats
  )
}

# One pair table for all the patterns of several `tables`, which have the same bins.
pooled_pairs <- function(tables) {
  pooled <- tables[[1]]
  for (field in c("counts", "composite", "palm", "n", "area")) {
    pooled[[field]] <- Reduce(`+`, lapply(tables, `[[`, field))
  }
  pooled$k <- Reduce(`+`, lapply(tables, function(table) table$k * table$n)) / pooled$n
  pooled
}

# The longest distance of the pairs that a `method` uses: the user's `rmax` once checked, or a
# default.
pair_range <- function(rmax, method, X, space) {
  longest <- sqrt(sum(frame_size(space)^2)) / 2
  if (any(rmax > longest)) {
    abort_argument("rmax", paste("at most half the window's diameter,", number_text(longest)), rmax)
  }
  rmax %||% (method$share * usual_pair_range(X, space))
}

# The usual range of K. It is a quarter of the window's width, beyond which edge effects grow, or
# less if the window is mostly holes and bays. To bound the work, it also stops where a point
# has about 1000 neighbours.
usual_pair_range <- function(X, space) {
  area <- space_measure(space)
  min(space_width(space) / 4, sqrt(area) / 2, sqrt(most_neighbours * area / pi / point_count(X)))
}

# Stops if there is a parameter to estimate, and the table of `pairs` cannot give it.
check_pairs <- function(pairs, specification) {
  if (!anyNA(template_estimates(specification$template))) {
    return(invisible())
  }
  if (sum(pairs$counts) == 0) {
    abort_inhompp(c(
      "No two points are within {.arg rmax}, {number_text(max(pairs$edges))}, of each other, so no
       clustering can be estimated.",
      i = "Raise it in {.fn ipp_control}, or fit one of {.code ?templates}."
    ), "no_pairs")
  }
  if (!all(is.finite(pairs$k))) {
    abort_inhompp(c(
      "In this window, K cannot be estimated as far as {number_text(max(pairs$edges))}.",
      i = 'Lower {.arg rmax} in {.fn ipp_control}, or use {.code method = "palm"}.'
    ), "no_pairs")
  }
}

# Clustering is clear if `clustering_score()` reaches this many standard deviations. It is a rule of
# thumb, above the usual 2 because the score is the largest over many distances.
least_clustering_score <- 3

# The notes on a Cox fit, as a named character vector. `found` is the result of `search_cox()`.
cox_caveats <- function(found, pairs, problem) {
  within <- number_text(max(pairs$edges), 3)
  if (found$free && (found$weak || clustering_score(pairs) < least_clustering_score)) {
    return(c(no_clustering = paste0(
      "The fit finds no clear clustering within ", within, ", beyond that of the trend. So its ",
      "estimates of the clustering mean little. Try `no_interaction()` or one of `?templates`."
    )))
  }
  c(
    convergence = if (length(found$ran) > 0 || !found$settled) {
      paste(collapse = " ", c(
        "The fit did not converge.",
        sprintf("`%s` ran to an end of its range.", found$ran),
        if (found$small) {
          "Duplicated points can cause that: if they are errors, use `unique(X)`. Or lower `rmax`."
        } else {
          paste0(
            "The clustering may reach well past `rmax`, ", within, ". Raise that in ",
            "`ipp_control()`, add to the trend, or try another `method`."
          )
        }
      ))
    },
    approximation = if (is_stretched(problem$specification$mechanism)) {
      scaling_caveat(found$template, problem)
    }
  )
}

# A fit gets a note if the local scale changes by more than this share within a cluster. The
# template's pair correlation holds only while the scale is about constant there.
most_scale_change <- 0.15

# A note if the local scale changes too much within a cluster, else NULL. The change is the root
# mean square of the log ratio of scales, between each point and a place one median offset from it.
scaling_caveat <- function(template, problem) {
  median_offset <- template$parameters$scale * template_rules(template)$offset_at(0.5)
  changes <- unlist(Map(function(X, region) {
    points <- region$stage$to(X)
    scale <- stage_scale(region$stage, points)
    radius <- median_offset * scale
    angle <- golden_angle * seq_along(scale)
    near <- list(x = points$x + radius * cos(angle), y = points$y + radius * sin(angle))
    log(stage_scale(region$stage, near) / scale)
  }, problem$patterns, problem$regions))
  change <- sqrt(mean(changes^2))
  if (change > most_scale_change) {
    paste0(
      "The local scale changes by about ", round(100 * change), "% within a cluster, so the ",
      "estimates are biased. Use a smoother trend, or `by_trend()`."
    )
  }
}

# The number of bins in which a pair correlation is shown, for this many ordered `pairs`. Its growth
# as their root lets the bins get both narrower and fuller. The bounds keep the plot readable.
shown_bin_count <- function(pairs) min(max(round(sqrt(pairs / 4)), 5), 25)

# The pair correlation of the data, for plots: a data frame with the middle `r` of each bin, and the
# ratio `g` of its pairs to those expected with no clustering.
binned_correlation <- function(pairs) {
  bins <- shown_bin_count(sum(pairs$counts))
  bin <- ceiling(bins * pairs$edges[-1] / max(pairs$edges) - rounding_slack)
  ends <- c(0, tapply(pairs$edges[-1], bin, max))
  total <- function(values) c(rowsum(values, bin))
  list2DF(list(r = unname(bin_middles(ends)), g = total(pairs$counts) / total(pairs$composite)))
}
