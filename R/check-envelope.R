#' Envelopes and the global rank test
#'
#' @description
#' Checks a fit, by comparing a summary function of the data with those of simulations from it. The
#' *envelope* is the band that the simulations fill. Where the data's curve leaves a global one, the
#' model fails at that distance.
#'
#' ```r
#' fit <- ipp_fit(spatstat.data::residualspaper$Fig1, strauss(r = 0.2), by_trend(~y))
#' plot(ipp_envelope(fit, type = "global"), . - r ~ r)
#' ```
#'
#' @details
#' Whatever the summary estimates from the data, such as the intensity, its bandwidth or the scale,
#' it estimates again from each simulation.
#'
#' A pointwise envelope runs between the \eqn{k}-th lowest and highest simulated values, where
#' \eqn{k = \lfloor (nsim + 1)(1 - level) / 2 \rfloor}. Its level holds at one `r` chosen in
#' advance. A global envelope holds at all `r` together. It orders the curves by extreme rank
#' length: by their most extreme pointwise rank, with ties broken by the next most extreme. It is
#' the hull of all but the \eqn{\lfloor (nsim + 1)(1 - level) \rfloor} most extreme. Values of `r`
#' at which any curve is missing are left out. Where `nsim` is too small for `level`, the widest
#' envelope is given, and a message states its level.
#'
#' `envelope_test()` gives the p-value of that ordering: (1 + as extreme) / (1 + `nsim`). It is
#' exact if the fit estimated nothing, and tends to be conservative for a parametric fit. The
#' simulations also set the order, so the p-value varies more between seeds than a proportion would.
#' Its Monte Carlo error comes from the differences between halves of the simulations.
#'
#' spatstat's [envelope()][spatstat.explore::envelope] also accepts a fit, and then only takes its
#' simulations from here. Its `mad.test()` and `dclf.test()` take a fit or an envelope. `pool()`
#' joins the simulations of several envelopes of one fit, and keeps their `type` and `level`.
#'
#' @section The default check:
#' With no `fun`, the test joins two curves. One is [l_inhom()] with `weights = "global"`, which
#' keeps its power under a steep trend. The other is the distribution of the distance to the nearest
#' neighbour, which sees what counts of pairs miss. Under a scaling or a transformation both are in
#' the mechanism's distance. The envelope shows L, and its printout says at which distances, and on
#' which side, the data leave the band of either curve. A pointwise envelope has L alone.
#'
#' You may give `r`. With any other argument and no `fun`, the summary is [k_scaled()] under either
#' scaling, [k_transformed()] under a transformation, and otherwise [l_inhom()], or [k_inhom()]
#' outside the plane. With types in the plane it is always [l_cross()].
#'
#' @section With an estimated surface:
#' Simulations from a [smooth_trend()] have other numbers of close pairs than the truth would give,
#' and a test of the plain L mistakes that for interaction. So the default check takes L in a
#' relative form, unless it measures in the distance of a scaling or a transformation. A global
#' test of [l_inhom()], [k_inhom()] or [pcf_inhom()] takes that form too:
#' \deqn{L_{rel}(r) = R \, L(r) / L(R), \quad 0 \le r \le R.}
#' K and the pair correlation are multiplied by \eqn{\pi R^2 / K(R)}. The Poisson values are the
#' usual ones: clustering lifts the curve, and repulsion lowers it. \eqn{R} is about 1.3 times the
#' spacing \eqn{1 / \sqrt\lambda} for 200 points, and 1.7 times for 1000. An isolated point does no
#' harm. The simulated curves are given the spread that they would have with as many pairs as the
#' data.
#'
#' For a Poisson fit this test is near its level, from half to twice the default bandwidth. It can
#' be a little liberal under a sharp peak or ridge, and with the pair correlation. It says nothing
#' about distances beyond \eqn{R}, and has little power against clusters as wide as that. With a
#' fitted interaction it is conservative.
#'
#' You get the plain function if you give `r`, `renormalise`, or a `lambda` that is not a fit, and
#' in a pointwise envelope. With an estimated surface its level is not held, nor is that of other
#' summaries such as [k_scaled()], or of any under [voronoi_trend()]. The result then has a note.
#'
#' @section With several types:
#' A [multitype()] fit is checked with a globally weighted [l_cross()] for all pairs of types, under
#' every mechanism, and with the nearest neighbours of any type.
#' The result is a spatstat `fasp` of envelopes: plot it whole, or take one pair from it as in
#' `result["on", "off"]`. For one pair alone, give `fun = l_cross` with `i` and `j`.
#'
#' A global envelope or test holds for all pairs together, and its printout names the pairs that
#' leave the band. It orders the curves by *area rank*, which counts how far out a curve lies as
#' well as for how long.
#'
#' With a kernel trend it takes the relative form above, where \eqn{R} is that of the commonest
#' type. Outside the plane the summary is [k_inhom()] of all the points, which does not tell the
#' types apart.
#'
#' @param fit,Y An [ipp_fit()]. For that of a study, see [studies].
#' @param fun A function of a pattern that returns an `fv` or a numeric vector, or `NULL` for the
#'   default check. This package's summaries take the fit as their second argument unless you give
#'   another, and run in parallel.
#' @param nsim A whole number of simulations.
#' @param type `"pointwise"` or `"global"`.
#' @param level A number between 0 and 1.
#' @param object The result of `ipp_envelope()`.
#' @param ... Named arguments for `fun`, or for spatstat's `envelope()`. For `pool()`, envelopes.
#' @inheritParams simulate.ipp_model
#' @return `ipp_envelope()` returns a spatstat `envelope` with columns `r`, `obs`, `mmean` (the
#'   mean of the simulations), `theo` (the Poisson value), `lo` and `hi`. Its attribute `level` is
#'   the level reached, and for a global envelope `p_value` is that of the test.
#'   `envelope_test()` returns an `htest`, with the Monte Carlo error of the p-value in `mc_se`
#'   and the 95% global envelope in `envelope`. Any caveat about the level is in its `notes`, and
#'   in that attribute of an envelope.
#' @references Myllymäki, M., Mrkvička, T., Grabarnik, P., Seijo, H. and Hahn, U. (2017) Global
#'   envelope tests for spatial processes. *Journal of the Royal Statistical Society B* 79, 381-404.
#'
#'   Myllymäki, M. and Mrkvička, T. (2024) GET: Global envelopes in R. *Journal of Statistical
#'   Software* 111(3).
#' @examples
#' adults <- spatstat.geom::unmark(subset(spatstat.data::longleaf, marks >= 30))
#' fit <- ipp_fit(adults, no_interaction(), by_trend(smooth_trend(48)))
#' plot(ipp_envelope(fit, type = "global", seed = 1), . - r ~ r)
#' envelope_test(fit, pcf_inhom, nsim = 199, seed = 1)
#' @export
ipp_envelope <- function(fit, fun = NULL, nsim = 199, type = "pointwise", level = 0.95, ...,
                         seed = NULL, expand = NULL, control = ipp_control()) {
  fit <- check_any_fit(fit)
  nsim <- check_count(nsim, min = 2)
  check_choice(type, c("pointwise", "global"))
  check_level(level)
  if (inherits(fit, "ipp_study_fit")) {
    return(study_envelopes(fit, fun, nsim, type, level, list(...), seed, expand, control))
  }
  plan <- fit_curve_plan(fit, fun, list(...), type == "global")
  source <- simulator_source(recorded_simulator(fit, seed, expand, control))
  result <- new_envelope(plan, source, nsim, type, level, calibration_note(fit, plan))
  if (attr(result, "level") < level - rounding_slack) {
    inform_inhompp(
      "With {nsim} simulations the widest {type} envelope has level
       {number_text(attr(result, 'level'), 3)}."
    )
  }
  result
}

