# How often the test of association rejects independent types that share a trend.

source(file.path(here, "association-cases.R"), local = TRUE)
cases <- list(
  `Both Poisson` = independent("Poisson"),
  `Both clustered` = independent("clustered"),
  `Both regular` = independent("regular"),
  `Clustered and regular` = independent("clustered", "regular"),
  `Both in wide patches` = independent("wide"),
  `Clustered, in a lobed polygon` = independent("clustered", space = lobed_window),
  `Regular, in a lobed polygon` = independent("regular", space = lobed_window),
  `Clustered, 600 and 60 points` = independent("clustered", n = c(600, 60)),
  `Clustered and Poisson, 300 and 10 points` = independent("clustered", "Poisson", n = c(300, 10)),
  `Poisson, a 150-fold trend` = independent("Poisson", shape = steep),
  `Poisson, a sharp peak` = independent("Poisson", shape = sharp_peak),
  `Poisson, six bumps` = independent("Poisson", shape = bumps),
  `Regular, six bumps` = independent("regular", shape = bumps),
  `Poisson, a fivefold step` = independent("Poisson", shape = step_up),
  `Four types, any of six pairs` = many_types(
    c("clustered", "clustered", "regular", "Poisson"), c(200, 100, 200, 20)
  ),
  `Poisson, six bumps, 600 points each` = independent("Poisson", shape = bumps, n = c(600, 600)),
  `Poisson, 24 bumps` = independent("Poisson", shape = function(x, y) bumps(2 * x, 2 * y))
)
study_table(cases, function(case) rejections(association_p(case, 500)))
