# How often groups that do not differ in strength are said to, and how often the 95% interval of the
# first group's log gamma covers.

source(file.path(here, "study-cases.R"), local = TRUE)
# Subjects have strengths of their own, so the target is the fit to very many of them.
target <- coef(study_fit(simulated_study(2000, 1), ~1))[["log_gamma"]]
cases <- list(
  `8 subjects, 1 pattern each` = list(8, 1), `8 subjects, 4 each` = list(8, 4),
  `12 subjects, 1 each` = list(12, 1), `12 subjects, 4 each` = list(12, 4),
  `40 subjects, 1 each` = list(40, 1), `40 subjects, 4 each` = list(40, 4),
  `12 subjects, 1 each, β doubled in one group` = list(12, 1, denser = 2),
  `12 subjects, 1 each, one group thinned by half` = list(12, 1, kept = 0.5)
)
study_table(cases, function(case) {
  results <- parallel_map(seq_len(if (length(case) > 2) 1200 else 400), function(k) {
    study <- do.call(simulated_study, case)
    fit <- study_fit(study)
    limits <- confint(fit, "log_gamma")
    c(fit_p(fit), limits[1] <= target && target <= limits[2], group_p(study))
  })
  list(
    `anova at 5%` = rejected(results[1, ]), covered = mean_text(100 * results[2, ]),
    `group_test at 5%` = rejected(results[3, ])
  )
})
