# Partial matching is an error in this package's code. Other packages do much of it, and may.

calls_in <- function(code) {
  if (is.function(code)) code <- c(as.list(formals(code)), body(code))
  if (!is.recursive(code) || is.environment(code)) {
    return(list())
  }
  parts <- as.list(code)
  inner <- lapply(parts[!vapply(parts, rlang::is_missing, TRUE)], calls_in)
  c(if (is.call(code)) list(code), unlist(inner, use.names = FALSE))
}

own_calls <- calls_in(Filter(is.function, as.list(asNamespace("inhompp"))))
own_calls <- list2env(as.list(rlang::set_names(vapply(own_calls, deparse1, "") |> strtrim(200))))

forbid_partial_match <- function(warning) {
  if (!startsWith(conditionMessage(warning), "partial ")) {
    return()
  }
  call <- strtrim(deparse1(conditionCall(warning)), 200)
  if (!is.null(own_calls[[call]])) stop(conditionMessage(warning), " in ", call, call. = FALSE)
  invokeRestart("muffleWarning")
}

# Tests often fit a model that does not suit its data. An expectation still sees these warnings.
allow_misfit <- function(warning) invokeRestart("muffleWarning")

test_that <- function(desc, code) {
  strict <- bquote(withCallingHandlers(
    .(substitute(code)), warning = forbid_partial_match,
    inhompp_warning_count = allow_misfit, inhompp_warning_dependence = allow_misfit
  ))
  eval(bquote(testthat::test_that(.(desc), .(call("{", strict)))), parent.frame())
}
