# The arguments of spatstat's functions that have another form here, or none. Each is refused with
# its counterpart, unless its value asks for what is done anyway. docs/spatstat.md lists them.

# The `advice` for each of some argument `names`, and a list of the values that are `accepted`.
counterparts <- function(names, advice, accepted = list()) {
  stats::setNames(rep(list(list(advice = advice, accepted = accepted)), length(names)), names)
}

either_flag <- list(TRUE, FALSE)

coefficient_advice <- "Build the model that you want with `ipp_model()`."

# Those of `ppm()`, `kppm()` and their `update()`.
fitting_counterparts <- c(
  counterparts(c("subset", "clipwin"), "Fit `X[W]` for a window `W`, or give a `border`."),
  counterparts("covfunargs", "Give each covariate as a function of x and y alone.", list(list())),
  counterparts(
    "use.gam", "Leave it out. A formula takes smooths such as `s(x, y)` as it is.",
    list(FALSE)
  ),
  counterparts(
    c("improve.type", "ppm.improve.type"),
    'For a Gibbs model use `method = "likelihood"`. A Cox trend is that of the Poisson likelihood.',
    list("none")
  ),
  counterparts(
    c("improve.args", "ppm.improve.args", "nsim", "nrmh", "start"),
    'Use `method = "likelihood"`, with `samples` and `steps` in `ipp_control()`.', list(list())
  ),
  counterparts(
    c("emend", "project"), "A fit always has a density. Its warning gives the unbounded estimate.",
    list(TRUE)
  ),
  counterparts(
    c("prior.mean", "prior.var"), 'There is no Bayesian fit. Use `method = "likelihood"`.'
  ),
  counterparts(
    c("eps", "quad.args", "gcontrol", "fixdummy"),
    "The quadrature is refined until the estimates settle. To fix it, give `nd`.", list(list())
  ),
  counterparts(
    c("forcefit", "verb", "verbose", "stabilize", "use.internal"), "Leave it out.", either_flag
  ),
  counterparts("callstring", "A fit keeps no call. Leave it out."),
  counterparts(
    c("startpar", "algorithm", "epsilon"),
    "The search starts from several scales. To hold a parameter, give it to the template."
  ),
  counterparts(
    c("penalised", "trajectory"), "Use `confint(fit, bootstrap = TRUE)` to see how firm a fit is.",
    list(FALSE)
  ),
  counterparts("weightfun", "All pairs within `rmax` count alike. Give that.", list("threshold")),
  counterparts(
    "statistic", 'The contrast is of K. For the pair correlation use `method = "palm"`.', list("K")
  ),
  counterparts("statargs", "K has the isotropic correction. Only `rmax` can be set.", list(list())),
  counterparts("q", "The contrast is of the fourth root of K.", list(1 / 4)),
  counterparts("p", "The contrast is a sum of squares.", list(2)),
  counterparts("rmin", "The contrast starts at 0. Only `rmax` can be set.", list(0)),
  counterparts(
    c("model", "covmodel", "nu", "nu.ker", "nu.pcf"),
    "Choose the field by `log_gaussian_cox(correlation = )`, and see `?cox_templates`."
  )
)

# Those of `predict()` for a `ppm` or a `kppm`.
prediction_counterparts <- c(
  counterparts("X", "Use `conditional_intensity(fit, X, at)`."),
  counterparts("newdata", "Give the places as `locations`, and values there as `covariates`."),
  counterparts(
    "correction", "The conditional intensity uses the fit's boundary.", list("border", "none")
  ),
  counterparts("ignore.hardcore", coefficient_advice, list(FALSE)),
  counterparts("new.coef", coefficient_advice),
  counterparts("rule.eps", "Give a mask as `locations`.", list("adjust.eps")),
  counterparts("rule.pix", "Give a mask as `locations`.", list("sample")),
  counterparts(c("check", "repair"), "Leave it out.", either_flag)
)

chain_advice <-
  "A trial run sets the chain. To change it, use `steps` and `move` in `ipp_control()`."

# Those of `rmh()`, which spatstat's `simulate()` and `envelope()` pass on.
chain_counterparts <- counterparts(
  c("start", "nrep", "nsave", "nburn", "nverb", "p", "q", "ptypes", "pstage", "track"), chain_advice
)

