# What a comparison says in words. Its rules are studied in docs/validation.md.

# The lead in AIC, beyond Monte Carlo error, that the first row needs over another to be favoured:
#   always     more than the 2 that one parameter is worth
#   searched   more for each angle or aspect that only the first row searched for. The best of many
#              gains more by chance than AIC charges for it
#   refunded   more for each that only the other row searched for. We added those, so AIC's charge
#              for them must not be what speaks against it
#   edge       more if only one of the two processes goes on outside the window, which alone can be
#              worth that much
#   flat       more between mechanisms if there is no clear trend, since they then differ by chance
required_leads <- c(always = 3, searched = 4, refunded = 2, edge = 10, flat = 10)

# A trend or an interaction is clear if a likelihood ratio test finds it at this significance level.
clear_level <- 0.01

# Returns the `text` of the verdict, and the name of the row that is `favoured`, or NA. `reference`
# is the Poisson fit of the trend, and `better` is from `better_range()`.
comparison_verdict <- function(table, fits, reference, better = NULL) {
  fitted <- table[!is.na(table$aic), ]
  fits <- fits[fitted$mechanism]
  listed <- function(rows) cli::format_inline("{fitted$mechanism[rows]}")
  flat <- !has_clear_trend(reference) & differ_only_in_mechanism(fits)
  needed <- needed_leads(fits, flat)
  # The rows that the first does not clearly beat, itself among them.
  alike <- alike_without_interaction(fits)
  close <- sure_leads(fitted)[1, ] <= needed | alike
  stuck <- vapply(fits, has_phases, TRUE)
  unconverged <- !vapply(fits, `[[`, TRUE, "converged") & !stuck
  trusted <- is.null(better) && !stuck[1] && !unconverged[1]
  decided <- nrow(fitted) > 1 && sum(close) == 1 && trusted
  text <- c(
    if (!is.null(better)) range_verdict(better),
    stuck_verdict(stuck, listed),
    if (trusted || sum(close) > 1) {
      ranking <- ranking_verdict(fitted, close, replace(needed, alike, Inf), listed)
      c(rejection_verdict(fitted, close, listed), ranking)
    },
    size_verdict(if (decided) fits[[1]], fits),
    if (sum(alike) > 1) {
      "They show no clear interaction, and without one every mechanism is the same Poisson process."
    },
    if (any(flat & close)) "They show no clear trend, and without one the mechanisms agree.",
    convergence_verdict(unconverged, listed),
    outside_verdict(fits)
  )
  list(
    text = paste(text, collapse = " "),
    favoured = if (decided) fitted$mechanism[1] else NA_character_
  )
}

# The lead that the first of the `fits` needs over each. Those that are `flat` differ from it only
# in how they would make a trend that the data do not show.
needed_leads <- function(fits, flat) {
  searched <- vapply(fits, function(fit) length(fit$model$mechanism[["estimated"]]), 0)
  outside <- vapply(fits, goes_on_outside, TRUE)
  interacting <- !vapply(fits, is_poisson_fit, TRUE)
  other_edge <- outside != outside[1] & interacting & interacting[1]
  required_leads[["always"]] + required_leads[["searched"]] * pmax(searched[1] - searched, 0) +
    required_leads[["refunded"]] * pmax(searched - searched[1], 0) +
    required_leads[["edge"]] * other_edge + required_leads[["flat"]] * flat
}

has_clear_trend <- function(reference) {
  model <- reference$model
  ratio <- 2 * total_log_weight(model, fit_pattern(reference))
  ratio >= stats::qchisq(
    1 - clear_level, max(length(model$mechanism$theta) - sum(shrunk_counts(reference)), 1)
  )
}

# Which of the `fits` would be the same Poisson model as the first if they had no interaction, given
# that none of those has a clear one. If one has, the answer is FALSE for all.
alike_without_interaction <- function(fits) {
  trends <- lapply(fits, function(fit) {
    mechanism <- fit$specification$mechanism
    list(mechanism$trend[c("kind", "columns", "surface", "bandwidth")], mechanism$theta)
  })
  same <- vapply(trends, identical, TRUE, trends[[1]])
  same & !any(vapply(fits[same], has_clear_interaction, TRUE))
}

# Whether a likelihood `fit` clearly beats the Poisson model of its trend. All its other parameters
# count, such as a range or an angle.
has_clear_interaction <- function(fit) {
  table <- fit_table(fit)
  trend_count <- sum(table$status == "estimated" & table$name %in% c("beta", "theta"))
  df <- max(nominal_count(fit) - trend_count, 1)
  !is_poisson_fit(fit) && 2 * fit$log_ratio >= stats::qchisq(1 - clear_level, df)
}

# Whether each of the `fits` has the template of the first, and makes a trend in another way.
differ_only_in_mechanism <- function(fits) {
  first <- fits[[1]]$specification
  vapply(fits, function(fit) {
    other <- fit$specification
    identical(other$template, first$template) && !identical(other$mechanism, first$mechanism) &&
      !"constant" %in% c(other$mechanism$trend$kind, first$mechanism$trend$kind)
  }, TRUE)
}

# Whether the fitted process has no edge of its own at that of the window. Under thinning it never
# has, since its chain runs in a larger space.
goes_on_outside <- function(fit) {
  model <- fit$model
  !has_edge(model$space, model$boundary) || model$boundary == "clipped" ||
    !identical(chain_model(model, NULL, NULL), model)
}

# Each function below returns sentences of the verdict, or NULL if it has nothing to say. In them
# `fitted` is the table of the rows that have a fit, and `listed(rows)` gives their names as text.

stuck_verdict <- function(stuck, listed) {
  if (any(stuck)) {
    paste0("The chains of ", listed(stuck), " stick in one phase, so that AIC cannot be trusted.")
  }
}

convergence_verdict <- function(unconverged, listed) {
  if (any(unconverged)) {
    doubt <- if (unconverged[1]) "so no row is favoured." else "and may deserve a better place."
    paste("The fit of", listed(unconverged), "did not converge,", doubt)
  }
}

outside_verdict <- function(fits) {
  interacting <- Filter(Negate(is_poisson_fit), fits)
  if (length(unique(vapply(interacting, goes_on_outside, TRUE))) > 1) {
    paste(
      "The process goes on outside the window in some rows only, as it always does under",
      'thinning. For a fair comparison, fit all with `boundary = "clipped"`.'
    )
  }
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
  rejected <- close & fitted$p_value <= rejection_level & !is.na(fitted$p_value)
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
      if (isTRUE(fitted$p_value[1] <= rejection_level)) "Among these rows the" else "The",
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
