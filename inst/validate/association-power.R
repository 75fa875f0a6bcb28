# How often the test of association finds types that attract or avoid each other.

source(file.path(here, "association-cases.R"), local = TRUE)
cases <- list(
  `10% of one type follow the other, at 0.01` = followers(0.1, 0.01),
  `20% follow, at 0.01` = followers(0.2, 0.01),
  `40% follow, at 0.02` = followers(0.4, 0.02),
  `40% follow, at 0.02, both clustered` = followers(0.4, 0.02, "clustered"),
  `Avoidance within 0.03, γ = 0.5` = avoiders(0.5, 0.03),
  `Avoidance within 0.03, γ = 0.2` = avoiders(0.2, 0.03),
  `Shared clusters of scale 0.02` = shared_clusters(0.02),
  `Shared clusters of scale 0.05` = shared_clusters(0.05)
)
study_table(cases, function(case) rejections(association_p(case, 200)))
