# What a comparison says in words. Its rules are studied in docs/validation.md.

# The `text`, and the row that is `favoured`, or NA. `reference` is the Poisson fit of the trend,
# and `better` is from `better_range()`.
comparison_verdict <- function(table, fits, reference, better = NULL) {
  fitted <- table[!is.na(table$aic), ]
  fits <- fits[fitted$mechanism]
  listed <- function(rows) cli::format_inline("{fitted$mechanism[rows]}")
  alike <- flat_rivals(fits, reference)
  needed <- needed_leads(fits) + 10 * alike
  close <- sure_leads(fitted)[1, ] <= needed
  stuck <- vapply(fits, has_phases, TRUE)
  doubt <- c(if (!is.null(better)) range_verdict(better), stuck_verdict(stuck, listed))
  blocked <- !is.null(better) || stuck[1]
  stalled <- !vapply(fits, `[[`, TRUE, "converged") & !stuck
  text <- c(
    doubt,
    if (!blocked || sum(close) > 1) {
      c(rejection_verdict(fitted, close, listed), ranking_verdict(fitted, close, needed, listed))
    },
    if (any(alike & close)) "They show no clear trend, and without one the mechanisms agree.",
    if (any(stalled)) {
      paste0("The fit of ", listed(stalled), " did not converge, and may deserve a better place.")
    },
    outside_verdict(fits)
  )
  decided <- nrow(fitted) > 1 && sum(close) == 1 && !blocked
  list(
    text = paste(text, collapse = " "),
    favoured = if (decided) fitted$mechanism[1] else NA_character_
  )
}

# Where the Poisson likelihood finds no trend at the 1% level, the rows that differ from the first
# only in how they would make one.
flat_rivals <- function(fits, reference) {
  model <- reference$model
  ratio <- 2 * total_log_weight(model, fit_pattern(reference))
  flat <- ratio < stats::qchisq(0.99, max(length(model$mechanism$theta), 1))
  first <- fits[[1]]$specification
  flat & vapply(fits, function(fit) {
    own <- fit$specification
    identical(own$template, first$template) && !identical(own$mechanism, first$mechanism) &&
      !"constant" %in% c(own$mechanism$trend$kind, first$mechanism$trend$kind)
  }, TRUE)
}

stuck_verdict <- function(stuck, listed) {
  if (any(stuck)) {
    paste0("The chains of ", listed(stuck), " stick in one phase, so that AIC cannot be trusted.")
  }
}

outside_verdict <- function(fits) {
  if (length(unique(vapply(Filter(Negate(is_poisson_fit), fits), sees_outside, TRUE))) > 1) {
    paste(
      "The process goes on outside the window in some rows only, as it always does under",
      'thinning. For a fair comparison, fit all with `boundary = "clipped"`.'
    )
  }
}

is_poisson_fit <- function(fit) !has_terms(fit$model$template)

sees_outside <- function(fit) {
  model <- fit$model
  !has_edge(model$space, model$boundary) || model$boundary == "clipped" ||
    !identical(chain_model(model, NULL, NULL), model)
}

# The lead in AIC that the first row needs over each, beyond Monte Carlo error. The best of many
# angles and aspects gains more by chance than AIC charges for them. An edge that only one of two
# rows has is worth about 10.
needed_leads <- function(fits) {
  searched <- vapply(fits, function(fit) length(fit$model$mechanism[["estimated"]]), 0)
  outside <- vapply(fits, sees_outside, TRUE)
  interacting <- !vapply(fits, is_poisson_fit, TRUE)
  unlike <- outside != outside[1] & interacting & interacting[1]
  3 + 4 * pmax(searched[1] - searched, 0) + 10 * unlike
}

range_verdict <- function(better) {
  paste0(
    "The data reject the `", better$name, "` that was given: at ",
    number_text(better$fit$parameters[[better$name]], 3), " the AIC is ",
    number_text(better$lead, 2), " below that of any row. So this ranking says nothing about the ",
    "mechanism. Leave `", better$name, "` out, and each row finds its own."
  )
}

rejection_verdict <- function(fitted, close, listed) {
  rejected <- close & fitted$p_value <= 0.05 & !is.na(fitted$p_value)
  if (any(rejected)) {
    paste0(
      "The envelope test rejects ", listed(rejected),
      if (all(rejected[close])) ", so try another template or trend", "."
    )
  }
}

ranking_verdict <- function(fitted, close, needed, listed) {
  if (nrow(fitted) == 1) {
    return(paste0("Only ", listed(1), " was fitted, so there is nothing to compare."))
  }
  if (sum(close) == 1) {
    return(paste0(
      if (isTRUE(fitted$p_value[1] <= 0.05)) "Among these rows the" else "The",
      " data favour ", listed(1), ", whose AIC is ", number_text(fitted$delta_aic[2], 2),
      " below that of ", listed(2), "."
    ))
  }
  paste0(
    "The data cannot tell ", listed(close), " apart.",
    if (all((fitted$delta_aic > needed)[close][-1])) {
      " Monte Carlo error is part of the reason: raise `samples` in `ipp_control()`."
    },
    if (!all(close)) paste0(" They speak against ", listed(!close), ".")
  )
}
