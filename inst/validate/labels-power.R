# How often the test of random labelling finds that 150 cells are drawn to 150 others, among 2000.

source(file.path(here, "label-cases.R"), local = TRUE)
stock <- stock_of("Packed")

# The cells of the type B are drawn with odds that are multiplied by `times` for each cell of the
# type A within `r`, or if not `each`, once for any. The rest are of three other types.
planted <- function(times, r, each) {
  function(X) {
    labels <- sample(c("C", "D", "E"), X$n, TRUE)
    labels[sample.int(X$n, 150)] <- "A"
    near <- tabulate(crosspairs(X, X[labels == "A"], r, what = "indices")$i, X$n)
    odds <- times^(if (each) near else near > 0) * (labels != "A")
    setmarks(X, factor(replace(labels, sample.int(X$n, 150, prob = odds), "B")))
  }
}
cases <- list(
  `Twofold for each neighbour within 15` = list(planted(2, 15, TRUE), 15, 1),
  `Twofold for any neighbour within 15` = list(planted(2, 15, FALSE), 15, 1),
  `Twofold for each neighbour within 10` = list(planted(2, 10, TRUE), 10, 1),
  `Twofold for each neighbour within 25` = list(planted(2, 25, TRUE), 25, 1),
  `Halved for each neighbour within 15` = list(planted(0.5, 15, TRUE), 15, -1)
)
study_table(cases, function(case) {
  found <- parallel_map(rep_len(stock, 400), function(X) {
    X <- case[[1]](X)
    unlist(lapply(list(case[[2]], NULL), function(r) {
      table <- label_test(X, r = r)
      pair <- table[table$i == "A" & table$j == "B", ]
      c(pair$p_value, pair$p_adjusted) <= 0.05 & sign(pair$effect) == case[[3]]
    }))
  })
  columns <- c("given r", "given r, among 15 pairs", "default", "default, among 15 pairs")
  setNames(as.list(apply(100 * found, 1, mean_text)), columns)
})
