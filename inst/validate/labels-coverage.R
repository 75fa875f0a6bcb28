# How often the 95% intervals of a fit given the places cover, and how often `anova()` rejects a
# term that is absent.

source(file.path(here, "label-cases.R"), local = TRUE)
stocks <- lapply(setNames(nm = names(place_models)), stock_of)
fit_places <- function(...) suppressWarnings(ipp_fit(..., conditional = "places"))

# Labels for `X` from a model of three types with this `template` and these strengths.
markov_labels <- function(template, within, between = 1) {
  strength <- replace(diag(within - 1, 3) + 1, c(2, 4), between)
  given <- multitype(template, beta = c(A = 1, B = 1, C = 1), strength = strength)
  function(X) {
    X <- with_drawn_types(X, matrix(1, X$n, 3))
    simulate(fit_places(X, given), control = ipp_control(steps = 100 * X$n))[[1]]
  }
}

# Labels for `X` of three types, which each have nests of this `width` where they are favoured. No
# model that is fitted here is true of them.
nested_labels <- function(width) {
  function(X) {
    odds <- replicate(3, {
      count <- round(0.03 * (1.4 * side / width)^2)
      centres <- spatstat.random::runifpoint(count, grow.rectangle(X$window, side / 5))
      0.05 + rowSums(exp(-crossdist(X, centres)^2 / (2 * width^2)))
    })
    with_drawn_types(X, odds)
  }
}

# Each type is a cluster process of its own.
cluster_types <- function(X) {
  types <- simulate(ipp_model(thomas_cluster(1.5e-4, 12, 0.0027), space = square(side)), 3)
  do.call(superimpose, c(setNames(as.list(types), LETTERS[1:3]), check = FALSE))
}

# Each case has the places, what labels them, the template, and the true log strengths of the pairs
# AA, AB, AC, BB, BC and CC. Where there are none, the target is the mean of the estimates.
truth <- function(within, between = 1) log(c(within, between, 1, within, 1, within))
cases <- list(
  `Random labels, six types` = list("Packed", random_labels, strauss(15), numeric(21)),
  `Random labels, clustered places` = list("Clustered", random_labels, strauss(10), numeric(21)),
  `A attracts B` = list("Packed", markov_labels(strauss(15), 1, 1.5), strauss(15), truth(1, 1.5)),
  `Types repel themselves` = list(
    "Poisson", markov_labels(strauss(15), 0.5), strauss(15), truth(0.5)
  ),
  `Nests, γ = 1.6` = list("Packed", markov_labels(strauss(15), 1.6), strauss(15), truth(1.6)),
  `Nests, Geyer` = list(
    "Packed", markov_labels(geyer_saturation(15, 3), 1.5), geyer_saturation(15, 3), truth(1.5)
  ),
  `Patches of width 15, no true model` = list("Packed", nested_labels(15), strauss(15)),
  `Patches of width 30, no true model` = list("Packed", nested_labels(30), strauss(15)),
  `Each type clustered, no true model` = list("Poisson", cluster_types, strauss(15))
)

# The share of the close pairs of a `fit` that each row of its `table` has. They set its scale.
pair_shares <- function(fit, table) {
  X <- fit$pattern
  pairs <- closepairs(X, fit$parameters$r, what = "indices")
  clears <- bdist.points(X)[pairs$i] >= fit$border
  types <- matrix(as.character(X$marks[c(pairs$i, pairs$j)]), ncol = 2)[clears, ]
  labels <- paste(pmin(types[, 1], types[, 2]), pmax(types[, 1], types[, 2]))
  c(proportions(table(factor(labels, paste(table$i, table$j)))))
}

study_table(cases, function(case) {
  is_null <- length(case) > 3 && all(case[[4]] == 0)
  results <- parallel_map(rep_len(stocks[[case[[1]]]], 400), function(X) {
    fit <- fit_places(case[[2]](X), multitype(case[[3]]))
    table <- tidy(fit, conf.int = TRUE)
    table <- table[!is.na(table$j), ]
    p_value <- if (is_null) anova(fit)$`Pr(>Chi)`[2] else NA
    cbind(table$estimate, table$conf.low, table$conf.high, pair_shares(fit, table), p_value)
  })
  target <- if (length(case) > 3) case[[4]] else rowMeans(results[, 1, ])
  if (case[[3]]$name == "strauss") target <- outer(target, colSums(target * results[, 4, ]), "-")
  covered <- 100 * (results[, 2, ] <= target & target <= results[, 3, ])
  p_values <- results[1, 5, ]
  list(
    `all strengths` = mean_text(colMeans(covered)),
    `least and most` = paste(round(range(rowMeans(covered)), 1), collapse = " to "),
    `anova at 5%` = if (is_null) mean_text(100 * (p_values <= 0.05)) else ""
  )
})
