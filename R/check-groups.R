#' Compare groups of patterns, with no model
#'
#' @description
#' Tests whether the patterns of a [study][as_study] differ between groups, or with a covariate. The
#' subjects are permuted, so the test allows for all that makes one subject differ from another.
#'
#' ```r
#' group_test(Neurons ~ group, spatstat.data::pyramidal)
#' ```
#'
#' @details
#' # Without types
#' Each pattern gives a curve, by default its K function with an even intensity. That does not
#' change when points are lost at random, so groups that differ only in that way do not differ here.
#' The test is then a little liberal, since the thinned group's curves are noisier.
#' For patterns with trends, give `fun = k_inhom`. The curves of a subject are averaged. At each
#' distance the groups are compared by Welch's t, which is turned into a normal score. The statistic
#' is the mean of its square over the distances, summed over the pairs of groups (after Hahn 2012).
#' The default distances are evenly spread on the log scale, up to twice the mean spacing. A subject
#' with very few points has less weight, and a pattern with under two has no curve.
#'
#' # With types
#' Each pattern gives an `effect` for each pair of types, as in [association_test()] with
#' `null = "labels"`, at one distance for all. These are averaged by subject, each by its precision,
#' and compared in the same way. The adjustment for all pairs is Westfall and Young's step-down
#' method. An effect is drawn toward 0 where its types are rare, so a real association looks weaker
#' in a group that has fewer of those cells.
#'
#' # Other terms
#' The last term of the formula is tested. The earlier ones are allowed for by permuting the
#' residuals from them (Freedman and Lane 1983). Each term must have one value for each subject: for
#' a paired design, fit a model with `strength` and `subject`, as in [studies]. With four subjects
#' in each of two groups no p-value can be below 0.029, and with three none below 0.1.
#'
#' @param formula The column of patterns on the left, and other columns of `data` on the right.
#' @param data A study: see [as_study()].
#' @param subject A string: the column of independent units. By default each pattern is one.
#' @param fun `NULL`, or a function of a pattern that returns an `fv` or a numeric vector.
#' @param nperm A whole number: how many permutations.
#' @param ... Arguments of `fun`, such as `r`. With types and no `fun`, these are `r`, which is one
#'   distance, and `within` and `nsim` as in [association_test()]. For `plot()`, graphical
#'   parameters.
#' @param seed `NULL`, or a whole number that fixes the permutations.
#' @param x The result of `group_test()`.
#' @return For curves, an `htest`. Its `curves` are a data frame with each subject's, which `plot()`
#'   draws. With types, a data frame with a row for each pair, which `plot()` draws as a heat map:
#'   * `i`, `j`: the types;
#'   * `effect`, `se`: the difference between the groups' mean effects, or the slope in a covariate,
#'     and its standard error. They are `NA` where too few subjects have the pair;
#'   * `contrast`: which difference that is. Among several groups it is the clearest;
#'   * `p_value`, `p_adjusted`: for this pair alone, and allowing for all of them.
#' @references Freedman, D. and Lane, D. (1983) A nonstochastic interpretation of reported
#'   significance levels. *Journal of Business and Economic Statistics* 1, 292-298.
#'
#'   Hahn, U. (2012) A studentized permutation test for the comparison of spatial point patterns.
#'   *Journal of the American Statistical Association* 107, 754-764.
#'
#'   Westfall, P. H. and Young, S. S. (1993) *Resampling-Based Multiple Testing: Examples and
#'   Methods for p-Value Adjustment*. Wiley.
#' @concept studies
#' @examples
#' test <- group_test(Neurons ~ group, spatstat.data::pyramidal, seed = 1)
#' test
#' plot(test)
#' @export
group_test <- function(formula, data, subject = NULL, fun = NULL, nperm = 999, ..., seed = NULL) {
  name <- deparse1(substitute(data))
  check_given(formula, data)
  check_class(formula, "formula", "a formula such as `pattern ~ group`")
  check_class(data, "hyperframe", "a study from `as_study()`, or a hyperframe")
  nperm <- check_count(nperm)
  patterns <- if (length(formula) == 3) response_of(formula, data) else data
  if (!is_study(patterns)) {
    abort_argument("formula", "a formula with the column of patterns on its left", formula)
  }
  sized <- !is.null(fun) && is_mark_summary(as_summary(fun))
  typed <- has_label_marks(patterns) && !sized
  study <- read_study(patterns, "data", data, typed, sized)
  subjects <- study_subjects(study, subject)
  design <- group_design(formula, study, subjects)
  seeds <- replicate_seeds(engine_seed(seed), 1:2)
  if (typed && is.null(fun)) {
    return(
      compare_pair_effects(subject_effects(study, subjects, seeds[1], ...), design, nperm, seeds[2])
    )
  }
  curves <- subject_curves(study, subjects, fun, list(...))
  compare_curves(curves, design, nperm, seeds[2], paste(design$term, "in", name))
}

