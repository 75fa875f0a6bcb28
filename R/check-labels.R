# The test of random labelling. See "The test of random labelling" in docs/methods-types.md.

# The default distances, in units of the spacing of all the points. In packed tissue the second
# takes in the cells that touch.
label_distances <- c(0.9, 1.2)

# The default side of a block, in units of the longest distance, or of the longest default one if
# that is more. Wider blocks take more of a trend
# for association, and narrower ones leave too little to shuffle.
block_sides <- 3

# The result of `association_test(null = "labels")` for the pattern `X`, which is called `name`.
# `chosen` has the numbers of one pair of its types, or is NULL for all pairs.
label_test <- function(X, chosen, r, within, nsim, seed, name = "X") {
  check_present_types(X, chosen)
  defaults <- local_spacings(X) * label_distances
  r <- r %||% check_default_distances(defaults)
  if (length(r) > 10) abort_argument("r", "at most 10 distances", r)
  blocks <- label_blocks(within %||% (block_sides * max(r, defaults)), X)
  table_from <- function(seed) label_table(X, chosen, r, blocks, nsim, seed)
  if (is.null(chosen)) {
    table <- table_from(engine_seed(seed))
    columns <- c("i", "j", "r", "observed", "expected", "effect", "se", "p_value", "p_adjusted")
    return(new_association_table(table[columns], "labels", nsim, blocks$text))
  }
  drawn <- with_block_spread(blocks, seed, table_from)
  table <- drawn$result
  monte_carlo_test(
    paste("Permutation test of random labelling,", blocks$text),
    paste(table$i, "and", table$j, "in", name), c(Z = table$score), c(nsim = nsim), table$p_value,
    estimate = c(effect = table$effect, r = table$r), stderr = table$se,
    observed = table$observed, expected = table$expected,
    alternative = "a point's type depends on those of its neighbours",
    curve = label_finding(table, X$window), mc_se = drawn$spread
  )
}

check_default_distances <- function(r) {
  if (max(r) == 0) {
    abort_inhompp(c(
      "Most points of {.arg X} are duplicates, so it has no default distance.", i = "Give {.arg r}."
    ))
  }
  r
}

# The blocks that the argument `within` asks for: the `side` of random ones, or the `codes` of given
# ones, and the `text` that describes them.
label_blocks <- function(within, X) {
  if (identical(within, Inf)) {
    return(list(codes = rep(1, X$n), text = "over the whole window"))
  }
  if (is.numeric(within) && length(within) == 1) {
    side <- check_distance(within, X$window, above = 0, name = "within")
    text <- paste0("within blocks about ", number_text(side, 3), unit_text(X$window), " wide")
    return(list(side = side, text = text))
  }
  regions <- point_regions(within, X)
  codes <- match(regions, unique(regions))
  list(codes = codes, text = cli::format_inline("within {max(codes)} given region{?s}"))
}

# How often random blocks are drawn to find how much a p-value depends on them.
block_draws <- 8

# The `result` of a `test`, which takes a seed of the engine and gives a `p_value`. With it comes
# the `spread` of that p-value over draws of the `blocks`, which is 0 unless they are random.
with_block_spread <- function(blocks, seed, test) {
  draws <- if (is.null(blocks[["side"]])) 1 else block_draws
  seeds <- with_seed(seed, replicate(draws, engine_seed()))
  result <- test(seeds[1])
  others <- suppressWarnings(lapply(seeds[-1], test), classes = "inhompp_warning_blocks")
  p_values <- vapply(c(list(result), others), `[[`, 0, "p_value")
  list(result = result, spread = if (draws > 1) stats::sd(p_values) else 0)
}

# The region of each point of `X`, from a map of regions or from one label a point.
point_regions <- function(within, X) {
  if (is_map(within)) {
    map <- as_covariate(within, "within")
    if (is_stepwise(map)) check_covariate_maps(list(within = map), "`within`", X$window)
    within <- covariate_values(map, "within", X, X$window)
  }
  is_code <- is.numeric(within) && all(within == round(within), na.rm = TRUE)
  if (!(is_label_column(within) || is_code) || length(within) != X$n) {
    abort_argument(
      "within", paste("a size, `Inf`, a tessellation, or a factor for the", X$n, "points"), within
    )
  }
  if (anyNA(within)) {
    abort_inhompp(c(
      "{.arg within} has no region for {points_text(is.na(within))}.",
      i = "Give each point a region, or remove those that have none."
    ))
  }
  within
}

