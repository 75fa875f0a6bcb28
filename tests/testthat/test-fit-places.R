amacrine <- spatstat.data::amacrine
given_places <- function(...) ipp_fit(..., conditional = "places")
packed <- simulate(ipp_model(hard_core(0.025, 2500)), seed = 1)[[1]]
three <- withr::with_seed(1, setmarks(packed, factor(sample(letters[1:3], packed$n, TRUE, 3:1))))

test_that("the amacrine cells have the strengths that an independent program gives", {
  fit <- given_places(amacrine, multitype(strauss(0.0705)))
  strengths <- log(fit$parameters$gamma)
  expect_within(diag(strengths) - strengths[1, 2], c(-1.8403, -1.8343), 5e-5)
  pairs <- closepairs(amacrine, 0.0705)
  used <- bdist.points(amacrine)[pairs$i] >= 0.0705
  expect_within(
    mean(strengths[cbind(amacrine$marks[pairs$i], amacrine$marks[pairs$j])][used]), 0, 1e-6
  )
  expect_output(print(fit), "Repel: off with itself .*Attract: off with on")
})

test_that("two types are a logistic regression, with a sandwich over close pairs", {
  X <- spatstat.data::hamster
  set.seed(1)
  age <- rnorm(X$n)
  fit <- given_places(
    X ~ marks * (x + age), multitype(strauss(0.0605)), data = data.frame(age), border = 0
  )
  distances <- pairdist(X) + diag(Inf, X$n)
  is_second <- as.integer(X$marks) - 1
  near <- (distances <= 0.0605) %*% cbind(1 - is_second, is_second)
  plain <- glm(is_second ~ near + I(X$x - mean(X$x)) + I(age - mean(age)), binomial)
  contrasts <- rbind(diag(7)[2, ], c(0, 0, -1, 1, 0, 0, 0), c(0, 0, 0, -1, 1, 0, 0), diag(7)[6:7, ])
  expect_within(contrasts %*% coef(fit), coef(plain), 1e-5)
  expect_within(predict(fit)[, 2], fitted(plain), 1e-5)
  expect_within(residuals(fit)[, 2], residuals(plain, "response"), 1e-5)
  scores <- model.matrix(plain) * residuals(plain, "response")
  weights <- pmin(pmax(1.5 - distances / 0.121, 0), 1)
  sandwich <- vcov(plain) + vcov(plain) %*% t(scores) %*% weights %*% scores %*% vcov(plain)
  expect_ratio(
    diag(contrasts %*% vcov(fit) %*% t(contrasts))[-(2:3)], diag(sandwich)[-(2:3)], 0.001
  )
})

test_that("chances are ratios of conditional intensities, for every template and distance", {
  X <- three[square(0.6)]
  templates <- list(
    multitype(geyer_saturation(0.05, 2)), multitype(multiscale(c(0.035, 0.06))),
    multitype(strauss(), r = matrix(c(4, 5, 6, 5, 5, NA, 6, NA, 7) / 100, 3)),
    multitype(strauss_hard(0.06), by_pair = TRUE), multitype(pair_potential(0.07)),
    multitype(hybrid(strauss(0.035), geyer_saturation(0.06, 1.5)))
  )
  mechanisms <- list(homogeneous(), by_scaling(~x, 1), by_transformation(~y, -1))
  for (k in seq_along(templates)) {
    fit <- given_places(X, templates[[k]], mechanisms[[1 + k %% 3]], border = 0)
    expect_true(fit$converged)
    model <- fit$model
    strengths <- exp(fit$working[3 + seq_along(template_strengths(model$template))])
    model$template <- with_strengths(model$template, strengths)
    for (point in c(5, 80, 150)) {
      at <- unmark(X[point])
      intensities <- conditional_intensity(model, X[-point], at)
      expect_within(predict(fit)[point, ], proportions(c(intensities)), 1e-6)
    }
  }
})

test_that("simulations follow the law that listing all labellings gives", {
  X <- ppp(c(1:4, 1:4) / 5, rep(c(0.4, 0.6), each = 4), marks = factor(rep(c("a", "b"), c(3, 5))))
  strength <- matrix(c(2, 0.7, 0.7, 1.3), 2)
  fit <- given_places(
    X, multitype(strauss(0.21), beta = c(1, 1.5), strength = strength), border = 0
  )
  edges <- which(pairdist(X) < 0.21 & upper.tri(diag(8)), arr.ind = TRUE)
  all <- as.matrix(expand.grid(rep(list(1:2), 8)))
  mass <- apply(all, 1, function(k) prod(c(1, 1.5)[k], strength[matrix(k[edges], ncol = 2)]))
  alike <- function(k) sum(k[edges[, 1]] == k[edges[, 2]])
  for (hold in c(FALSE, TRUE)) {
    labels <- sapply(simulate(fit, 2000, 1, hold_counts = hold), function(Y) as.integer(Y$marks))
    allowed <- !hold | rowSums(all == 1) == 3
    expect_mean(apply(labels, 2, alike), weighted.mean(apply(all, 1, alike), mass * allowed))
    expect_mean(labels[2, ], weighted.mean(all[, 2], mass * allowed))
  }
})

