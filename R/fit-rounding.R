# Fits to rounded coordinates. The data have pairs only at the distances between sites, so a disc
# whose area is not that of the sites in it would show an interaction where there is none. A *fair*
# range counts the same pairs, and has that area.
# See "Rounded coordinates" in docs/methods-models.md.

# In standard errors of a log strength: the bias from which a range is `moved` to the fair one, and
# that from which it is `unusable`.
rounding_biases <- c(moved = 0.5, unusable = 1)

# The coarse lattice of a problem's patterns, or NULL.
problem_lattice <- function(problem) coarse_lattice(problem$patterns[[1]])

# For each range `r`: the `fair` one, and the `bias` that each of the two would leave, in standard
# errors. A point's own site counts unless it is `hollow`, with no duplicate to be seen in it.
range_fairness <- function(r, lattice, hollow = lattice$merged) {
  rings <- lattice$rings
  slack <- 2 * ring_slack * lattice$step
  ring <- findInterval(r * (1 + rounding_slack), rings$distance)
  is_far <- r >= max(rings$end)
  area <- ifelse(is_far, pi * r^2, rings$area[ring]) - hollow * lattice$cell
  fair <- pmax(pmin(sqrt(area / pi), rings$end[ring] - slack), rings$distance[ring] + slack)
  fair <- ifelse(is_far | area <= 0, r, signif(fair, 4))
  bias_at <- function(r) abs(log(area / (pi * r^2))) * sqrt(lattice$pairs * pi * r^2)
  list(fair = fair, bias = bias_at(r), fair_bias = bias_at(fair))
}

# Whether a template's terms count the pairs within its ranges, as opposed to varying smoothly.
counts_within_ranges <- function(template) {
  !measures_areas(template) && !isTRUE(template_rules(template)$blended)
}

# Whether the own site of a point is hollow for a `template`. A hard core fills it.
is_hollow <- function(lattice, template) lattice$merged && is.null(template_rules(template)$core)

# The ranges `r` of a `template`, each moved to the fair one if its bias would matter. In a
# mechanism's own distance that would count other pairs, so there they stay.
fair_ranges <- function(r, template, problem) {
  lattice <- problem_lattice(problem)
  is_movable <- counts_within_ranges(template) && !has_own_distance(problem$specification$mechanism)
  if (is.null(lattice) || !is_movable) {
    return(r)
  }
  fairness <- range_fairness(r, lattice, is_hollow(lattice, template))
  ifelse(fairness$bias > rounding_biases[["moved"]], fairness$fair, r)
}

# For each range `r` of a `template`, whether rounding would still show as an interaction there.
is_unusable_range <- function(r, template, lattice) {
  hollow <- is_hollow(lattice, template)
  if (counts_within_ranges(template)) {
    return(range_fairness(r, lattice, hollow)$bias > rounding_biases[["unusable"]])
  }
  # A smooth term averages over the rings, once it spans a few of them.
  reach <- r * (1 + measures_areas(template))
  hollow_bias <- hollow * lattice$cell * sqrt(lattice$pairs / (pi * r^2))
  reach < 2 * lattice$step | hollow_bias > rounding_biases[["unusable"]]
}

# The fair ones of the ranges `r` that a search may try, without those that are unusable. If all
# are, the longest stays.
usable_ranges <- function(r, template, problem) {
  lattice <- problem_lattice(problem)
  if (is.null(lattice)) {
    return(r)
  }
  r <- unique(fair_ranges(r, template, problem))
  usable <- r[!is_unusable_range(r, template, lattice)]
  if (length(usable) > 0) usable else max(r)
}

# An estimated hard `core`, moved to the fair one if its bias would matter.
fair_core <- function(core, problem) fair_ranges(core, hard_core(), problem)

# Whether a hard `core` keeps apart no more than the merging of duplicates does.
is_hidden_core <- function(core, lattice) !is.null(lattice) && core > 0 && core < lattice$step

