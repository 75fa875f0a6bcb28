# Copies the README's headline figures from the tables that measure them. In the README each stands
# between `<!--name-->` and `<!--/-->`.

source("inst/marked-tables.R")
study <- function(name) read_marked("docs/validation.md", name)

# The first number in each of these `cells`, as it is written there.
figure_in <- function(cells) regmatches(cells, regexpr("[0-9.]+", cells))
number_in <- function(cells) as.double(figure_in(cells))

# The cell in a `column` of the benchmark's table for a `part`, in the one row that `job` matches.
timed <- function(part, job, column) {
  table <- read_marked("docs/performance.md", part)
  row <- grep(job, table[[1]])
  stopifnot(length(row) == 1)
  table[row, column]
}

# The ratio in a cell that has a time and then a ratio.
ratio_in <- function(cell) figure_in(sub(".*, ", "", cell))

reference <- study("reference")
gammas <- stats::setNames(number_in(reference[[4]]), reference$case)
percent_off <- function(case) signif(100 * abs(gammas[[case]] / gammas[[2]] - 1), 2)

coverages <- number_in(unlist(study("coverage")[-(1:2)]))

confusion <- study("confusion")
mechanisms <- c("trend", "thinning", "transformation", "scaling")
is_strong <- confusion[[2]] == "0.1"
named <- sapply(confusion[mechanisms], as.double)
right <- named * outer(confusion$truth, mechanisms, `==`)

figures <- c(
  our_error = percent_off("inhompp, default"), ppm_error = percent_off("ppm, default"),
  least_coverage = round(min(coverages)), most_coverage = round(max(coverages)),
  colSums(right[is_strong, ]), strong_wrong = sum((named - right)[is_strong, ]),
  weak_plots = sum(number_in(confusion$patterns[!is_strong])),
  weak_named = sum(named[!is_strong, ]), weak_wrong = sum((named - right)[!is_strong, ]),
  cells = figure_in(timed("grid", "median", 1)), median = figure_in(timed("grid", "median", 4)),
  likelihood = ratio_in(timed("fitting", "Converged likelihood", 4)),
  species = ratio_in(timed("types", "Multitype Strauss", 4)),
  memory = figure_in(timed("scale", "Peak memory", 4)),
  sized = ratio_in(timed("sizes", "by pseudolikelihood", 3)),
  sized_likelihood = ratio_in(timed("sizes", "by likelihood", 3))
)

text <- readLines("README.md", encoding = "UTF-8")
for (name in names(figures)) {
  marked <- sprintf("(<!--%s-->)[^<]*(<!--/-->)", name)
  if (!any(grepl(marked, text))) stop("The README has no marker for ", name)
  text <- sub(marked, paste0("\\1", figures[[name]], "\\2"), text)
}
writeLines(text, "README.md", useBytes = TRUE)