test_that("intervals cover where types form nests, and the check keeps its level", {
  truth <- multitype(strauss(0.05), beta = c(1, 1, 1), strength = diag(0.4, 3) + 1)
  patterns <- simulate(given_places(three, truth), 100, seed = 1)
  fits <- lapply(patterns, given_places, multitype(strauss(0.05)), border = 0)
  contrast <- c(0, 0, 0, 1, -1, 0, 0, 0, 0)
  scores <- vapply(fits, function(fit) {
    (sum(contrast * coef(fit)) - log(1.4)) / sqrt(drop(contrast %*% vcov(fit) %*% contrast))
  }, 0)
  expect_mean(scores, 0)
  expect_mean(scores^2, 1)
  p_values <- vapply(fits[1:30], function(fit) envelope_test(fit, nsim = 19, seed = 1)$p.value, 0)
  expect_lte(sum(p_values <= 0.1), qbinom(0.9999, 30, 0.1))
  expect_equal(envelope_test(given_places(patterns[[1]]), nsim = 99, seed = 1)$p.value, 0.01)
})

test_that("anova has its level, finds what is there, and refuses fits that are not nested", {
  set.seed(1)
  p_values <- replicate(60, {
    X <- setmarks(three, sample(three$marks))
    anova(given_places(X ~ marks * x, multitype(strauss(0.05))))$`Pr(>Chi)`[2:3]
  })
  expect_mean(p_values[1, ], 0.5)
  expect_mean(p_values[2, ], 0.5)
  large <- given_places(amacrine, multitype(strauss(0.07)))
  table <- anova(given_places(amacrine), large)
  expect_equal(table$Df[2], 2)
  expect_lt(table$`Pr(>Chi)`[2], 1e-6)
  expect_equal(table$Chisq, anova(large)$Chisq)
  expect_refusal(anova(large, update(large, multitype(strauss(0.08)))), "not nested")
  expect_refusal(anova(update(large, multitype(strauss()))), "chose the range")
})

test_that("what all types share cancels", {
  fit <- given_places(amacrine, multitype(strauss(0.07)))
  expect_message(sloped <- update(fit, ~x), class = "inhompp_message_cancels")
  cored <- hybrid(strauss(0.03), multitype(strauss(0.07)))
  expect_message(cored <- update(fit, cored), class = "inhompp_message_cancels")
  expect_equal(coef(sloped), coef(fit))
  expect_equal(coef(cored), coef(fit))
})

test_that("the types can have one trend and the distances another", {
  X <- spatstat.data::mucosa
  template <- multitype(strauss(0.03))
  apart <- given_places(X ~ marks * y, template, by_scaling(~y))
  expect_equal(coef(given_places(X, template, by_scaling(~ marks * y))), coef(apart))
  expect_equal(
    apart$model$mechanism$theta, quiet_fit(unmark(X), mechanism = by_scaling(~y))$parameters$theta
  )
  expect_named(update(apart, ~ . + marks:x)$parameters$theta, c("marksother:y", "marksother:x"))
  smooth <- given_places(X, template, by_trend(smooth_trend()))
  expect_gt(cor(predict(smooth, "trend")[, 1], predict(apart, "trend")[, 1]), 0.7)
})

test_that("rare types are unknown, and leave the other pairs alone", {
  labels <- as.character(three$marks)
  rare <- nncross(ppp(c(0.3, 0.7, 0.5), c(0.3, 0.7, 0.2)), three, what = "which")
  labels[rare] <- c("y", "y", "z")
  X <- setmarks(three, factor(labels))
  fit <- given_places(X, multitype(strauss(0.05)))
  plain <- given_places(three, multitype(strauss(0.05)))
  expect_true(fit$converged && all(is.na(fit$parameters$gamma[4:5, 4:5])))
  common <- names(coef(plain))[4:9]
  expect_within(coef(fit)[common], coef(plain)[common], 0.03)
  expect_ratio(diag(vcov(fit))[common], diag(vcov(plain))[common], 0.2)
  expect_warning(whole <- ipp_fit(X, multitype(geyer_saturation(0.05, 2))), "unknown") |>
    suppressWarnings()
  for (fit in list(fit, whole)) {
    row <- suppressMessages(subset(tidy(fit, conf.int = TRUE), i == "y" & j == "z"))
    expect_true(is.na(row$estimate) && row$rule == "unknown" && row$conf.high > 0)
    printed <- paste(capture.output(print(fit)), collapse = " ")
    expect_match(printed, "Unknown, .*y with z")
    expect_no_match(printed, "hard core")
    drawn(shown <- plot(fit, "interaction"))
    expect_true(is.na(shown$fit[shown$i == "y" & shown$j == "z"]))
  }
})