# A note if rounding may pass for the interaction of a Gibbs `solution`, and otherwise NULL.
rounding_caveat <- function(solution) {
  problem <- solution$problem
  lattice <- problem_lattice(problem)
  template <- fitted_template(solution$best)
  if (is.null(lattice) || !has_terms(template)) {
    return(NULL)
  }
  parts <- unlist(lapply(one_type_templates(template), base_parts), recursive = FALSE)
  unusable <- unlist(lapply(parts, function(part) {
    ranges <- unlist(part$parameters[template_rules(part)$distances])
    if (length(ranges) > 0) ranges[is_unusable_range(ranges, part, lattice)]
  }))
  grid <- lattice_text(lattice, space_of(problem$patterns[[1]]))
  if (length(unusable) > 0) {
    paste0(
      "Rounding to ", grid, " would by itself give an interaction within ",
      number_text(max(unusable)), ", so the strength there is biased. Use a longer range."
    )
  } else if (is_hidden_core(core_distance(template), lattice)) {
    paste0("The hard core is within one step of ", grid, ", so it may come from rounding alone.")
  }
}

# With fewer pairs than this lost to merging, a Cox fit takes the distances as they are.
fewest_merged_pairs <- 5

# The lattice over which a Cox fit spreads the pairs of `X`, or NULL. A single duplicate would pass
# for a tiny cluster, however fine the lattice.
cox_lattice <- function(X) {
  lattice <- lattice_of(X)
  lost <- lattice$crowding * point_count(X) / 2
  if (!is.null(lattice) && (!lattice$merged || lost >= fewest_merged_pairs)) lattice
}

# What the user is told about the rounding of the pattern `X`, or NULL if it is not coarse. A `fit`
# adds what it did about that.
rounding_text <- function(X, fit = NULL) {
  lattice <- coarse_lattice(X)
  if (is.null(lattice)) {
    return(NULL)
  }
  paste(collapse = " ", c(
    paste0("The coordinates are rounded to ", lattice_text(lattice, space_of(X)), ","),
    "and checks allow for that.", if (!is.null(fit)) rounded_fit_text(fit)
  ))
}

# Any sentences on how a fit treats coarse rounding.
rounded_fit_text <- function(fit) UseMethod("rounded_fit_text")

#' @export
rounded_fit_text.ipp_cox_fit <- function(fit) {
  if (!is.null(cox_lattice(fit_pattern(fit)))) {
    "So does the fit."
  } else if (fit$method == "contrast") {
    'K is 0 below that step, so this method may overstate the scale: compare `method = "palm"`.'
  }
}

#' @export
rounded_fit_text.ipp_gibbs_fit <- function(fit) {
  given <- fit$specification$template
  values <- c(given$parameters, Filter(length, given$options[["given"]]["r"]))
  names <- intersect(c(template_rules(given)$distances, "r"), names(Filter(length, values)))
  is_moved <- function(name) {
    !all(signif(stats::na.omit(c(fit$parameters[[name]])), 9) %in% signif(values[[name]], 9))
  }
  is_thinned <- function(name) {
    tried <- unique(fit$profile[[name]])
    length(tried) > 0 && length(tried) < length(unique(values[[name]]))
  }
  c(
    sprintf(
      "The fit has moved `%s` to the range that counts the same pairs, and has their cells' area.",
      Filter(is_moved, names)
    ),
    sprintf(
      "It leaves out the values of `%s` that repeat another's pairs, or that rounding would bias.",
      Filter(is_thinned, names)
    )
  )
}

report_rounding <- function(X, fit = NULL) {
  text <- rounding_text(X, fit)
  if (!is.null(text)) inform_plainly(text, class = "rounding")
}

# The most duplicates that a `lattice` explains among `n` points: twice those that would be expected
# if a site were as likely to be taken as its neighbours are, and a few more for chance.
explained_duplicates <- function(lattice, n) {
  if (is.null(lattice)) 0 else n * -log1p(-min(lattice$crowding, 0.999)) + 5
}