#' @rdname ipp_envelope
#' @export
envelope_test <- function(fit, fun = NULL, nsim = 999, ..., seed = NULL, expand = NULL,
                          control = ipp_control()) {
  name <- deparse1(substitute(fit))
  fit <- check_any_fit(fit)
  nsim <- check_count(nsim, min = 2)
  if (inherits(fit, "ipp_study_fit")) {
    return(study_envelope_test(fit, name, fun, nsim, list(...), seed, expand, control))
  }
  plan <- fit_curve_plan(fit, fun, list(...))
  source <- simulator_source(recorded_simulator(fit, seed, expand, control))
  envelope <- new_envelope(
    plan, source, nsim, "global", 1 - rejection_level, calibration_note(fit, plan), with_split_error
  )
  p_value <- attr(envelope, "p_value")
  monte_carlo_test(
    paste0("Global rank test of ", curve_text(plan), " by ", curve_ordering(plan)$name),
    name, c(rank = round(p_value * (nsim + 1))), c(nsim = nsim), p_value,
    envelope = envelope, notes = attr(envelope, "notes"),
    curve = c(attr(envelope, "curve"), rejection_text(envelope)), mc_se = attr(envelope, "mc_se")
  )
}

# Where the data leave a global envelope, of one curve or of all pairs of types.
rejection_text <- function(envelope) {
  if (inherits(envelope, "fasp")) departure_text(envelope) else envelope_departures(envelope)
}

