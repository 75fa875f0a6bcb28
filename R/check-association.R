#' Test whether types attract or avoid each other
#'
#' @description
#' Tests whether two types of point lie near each other more often, or less often, than their trends
#' explain. It needs no model. You must choose what "no association" means, by `null`.
#'
#' ```r
#' association_test(spatstat.data::lansing, "hickory", "maple")
#' association_test(spatstat.data::hamster, null = "labels")
#' ```
#'
#' @details
#' # Choosing the null hypothesis
#' * `"independence"`: each type is a population of its own, with its own trend and its own
#'   clustering or regularity, and knows nothing of the other. This suits species of tree.
#' * `"labels"`, or *random labelling*: the places came first, and each point then got its type,
#'   whatever those of its neighbours. This suits cells in tissue, the dead and the living of one
#'   stand, and cases and controls.
#'
#' Packed cells of two types are never independent, since they cannot overlap. Nor are two halves of
#' one clustered stand. So if the test of independence finds what it also finds with the labels
#' shuffled, a message of class `inhompp_message_labels` says so.
#'
#' # Independence
#' Each type's trend is subtracted from its points. The test measures how well the two remainders
#' line up, and compares that with `nsim` random shifts of one against the other. It looks at two or
#' three distances, up to about the spacing between points of one type.
#'
#' Whatever varies over more than about twice `r` is taken as trend, even if `trend` misses it.
#' To look for association over longer distances, give `r`, and a `trend` that you trust.
#'
#' A sharp edge that both types respect, such as a lake shore or a gap in a tissue, looks like
#' attraction. So do shared patches only two or three spacings apart. Cut them out of the window, or
#' put them in `trend` as a covariate. The test is approximate.
#'
#' # Random labelling
#' The test counts the pairs of the two types within `r`, and compares that with `nsim` shuffles of
#' the types among the points. They are shuffled only within small blocks, and the counts allow for
#' what is left of each type's trend within those, so `trend` is not needed. The window plays no
#' part, so holes and edges do no harm. A type can be tested with itself. The default distances are
#' 0.9 and 1.2 times the spacing of all points.
#'
#' Whatever varies over more than a block is taken as trend. If you know the regions in which the
#' types have different shares, give those as `within`. The shuffles keep part of any real
#' association, so `effect` understates it. To compare images, give all the same single `r`.
#'
#' The blocks are random, and a p-value depends on how they fall. More shuffles do not average that
#' out. The test of one pair is run again with other blocks, and its `mc_se` includes that spread.
#' A table of all pairs has no such column, so test a pair alone before you rely on its p-value.
#'
#' # Several distances and pairs
#' Both tests are two-sided, and allow for having looked at several distances. The adjustment for
#' all pairs is Westfall and Young's step-down method. `docs/validation.md` in the sources gives the
#' level and the power of each test.
#'
#' @param X A `ppp` whose marks are its types: a factor, text, or a data frame with one such
#'   column. See [as_pattern()]. For a [study][as_study] the result is a data frame, with the rows
#'   of each pattern under its `id`, all at one `r`.
#' @param i,j Two types, by label or by position. Leave out both to test all pairs, of at most 64
#'   types.
#' @param trend For independence: [smooth_trend()] or a one-sided formula, which is estimated for
#'   each type apart; or a surface proportional to the intensity of every type.
#' @param nsim A whole number: how many shifts or shuffles.
#' @param seed `NULL`, or a whole number that fixes them.
#' @param covariates The covariates of a formula, as in [ipp_fit()].
#' @param r Up to 10 increasing distances to look at, in place of the default ones.
#' @param null `"independence"` or `"labels"`.
#' @param within Where labels are shuffled. A number is the width of the blocks, by default three
#'   times the longest `r` or default distance, and `Inf` is the whole window. Regions can be given
#'   as a `tess`, sf polygons or a factor image, or as a factor with a value for each point.
#' @param x,main,... For `plot()`, the result for all pairs, a string for its title, and
#'   [graphical arguments][plots].
#' @return For one pair, an `htest` whose `estimate` holds `effect` and `r`. Under random labelling
#'   it also has `observed`, `expected` and `stderr`. For all pairs, a data frame with a row a pair,
#'   which `plot()` draws as a heat map:
#'   * `i`, `j`: the types;
#'   * `r`: the distance at which the evidence is strongest;
#'   * `effect`: positive for attraction and negative for avoidance. For independence it is the
#'     correlation between the two remainders. For random labelling it is the log of observed over
#'     expected pairs: \eqn{\log(observed + 1/2)} less the mean of the same over the shuffles;
#'   * `observed`, `expected`, `se`: for random labelling, the pairs within `r`, their mean over the
#'     shuffles, and the standard error of `effect` if there is no association. That is `Inf` where
#'     no shuffle changes the count. A pair with no information prints and plots as unknown;
#'   * `p_value`: for this pair alone;
#'   * `p_adjusted`: allowing for all the pairs. If you report those at or below 0.05, the chance
#'     of any false report is about 5%.
#' @references Mrkvička, T., Dvořák, J., González, J. A. and Mateu, J. (2021) Revisiting the random
#'   shift approach for testing in spatial statistics. *Spatial Statistics* 42, 100430.
#'
#'   Westfall, P. H. and Young, S. S. (1993) *Resampling-Based Multiple Testing: Examples and
#'   Methods for p-Value Adjustment*. Wiley.
#' @seealso [k_cross()] shows how the association changes with distance. [given_places] has the
#'   model for labels, which allows for all the types at once.
#' @examples
#' association_test(spatstat.data::lansing, "hickory", "maple", seed = 1)
#' plot(association_test(spatstat.data::lansing, seed = 1))
#' association_test(spatstat.data::amacrine, null = "labels", seed = 1)
#' @export
association_test <- function(X, i = NULL, j = NULL, trend = smooth_trend(), nsim = 199,
                             seed = NULL, covariates = NULL, r = NULL, null = "independence",
                             within = NULL) {
  name <- deparse1(substitute(X))
  check_choice(null, c("independence", "labels"))
  if (is_study(X)) {
    others <- list(trend = trend, nsim = nsim, covariates = covariates, within = within)
    return(test_each_pattern(X, i, j, r, null, seed, others))
  }
  given <- choose_types(X, i, j)
  X <- given$X
  chosen <- unlist(given$pair, use.names = FALSE)
  nsim <- check_count(nsim)
  if (!is.null(r)) r <- check_increasing(in_units_of(r, X$window), above = 0, name = "r")
  if (null == "independence") {
    if (!is.null(within)) {
      abort_argument("within", 'NULL unless `null = "labels"`', within, "Leave out one of the two.")
    }
    return(independence_test(X, chosen, trend, covariates, r, nsim, seed, name))
  }
  if (!identical(trend, smooth_trend()) || !is.null(covariates)) {
    warn_inhompp(c(
      '{.arg trend} and {.arg covariates} are not used with {.code null = "labels"}.',
      i = "The blocks allow for any smooth trend. Give regions with sharp edges as {.arg within}."
    ), "unused")
  }
  label_test(X, chosen, r, within, nsim, seed, name)
}