# Those of `simulate()` for a `ppm` or a `kppm`.
simulation_counterparts <- c(
  chain_counterparts,
  counterparts(
    "singlerun", "Each pattern has its own chain. To see one, use `ipp_chain()`.", list(FALSE)
  ),
  counterparts("project", "A fit always has a density. Leave it out.", either_flag),
  counterparts(c("verbose", "progress"), "Leave it out.", either_flag),
  counterparts("new.coef", coefficient_advice),
  counterparts("w.cond", "Give `n` to fix the number of points in the whole window."),
  counterparts(
    "fixall", "Give `n` to fix the number of points of all types together.", list(FALSE)
  ),
  counterparts("x.cond", "Give the points that are held outside the window as `given`."),
  counterparts("periodic", 'Give `boundary = "periodic"` to the model or the fit.', list(FALSE)),
  counterparts("retry", "A simulation that fails says why. Leave it out."),
  counterparts(
    c("saveLambda", "saveparents"), "Only the points are kept. For the trend use `predict()`.",
    list(FALSE)
  ),
  counterparts(
    c("algorithm", "nonempty", "poisthresh", "dimyx", "eps"),
    "Clusters are drawn exactly. To set the pixels of a Gaussian field, use `sim_lgcp()`."
  )
)

# Those of `residuals()` for a `ppm`.
residual_counterparts <- c(
  counterparts(c("check", "drop"), "Leave it out.", list(TRUE, FALSE)),
  counterparts(c("new.coef", "fittedvalues", "dropcoef"), coefficient_advice),
  counterparts("quad", "Set the pixels by `dimyx`.")
)

# Those of `envelope()`, where they are given to `ipp_envelope()` or `envelope_test()`.
envelope_counterparts <- c(
  counterparts("global", 'Use `type = "global"`, or `envelope(fit, global = TRUE)`.', list(FALSE)),
  counterparts("nrank", "Give the `level`."),
  counterparts(c("verbose", "savefuns", "silent"), "Leave it out.", either_flag),
  counterparts(
    c("fix.n", "fix.marks", "savepatterns", "VARIANCE", "clamp", "do.pwrong", "rejectNA"),
    "Give it to spatstat's `envelope(fit)`.", list(FALSE)
  ),
  counterparts(
    c(
      "simulate", "funargs", "funYargs", "clipdata", "transform", "ginterval", "use.theory",
      "theoryfun", "scale", "nsim2", "nSD", "Yname", "maxnerr", "envir.simul"
    ),
    "Give it to spatstat's `envelope(fit)`."
  ),
  counterparts("alternative", "Give it to spatstat's `envelope(fit)`.", list("two.sided")),
  chain_counterparts[c("start", "nrep")]
)

# Those of `Kinhom()` and its relatives, where they are given for one of this package's summaries.
summary_counterparts <- c(
  counterparts("ratio", "No numerators are kept. `pool()` joins envelopes.", list(FALSE)),
  counterparts(c("rmax", "breaks"), "Give the distances as `r`."),
  counterparts(c("sigma", "varcov"), 'Use `lambda = smooth_trend(sigma, "gaussian")`.'),
  counterparts(c("leaveoneout", "update"), "Give values as `lambda` to hold them.", list(TRUE)),
  counterparts("normpower", "Use `renormalise = TRUE`, which has the power 1.", list(1)),
  counterparts("nlarge", "The `correction` never changes. Leave it out.", list(Inf)),
  counterparts(c("lambdaI", "lambdaJ", "lambdaX", "lambda2", "reciplambda"), "Give `lambda`."),
  counterparts(c("from", "to"), "Give the types as `i` and `j`."),
  counterparts(c("bw", "stoyan", "kernel", "divisor"), "Give the half-width as `bandwidth`.")
)

# The list of the arguments in `...`, without those of the table `.counterparts` whose values are
# accepted. It stops at any other of those. They may be expressions that only spatstat can evaluate.
without_counterparts <- function(..., .counterparts) {
  names <- ...names() %||% character(...length())
  kept <- list()
  for (k in seq_along(names)) {
    entry <- if (names[k] %in% names(.counterparts)) .counterparts[[names[k]]]
    if (is.null(entry)) {
      kept <- c(kept, stats::setNames(list(...elt(k)), if (is.na(names[k])) "" else names[k]))
      next
    }
    value <- tryCatch(...elt(k), error = identity)
    if (!is.null(value) && !any(vapply(entry$accepted, identical, NA, value))) {
      abort_counterpart(names[k], entry$advice)
    }
  }
  kept
}

# Stops at any argument in `...`, unless the table `.counterparts` accepts it.
check_spatstat_dots <- function(..., .counterparts) {
  do.call(check_no_dots, without_counterparts(..., .counterparts = .counterparts), quote = TRUE)
}

abort_counterpart <- function(what, advice) {
  abort_inhompp(
    c("spatstat's {.code {what}} is not available here.", i = "{advice}"), c("unsupported", "input")
  )
}

# Stops if the `value` of the argument `name` is a string for which `advices` has an entry.
check_spatstat_value <- function(value, advices, name) {
  if (rlang::is_string(value, names(advices))) {
    abort_counterpart(paste(name, "=", deparse(value)), advices[[value]])
  }
}

# The one of the `choices` that a string `value` begins, as spatstat completes it, or else `value`.
completed_choice <- function(value, choices) {
  found <- if (rlang::is_string(value)) choices[pmatch(value, choices)]
  if (isTRUE(!is.na(found))) found else value
}