# The curve of a plan in words, such as "L_cross from on to off".
curve_text <- function(plan) {
  name <- plan[["title"]] %||% paste(plan$fname, collapse = "_")
  if (has_all_pairs(plan)) name <- paste(name, "for all pairs of types,")
  if (!is.null(plan[["nearest"]])) name <- paste(name, "and nearest neighbours,")
  if (has_all_pairs(plan)) {
    return(name)
  }
  pair <- levels(plan$X$marks)[unlist(plan[["pairs"]][c("i", "j")])]
  if (length(pair) > 0) paste(name, "from", pair[1], "to", pair[2]) else name
}

# Checks the curve of a summary's `plan` against `nsim` patterns from a `source`. Returns a spatstat
# `envelope`, or for all pairs of types an array of them. The plan's ordering goes through `wrap`.
new_envelope <- function(plan, source, nsim, type, conf_level, notes = NULL, wrap = identity) {
  ordering <- wrap(curve_ordering(plan, type, conf_level))
  check <- run_check(curve_statistic(plan, nsim), source, ordering, nsim)
  joint <- has_all_pairs(plan) && type == "global"
  checked_envelope(plan, check, source$name, type, conf_level, joint, notes)
}

# The envelope of a `check` that has been run, of simulations from the source of this `name`. It is
# `joint` if its band holds for several curves together.
checked_envelope <- function(plan, check, name, type, conf_level, joint, notes = NULL) {
  nearest <- if (!is.null(plan[["nearest"]])) {
    list(band = nearest_band(plan[["nearest"]], check), unit = distance_unit(plan))
  }
  # `pool()` needs the simulations of both curves.
  if (!is.null(nearest) && !joint) nearest$values <- utils::tail(check$values, nrow(nearest$band))
  result <- for_each_pair(plan, function(pair_plan, rows) {
    part <- check_rows(check, rows)
    envelope <- empty_envelope(pair_plan, part$values[, 1], type, name)
    envelope <- structure(envelope, wanted_level = conf_level, notes = notes, nearest = nearest)
    with_band(envelope, part, joint)
  })
  structure(if (has_all_pairs(plan)) as_envelopes(result) else result, mc_se = check[["mc_se"]])
}

# The results of a `check` for some `rows` of its statistic.
check_rows <- function(check, rows) {
  parts <- list(check$values[rows, , drop = FALSE], check$lo[rows], check$hi[rows])
  replace(check, c("values", "lo", "hi"), parts)
}

