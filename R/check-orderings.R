# The orderings of a check. Each takes a matrix with the data in its first column, and a null
# pattern in each of the others.

# The significance level at which a comparison or a selection calls a model rejected, and at which
# `envelope_test()` draws its envelope.
rejection_level <- 0.05

# Orders whole curves by a `measure`, "rank_length" or "area". Its results are the `p_value`, and
# the global envelope `lo` and `hi`. That is the hull of all but the `rank` most extreme curves, and
# has the confidence level `conf_level`, which may differ from the one asked for.
global_ordering <- function(measure = "rank_length", conf_level = 1 - rejection_level) {
  name <- c(rank_length = "extreme rank length", area = "area rank")[[measure]]
  new_ordering(name, function(values) {
    count <- ncol(values)
    rank <- envelope_rank(count - 1, conf_level, tails = 1)
    band <- engine(
      "global_band", curves = values, length = nrow(values), measure = measure, rank = rank
    )
    list(
      p_value = band$as_extreme[1] / count, lo = band$lo, hi = band$hi, rank = rank,
      conf_level = 1 - rank / count
    )
  })
}

# The same `ordering`, with the Monte Carlo error of its p-value as the result `mc_se`. If the null
# patterns also set the order, as they do for curves, the p-value varies more than a proportion. So
# the error comes from the differences between halves of them, in several `splits`.
with_split_error <- function(ordering, splits = 8) {
  new_ordering(ordering$name, function(values) {
    nulls <- seq_len(ncol(values) - 1)
    p_value <- function(kept) ordering$apply(values[, c(TRUE, kept), drop = FALSE])$p_value
    # The multiples of an irrational number deal the patterns out, and use no random numbers.
    differences <- vapply(seq_len(splits), function(split) {
      half <- rank((nulls * sqrt(split^2 + 1)) %% 1) <= length(nulls) / 2
      if (sum(half) < 2) 0 else p_value(half) - p_value(!half)
    }, 0)
    c(ordering$apply(values), list(mc_se = sqrt(mean(differences^2)) / 2))
  })
}

# Orders the null values in each row apart, so it makes no test. Its results are otherwise those of
# `global_ordering()`, where `lo` and `hi` are the values of that `rank` from either end.
pointwise_ordering <- function(conf_level) {
  new_ordering("pointwise rank", function(values) {
    count <- ncol(values)
    rank <- envelope_rank(count - 1, conf_level, tails = 2)
    band <- engine("pointwise_band", curves = values, length = nrow(values), rank = rank)
    list(lo = band$lo, hi = band$hi, rank = rank, conf_level = 1 - 2 * rank / count)
  })
}

# How many values an envelope leaves out in each of its `tails`. It is at least 1.
envelope_rank <- function(nsim, conf_level, tails) {
  min(max(1, floor((nsim + 1) * (1 - conf_level) / tails + rounding_slack)), floor(nsim / tails))
}

# Takes each row as a test of its own, in which large values are extreme. Its results are the
# `p_value` of each row, and `p_adjusted`, which allows for having tested all of them.
largest_ordering <- function() {
  new_ordering("size", function(values) {
    list(p_value = apply(values, 1, share_as_large), p_adjusted = step_down(values))
  })
}

# The results of `largest_ordering()` for one test of each `group` of the rows of `sizes`, by the
# largest size in that group. `best` is the row in which the data have theirs.
strongest_tests <- function(sizes, group) {
  groups <- unname(split(seq_len(nrow(sizes)), group))
  rows <- asplit(sizes, 1)
  largest <- vapply(groups, function(members) Reduce(pmax, rows[members]), sizes[1, ])
  best <- vapply(groups, function(members) members[which.max(sizes[members, 1])], 0L)
  c(largest_ordering()$apply(t(largest)), list(best = best))
}

# Westfall and Young's step-down p-values. Each row's first value is ranked among the columns'
# maxima over that row and all the rows with a smaller first value.
step_down <- function(values) {
  ranked <- order(values[, 1])
  adjusted <- numeric(nrow(values))
  maxima <- -Inf
  for (k in ranked) {
    maxima <- pmax(maxima, values[k, ])
    adjusted[k] <- share_as_large(maxima)
  }
  replace(adjusted, rev(ranked), cummax(adjusted[rev(ranked)]))
}

# Orders vectors by the squared Mahalanobis distance of their `tested` rows, given their other rows.
# The moments are those of the columns of `sample`. Its results are the `p_value`, the data's
# `squared` distance, and the `rank` of the conditional covariance.
mahalanobis_ordering <- function(sample, tested) {
  spread <- apply(sample, 1, stats::sd)
  spread[spread == 0] <- 1
  distances <- function(values, rows) {
    standard <- function(values) (values / spread)[rows, , drop = FALSE]
    engine(
      "mahalanobis", sample = standard(sample), vectors = standard(values), length = length(rows)
    )
  }
  new_ordering("Mahalanobis distance", function(values) {
    rows <- seq_len(nrow(sample))
    all <- distances(values, rows)
    given <- list(squared = 0, rank = 0)
    if (length(tested) < length(rows)) given <- distances(values, rows[-tested])
    squared <- ifelse(is.finite(all$squared), pmax(all$squared - given$squared, 0), Inf)
    list(p_value = share_as_large(squared), squared = squared[1], rank = all$rank - given$rank)
  })
}

# The same `ordering`, which sees only some `rows` of the statistic.
on_rows <- function(ordering, rows) {
  force(rows)
  new_ordering(ordering$name, function(values) ordering$apply(values[rows, , drop = FALSE]))
}

# The share of `values` that are at least as large as the first, which is its p-value.
share_as_large <- function(values) {
  slack <- if (is.finite(values[1])) rounding_slack * max(abs(values[1]), 1) else 0
  mean(values >= values[1] - slack)
}