# The result of `association_test(null = "independence")` for the pattern `X`, which is called
# `name`. `chosen` has the numbers of one pair of its types, or is NULL for all pairs.
independence_test <- function(X, chosen, trend, covariates, r, nsim, seed, name) {
  used <- tested_types(X, chosen)
  mosaic <- new_mosaic(X$window, within = max(r, mean_spacing(X)))
  check_association_distances(r, mosaic$space)
  mechanism <- association_mechanism(trend, X$window, covariates)
  # This names a point at which the trend is faulty by its place in `X`.
  if (!is_nonparametric(mechanism$trend)) {
    tested <- if (is.null(chosen)) X else take_points(X, as.integer(X$marks) %in% used)
    checked_parts(mechanism, tested, X$window, data = TRUE)
  }
  report_rounding(X)
  X <- unrounded(X)
  laid <- mosaic_types(type_patterns(X, used), mechanism, mosaic)
  pairs <- stats::setNames(as.data.frame(t(utils::combn(length(used), 2))), c("i", "j"))
  found <- with_seed(seed, {
    scales <- association_scales(laid$patterns, laid$trends, pairs, r)
    association_scores(laid$patterns, laid$trends, pairs, scales, nsim)
  })
  table <- association_table(found, pairs, names(laid$patterns))
  notes <- shuffling_note(X, table, mechanism, mosaic)
  if (is.null(chosen)) {
    columns <- c("i", "j", "effect", "p_value", "p_adjusted", "r")
    return(new_association_table(table[columns], "independence", nsim, notes = notes))
  }
  monte_carlo_test(
    "Random shift test of independence between two types",
    paste(table$i, "and", table$j, "in", name), c(Z = table$score), c(nsim = nsim), table$p_value,
    estimate = c(effect = table$effect, r = table$r), alternative = "the types attract or repel",
    curve = if (isTRUE(table$p_value <= rejection_level)) {
      paste0(
        "The strongest sign is of ", if (table$effect < 0) "avoidance" else "attraction",
        ", within about ", number_text(table$r, 2), unit_text(X$window), "."
      )
    } else {
      "The data show no clear association at any distance."
    },
    notes = notes
  )
}