# An envelope of the `observed` curve, whose other columns `with_band()` has yet to fill.
empty_envelope <- function(plan, observed, type, source_name) {
  table <- list(obs = observed, mmean = observed, theo = plan$theo, lo = observed, hi = observed)
  descriptions <- c(
    "observed value of %s", "mean of %s over the simulations", "theoretical Poisson %s",
    paste(c("lower", "upper"), type, "envelope of %s")
  )
  kept <- lengths(table) > 0
  tags <- c("obs", "mean", "pois", "lo", "hi")
  result <- new_fv(plan, table[kept], "obs", tags[kept], descriptions[kept])
  # The fields that spatstat's methods for envelopes read.
  info <- list(
    call = NULL, Yname = source_name, valname = plan$columns[1], csr = FALSE, csr.theo = FALSE,
    use.theory = FALSE, pois = FALSE, simtype = "list", constraints = "",
    global = type == "global", ginterval = NULL, dual = FALSE,
    nsim2 = 0, VARIANCE = FALSE, nSD = NULL, alternative = "two.sided", scale = NULL,
    clamp = FALSE, use.weights = FALSE, do.pwrong = FALSE, gaveup = FALSE
  )
  structure(
    result,
    class = c("ipp_envelope", "envelope", class(result)), einfo = info,
    dotnames = c("obs", "mmean", "hi", "lo"), shade = c("lo", "hi"), curve = relative_text(plan)
  )
}

# Fills an `envelope` with the result of a `check`. A `joint` band was made from other curves as
# well as these, so it cannot be made again from them, and they are not kept.
with_band <- function(envelope, check, joint = FALSE) {
  nsim <- ncol(check$values) - 1
  simulated <- lapply(1 + seq_len(nsim), function(k) check$values[, k])
  columns <- lapply(list(Reduce(`+`, simulated) / nsim, check$lo, check$hi), function(values) {
    replace(values, is.nan(values), NA)
  })
  filled <- replace(unclass(envelope), c("mmean", "lo", "hi"), columns)
  attr(filled, "einfo")[c("nrank", "nsim", "Nsim")] <- list(check$rank, nsim, nsim)
  structure(
    filled,
    class = class(envelope), level = check$conf_level, p_value = check[["p_value"]],
    joint = if (joint) TRUE, simfuns = if (!joint) simulated_fv(envelope, simulated)
  )
}

# The curves as spatstat's tests read them.
simulated_fv <- function(envelope, simulated) {
  names <- paste0("sim", seq_along(simulated))
  table <- list2DF(c(list(r = envelope$r), stats::setNames(simulated, names)))
  kept <- attributes(envelope)[c("argu", "ylab", "yexp", "fmla", "alim", "units", "fname")]
  labels <- list(
    valu = "sim1", labl = names(table), desc = c("distance argument r", names), dotnames = names,
    class = c("fv", "data.frame")
  )
  do.call(structure, c(list(table), Filter(length, kept), labels), quote = TRUE)
}

#' @rdname ipp_envelope
#' @export
pool.ipp_envelope <- function(...) {
  envelopes <- list(...)
  first <- envelopes[[1]]
  # Whatever spatstat's own `savefuns` says, the curves are kept.
  envelopes$savefuns <- NULL
  basis <- function(x) {
    if (inherits(x, "ipp_envelope") && identical(attr(x, "simfuns")$r, x$r)) {
      kind <- list(attr(x, "einfo")$global, attr(x, "wanted_level"), attr(x, "nearest")$band$r)
      list(x$r, x$obs, kind)
    }
  }
  if (is.null(basis(first)) || length(unique(lapply(envelopes, basis))) > 1) {
    abort_inhompp(c(
      "These envelopes cannot be pooled.",
      i = "Each must be a whole result of {.fn ipp_envelope}, for the same fit, {.arg fun},
           {.arg type} and {.arg level}."
    ))
  }
  curves <- lapply(envelopes, function(x) unname(do.call(cbind, unclass(attr(x, "simfuns"))[-1])))
  if (anyDuplicated(lapply(curves, function(values) values[, 1:2]))) {
    warn_inhompp(c(
      "Two of the envelopes have the same simulations, so the pooled level is too high.",
      i = "Give each its own {.arg seed}."
    ), "duplicates")
  }
  values <- bind_columns(c(list(first$obs), curves))
  nearest <- attr(first, "nearest")
  if (!is.null(nearest)) {
    simulated <- lapply(envelopes, function(x) attr(x, "nearest")$values[, -1, drop = FALSE])
    nearest$values <- unname(bind_columns(c(list(nearest$band$obs), simulated)))
  }
  conf_level <- attr(first, "wanted_level")
  ordering <- if (attr(first, "einfo")$global) {
    global_ordering("rank_length", conf_level)
  } else {
    pointwise_ordering(conf_level)
  }
  both <- rbind(values, nearest$values)
  check <- c(ordering$apply(both), list(values = both))
  if (!is.null(nearest)) nearest$band <- nearest_band(nearest$band$r, check)
  with_band(structure(first, nearest = nearest), check_rows(check, seq_along(first$r)))
}

