# How often the test of random labelling claims any pair of types when labels are random.

source(file.path(here, "label-cases.R"), local = TRUE)
stocks <- lapply(setNames(nm = names(place_models)), stock_of)
images <- tissue_images()
# The default distances were chosen on the odd images, so only the even ones are used.
images <- lapply(images, function(cohort) cohort[c(FALSE, TRUE)])
cases <- c(
  lapply(stocks, list, random_labels),
  setNames(
    lapply(stocks, list, function(X) random_labels(X, TRUE)), paste0(names(stocks), ", with trends")
  ),
  setNames(lapply(images, list, shuffled_in_tiles), paste0(names(images), ", shuffled whole")),
  setNames(
    lapply(images, list, function(X) shuffled_in_tiles(X, 200)),
    paste0(names(images), ", shuffled in tiles")
  )
)
study_table(cases, function(case) {
  claims <- parallel_map(rep_len(case[[1]], 480), function(X) {
    X <- case[[2]](X)
    vapply(list(NULL, 15, 25), function(r) min(label_test(X, r = r)$p_adjusted) <= 0.05, NA)
  })
  setNames(as.list(apply(100 * claims, 1, mean_text)), c("default", "r = 15", "r = 25"))
})
