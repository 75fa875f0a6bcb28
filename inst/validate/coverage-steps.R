# How often 95% intervals hold the true values, for a pseudolikelihood whose trend comes first.

source(file.path(here, "step-cases.R"), local = TRUE)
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
  )
)
coverage_table(cases, 300, 30)