#' @rdname ipp_envelope
#' @export
summary.ipp_envelope <- function(object, ...) {
  info <- attr(object, "einfo")
  say_about_envelope(object)
  say(if (info$global) {
    paste(
      "It is the hull of the curves, less the", info$nrank, "most extreme by",
      if (isTRUE(attr(object, "joint"))) "area rank." else "rank length.",
      "Its level holds at all r together."
    )
  } else {
    paste(
      "At each r it runs between the simulated values of rank", info$nrank, "from either end.",
      "Its level holds at one r chosen in advance."
    )
  })
  invisible(object)
}

#' @export
print.ipp_envelope <- function(x, ...) {
  say_about_envelope(x)
  print(structure(x, class = setdiff(class(x), c("ipp_envelope", "envelope"))), ...)
  invisible(x)
}

say_about_envelope <- function(x) {
  info <- attr(x, "einfo")
  conf_level <- attr(x, "level")
  if (!is.null(conf_level)) {
    say(
      if (info$global) "Global rank envelope" else "Pointwise envelope", " at level ",
      number_text(conf_level, 3), ", from ", info$nsim, " simulations of ", info$Yname, "."
    )
    outside <- sum(x$obs < x$lo | x$obs > x$hi, na.rm = TRUE)
    say("The data leave it at ", outside, " of ", sum(!is.na(x$lo)), " values of r.")
    scope <- if (isTRUE(attr(x, "joint"))) ", for all pairs of types together,"
    if (!is.null(attr(x, "nearest"))) scope <- paste0(scope %||% ",", " with nearest neighbours,")
    if (info$global) say("The p-value", scope, " is ", number_text(attr(x, "p_value"), 3), ".")
    if (info$global) for (line in envelope_departures(x)) say(line)
    if (!is.null(attr(x, "curve"))) say(attr(x, "curve"))
    for (note in attr(x, "notes")) say("Note: ", note)
  }
}

#' @rdname ipp_envelope
#' @export
envelope.ipp_fit <- function(Y, fun = spatstat.explore::Kest, nsim = 99, ..., seed = NULL,
                             expand = NULL, control = ipp_control()) {
  Y <- check_any_fit(Y)
  size <- min(check_count(nsim), 100)
  # spatstat's tests pass a name of their own.
  # nolint start: object_name.
  run <- function(..., simulate = NULL, Yname = "the fit", fix.n = FALSE, fix.marks = FALSE,
                  start = NULL, nrep = NULL) {
    check_spatstat_dots(start = start, nrep = nrep, .counterparts = chain_counterparts)
    if (check_flag(fix.marks) && has_marks(Y)) {
      abort_counterpart("fix.marks = TRUE", "Use `fix.n = TRUE`, which fixes the total.")
    }
    n <- if (check_flag(fix.n) || fix.marks) point_count(fit_pattern(Y)) else fixed_count(Y)
    if (!is.null(simulate) && (fix.n || fix.marks)) {
      abort_inhompp(c("{.arg fix.n} cannot go with {.arg simulate}.", i = "Leave out one of them."))
    }
    simulate <- simulate %||%
      pattern_supply(Y, recorded_simulator(Y, seed, expand, control, n), size)
    envelope(Y$pattern, fun = fun, nsim = nsim, ..., simulate = simulate, Yname = Yname)
  }
  # nolint end
  run(...)
}