# The regression by which the subjects are compared:
#   matrix      its design, with a row a subject. It starts with so many `nuisance` columns
#   term        the label of the term that is tested, and `values` its value for each subject
#   contrasts   a named column for each difference between two groups, or for each slope
group_design <- function(formula, study, subjects) {
  formula <- formula[c(1, length(formula))]
  labels <- attr(try_formula(stats::terms(formula, keep.order = TRUE)), "term.labels")
  if (length(labels) == 0) {
    abort_argument("formula", "a formula with a term to test on its right", formula)
  }
  check_constant_by_subject(study, subjects, intersect(all.vars(formula), names(study$table)))
  first <- match(levels(subjects), subjects)
  design <- table_design(labels, study, environment(formula), "formula")
  term <- labels[length(labels)]
  factors <- function(label) sort(term_factors(stats::reformulate(label))[[1]])
  is_tested <- vapply(
    attr(design, "terms"),
    function(label) nzchar(label) && identical(factors(label), factors(term)), NA
  )
  matrix <- design[first, order(is_tested), drop = FALSE]
  check_full_rank(matrix, "formula")
  if (nrow(matrix) <= ncol(matrix)) {
    abort_inhompp(c(
      "The {nrow(matrix)} subjects are too few for the {ncol(matrix)} columns of {.arg formula}.",
      i = "Some group must have at least two."
    ))
  }
  values <- if (term %in% names(study$table)) study$table[[term]][first]
  tested <- matrix[, -seq_len(sum(!is_tested)), drop = FALSE]
  contrasts <- if (is.null(values) || is.numeric(values)) {
    `colnames<-`(diag(ncol(tested)), colnames(tested))
  } else {
    group_differences(tested, droplevels(as.factor(values)))
  }
  list(
    matrix = matrix, nuisance = sum(!is_tested), term = term, values = values,
    contrasts = rbind(matrix(0, sum(!is_tested), ncol(contrasts)), contrasts)
  )
}

# A column for each two of the `groups`: the difference between their rows of the `design`.
group_differences <- function(design, groups) {
  pairs <- utils::combn(nlevels(groups), 2)
  rows <- design[match(levels(groups), groups), , drop = FALSE]
  differences <- t(rows[pairs[2, ], , drop = FALSE] - rows[pairs[1, ], , drop = FALSE])
  `colnames<-`(differences, paste(levels(groups)[pairs[2, ]], "-", levels(groups)[pairs[1, ]]))
}

check_constant_by_subject <- function(study, subjects, columns) {
  check_complete_columns(study, columns)
  for (column in columns) {
    varies <- tapply(study$table[[column]], subjects, function(values) length(unique(values)) > 1)
    if (any(varies)) {
      abort_inhompp(c(
        "Subject {.val {names(which(varies))[1]}} has more than one value of {.var {column}},
         in the patterns {.val {study$ids[subjects == names(which(varies))[1]]}}.",
        i = "Whole subjects are permuted, so each must be in one group. For a paired design, give
             {.fn ipp_fit} a {.arg strength} and a {.arg subject}."
      ))
    }
  }
}

