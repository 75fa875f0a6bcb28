labels <- c("CD8+ T", "Quercus alba", 'say "50%"')
slopes <- list(function(x, y) 100 + 300 * x, function(x, y) 200 - 50 * y, function(x, y) 80 + 0 * x)

typed_pattern <- function(n, space) {
  withr::with_seed(1, {
    X <- spatstat.random::runifpoint(n, space)
    setmarks(X, factor(sample(labels, n, TRUE, 3:1), labels))
  })
}

own_values <- function(X) {
  vapply(seq_len(X$n), function(k) slopes[[as.integer(X$marks[k])]](X$x[k], X$y[k]), 0)
}

# The distances and masses of the ordered pairs from type `i` to type `j`.
brute_pairs <- function(X, i, j) {
  pairs <- expand.grid(a = which(X$marks == labels[i]), b = which(X$marks == labels[j]))
  pairs <- pairs[pairs$a != pairs$b, ]
  pairs$d <- pairdist(X)[as.matrix(pairs)]
  pairs$mass <- 1 / own_values(X)[pairs$a] / own_values(X)[pairs$b]
  pairs[pairs$d < 0.25, ]
}

test_that("cross K agrees with spatstat on a rectangle, for each pair and correction", {
  X <- typed_pattern(400, owin(c(0, 1.5), c(2, 2.7)))
  r <- seq(0, 0.2, 1e-4)
  all <- k_cross(X, lambda = slopes, r = r, correction = c("isotropic", "translation", "border"))
  expect_s3_class(all, "fasp")
  expect_identical(dimnames(all), list(labels, labels))
  for (i in 1:3) {
    for (j in 1:3) {
      theirs <- spatstat.explore::Kcross.inhom(
        X, labels[i], labels[j], slopes[[i]], slopes[[j]], r = r
      )
      expect_ratio(all[i, j]$iso, theirs$iso, 1e-9)
      expect_ratio(all[i, j]$trans, theirs$trans, 1e-9)
      # spatstat rounds each distance to the edge up to the next r.
      untouched <- !seq_along(r) %in% (findInterval(bdist.points(X), r) + 1)
      expect_ratio(all[i, j]$border[untouched], theirs$border[untouched], 1e-9)
    }
  }
  expect_identical(k_cross(X, labels[2], 1, slopes, r)$iso, all[labels[2], labels[1]]$iso)
  expect_equal(l_cross(X, 2, 1, slopes, r)$iso, sqrt(all[2, 1]$iso / pi))
})

test_that("cross K and pair correlation are plain sums on a polygon with a hole, and on a mask", {
  r <- c(0.06, 0.11, 0.2)
  coarse <- as.mask(holed, dimyx = 12)
  for (space in list(holed, coarse)) {
    X <- typed_pattern(50, space)
    outline <- as.polygonal(space)
    pairs <- brute_pairs(X, 2, 1)
    angles <- (1:4000 - 0.5) * pi / 2000
    shares <- with(pairs, list(
      iso = mapply(function(a, d) {
        mean(inside.owin(X$x[a] + d * cos(angles), X$y[a] + d * sin(angles), space))
      }, a, d),
      trans = mapply(function(a, b) {
        overlap.owin(outline, shift(outline, c(X$x[b] - X$x[a], X$y[b] - X$y[a]))) / area(space)
      }, a, b),
      un = 1
    ))
    corrections <- c("isotropic", "translation", "none")
    k <- k_cross(X, 2, 1, slopes, r, corrections)
    g <- pcf_cross(X, 2, 1, slopes, r, corrections, bandwidth = 0.04)
    kernel <- pmax(1 - (outer(r, pairs$d, "-") / 0.04)^2, 0) * 0.75 / 0.04 / (2 * pi * r)
    for (column in names(shares)) {
      weights <- pairs$mass / shares[[column]] / area(space)
      tolerance <- if (column == "iso") 1e-3 else 1e-6
      expect_ratio(k[[column]], drop(outer(r, pairs$d, ">=") %*% weights), tolerance)
      expect_ratio(g[[column]], drop(kernel %*% weights), tolerance)
    }
    clear <- bdist.points(ppp(X$x, X$y, window = outline)) >= 0.06
    centres <- sum(1 / own_values(X)[clear & X$marks == labels[2]])
    expect_ratio(
      k_cross(X, 2, 1, slopes, 0.06, "border")$border,
      with(pairs, sum(mass[d <= 0.06 & clear[a]])) / centres, 1e-9
    )
  }
})

test_that("each type has its own intensity, in whatever form that is given", {
  X <- typed_pattern(300, square(1))
  parts <- split(X)
  r <- c(0.05, 0.1)
  k <- function(lambda, ...) suppressMessages(k_cross(X, 1, 3, lambda, r, ...)$iso)
  expect_equal(k(own_values(X)), k(slopes))
  expect_equal(k(setNames(slopes, labels)[c(3, 1)]), k(slopes))
  expect_equal(k(split(own_values(X), X$marks)), k(slopes))
  expect_ratio(k(as.solist(lapply(slopes, as.im, square(1), dimyx = 512))), k(slopes), 2e-3)
  expect_equal(k(slopes[[1]]), k(slopes[[1]](X$x, X$y)))
  smooth <- suppressMessages(lapply(parts, kernel_intensity, at = "points"))
  expect_equal(k(smooth_trend()), k(smooth))
  theirs <- lapply(parts, function(own) {
    fitted(spatstat.model::ppm(own, ~x, nd = 100), dataonly = TRUE)
  })
  expect_ratio(k(ipp_fit(unmark(X), mechanism = by_trend(~x))), k(theirs), 2e-3)
  sums <- tapply(1 / own_values(X), X$marks, sum)
  expect_equal(k(slopes, renormalise = TRUE), k(slopes) / sqrt(sums[[1]] * sums[[3]]))
  expect_message(k_cross(X, 1, 2), "Scott's rule: .* for CD8\\+ T and .* for Quercus alba")
  expect_refusal(k(slopes[1:2]), "one intensity for each type")
  expect_refusal(k(list(a = 1, b = 2, c = 3)), "one intensity for each type")
  expect_refusal(k(list(1, 1, 1:4)), "of type .*50%.* has 4 values")
  expect_refusal(k(replace(own_values(X), 250, 0)), "at point 250")
})

