# A summary function first makes a plan, which can evaluate the data and batches of simulations
# in the same way:
#   r, theo        the argument, and the value for a Poisson process
#   X, fname       the data, and the name of the function, such as c("K", "inhom")
#   columns        the estimates that it makes, the preferred one first
#   evaluate(batch, column, tally)  one of those, with a column a pattern
# `tally` is NULL for the data. For simulations it is an environment that counts mishaps.
# A plan between types has `pairs`, whose values follow one another down each column. It is `whole`
# if those are all the pairs. A plan may also say how it sees a batch: by the `source` of its
# intensity, or by the `weightings(batch)` in whose distance it measures.

max_distances <- 1e5

column_descriptions <- c(
  iso = "isotropic-corrected estimate of %s", trans = "translation-corrected estimate of %s",
  border = "border-corrected estimate of %s", un = "uncorrected estimate of %s"
)

run_plan <- function(plan) {
  estimates <- lapply(plan$columns, function(column) {
    plan$evaluate(as_batch(plan$X), column, NULL)[, 1]
  })
  for_each_pair(plan, function(own, rows) {
    table <- stats::setNames(lapply(estimates, `[`, rows), plan$columns)
    new_fv(
      own, c(list(theo = plan$theo), table),
      value = plan$columns[1], tags = c("pois", plan$columns),
      descriptions = c("theoretical Poisson %s", column_descriptions[plan$columns])
    )
  })
}

# The number of values that a plan gives for each pattern, before any at its `nearest` distances.
plan_length <- function(plan) length(plan$r) * max(nrow(plan[["pairs"]]), 1)

# The function table that `make` builds from a plan and the rows of its values. For a whole plan,
# an array of those.
for_each_pair <- function(plan, make) {
  pairs <- plan[["pairs"]]
  if (is.null(pairs)) {
    return(make(plan, seq_along(plan$r)))
  }
  types <- levels(plan$X$marks)
  # Quoted labels stay text in plots. spatstat would strip ordinary spaces from them.
  space <- if (l10n_info()[["UTF-8"]]) "\u00a0" else "\\x20"
  labels <- gsub(" ", space, encodeString(types, quote = '"'), fixed = TRUE)
  tables <- lapply(seq_len(nrow(pairs)), function(k) {
    subscripts <- c(plan$fname[2], labels[c(pairs$i[k], pairs$j[k])])
    plan$fname[2] <- paste0("list(", paste(subscripts, collapse = ","), ")")
    plan$half_width <- pairs[["half_width"]][k]
    make(plan, (k - 1) * length(plan$r) + seq_along(plan$r))
  })
  if (!plan[["whole"]]) {
    return(tables[[1]])
  }
  # In small panels L itself is a diagonal line, whatever the data.
  if (plan$fname[1] == "L") tables <- lapply(tables, structure, fmla = ". - r ~ r")
  curves <- spatstat.explore::fasp(
    tables, matrix(seq_along(tables), length(types), byrow = TRUE),
    title = paste(plan[["title"]] %||% plan$fname[1], "between types"), rowNames = types,
    colNames = types, checkfv = FALSE
  )
  structure(curves, class = c("ipp_curves", class(curves)))
}

# A pair correlation has a pole at zero, which would flatten the rest of a plot.
plot_limits <- function(plan) {
  half_width <- plan[["half_width"]]
  if (isTRUE(max(plan$r) > 4 * half_width)) {
    c(max(half_width / 2, plan$r[1]), max(plan$r))
  } else {
    plan$limits %||% range(plan$r)
  }
}

# A spatstat function table from a plan's argument and the columns in `table`.
new_fv <- function(plan, table, value, tags, descriptions) {
  fname <- plan$fname
  hats <- ifelse(names(table) == "theo", "%s", "hat(%s)")
  labels <- if (length(fname) == 2) {
    sprintf("{%s[%%s]^{%s}}(r)", hats, tags)
  } else {
    sprintf("%s[%s](r)", hats, tags)
  }
  table <- lapply(table, function(values) replace(values, is.nan(values), NA))
  result <- spatstat.explore::fv(
    list2DF(c(list(r = plan$r), table)),
    argu = "r", valu = value, fmla = . ~ r, alim = plot_limits(plan),
    ylab = str2lang(paste0(fname[1], sprintf("[%s]", fname[-1]), "(r)")),
    labl = c("r", labels), desc = unname(c(plan$argument %||% "distance argument r", descriptions)),
    unitname = if (is.null(plan$argument) && inherits(plan$X, "ppp")) {
      spatstat.geom::unitname(plan$X)
    },
    fname = fname
  )
  attr(result, "dotnames") <- c(value, setdiff(names(table), value))
  result
}

# By default K stops where a point has this many neighbours on average, as it does in spatstat.
most_neighbours <- 1000

# By default, spatstat's range: a quarter of the window's width, or less for a large pattern.
summary_distances <- function(r, X) {
  if (is.null(r)) {
    space <- space_of(X)
    crowded <- (
      most_neighbours * space_measure(space) / ball_measure(space, 1) / point_count(X)
    )^(1 / space_rank(space))
    return(seq(0, min(space_width(space) / 4, crowded), length.out = 513))
  }
  if (length(r) > max_distances) abort_argument("r", paste("at most", max_distances, "numbers"), r)
  check_increasing(in_units_of(r, space_of(X)), min = 0, max = 1e100, name = "r")
}

# The plan of one of this package's summaries, or NULL for any other function.
summary_planner <- function(fun) {
  pairs <- list(
    list(k_inhom, plan_k_inhom), list(l_inhom, plan_l_inhom), list(pcf_inhom, plan_pcf_inhom),
    list(f_inhom, plan_f_inhom), list(g_inhom, plan_g_inhom), list(k_scaled, plan_k_scaled),
    list(k_transformed, plan_k_transformed), list(k_cross, plan_k_cross),
    list(l_cross, plan_l_cross), list(pcf_cross, plan_pcf_cross), list(k_mark, plan_k_mark),
    list(mark_correlation, plan_mark_correlation)
  )
  planner <- Find(function(pair) identical(pair[[1]], fun), pairs)[[2]]
  if (is.null(planner)) {
    return(NULL)
  }
  # The defaults are written once, where users read them. Only weights that were given are binding.
  defaults <- formals(fun)
  defaults[names(defaults) == "weights"] <- list(NULL)
  formals(planner)[names(defaults)] <- defaults
  planner
}
