#' Inhomogeneous point processes with interaction
#'
#' @description
#' Fits, simulates and checks models for point patterns that are denser in some places than in
#' others, and whose points also repel or attract each other. The interaction may be that of a
#' Gibbs, a cluster or a Cox process. The trend may be a formula, a penalised smooth or a kernel
#' estimate. Points may have types and sizes, and many patterns may be analysed together as a study
#' of groups.
#'
#' ```r
#' pines <- spatstat.data::residualspaper$Fig1
#' fit <- ipp_fit(pines, strauss(r = 0.2), by_trend(~ x + y))
#' plot(ipp_envelope(fit))
#' ```
#'
#' [ipp_select()] searches for a model, [ipp_fit()] fits one of your own choice, and [ipp_compare()]
#' asks how the pattern became uneven. [mechanism_test()] asks that without a model of the
#' interaction. [ipp_model()] builds a model to [simulate()][simulate.ipp_model]. Start with
#' `vignette("inhompp")`.
#'
#' @section Where to look:
#' | job | pages |
#' | --- | --- |
#' | Read data | [as_pattern()], [spaces] |
#' | Describe the interaction | [templates], [hybrid()], [pair_potential()], [cox_templates] |
#' | Several types of point | [multitype()], [k_cross()], [association_test()] |
#' | Types on fixed places, as in tissue | [given_places], [association_test()] |
#' | Points with sizes | [sized()], [mark_correlation()], [mark_test()] |
#' | Many patterns, in groups | [as_study()], [studies], [group_test()] |
#' | Describe the trend | [mechanisms], [smooths], [smooth_trend()] |
#' | Ask how the trend arose | [ipp_compare()], [mechanism_test()] |
#' | Use a fit | [predict.ipp_fit()], [vcov.ipp_fit()], [logLik.ipp_fit()], [tidy.ipp_fit()] |
#' | Choose the terms of a trend | [anova.ipp_fit()] |
#' | Check a fit | [ipp_envelope()], [residuals.ipp_fit()], [interaction_test()], [q2_test()] |
#' | Summarise a pattern | [kernel_intensity()], [k_inhom()], [f_inhom()], [k_scaled()] |
#' | Plots and tables | [predict.ipp_fit()], [curves], [tables] |
#' | Simulate | [simulate.ipp_model()], [ipp_chain()], [sim_removed()], [processes] |
#'
#' @section Words used in this manual:
#' | word | meaning |
#' | --- | --- |
#' | [template][templates] | A homogeneous process, which says how points interact |
#' | [mechanism][mechanisms] | The way in which the template is made uneven |
#' | [space][spaces] | Where the points lie, usually a planar window |
#' | frame | The least rectangle, with sides along the axes, that holds the window |
#' | plot | A part of the window that lies apart from the rest, as a field plot does |
#' | place | A location in the space |
#' | type, size | A point's mark, if that is a category or a positive number |
#' | [study][as_study] | Many patterns, with a table of what is known about each |
#' | subject | An independent unit of a study, such as a patient, with one or more patterns |
#' | weight | The factor by which a mechanism favours a place |
#' | surface | A function of place, such as an intensity |
#' | estimated surface | A kernel or Voronoi estimate, from [smooth_trend()] or [voronoi_trend()] |
#' | [smooth][smooths] | A penalised spline in a trend's formula, such as `s(x, y)` |
#' | activity | The parameter \eqn{\beta}. Without interaction it is the mean intensity |
#' | strength | A parameter of the interaction, \eqn{\gamma} or \eqn{\eta}. At 1 there is none |
#' | \eqn{\psi} | The logarithms of the strengths |
#' | range | The distance `r` that defines the interaction |
#' | reach | The distance beyond which points do not affect each other |
#' | hard core | A distance within which no two points can lie |
#' | border | The strip inside the window's edge, whose points a fit takes only as neighbours |
#' | margin | A strip outside the window, in which the process goes on unseen |
#' | mean spacing | In the plane, the square root of the area for each point |
#' | profile | To fit at each of several *candidate* values of a parameter, and keep the best |
#' | Monte Carlo error | The standard error that is due to simulation alone |
#'
#' @section Windows, locations and covariates:
#' Every call takes these in the same forms, and stops if a reference system or a unit of length is
#' not the model's.
#' * A window is an `owin`; polygons or a bounding box from sf; or from terra, polygons, an extent
#'   or the cells of a raster that have values.
#' * Locations are a pattern, a table, or points from sf or terra.
#' * Covariates are as in [ipp_model()]. One that the trend does not use is reported.
#' * Coordinates and lengths, such as a range or a bandwidth, may be of class `units`. They are
#'   converted to the window's unit.
#'
#' Default distances and grids come from the window's own shape, so they do not change when the map
#' is turned or its plots lie further apart.
#'
#' @section Rounded coordinates:
#' If the points lie on a grid, the simulations of a check are rounded to it too. If the grid is
#' coarse enough to pass for an interaction, a fit says so. It may then move a range to another that
#' counts the same pairs, and it warns (`inhompp_warning_rounding`) if the range is too short to
#' mean anything. Keep the duplicates that rounding makes. For points that were really placed on a
#' grid, set `options(inhompp.rounding = FALSE)`.
#'
#' @section Threads and seeds:
#' `options(inhompp.threads = )` sets the number of threads, by default
#' [parallelly::availableCores()]. [set.seed()] governs every random result, and no result
#' depends on the number of threads or workers.
#'
#' @section Several machines:
#' Under a plan of the future package, envelopes, tests, bootstraps and comparisons spread their
#' replicates over its workers. Each needs inhompp installed, and uses
#' `options(inhompp.worker_threads = )` threads, by default 1. If one fails, so does the call.
#' Your functions take along the variables and packages that they name, your options and
#' [spatstat.options()][spatstat.geom::spatstat.options]. A variable whose name is put together at
#' run time, as in `get(paste0("k", 1))`, is not found.
#'
#' Inside a Slurm allocation, this starts a worker for each allocated core:
#'
#' ```r
#' launch <- 'exec srun --exact --overlap --nodes=1 --ntasks=1 -w "$0" sh -c "$1"'
#' workers <- parallelly::makeClusterPSOCK(
#'   parallelly::availableWorkers(),
#'   rshcmd = c("sh", "-c", launch), revtunnel = FALSE, homogeneous = TRUE
#' )
#' future::plan(future::cluster, workers = workers)
#' ```
#'
#' The `sh -c` is needed because parallelly passes the worker's command as one string, which `srun`
#' does not split. The recipe serves old and new versions of parallelly. It is tested with a
#' stand-in for `srun` on one machine, and not on Slurm itself.
#'
#' @section Limits:
#' A call beyond one of these is refused at once.
#'
#' | what | at most |
#' | --- | --- |
#' | points in a simulated pattern | 20 million |
#' | `beta` times the size of the window, with the number of points free | 1e20 |
#' | simulations in one call | 1 million |
#' | pixels along a side | 4096, and 1024 in [sim_lgcp()] |
#' | dimensions | 16 |
#' | bands of [multiscale()] | 500 |
#' | candidates in a profile | 1000 |
#' | values of `r` in a summary | 100,000 |
#'
#' So is a job that would not fit in the memory that is free, within any limit that `ulimit`, Slurm
#' or a container has set. `options(inhompp.memory = )` sets another limit, in bytes.
#'
#' @section Conditions:
#' Errors inherit from `inhompp_error`, warnings from `inhompp_warning` and messages from
#' `inhompp_message`.
#'
#' @importFrom stats AIC BIC coef confint logLik nobs predict residuals simulate update vcov
#' @importFrom stats add1 anova deviance drop1 extractAIC fitted formula model.frame model.matrix
#' @importFrom stats terms
#' @importFrom spatstat.explore envelope pool
#' @importFrom spatstat.geom marks npoints
#' @keywords internal
"_PACKAGE"

`%||%` <- function(x, y) if (is.null(x)) y else x

# Something on which a generic can dispatch, for what is told apart by a name and not by its class.
as_kind <- function(name) structure(list(), class = paste0("ipp_", name))
