# The coefficients of a fit given the places, with their uncertainty.

# Returns a `fit` given the places if this version of the package can read it.
check_places_fit <- function(fit) {
  check_format(fit, "fit")
  fit
}

# The positions of the strengths among the coefficients.
strength_rows <- function(fit) type_count(fit$model$template) + seq_along(fit$is_scaled)

#' @export
coef.ipp_places_fit <- function(object, ...) check_places_fit(object)$coefficients

#' @export
vcov.ipp_places_fit <- function(object, ...) {
  check_formula_variance(...)
  names <- names(coef(object))
  if (!object$converged) {
    warn_inhompp("The fit did not converge, so its variances are in doubt.", "convergence")
  }
  structure(
    object$variance, dimnames = list(names, names), method = "labels", mc_error = 0, df = Inf,
    bias = stats::setNames(numeric(length(names)), names),
    class = c("ipp_uncertainty", "matrix", "array")
  )
}

# Takes the arguments of `vcov()` for other fits. Nothing is simulated here, so only a request for
# the bootstrap is refused.
check_formula_variance <- function(nsim = NULL, seed = NULL, bootstrap = FALSE, ...) {
  check_no_dots(...)
  if (check_flag(bootstrap)) {
    abort_unsupported("bootstrap = TRUE", "Leave it out. Given the places the sandwich serves.")
  }
}

# The name of the rule by which each coefficient gets its interval: see `?tidy.ipp_fit`.
places_rules <- function(fit) {
  rules <- rep("normal", length(coef(fit)))
  quantile <- stats::qnorm((1 + shown_conf_level) / 2)
  rules[which(block_widths(fit, quantile) > quantile * sqrt(diag(fit$variance)))] <- "blocks"
  rules[strength_rows(fit)[fit$close_pairs$seen < few_pairs]] <- "count"
  rules[is.na(coef(fit))] <- "unknown"
  stats::setNames(replace(rules, !fit$is_free, "fixed"), names(coef(fit)))
}

# The two limits of each coefficient, each of which leaves out the tail beyond a normal `quantile`.
# That may differ between the coefficients.
places_limits <- function(fit, quantile) {
  estimates <- coef(fit)
  quantile <- rep_len(quantile, length(estimates))
  widths <- pmax(quantile * sqrt(diag(fit$variance)), block_widths(fit, quantile))
  limits <- estimates + outer(widths, c(-1, 1))
  is_scarce <- fit$is_free[strength_rows(fit)] & fit$close_pairs$seen < few_pairs
  rows <- strength_rows(fit)[is_scarce]
  pairs <- take_rows(fit$close_pairs, is_scarce)
  tail <- stats::pnorm(-quantile[rows])
  means <- cbind(
    stats::qgamma(tail, pairs$seen), stats::qgamma(tail, pairs$seen + 1, lower.tail = FALSE)
  )
  of_count <- log(means / pairs$expected) / pairs$step
  # The other estimates add whatever variance the count of pairs does not explain.
  added <- pmax(diag(fit$variance)[rows] - 1 / (pairs$seen * pairs$step^2), 0)
  limits[rows, ] <- estimates[rows] + sign(of_count) * sqrt(of_count^2 + quantile[rows]^2 * added)
  is_empty <- pairs$seen == 0
  limits[rows[is_empty], ] <- cbind(-Inf, of_count[, 2])[is_empty, ]
  limits
}

#' @export
confint.ipp_places_fit <- function(object, parm, level = 0.95, ...) {
  names <- names(coef(object))
  check_level(level)
  tails <- (1 + c(-1, 1) * level) / 2
  parm <- if (missing(parm)) names else chosen_coefficients(parm, names)
  variance <- vcov(object, ...)
  limits <- places_limits(object, stats::qnorm(tails[2]))
  dimnames(limits) <- list(names, tail_labels(tails))
  structure(
    limits[parm, , drop = FALSE], method = "labels", mc_error = 0, df = Inf,
    bias = attr(variance, "bias")[parm], rule = places_rules(object)[parm], class = class(variance)
  )
}

# The normal quantile beyond which a tail can no longer be computed.
farthest_quantile <- 37

# For each coefficient, the normal quantile at which its interval reaches 0, with its sign.
places_statistics <- function(fit) {
  sides <- sign(coef(fit))
  bounds <- cbind(0, rep(farthest_quantile, length(sides)))
  for (halving in 1:40) {
    limits <- places_limits(fit, rowMeans(bounds))
    excludes <- ifelse(sides > 0, limits[, 1], -limits[, 2]) > 0
    bounds[cbind(seq_along(sides), ifelse(excludes %in% TRUE, 1, 2))] <- rowMeans(bounds)
  }
  rules <- places_rules(fit)
  normal <- coef(fit) / sqrt(diag(fit$variance))
  is_inverted <- rules == "count" | block_widths(fit, abs(normal)) > abs(coef(fit))
  statistics <- ifelse(is_inverted, sides * bounds[, 1], normal)
  unname(replace(statistics, rules %in% c("fixed", "unknown"), NA))
}

#' @export
tidy.ipp_places_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ..., # nolint: object_name.
                                exponentiate = FALSE) {
  check_level(conf.level)
  shown <- if (check_flag(exponentiate)) exp else identity
  statistics <- places_statistics(x)
  table <- data.frame(
    term = names(coef(x)), estimate = shown(coef(x)), std.error = sqrt(diag(vcov(x, ...))),
    statistic = statistics, df = Inf, p.value = 2 * stats::pnorm(-abs(statistics)), row.names = NULL
  )
  if (check_flag(conf.int)) {
    table[c("conf.low", "conf.high")] <- shown(places_limits(x, stats::qnorm((1 + conf.level) / 2)))
  }
  table$method <- "labels"
  table$rule <- unname(places_rules(x))
  table <- with_type_columns(table, x)
  others <- template_types(x$model$template)[-x$specification$trend$reference]
  slopes <- nrow(table) - length(x$parameters$theta) + seq_along(x$parameters$theta)
  table$i[slopes] <- rep_len(others, length(slopes))
  table
}

#' @export
pair_table.ipp_places_fit <- function(fit) {
  template <- fit$model$template
  rows <- strength_rows(fit)
  strength <- unname(exp(coef(fit)[rows]))
  list2DF(c(lapply(term_types(template), function(k) template_types(template)[k]), list(
    row = rows, layer = (seq_along(rows) - 1) %/% length(template$options$pairs$i) + 1,
    range = term_ranges(template_rules(template)), strength = strength, want = strength,
    free = fit$is_free[rows], unknown = is.na(strength)
  )))
}

# The same as `pair_verdicts()`, for a fit given the places.
places_verdicts <- function(fit) {
  limit_verdicts(pair_table(fit), function(tail) places_limits(fit, stats::qnorm(1 - tail)))
}

# The verdicts on a table of `pairs`. `limits_at(tail)` gives the two limits of every coefficient,
# which each leave out that tail.
limit_verdicts <- function(pairs, limits_at) {
  limits <- function(error) limits_at(error / 2)[pairs$row, , drop = FALSE]
  pairs[c("low", "high")] <- exp(limits(1 - shown_conf_level))
  strict <- limits(familywise_error / max(sum(pairs$free & !pairs$unknown), 1))
  signs <- replace((strict[, 1] > 0) - (strict[, 2] < 0), pairs$unknown, 0)
  pairs$sign <- ifelse(pairs$free, signs, sign(log(pairs$strength)))
  structure(pairs, rough = FALSE)
}
