# How often `group_test()` claims any pair of types when real patients are put into random groups.

source(file.path(here, "label-cases.R"), local = TRUE)
images <- tissue_images()
pancreas <- readRDS(file.path(Sys.getenv("INHOMPP_TISSUE"), "diabetes.rds"))
patients <- list(
  Breast = names(images$Breast),
  Pancreas = pancreas$case[match(names(images$Pancreas), pancreas$imageID)]
)
study_table(setNames(nm = names(images)), function(cohort) {
  table <- hyperframe(pattern = as.solist(images[[cohort]]), patient = patients[[cohort]])
  study <- inhompp:::read_study(table, "data", typed = TRUE)
  subjects <- inhompp:::study_subjects(study, "patient")
  # The effects do not depend on the groups, so they are found once.
  effects <- suppressWarnings(inhompp:::subject_effects(study, subjects, 1))
  claims <- parallel_map(1:600, function(k) {
    vapply(c(2, 3), function(groups) {
      study$table$group <- factor(sample(rep_len(seq_len(groups), nlevels(subjects))))[subjects]
      design <- inhompp:::group_design(~group, study, subjects)
      any(inhompp:::compare_pair_effects(effects, design, 199, k)$p_adjusted <= 0.05)
    }, NA)
  })
  list(
    patients = nlevels(subjects), `two groups` = mean_text(100 * claims[1, ]),
    `three groups` = mean_text(100 * claims[2, ])
  )
})