# A list with the points of each of the types that have these `numbers`, under its label.
type_patterns <- function(X, numbers) {
  lapply(stats::setNames(numbers, levels(X$marks)[numbers]), function(k) type_pattern(X, k))
}

# How many shuffles of the labels are tested, and the mean score over them that repeats a finding.
# Where the places cause no association, that mean passes this for one pair in 200.
repeated_shuffles <- 3
repeated_score <- 1.5

# If shuffled labels give some of the findings in the `table` of the test of independence, tells the
# user, and returns a note that says so. It uses none of R's random numbers.
shuffling_note <- function(X, table, mechanism, mosaic) {
  claims <- table[which(table$p_adjusted <= rejection_level), ]
  if (nrow(claims) == 0) {
    return(NULL)
  }
  scores <- with_seed(1, replicate(repeated_shuffles, {
    X$marks <- sample(X$marks)
    with_notes(claim_scores(X, claims, mechanism, mosaic))$value %||% numeric(nrow(claims))
  }))
  is_repeated <- sign(claims$score) * rowMeans(matrix(scores, nrow(claims))) > repeated_score
  if (!any(is_repeated)) {
    return(NULL)
  }
  pairs <- paste(claims$i, "with", claims$j)[is_repeated]
  pairs <- c(utils::head(pairs, 4), if (length(pairs) > 4) paste(length(pairs) - 4, "more"))
  inform_inhompp(
    'Shuffled labels give the same finding. You may want {.code null = "labels"}.', class = "labels"
  )
  paste0(
    "Shuffled labels give the same finding for ", paste(pairs, collapse = "; "), ". It may come ",
    "from where the points lie, as when cells are packed, and not from their types. To ask about ",
    'the types given the places, use `null = "labels"`.'
  )
}

# The score of the pattern `X` for each row of `claims`, which has two types and a distance.
claim_scores <- function(X, claims, mechanism, mosaic) {
  types <- unique(c(claims$i, claims$j))
  laid <- mosaic_types(type_patterns(X, match(types, levels(X$marks))), mechanism, mosaic)
  pairs <- data.frame(i = match(claims$i, types), j = match(claims$j, types))
  scales <- with_halvings(data.frame(pair = seq_len(nrow(claims)), r = claims$r), mosaic$space)
  association_scores(laid$patterns, laid$trends, pairs, scales, nsim = 1)$scores[1, ]
}

# The numbers of the types whose independence is tested.
tested_types <- function(X, chosen) {
  check_present_types(X, chosen)
  if (anyDuplicated(chosen) > 0) {
    abort_inhompp(c(
      "{.arg i} and {.arg j} are the same type.",
      i = "To test for interaction within a type, use {.fn envelope_test} on its points, or
           {.code null = 'labels'}."
    ))
  }
  chosen %||% seq_len(nlevels(X$marks))
}

check_association_distances <- function(r, space) {
  limits <- shortest_reach(space, c(most_halvings(space), -0.5))
  if (length(r) > 10 || any(r < limits[1] | r > limits[2])) {
    bounds <- paste(number_text(limits * c(1.005, 0.995), 3), collapse = " to ")
    abort_argument("r", paste("at most 10 distances from", bounds, "in this window"), r)
  }
}

association_mechanism <- function(trend, space, covariates) {
  mechanism <- by_trend(trend)
  if (mechanism$trend$kind == "voronoi") {
    abort_inhompp(c(
      "{.fn voronoi_trend} follows every point, and leaves nothing to test.",
      i = "Use {.fn smooth_trend}, a formula or a surface as {.arg trend}."
    ))
  }
  if ("marks" %in% setdiff(all.vars(mechanism$trend$formula), names(covariates))) {
    abort_inhompp(c(
      "{.arg trend} must not use {.var marks}.",
      i = "It is fitted to each type apart, so {.code ~ x} already means {.code ~ marks * x}."
    ))
  }
  report_unused(covariates, mechanism_variables(mechanism))
  resolve_mechanism(mechanism, space, covariates)
}

# A row a pair, for the distance at which its score is largest. One Fourier transform has given the
# scores of all shifts, so no null pattern is made, and of a check only the ordering is needed.
association_table <- function(found, pairs, types) {
  tests <- strongest_tests(t(abs(found$scores)), found$scales$pair)
  best <- tests$best
  data.frame(
    i = types[pairs$i], j = types[pairs$j], effect = found$scales$effect[best],
    p_value = tests$p_value, p_adjusted = tests$p_adjusted,
    r = found$scales$r[best], score = found$scores[1, best]
  )
}
