#' Cluster and Cox templates
#'
#' @description
#' Templates for points that fall in clusters, such as seedlings about a parent, or in patches of
#' good ground. Each goes wherever a [template][templates] does.
#'
#' ```r
#' ipp_fit(spatstat.data::redwood, thomas_cluster())
#' ```
#'
#' @section The models:
#' Each is a stationary planar process with mean intensity `beta`. Its *pair correlation* is the
#' density of pairs of points at a distance \eqn{r}, over that for a Poisson process.
#'
#' | template | what it is | pair correlation \eqn{g(r)} |
#' | --- | --- | --- |
#' | `thomas_cluster()` | Gaussian clusters | \eqn{1 + \exp(-r^2 / 4 s^2) / (4 \pi \kappa s^2)} |
#' | `matern_cluster()` | clusters in discs | \eqn{1 + A(r) / (\kappa \pi^2 s^4)} |
#' | `log_gaussian_cox()` | Poisson in a random surface | \eqn{\exp(variance \cdot C(r / s))} |
#'
#' Here \eqn{s} is `scale`, \eqn{A(r)} is the area shared by two discs of radius \eqn{s} that lie
#' \eqn{r} apart, and \eqn{C} is the `correlation`. A cluster has `beta / kappa` points on average.
#' Clusters whose parents lie outside the window count too.
#'
#' @section Mechanisms:
#' * [by_trend()] multiplies the intensity by the trend. Clusters keep their width, and hold more
#'   points where the trend is high. [by_thinning()] gives the same process, with `beta` the
#'   intensity before thinning.
#' * [by_transformation()] stretches the whole pattern.
#' * [by_scaling()] takes the two cluster templates. With \eqn{c} the local scale, parents have
#'   intensity \eqn{\kappa / c^2}, and each cluster is scaled by \eqn{c} at its parent. So clusters
#'   keep their counts, and shrink where they are dense. The fit is approximate, and needs \eqn{c}
#'   to change little across a cluster.
#'
#' @section Fitting:
#' [ipp_fit()] takes \eqn{\theta} and `beta` from the Poisson likelihood. The other two parameters
#' come from the pairs of points within `rmax` of [ipp_control()], by one of these `method`s:
#'
#' * `"palm"`: the Palm likelihood of each point's neighbours;
#' * `"composite"`: the composite likelihood of the distances of those pairs;
#' * `"contrast"`: least squares between the fourth roots of the model's K and of [k_inhom()].
#'
#' `"palm"` is the default, since it had the least error in our simulations. If the methods disagree
#' widely, no single scale fits the pattern.
#'
#' The fit warns if the pattern is no more clustered than its trend explains, and if an estimate
#' runs to the end of its range. A [smooth_trend()] takes up part of the clustering, so give it a
#' bandwidth many times `scale`.
#'
#' @section Using a fit:
#' [vcov()][vcov.ipp_fit] and `confint()` allow for the clustering in `beta` and \eqn{\theta}. For
#' the other two parameters they give `NA`, unless you pass `bootstrap = TRUE`.
#' `plot(fit, "interaction")` draws the pair correlation. Simulations need no chain. Envelopes and
#' tests work as for any fit, and `residuals()` are from the fitted trend.
#'
#' These processes have no density in closed form. So there is no [logLik()][logLik.ipp_fit], AIC,
#' [conditional_intensity()] or [ipp_chain()], and the number of points cannot be fixed.
#' [ipp_compare()] ranks their mechanisms by a Palm score, and [ipp_select()] sets them against
#' other templates.
#'
#' @param kappa A positive number: the intensity of the parents.
#' @param scale A positive number: the standard deviation of a Gaussian cluster, the radius of a
#'   disc, or the unit of distance in the correlation.
#' @param beta A positive number: the mean intensity.
#' @param variance A positive number, at most 100: the variance of the log of the random surface.
#' @inheritParams processes
#' @return A list of class `ipp_template`.
#' @references Waagepetersen, R. (2007) An estimating function approach to inference for
#'   inhomogeneous Neyman-Scott processes. *Biometrics* 63, 252-258.
#'
#'   Guan, Y. (2006) A composite likelihood approach in fitting spatial point process models.
#'   *Journal of the American Statistical Association* 101, 1502-1512.
#'
#'   Tanaka, U., Ogata, Y. and Stoyan, D. (2008) Parameter estimation and model selection for
#'   Neyman-Scott point processes. *Biometrical Journal* 50, 43-57.
#' @examples
#' trees <- spatstat.data::bei
#' fit <- ipp_fit(
#'   trees, log_gaussian_cox(), by_trend(~ elev + grad), covariates = spatstat.data::bei.extra
#' )
#' fit
#' plot(ipp_fit(spatstat.data::redwood, thomas_cluster()), "interaction", nsim = 39)
#' model <- ipp_model(matern_cluster(kappa = 40, scale = 0.04, beta = 500), by_scaling(~x, 1))
#' plot(simulate(model, seed = 1)[[1]], main = "")
#' @name cox_templates
NULL

# A Cox template. Its rule `estimated` names its two parameters, of which the second is `scale`. Its
# `reach` is where g - 1 has become negligible. It has these rules too:
#   excess    the function g - 1 of the distance
#   limits    given the intensity and the area, the weakest and the strongest first parameter to try
#   process   the engine's name for it
#   meaning   given the words that go after a distance, a sentence about it
# and if it has clusters, for one whose scale is 1:
#   extent    the distance beyond which no offspring is expected
#   offset_at the quantile function of an offspring's distance, and `density_at` that of its place
new_cox_template <- function(name, beta, ..., scale, options = NULL) {
  template <- new_template(name, beta, ..., scale = check_length(scale, above = 0, optional = TRUE))
  template$options <- options
  structure(template, class = c("ipp_cox", "ipp_template"))
}

# The rules in `...`, with those that all cluster templates share. `spread` says what `scale` is.
cluster_rules <- function(p, ..., spread) {
  list(
    ..., estimated = c("kappa", "scale"),
    limits = function(beta, area) c(100 * beta, 0.01 / area),
    meaning = function(unit) {
      paste0(
        "Points fall in clusters of ", number_text(p$beta / p$kappa, 3), " on average, with ",
        spread, " ", number_text(p$scale), unit, "."
      )
    }
  )
}

has_clusters <- function(template) !is.null(template_rules(template)$extent)

#' @export
is_poisson.ipp_cox <- function(template) FALSE

#' @export
has_interaction.ipp_cox <- function(template) TRUE

#' @export
template_estimates.ipp_cox <- function(template) {
  values <- template$parameters[template_rules(template)$estimated]
  vapply(values, `%||%`, 0, NA_real_, USE.NAMES = FALSE)
}
