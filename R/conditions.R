# Classed conditions. Their text is interpolated by cli in the caller's frame.

abort_inhompp <- function(message, class = "input", envir = parent.frame()) {
  classes <- c(paste0("inhompp_error_", class), "inhompp_error")
  cli::cli_abort(message, class = classes, call = user_call(), .envir = envir)
}

warn_inhompp <- function(message, class, envir = parent.frame()) {
  classes <- c(paste0("inhompp_warning_", class), "inhompp_warning")
  cli::cli_warn(message, class = classes, .envir = envir)
}

# The same for text that is ready. Formatting can take longer than a small fit.
warn_plainly <- function(text, class) {
  classes <- c(paste0("inhompp_warning_", class), "inhompp_warning")
  warning(warningCondition(text, class = classes))
}

inform_inhompp <- function(message, envir = parent.frame(), class = NULL) {
  classes <- c(sprintf("inhompp_message_%s", class), "inhompp_message")
  cli::cli_inform(message, class = classes, .envir = envir)
}

inform_plainly <- function(..., class = NULL) {
  classes <- c(sprintf("inhompp_message_%s", class), "inhompp_message", "message", "condition")
  message(structure(list(message = paste0(..., "\n"), call = NULL), class = classes))
}

# The innermost call of a function that users know by name.
user_call <- function() {
  generics <- c(
    "simulate", "predict", "update", "plot", "envelope", "logLik", "AIC", "BIC", "vcov",
    "confint", "residuals", "fitted", "anova", "drop1", "add1", "extractAIC", "pool"
  )
  known <- c(getNamespaceExports("inhompp"), generics)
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
  vapply(x, format, "", digits = digits, scientific = 4, USE.NAMES = FALSE)
}

# The first few positions at which `faulty` holds, such as "points 12, 40, 77".
points_text <- function(faulty, numbers = seq_along(faulty)) {
  ids <- numbers[which(faulty)]
  shown <- paste(c(utils::head(ids, 5), if (length(ids) > 5) "..."), collapse = ", ")
  paste(if (length(ids) == 1) "point" else "points", shown)
}

# Prints a paragraph, wrapped to the console.
say <- function(...) {
  writeLines(strwrap(paste0(...), width = min(getOption("width"), 90), exdent = 2))
}

parameters_text <- function(parameters) {
  text <- vapply(parameters, function(values) {
    if (length(values) > 6) {
      paste(length(values), "values from", number_text(min(values)), "to", number_text(max(values)))
    } else {
      shown <- c(number_text(unclass(values)), attr(values, "unit")$text)
      if (is.null(values)) "(to estimate)" else paste(shown, collapse = " ")
    }
  }, "")
  paste(names(parameters), "=", text, collapse = ", ")
}

# Runs `code` quietly. Gives its `value`, or the error that is its `failure`, and as `notes` of one
# line each what it warned of or failed with.
with_notes <- function(code) {
  notes <- character()
  note <- function(condition) {
    notes <<- c(notes, gsub("\\s+", " ", cli::ansi_strip(condition$message[1])))
  }
  outcome <- tryCatch(
    list(value = withCallingHandlers(
      code,
      inhompp_warning = function(warning) {
        note(warning)
        invokeRestart("muffleWarning")
      },
      inhompp_message = function(message) invokeRestart("muffleMessage")
    )),
    inhompp_error = function(error) {
      note(error)
      list(failure = error)
    }
  )
  c(outcome, list(notes = notes))
}

# A column of a printed table, with blanks for what is missing.
column_text <- function(values, digits) {
  ifelse(is.na(values), "", formatC(values, digits, format = "f"))
}
