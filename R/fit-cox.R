# A Cox template is fitted in two steps: the trend by the Poisson likelihood, then the pair
# correlation to the binned pairs.

# The default is first. Each has a `label`, the `share` of the range of K that it takes by default,
# and an `objective`: given a pair table, the function to maximise of the integrals of g - 1 over
# its rings.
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
  if (isTRUE(method %in% c("likelihood", "pseudolikelihood"))) check_likelihood(template)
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
fit_task.ipp_cox <- function(X, specification) {
  trend_fit <- specified_trend(X, specification)
  weighting <- trend_fit$weighting
  observations <- new_observations(trend_fit, 0, specification)
  stage <- observations$anchor
  method <- cox_methods[[specification$method]]
  rmax <- pair_range(specification$control[["rmax"]], method, X, stage$space)
  pairs <- new_pair_table(X, weighting, stage, rmax, specification$method == "contrast")
  check_pairs(pairs, specification)
  found <- search_cox(specification$template, method$objective(pairs), pairs)
  template <- found$template
  template$parameters$beta <- template$parameters$beta %||%
    (pairs$n / space_measure(weighting$space) / kept_share(weighting))
  estimate <- new_estimate(template, weighting, found$objective, pairs$n)
  fit <- new_fit(list(estimate), observations, specification)
  fit$caveats <- c(cox_caveats(found, pairs, observations), fit$caveats)
  fit$converged <- fit$profile$converged <- !"convergence" %in% names(fit$caveats)
  fit$rmax <- rmax
  fit$pair_correlation <- binned_correlation(pairs)
  structure(fit, class = c("ipp_cox_fit", class(fit)))
}

pair_range <- function(rmax, method, X, space) {
  size <- frame_size(space)
  area <- space_measure(space)
  if (any(rmax > sqrt(sum(size^2)) / 2)) {
    abort_argument(
      "rmax", paste("at most half the window's diameter,", number_text(sqrt(sum(size^2)) / 2)), rmax
    )
  }
  # As for K, but no wider than a window that fills little of its frame.
  rmax %||% (method$share * min(size / 4, sqrt(area) / 2, sqrt(1000 * area / pi / point_count(X))))
}

check_pairs <- function(pairs, specification) {
  if (!has_free_strength(specification$template)) {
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

# The `template` that maximises `objective`, its value there, whether the search `settled`, the
# parameters that `ran` to an end of their range, and whether it is as `weak` as it can be.
search_cox <- function(template, objective, pairs) {
  rules <- template_rules(template)
  rmax <- max(pairs$edges)
  ends <- log(rbind(rules$limits(pairs$n / pairs$area, pairs$area), rmax * c(1 / 2000, 4)))
  b <- log(template_strengths(template))
  free <- is.na(b)
  at <- function(b) with_parameters(template, stats::setNames(exp(b), rules$strength)[free])
  loss <- function(b) -objective(ring_integrals(template_rules(at(b))$excess, rings = pairs$rings))
  # The objective may peak at several scales, so each of a grid gets its best strength first.
  scales <- if (free[2]) log(rmax) - log(2.5) * 0:6 else b[2]
  starts <- lapply(scales, function(scale) {
    along <- function(first) loss(c(first, scale))
    c(if (free[1]) stats::optimize(along, ends[1, ], tol = 0.5)$minimum else b[1], scale)
  })
  losses <- vapply(starts, loss, 0)
  b <- starts[[which.min(losses)]]
  settled <- TRUE
  if (any(free)) {
    start <- b
    size <- max(abs(min(losses)), 1e-8)
    # Steps are taken from the start, so that they do not depend on the unit of length.
    found <- stats::nlminb(
      0 * b[free], function(step) loss(replace(start, free, start[free] + step)) / size,
      lower = (apply(ends, 1, min) - b)[free], upper = (apply(ends, 1, max) - b)[free]
    )
    b[free] <- start[free] + found$par
    settled <- !grepl("limit", found$message)
  }
  weak <- free[1] && (loss(b) >= 0 || abs(b[1] - ends[1, 1]) < 0.01 && loss(b) > -1)
  # With no clustering there is no scale either.
  if (weak) b[free] <- c(ends[1, 1], log(rmax / 2))[free]
  ran <- free & rowSums(abs(ends - b) < 0.01) > 0
  list(
    template = at(b), objective = -loss(b), settled = settled, weak = weak, free = any(free),
    ran = rules$strength[ran], small = free[2] && b[2] < ends[2, 1] + 0.01
  )
}

cox_caveats <- function(found, pairs, observations) {
  within <- number_text(max(pairs$edges), 3)
  if (found$free && (found$weak || clustering_score(pairs) < 3)) {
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
          "Duplicated points can cause that: remove them with `unique(X)`, or lower `rmax`."
        } else {
          paste0(
            "The clustering may reach well past `rmax`, ", within, ". Raise that in ",
            "`ipp_control()`, add to the trend, or try another `method`."
          )
        }
      ))
    },
    approximation = if (is_stretched(observations$geometry$mechanism)) {
      scaling_caveat(found$template, observations)
    }
  )
}

# The template's pair correlation holds only while the scale is about the same across a cluster.
scaling_caveat <- function(template, observations) {
  stage <- observations$anchor
  points <- stage$to(observations$X)
  scale <- stage_scale(stage, points)
  radius <- template$parameters$scale * template_rules(template)$offset_at(0.5) * scale
  angle <- golden_angle * seq_along(scale)
  near <- list(x = points$x + radius * cos(angle), y = points$y + radius * sin(angle))
  change <- sqrt(mean(log(stage_scale(stage, near) / scale)^2))
  if (change > 0.15) {
    paste0(
      "The local scale changes by about ", round(100 * change), "% within a cluster, so the ",
      "estimates are biased. Use a smoother trend, or `by_trend()`."
    )
  }
}

# The ratio `g` of the pairs to those expected with no clustering, in bins with middles `r`.
binned_correlation <- function(pairs) {
  bins <- min(max(round(sqrt(sum(pairs$counts) / 4)), 5), 25)
  bin <- ceiling(bins * pairs$edges[-1] / max(pairs$edges) - 1e-9)
  ends <- c(0, tapply(pairs$edges[-1], bin, max))
  total <- function(values) c(rowsum(values, bin))
  list2DF(list(r = unname(bin_middles(ends)), g = total(pairs$counts) / total(pairs$composite)))
}
