# How often a difference in strength between two groups is found.

source(file.path(here, "study-cases.R"), local = TRUE)
cases <- list(
  `8 subjects, γ a third` = list(8, 1, -log(3)), `12 subjects, γ a third` = list(12, 1, -log(3)),
  `20 subjects, γ halved` = list(20, 1, -log(2))
)
cases <- lapply(cases, function(case) function() do.call(simulated_study, case))
# Twelve patterns of about 150 points, from the two `templates`.
clustered <- function(...) {
  patterns <- lapply(list(...), function(template) simulate(ipp_model(template), 6))
  hyperframe(pattern = as.solist(unname(do.call(c, patterns))), subject = 1:12, group = gl(2, 6))
}
cases$`12 Thomas patterns, scale 0.02 or 0.03` <- function() {
  clustered(thomas_cluster(30, 0.02, 150), thomas_cluster(30, 0.03, 150))
}
cases$`12 Thomas patterns, scale 0.06, κ 12 or 40` <- function() {
  clustered(thomas_cluster(12, 0.06, 150), thomas_cluster(40, 0.06, 150))
}
study_table(cases, function(case) {
  results <- parallel_map(1:150, function(k) {
    study <- case()
    theirs <- suppressWarnings(
      spatstat.explore::studpermu.test(study, pattern ~ group, nperm = 199)
    )
    is_regular <- "a" %in% study$group
    c(if (is_regular) fit_p(study_fit(study)) else NA, group_p(study), theirs$p.value)
  })
  texts <- apply(results, 1, function(p) if (all(is.na(p))) "" else rejected(p))
  setNames(as.list(texts), c("anova", "group_test", "studpermu.test"))
})
