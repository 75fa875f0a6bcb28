# How often 95% intervals hold the true values, where the trend is a kernel or a Voronoi estimate.

source(file.path(here, "step-cases.R"), local = TRUE)
bump <- as.im(global_shapes$Peaked, square(1))
kernel <- by_trend(smooth_trend())
cases <- list(
  `Kernel, no trend` = case(strauss(0.027, 650, 0.3), homogeneous(), strauss(0.027), kernel),
  `Kernel, a 4-fold trend` = case(small, by_trend(~x, -1.5), strauss(0.04), kernel),
  `Kernel, a 20-fold trend` = case(
    strauss(0.025, 1300, 0.3), by_trend(~x, -3), strauss(0.025), kernel
  ),
  `Kernel, a peak` = case(strauss(0.025, 800, 0.3), by_trend(bump), strauss(0.025), kernel),
  `Kernel, Geyer with γ = 1.4, in a polygon` = case(
    geyer_saturation(0.03, 2, 200, 1.4), by_trend(~x, 1), geyer_saturation(0.03, 2), kernel, lobed
  ),
  `Kernel, range unknown, cut from a stand` = case(
    strauss(0.03, 600, 0.3), by_trend(~x, -1.5), strauss(), kernel, boundary = "clipped"
  ),
  `Kernel, scaling` = case(small, by_scaling(~x, 0.75), strauss(0.04), by_scaling(smooth_trend())),
  `Voronoi, a 4-fold trend` = case(
    small, by_trend(~x, -1.5), strauss(0.04), by_trend(voronoi_trend())
  )
)
coverage_table(cases, 150, 20)
