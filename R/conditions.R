# Classed conditions. Their text is interpolated by cli in the caller's frame.

abort_inhompp <- function(message, class = "input", envir = parent.frame()) {
  classes <- c(paste0("inhompp_error_", class), "inhompp_error")
  cli::cli_abort(message, class = classes, call = user_call(), .envir = envir)
}

warn_inhompp <- function(message, class, envir = parent.frame()) {
  classes <- c(paste0("inhompp_warning_", class), "inhompp_warning")
  cli::cli_warn(message, class = classes, .envir = envir)
}

inform_inhompp <- function(message, envir = parent.frame()) {
  cli::cli_inform(message, class = "inhompp_message", .envir = envir)
}

# The innermost call of a function that users know by name.
user_call <- function() {
  known <- c(getNamespaceExports("inhompp"), "simulate", "predict", "update", "plot", "envelope")
  is_known <- function(call) rlang::is_call_simple(call) && rlang::call_name(call) %in% known
  Find(is_known, sys.calls(), right = TRUE)
}

# Runs code that the user wrote, so that a failure in it says where it came from.
try_user_code <- function(code, what, advice) {
  tryCatch(code, error = function(cause) {
    if (inherits(cause, "inhompp_error")) stop(cause)
    abort_inhompp(
      c("{what} could not be evaluated.", x = "{conditionMessage(cause)}", i = "{advice}")
    )
  })
}

# Numbers as they appear in messages and printed results.
number_text <- function(x, digits = 4) {
  vapply(x, format, "", digits = digits, USE.NAMES = FALSE)
}

place_text <- function(x, y) {
  paste0("(", number_text(x, 7), ", ", number_text(y, 7), ")")
}

# The first few positions at which `faulty` holds, such as "points 12, 40, 77".
points_text <- function(faulty) {
  ids <- which(faulty)
  shown <- paste(c(utils::head(ids, 5), if (length(ids) > 5) "..."), collapse = ", ")
  paste(if (length(ids) == 1) "point" else "points", shown)
}

# Prints a paragraph, wrapped to the console.
say <- function(...) {
  writeLines(strwrap(paste0(...), width = min(getOption("width"), 90), exdent = 2))
}
