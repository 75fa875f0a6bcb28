# How often 95% intervals hold the true values, for a pseudolikelihood whose trend comes first.

case <- function(truth, mechanism, fitted, make, space = square(1), boundary = "free",
                 boot = FALSE) {
  as.list(environment())
}
lobed <- local({
  angles <- 2 * pi * (1:300) / 300
  radii <- 0.5 + 0.08 * sin(5 * angles)
  owin(poly = list(x = 0.5 + radii * cos(angles), y = 0.5 + radii * sin(angles)))
})
bump <- as.im(global_shapes$Peaked, square(1))
small <- strauss(0.04, 300, 0.3)
large <- strauss(0.025, 1300, 0.3)
kernel <- by_trend(smooth_trend())
cases <- list(
  Transformation = case(small, by_transformation(~x, -1.5), strauss(0.04), by_transformation(~x)),
  Scaling = case(small, by_scaling(~x, 0.75), strauss(0.04), by_scaling(~x)),
  `Transformation, γ = 0.1` = case(
    strauss(0.03, 2000, 0.1), by_transformation(~ x + y, c(-1.5, 0)), strauss(0.03),
    by_transformation(~ x + y)
  ),
  `Transformation, quadratic, in a polygon` = case(
    strauss(0.02, 800, 0.5), by_transformation(~ x + y + I(x * y), c(-1, 0, 1)), strauss(0.02),
    by_transformation(~ x + y + I(x * y)), lobed
  ),
  `Scaling, Geyer with γ = 1.3` = case(
    geyer_saturation(0.03, 2, 200, 1.3), by_scaling(~x, 0.7), geyer_saturation(0.03, 2),
    by_scaling(~x)
  ),
  `Scaling, range unknown, cut from a stand` = case(
    strauss(0.03, 600, 0.3), by_scaling(~x, 0.75), strauss(), by_scaling(~x), boundary = "clipped"
  ),
  `Kernel, no trend` = case(strauss(0.027, 650, 0.3), homogeneous(), strauss(0.027), kernel),
  `Kernel, a 4-fold trend` = case(small, by_trend(~x, -1.5), strauss(0.04), kernel),
  `Kernel, a 20-fold trend` = case(large, by_trend(~x, -3), strauss(0.025), kernel),
  `The same, by the bootstrap` = case(large, by_trend(~x, -3), strauss(0.025), kernel, boot = TRUE),
  `Kernel, a peak` = case(strauss(0.025, 800, 0.3), by_trend(bump), strauss(0.025), kernel),
  `Kernel, Geyer with γ = 1.4, in a polygon` = case(
    geyer_saturation(0.03, 2, 200, 1.4), by_trend(~x, 1), geyer_saturation(0.03, 2), kernel, lobed
  ),
  `Kernel, range unknown, cut from a stand` = case(
    strauss(0.03, 600, 0.3), by_trend(~x, -1.5), strauss(), kernel, boundary = "clipped"
  )
)
study_table(cases, function(case) {
  model <- ipp_model(case$truth, case$mechanism, case$space, case$boundary)
  truth <- c(log(unlist(case$truth$parameters[c("beta", "gamma")])), case$mechanism$theta[1])
  found <- parallel_map(simulate(model, 300), function(X) {
    fit <- suppressMessages(suppressWarnings(ipp_fit(X, case$fitted, case$make)))
    limits <- suppressWarnings(confint(fit, nsim = 30, bootstrap = case$boot))
    own <- seq_len(min(nrow(limits), 3))
    held <- limits[own, 1] <= truth[own] & truth[own] <= limits[own, 2]
    c(X$n, attr(limits, "method") != "bootstrap", held %in% TRUE)
  })
  cells <- c(apply(100 * found[-(1:2), ], 1, mean_text), "")
  list(
    n = round(mean(found[1, ])), `by the formula` = round(100 * mean(found[2, ])),
    `log β` = cells[1], `log γ` = cells[2], θ = cells[3]
  )
})