# The engine's contrasts of the `values`, which have a row a subject and these `weights`.
permuted_contrasts <- function(values, weights, design, nperm, seed) {
  check_memory(40 * nperm * ncol(values), "The test", "Lower `nperm`.")
  is_missing <- !is.finite(values) | !is.finite(weights)
  has_groups <- !is.null(design$values) && !is.numeric(design$values)
  found <- engine(
    "permuted_contrasts", subjects = nrow(values), design = design$matrix,
    nuisance = design$nuisance,
    values = replace(values, is_missing, 0), weights = replace(weights, is_missing, 0),
    groups = if (has_groups) as.integer(factor(design$values)) else rep(1, nrow(values)),
    contrasts = design$contrasts, nperm = nperm, seed = seed, label = "Permuting"
  )
  by_contrast <- function(values) matrix(values, ncol(design$contrasts))
  list(
    estimates = by_contrast(found$estimates), errors = sqrt(by_contrast(found$variances)),
    statistics = matrix(found$statistics, ncol(values))
  )
}

# The weighted mean of the rows of `values` for each of the `subjects`, and its total of the
# `weights`.
subject_means <- function(values, weights, subjects) {
  weights <- replace(weights, !is.finite(values), 0)
  totals <- rowsum(weights, subjects)
  list(
    values = rowsum(weights * replace(values, weights == 0, 0), subjects) / totals, weights = totals
  )
}

# The default distances start where a typical Poisson pattern has so many `pairs`, and stop at so
# many `spacings`. Outside those the curves differ mostly by chance.
group_range <- c(pairs = 5, spacings = 2)
group_steps <- 48

# The default distances for `patterns` that each have a pair. The range of an interaction is
# unknown, so they are evenly spread on the log scale.
group_distances <- function(patterns) {
  reaches <- vapply(patterns, function(X) max(summary_distances(NULL, X)), 0)
  longest <- min(stats::median(reaches), group_range[["spacings"]] * pooled_spacing(patterns))
  shortest <- stats::median(vapply(patterns, function(X) {
    space <- space_of(X)
    share <- group_range[["pairs"]] / choose(point_count(X), 2)
    (share * space_measure(space) / ball_measure(space, 1))^(1 / space_rank(space))
  }, 0))
  c(0, exp(seq(log(min(shortest, longest / 4)), log(longest), length.out = group_steps)))
}

# The K function of `X` with an even intensity, which is unbiased for a Poisson process of any.
even_k <- function(X, r = NULL, ...) {
  X <- own_pattern(X)
  X$marks <- NULL
  count <- point_count(X)
  lambda <- sqrt(count * (count - 1)) / space_measure(space_of(X))
  if (is_solid(space_of(X))) k_inhom(X, lambda, r, "border") else k_inhom(X, lambda, r, ...)
}

# A subject with this share of the usual precision has half the weight of a very precise one.
half_weight_share <- 1 / 4

# The mean curve of each subject: its `values` and `weights` with a row a subject, `r`, and `theo`.
subject_curves <- function(study, subjects, fun, arguments) {
  counts <- vapply(study$patterns, point_count, 0)
  if (is.null(fun) && is.null(arguments[["r"]]) && any(counts >= 2)) {
    arguments$r <- group_distances(study$patterns[counts >= 2])
  }
  fun <- as_summary(fun %||% even_k)
  guarded <- function(X, ...) try_user_code(fun(X, ...), "`fun`", "It must work on each pattern.")
  if (!any(c("r", "...") %in% names(formals(fun)))) guarded <- fun
  curves <- lapply(study_curves(study, guarded, arguments), as_curve)
  if (length(unique(lapply(curves, `[[`, "r"))) > 1) {
    abort_inhompp(c(
      "{.arg fun} gave the patterns different values of {.arg r}.",
      i = "Fix {.arg r} inside {.arg fun}, or give it an argument {.arg r}."
    ))
  }
  values <- do.call(rbind, lapply(curves, `[[`, "values"))
  # The variance of K is about in inverse proportion to this.
  precisions <- counts * (counts - 1) / vapply(
    study$patterns, function(X) space_measure(space_of(X)), 0
  )
  means <- subject_means(values, array(precisions, dim(values)), subjects)
  # Subjects of the usual size differ more than their counts explain, so they weigh about alike.
  usual <- stats::median(means$weights[means$weights > 0])
  means$weights <- means$weights / (means$weights + half_weight_share * usual)
  c(means, curves[[1]][c("r", "theo", "fname")])
}