test_that("types that are never close, though many, have the strength 0", {
  X <- three[marks(three) != "c" | nncross(three, three[marks(three) == "b"], what = "dist") > 0.04]
  fit <- given_places(X, multitype(strauss(0.04)))
  row <- subset(tidy(fit, conf.int = TRUE), i == "b" & j == "c")
  expect_true(row$estimate == -Inf && row$conf.high < 0 && row$p.value < 0.001)
  for (Y in c(simulate(fit, seed = 1), simulate(fit, seed = 1, hold_counts = TRUE))) {
    expect_gt(min(crossdist(split(Y)$b, split(Y)$c)), 0.04)
  }
})

test_that("a p-value of a scarce pair is the level at which its interval reaches 0", {
  fit <- given_places(amacrine[square(0.7)], multitype(strauss(0.06)))
  table <- tidy(fit)
  expect_equal(table$rule[3], "count")
  expect_within(confint(fit, 3, level = 1 - table$p.value[3])[2], 0, 1e-5)
})

test_that("simulations hold the counts, and say so, where one type would take over", {
  set.seed(1)
  centres <- spatstat.random::runifpoint(9)
  labels <- nncross(packed, centres, what = "which") %% 3
  noisy <- runif(packed$n) < 0.1
  X <- setmarks(packed, factor(replace(labels, noisy, sample(0:2, sum(noisy), TRUE))))
  fit <- given_places(X, multitype(strauss(0.06)))
  suppressWarnings(classes = "inhompp_warning_mixing", {
    expect_warning(patterns <- simulate(fit, seed = 1), class = "inhompp_warning_count")
  })
  expect_equal(table(patterns[[1]]$marks), table(X$marks))
})

test_that("a fit given the places works in a solid, with a profile and with other summaries", {
  set.seed(1)
  table <- data.frame(x = runif(400), y = runif(400), z = runif(400), kind = c("a", "b"))
  fit <- given_places(as_pattern(table, box_space(0:1, 0:1, 0:1), "kind"), multitype(strauss(0.1)))
  expect_s3_class(simulate(fit)[[1]], "pp3")
  expect_s3_class(envelope_test(fit, nsim = 19), "htest")
  profiled <- given_places(amacrine, multitype(strauss(c(0.05, 0.07, 0.09))))
  alone <- given_places(amacrine, multitype(strauss(0.05)), border = 0.09)
  expect_equal(profiled$profile$objective[1], alone$profile$objective)
  expect_gt(drawn(plot(profiled, "profile")), 5)
  expect_s3_class(ipp_envelope(alone, l_cross, nsim = 39, i = "on", j = "off"), "envelope")
})

test_that("a fit warns when its border takes most of the points", {
  expect_warning(given_places(amacrine, multitype(strauss(0.2))), class = "inhompp_warning_border")
  expect_warning(ipp_fit(pines, strauss(0.02), border = 0.2), class = "inhompp_warning_border")
})

test_that("what a fit given the places cannot do is refused", {
  template <- multitype(strauss(0.07))
  expect_refusal(ipp_fit(amacrine, template, conditional = "place"), "places")
  expect_refusal(given_places(amacrine, strauss(0.07)), "multitype")
  expect_refusal(given_places(unmark(amacrine), template), "no marks")
  expect_refusal(given_places(amacrine, template, by_thinning(~x)), "by_trend")
  expect_refusal(given_places(amacrine, template, method = "likelihood"), "cannot go")
  expect_refusal(given_places(amacrine, template, border = 1), "no point")
  expect_refusal(given_places(amacrine ~ marks * z, template, data = list(z = 1:3)), "294")
  expect_refusal(given_places(amacrine ~ marks * log(x - 1), template), "missing or infinite")
  expect_refusal(given_places(amacrine ~ marks * (x + I(2 * x)), template), "follows from")
  fit <- given_places(amacrine, template)
  for (use in list(logLik, AIC, ipp_chain, interaction_test, q2_test, drop1, model.matrix)) {
    expect_refusal(use(fit), "places as given")
  }
  expect_refusal(k_inhom(unmark(amacrine), fit), "places as given")
})

test_that("the jackknife over blocks is that of fitting again without each", {
  X <- spatstat.data::amacrine
  fit <- ipp_fit(X, multitype(strauss(0.0705)), conditional = "places")
  # With two types the model is a logistic regression on the numbers of neighbours.
  near <- (pairdist(X) <= 0.0705 & !diag(X$n)) %*% model.matrix(~ X$marks - 1)
  log_beta <- function(rows) coef(glm(X$marks[rows] ~ near[rows, ], binomial))[[1]]
  blocks <- halved_rows(point_matrix(X), which(fit$clears))
  left_out <- vapply(1:16, function(k) log_beta(unlist(blocks[-k])), 0)
  expect_equal(sort(unlist(blocks)), which(fit$clears))
  expect_ratio(fit$blocks$errors[2], sd(left_out) * 15 / 4, 0.1)
  table <- tidy(fit)[2, ]
  expect_within(min(abs(confint(fit, 2, 1 - table$p.value))), 0, 1e-6)
})