# A row for each pair of types that is tested, at the distance where its score is largest.
label_table <- function(X, chosen, r, blocks, nsim, seed) {
  types <- levels(X$marks)
  pairs <- unordered_pairs(length(types))
  rows <- seq_len(nrow(pairs))
  if (!is.null(chosen)) {
    # The other types are pooled, however many they are. They still take part in the shuffles.
    X$marks <- factor(match(as.integer(X$marks), chosen, nomatch = 3), 1:3)
    pairs <- list2DF(list(i = chosen[1], j = chosen[2]))
    rows <- length(unique(chosen))
  }
  kept <- rep((rows - 1) * length(r), each = length(r)) + seq_along(r)
  counts <- shuffled_counts(X, r, blocks, nsim, seed)[kept, , drop = FALSE]
  scores <- count_scores(counts)
  pair <- rep(seq_along(rows), each = length(r))
  tests <- strongest_tests(abs(scores), pair)
  cbind(
    data.frame(i = types[pairs$i], j = types[pairs$j], r = rep(r, length(rows))[tests$best]),
    count_effects(counts[tests$best, , drop = FALSE]),
    p_value = tests$p_value, p_adjusted = tests$p_adjusted, score = scores[tests$best, 1]
  )
}

# The numbers of close pairs, with a row for each pair of types and distance. The first column is
# the data's, and the others are of `nsim` shuffles. Within random blocks, a shuffle's count is
# moved by the pairs that the types' local shares explain in the data, less those that they explain
# in it.
shuffled_counts <- function(X, r, blocks, nsim, seed) {
  size <- length(r) * choose(nlevels(X$marks) + 1, 2)
  bytes <- 120 * size * nsim + 4 * X$n * nlevels(X$marks) * (1 + length(r))
  check_memory(bytes, "The test", "Lower `nsim`, or test fewer types or distances.")
  found <- run_shuffles("block_shuffles", X, r, blocks, nsim, seed)
  counts <- matrix(found$counts, size)
  if (length(found$explained) == 0) {
    return(counts)
  }
  explained <- matrix(found$explained, size)
  # Whole numbers keep the ties of a rare pair, which would otherwise be judged by its shares alone.
  explained <- round(explained - rowMeans(explained))
  counts - explained + explained[, 1]
}

# What a `job` of the engine finds of the pairs of `X` within each `r`, for its own marks and for
# `nsim` shuffles of them in the `blocks`. A job on sizes takes the result of `mark_features()`.
run_shuffles <- function(job, X, r, blocks, nsim, seed, features = NULL) {
  sorted <- strip_order(X)
  found <- run_model(
    job, labelled_input(new_pattern(take_points(X, sorted), X$window)),
    positions = order(sorted), side = blocks[["side"]], codes = blocks[["codes"]][sorted], r = r,
    features = if (!is.null(features)) t(features$features), signs = features$signs,
    rows = features$rows[sorted], nsim = nsim, seed = seed, label = "Shuffling"
  )
  if (X$n < least_block_points * found$blocks) {
    warn_inhompp(c(
      "A block has {number_text(X$n / found$blocks, 2)} points on average, which leaves little to
       shuffle.",
      i = "Raise {.arg within} or {.arg r}."
    ), "blocks")
  }
  found
}

# With fewer points than this in a block, most keep their own label.
least_block_points <- 3

# The `counts` standardised in each row. A small count has a long upper tail, which would swamp the
# other rows in a maximum, so its variance is raised with its excess as in Bernstein's inequality.
count_scores <- function(counts) {
  excess <- counts - rowMeans(counts)
  excess / sqrt(rowMeans(excess^2) + pmax(excess, 1) / 3)
}

# The columns `observed`, `expected`, `effect` and `se` for each row of `counts`. Half a pair keeps
# the logs finite. They are centred by their own mean, so that shuffled labels have the effect 0
# however rare the types are.
count_effects <- function(counts) {
  shuffled <- counts[, -1, drop = FALSE]
  variance <- rowSums((shuffled - rowMeans(shuffled))^2) / (ncol(shuffled) - 1)
  varies <- !is.na(variance) & variance > 0
  shuffled <- pmax(shuffled, 0)
  expected <- rowMeans(shuffled)
  data.frame(
    observed = counts[, 1], expected = expected,
    effect = log(counts[, 1] + 0.5) - rowMeans(log(shuffled + 0.5)),
    se = ifelse(varies, sqrt(variance) / expected, Inf)
  )
}

# What one `row` of a `label_table()` shows, in sentences.
label_finding <- function(row, space) {
  within <- paste0(" within ", number_text(row$r, 3), unit_text(space))
  counts <- paste0(
    "The data have ", row$observed, " such pairs", within, ", and the shuffles ",
    number_text(row$expected, 3), " on average."
  )
  finding <- if (row$p_value <= rejection_level) {
    paste0("That is a sign of ", if (row$score < 0) "avoidance." else "attraction.")
  } else if (is_unknown_effect(row)) {
    "The pairs are too few to say anything: the association is unknown."
  } else {
    "That shows no clear association."
  }
  error <- if (is.finite(row$se)) {
    paste0("The standard error of the effect is ", number_text(row$se, 2), ".")
  }
  paste(c(counts, finding, error), collapse = " ")
}

# For each row of a `label_table()`, whether it has no information: shuffling never changes its
# count, or it has no pair and so few are expected that this is no surprise.
is_unknown_effect <- function(table) {
  is_empty <- table$observed == 0 & table$expected < surprising_pairs
  (is.infinite(table$se) | is_empty) & table$p_value > rejection_level
}