# The `htest` that compares the subjects' `curves`.
compare_curves <- function(curves, design, nperm, seed, name) {
  found <- permuted_contrasts(curves$values, curves$weights, design, nperm, seed)
  if (all(is.na(found$estimates))) {
    abort_inhompp(c("Too few subjects of some group have a curve.", i = "Leave that group out."))
  }
  statistics <- colMeans(found$statistics)
  p_value <- share_as_large(statistics)
  scores <- found$estimates / found$errors
  top <- arrayInd(which.max(replace(abs(scores), !is.finite(scores), 0)), dim(scores))
  label <- curves$fname[1] %||% "the curve"
  table <- data.frame(
    subject = rownames(curves$values), group = design$values %||% NA,
    r = rep(curves$r, each = nrow(curves$values)), value = c(curves$values),
    theo = rep(curves$theo %||% 0, each = nrow(curves$values)), weight = c(curves$weights)
  )
  test <- monte_carlo_test(
    paste("Studentised permutation test of", label, "between", nrow(design$matrix), "subjects"),
    name,
    c(T = statistics[1]), c(nsim = nperm), p_value, alternative = "the mean curves differ",
    curves = table, label = label,
    curve = if (p_value <= rejection_level) {
      paste0(
        "The clearest difference is near r = ", number_text(curves$r[top[2]], 3), ", where ",
        colnames(design$contrasts)[top[1]], " is ",
        if (scores[top] > 0) "positive." else "negative."
      )
    }
  )
  structure(test, class = c("ipp_group_test", class(test)))
}

#' @rdname group_test
#' @export
plot.ipp_group_test <- function(x, ...) {
  style <- local_style(list(...))
  table <- x$curves
  table$excess <- table$value - table$theo
  groups <- table$group
  if (is.numeric(groups)) {
    groups <- ifelse(groups > stats::median(groups), "above median", "the rest")
  }
  groups <- droplevels(addNA(as.factor(groups), ifany = TRUE))
  ylab <- if (any(table$theo != 0)) paste(x$label, "less its Poisson value") else x$label
  draw <- if (nlevels(groups) > most_overlaid_groups) draw_group_grid else draw_overlaid_groups
  draw(table, groups, style, main = x$data.name, xlab = "r", ylab = ylab)
  invisible(x$curves)
}

# More groups than this get a panel each.
most_overlaid_groups <- 4

# The curves of the subjects are at least this faint, so that the means stand out.
most_subject_opacity <- 0.3

# The mean curve of the subjects in some `rows` of a group test's curves, at each of its distances.
group_mean <- function(rows) {
  means <- subject_means(cbind(rows$excess), cbind(rows$weight), rows$r)$values
  data.frame(r = sort(unique(rows$r)), mean = c(means))
}

# Draws the curve of each subject in a `table`, and the mean of each of their `groups`, in one
# panel. `...` has the titles.
draw_overlaid_groups <- function(table, groups, style, ...) {
  count <- nlevels(groups)
  pens <- styled_pens(style, group_colours(count), 3)
  # A few subjects with very few points would otherwise set the scale.
  shown <- unlist(tapply(table$excess, table$r, stats::quantile, c(0.1, 0.9), na.rm = TRUE))
  key <- if (!anyNA(levels(groups))) new_key(levels(groups), pens)
  open_panel(table$r, shown, style, key = key, ...)
  draw_baseline(0)
  subjects <- split(seq_along(groups), table$subject, drop = TRUE)
  opacity <- min(overlaid_opacity(length(subjects)), most_subject_opacity)
  faint <- new_pens(grDevices::adjustcolor(pens$col, opacity), pens$lwd / 3)
  for (rows in subjects) draw_curve(table$r[rows], table$excess[rows], faint[groups[rows[1]], ])
  for (k in seq_len(count)) {
    means <- group_mean(table[as.integer(groups) == k, ])
    draw_curve(means$r, means$mean, pens[k, ])
  }
}

# Draws a panel for each of the `groups` of a `table`, with the curve of each subject and their mean
# dashed. `...` has the titles.
draw_group_grid <- function(table, groups, style, ...) {
  curves <- do.call(rbind, Map(function(rows, panel) {
    means <- group_mean(rows)
    data.frame(
      panel, line = rows$subject, x = rows$r, y = rows$excess,
      reference = means$mean[match(rows$r, means$r)]
    )
  }, split(table, groups), seq_len(nlevels(groups))))
  draw_curve_grid(curves, style, titles = paste(levels(groups)), trim = TRUE, baseline = 0, ...)
}
