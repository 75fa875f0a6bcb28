#' The Scholtzia pattern
#'
#' @description
#' Fetches the places of 171 plants of *Scholtzia* aff. *involucrata* in a plot of 22 m by 22 m in
#' Western Australia, recorded to 0.1 m by Armstrong (1991). `vignette("scholtzia")` analyses them.
#'
#' ```r
#' plants <- scholtzia() # downloads the file the first time
#' ```
#'
#' @details
#' The data are not part of this package. Ute Hahn publishes them in the GitHub repository
#' `ute/hidden2statspat`, under the GPL (>= 2).
#'
#' The file is taken from `path`, else from the environment variable `INHOMPP_SCHOLTZIA`, else
#' from the user's cache (see [tools::R_user_dir()]). Failing those, it is downloaded into that
#' cache from a fixed commit, or from the address in `options(inhompp.scholtzia_url = )`. It is
#' read only if its checksum is that of the published file.
#'
#' @param path A string: the path of `scholtzia.rda`, or `NULL`.
#' @return A `ppp`, in metres.
#' @references Armstrong, P. (1991) *Species patterning in heath vegetation of the Northern
#'   Sandplain.* Honours thesis, Murdoch University.
#' @examplesIf file.exists(Sys.getenv("INHOMPP_SCHOLTZIA"))
#' plants <- spatstat.geom::rescale(scholtzia(), 22)
#' ipp_fit(plants, no_interaction(), by_scaling(~y))
#' @export
scholtzia <- function(path = NULL) {
  if (!is.null(path) && !rlang::is_string(path)) abort_argument("path", "one string or NULL", path)
  named <- Sys.getenv("INHOMPP_SCHOLTZIA")
  if (!is.null(path)) {
    check_scholtzia_file(path, "`path`")
  } else if (nzchar(named)) {
    path <- check_scholtzia_file(named, "`INHOMPP_SCHOLTZIA`")
  } else {
    path <- file.path(tools::R_user_dir("inhompp", "cache"), "scholtzia.rda")
    if (!is_scholtzia_file(path)) download_scholtzia(path)
  }
  contents <- new.env()
  load(path, contents)
  # The stored window has a class of units that spatstat no longer knows.
  plants <- unclass(contents$scholtzia)
  new_pattern(plants, spatstat.geom::owin(c(0, 22), c(0, 22), unitname = c("metre", "metres")))
}

scholtzia_url <- paste0(
  "https://raw.githubusercontent.com/ute/hidden2statspat/",
  "7ab3d2b25fceced9ad233215811339854e8a7ce7/data/scholtzia.rda"
)

scholtzia_md5 <- "118e72c87bcd40b15592993052455c2d"

is_scholtzia_file <- function(path) {
  utils::file_test("-f", path) && identical(unname(tools::md5sum(path)), scholtzia_md5)
}

check_scholtzia_file <- function(path, source) {
  if (!is_scholtzia_file(path)) {
    cause <- if (file.exists(path)) "does not have the published checksum" else "does not exist"
    abort_inhompp(c(
      paste0("{source} names {.file {path}}, which ", cause, "."),
      i = "The file is at {.url {scholtzia_url}}, and its MD5 is {scholtzia_md5}."
    ), "data")
  }
  path
}

download_scholtzia <- function(destination) {
  url <- getOption("inhompp.scholtzia_url", scholtzia_url)
  inform_inhompp("Downloading {.url {url}} to {.file {destination}}.")
  fetched <- tempfile(fileext = ".rda")
  on.exit(unlink(fetched))
  fail <- function(cause) {
    abort_inhompp(c(
      "The Scholtzia data could not be fetched from {.url {url}}.",
      x = "{cause}", i = "Get the file another way, and give its {.arg path}."
    ), "data")
  }
  outcome <- tryCatch(
    utils::download.file(url, fetched, mode = "wb", quiet = TRUE),
    warning = identity, error = identity
  )
  if (inherits(outcome, "condition")) fail(conditionMessage(outcome))
  if (!is_scholtzia_file(fetched)) fail("What arrived does not have the published checksum.")
  dir.create(dirname(destination), showWarnings = FALSE, recursive = TRUE)
  if (!suppressWarnings(file.copy(fetched, destination, overwrite = TRUE))) {
    fail(paste("The cache", dirname(destination), "cannot be written to."))
  }
}
