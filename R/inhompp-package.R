#' Inhomogeneous point processes with interaction
#'
#' A model is a [template][templates] (how points interact), a [mechanism][mechanisms] (how the
#' pattern becomes uneven) and a window. Build one with [ipp_model()] or fit one with
#' [ipp_fit()], draw from it with [simulate()][simulate.ipp_model], and check it with
#' [ipp_envelope()], [envelope_test()] or [q2_test()]. [ipp_compare()] ranks the mechanisms. Start
#' with `vignette("inhompp")`.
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
#' parallelly hands over the node and then the worker's command as one string, and `srun` runs no
#' shell to split it. Hence the `sh -c`. Recent versions of parallelly can leave the command
#' unquoted, with `rscript_sh = c("auto", "none")`, but this recipe also serves the old ones. It is
#' tested with a stand-in for `srun` on one machine, and not on Slurm itself.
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
#' @importFrom spatstat.explore envelope
#' @importFrom spatstat.geom npoints
#' @keywords internal
"_PACKAGE"

# The layout of the lists that users save: models and fits. Each version only adds to the last, so
# older ones are read as they are. See "Rules" in docs/architecture.md.
format_version <- 3L

`%||%` <- function(x, y) if (is.null(x)) y else x

# Something on which a generic can dispatch, for what is told apart by a name and not by its class.
as_kind <- function(name) structure(list(), class = paste0("ipp_", name))
