# A summary function first makes a plan, which can evaluate the data and batches of simulations
# in the same way:
#   r, theo        the argument, and the value for a Poisson process
#   X, fname       the data, and the name of the function, such as c("K", "inhom")
#   columns        the estimates that it makes, the preferred one first
#   evaluate(batch, column, tally)  one of those, with a column a pattern
# `tally` is NULL for the data. For simulations it is an environment that counts mishaps.

max_distances <- 1e5

column_descriptions <- c(
  iso = "isotropic-corrected estimate of %s", trans = "translation-corrected estimate of %s",
  border = "border-corrected estimate of %s", un = "uncorrected estimate of %s"
)

run_plan <- function(plan) {
  estimates <- lapply(plan$columns, function(column) {
    plan$evaluate(as_batch(plan$X), column, NULL)[, 1]
  })
  table <- c(list(theo = plan$theo), stats::setNames(estimates, plan$columns))
  new_fv(
    plan, table,
    value = plan$columns[1], tags = c("pois", plan$columns),
    descriptions = c("theoretical Poisson %s", column_descriptions[plan$columns])
  )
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
    argu = "r", valu = value, fmla = . ~ r, alim = plan$limits %||% range(plan$r),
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

# By default, spatstat's range: a quarter of the shorter side, or less for a large pattern.
summary_distances <- function(r, X) {
  if (is.null(r)) {
    space <- space_of(X)
    crowded <- (
      1000 * space_measure(space) / ball_measure(space, 1) / point_count(X)
    )^(1 / space_rank(space))
    return(seq(0, min(frame_size(space) / 4, crowded), length.out = 513))
  }
  if (length(r) > max_distances) abort_argument("r", paste("at most", max_distances, "numbers"), r)
  check_increasing(r, min = 0, max = 1e100)
}

# The plan of one of this package's summaries, or NULL for any other function.
summary_planner <- function(fun) {
  pairs <- list(
    list(k_inhom, plan_k_inhom), list(l_inhom, plan_l_inhom), list(pcf_inhom, plan_pcf_inhom),
    list(f_inhom, plan_f_inhom), list(g_inhom, plan_g_inhom), list(k_scaled, plan_k_scaled),
    list(k_transformed, plan_k_transformed)
  )
  planner <- Find(function(pair) identical(pair[[1]], fun), pairs)[[2]]
  # The defaults are written once, where users read them.
  if (!is.null(planner)) formals(planner)[names(formals(fun))] <- formals(fun)
  planner
}
