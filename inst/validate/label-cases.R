# Places and labels for the studies of labels on fixed places. Distances are in micrometres.

side <- 500

# About 2000 places in a square. The packed ones are discs of diameter 8 that cover 40% of it.
place_models <- list(
  Poisson = ipp_model(no_interaction(0.008), space = square(side)),
  Clustered = ipp_model(thomas_cluster(4e-4, 15, 0.008), space = square(side)),
  Packed = ipp_model(hard_core(8, 0.17), space = square(side))
)

# A stock of 20 patterns of each kind. The places are fixed in these studies, so each is used with
# many labellings.
stock_of <- function(kind) simulate(place_models[[kind]], 20, seed = 1)

# `X` with a type for each point, drawn in proportion to its row of `odds`.
with_drawn_types <- function(X, odds) {
  totals <- t(apply(odds, 1, cumsum))
  drawn <- 1 + rowSums(totals < runif(X$n) * totals[, ncol(odds)])
  setmarks(X, factor(LETTERS[drawn]))
}

type_shares <- c(0.4, 0.25, 0.15, 0.1, 0.07, 0.03)

# Random labels. With a `trend`, the odds of the first three types vary smoothly about twentyfold.
random_labels <- function(X, trend = FALSE) {
  waves <- cbind(3 * X$x / side, 3 * X$y / side, 1.5 * sin(2 * pi * (X$x + X$y) / side), 0, 0, 0)
  with_drawn_types(X, exp(trend * scale(waves, scale = FALSE)) * rep(type_shares, each = X$n))
}

# The images of two cohorts, from the folder in INHOMPP_TISSUE: see "Data" in docs/validation.md.
tissue_images <- function() {
  folder <- Sys.getenv("INHOMPP_TISSUE")
  if (!nzchar(folder)) stop("Set INHOMPP_TISSUE to the folder with the two tissue cohorts.")
  image <- function(x, y, type) ppp(x, y, range(x), range(y), marks = factor(type), check = FALSE)
  breast <- get(load(file.path(folder, "TNBC_pheno.rda")))
  pancreas <- readRDS(file.path(folder, "diabetes.rds"))
  list(
    Breast = lapply(split(breast, breast$Person), function(cells) {
      image(0.39 * cells$cellx, 0.39 * cells$celly, cells$Phenotype)
    }),
    Pancreas = lapply(split(pancreas, pancreas$imageID), function(cells) {
      image(cells$x, cells$y, cells$cellType)
    })
  )
}

# `X` with its labels shuffled within square tiles of this `width`.
shuffled_in_tiles <- function(X, width = Inf) {
  for (tile in split(seq_len(X$n), paste(X$x %/% width, X$y %/% width))) {
    X$marks[tile] <- X$marks[tile][sample.int(length(tile))]
  }
  X
}

label_test <- function(X, ...) suppressWarnings(association_test(X, ..., null = "labels"))