test_that("a type against itself is the summary of that type alone", {
  X <- typed_pattern(200, holed)
  own <- split(X)[[2]]
  r <- seq(0.02, 0.2, 0.02)
  for (lambda in list(smooth_trend(0.5), voronoi_trend())) {
    expect_equal(
      l_cross(X, 2, 2, lambda, r, renormalise = TRUE)$iso,
      l_inhom(own, lambda, r, renormalise = TRUE)$iso
    )
  }
  all <- pcf_cross(X, lambda = 50, r = r)
  expect_equal(all[2, 2]$iso, pcf_inhom(own, 50, r)$iso)
  expect_equal(all[3, 1]$iso, pcf_cross(X, 3, 1, 50, r)$iso)
})

test_that("a rare type, or a stray point, spoils no other function", {
  X <- typed_pattern(300, square(1))
  extra <- function(x, y) superimpose(X, ppp(x, y, marks = factor(rep("odd", length(x)))))
  k <- function(X, ...) k_cross(X, ..., lambda = smooth_trend(0.3), r = c(0.1, 0.2))
  rare <- extra(c(0.1, 0.5, 0.9), c(0.9, 0.1, 0.5))
  expect_message(all <- k(rare), '"odd" has under 10 points')
  expect_identical(all[1, 2]$iso, k(X, 1, 2)$iso)
  flat <- list(smooth_trend(0.3), 1, 1, 3)
  expect_equal(all[4, 1]$iso, k_cross(rare, 4, 1, flat, c(0.1, 0.2))$iso)
  stray <- extra(c(1:11 / 100, 0.9), c(1:11 / 90, 0.9))
  expect_warning(
    all <- k(stray, weights = "local"), '"odd".*would work.*are NA',
    class = "inhompp_warning_intensity"
  )
  expect_identical(all[1, 2]$iso, k(X, 1, 2)$iso)
  expect_true(all(is.na(c(all[4, 1]$iso, all[2, 4]$iso))))
  expect_refusal(
    k(stray, 1, "odd", weights = "local"), '"odd".*would work', "inhompp_error_intensity"
  )
})

test_that("types are chosen by label or by position, whatever levels are empty", {
  X <- typed_pattern(100, square(1))
  k <- function(X, i, j) suppressMessages(k_cross(X, i, j, 50, 0.1)$iso)
  gapped <- setmarks(X, factor(X$marks, c(labels[1], "none", labels[2:3])))
  expect_identical(k(gapped, 1, 3), k(X, 1, 2))
  expect_identical(k(gapped, 1, "none"), 0)
  expect_message(all <- k_cross(gapped, lambda = 50, r = 0.1), 'no points: "none"')
  expect_identical(rownames(all), labels)
  table <- setmarks(X, data.frame(size = seq_len(X$n), kind = as.character(X$marks)))
  expect_identical(k(table, labels[3], labels[1]), k(X, 3, 1))
  coded <- setmarks(X, factor(c(2, 7, 1)[X$marks]))
  expect_identical(k(coded, 2, 7), k(X, 1, 2))
  expect_refusal(k(X, "CD4", 1), 'one of the types "CD8\\+ T"')
  expect_refusal(k(X, 1, NULL), "Only one of")
  expect_refusal(k(unmark(X), 1, 2), "has no marks")
  expect_refusal(k(setmarks(X, X$x), 1, 2), "cut\\(")
  expect_refusal(k(setmarks(X, factor(seq_len(X$n))), NULL, NULL), "at most 64")
})

test_that("labels stay text in plots", {
  all <- l_cross(typed_pattern(100, square(1)), lambda = 50)
  subscripts <- unlist(as.list(attr(all[1, 3], "ylab")[[1]][[3]])[3:4])
  expect_identical(gsub("\\h", " ", subscripts, perl = TRUE), labels[c(1, 3)])
  withr::local_pdf(NULL)
  expect_no_error(plot(all, . - r ~ r))
  expect_match(plot(all[1, 2])$label[1], '"CD8\\+.+T","Quercus.+alba"')
  expect_no_error(plot(all[3, 1], . - r ~ r))
})

test_that("spatstat's envelope estimates each type's intensity again in each simulation", {
  X <- typed_pattern(150, square(1))
  others <- withr::with_seed(2, spatstat.random::rlabel(X, nsim = 3))
  own <- function(X) l_cross(X, 1, 2, smooth_trend(0.5))$iso
  band <- spatstat.explore::envelope(
    X, l_cross,
    i = labels[1], j = labels[2], lambda = smooth_trend(0.5), nsim = 3, simulate = others,
    verbose = FALSE
  )
  expect_equal(band$hi, do.call(pmax, unname(lapply(others, own))))
})
