# Runs the analyses in vignettes-raw/, all or those named, and writes every finished form of them.
# Usage: Rscript vignettes.R FOLDER [names]. FOLDER keeps the results of the chunks, which are used
# again if the environment variable REUSE is not empty.

folder <- normalizePath(commandArgs(TRUE)[[1]])
known <- tools::file_path_sans_ext(list.files("vignettes-raw", "\\.Rmd$"))
wanted <- if (length(commandArgs(TRUE)) > 1) commandArgs(TRUE)[-1] else known

refuse <- function(...) stop(..., call. = FALSE)

source_of <- function(name) file.path("vignettes-raw", paste0(name, ".Rmd"))

title_of <- function(name) {
  title <- rmarkdown::yaml_front_matter(source_of(name))$title
  if (is.null(title)) refuse(source_of(name), " needs a title in its header.")
  title
}

check_scholtzia <- function(name) {
  if (!any(grepl("scholtzia()", readLines(source_of(name)), fixed = TRUE))) return(invisible())
  # Naming the file keeps scholtzia() from downloading it.
  path <- Sys.getenv("INHOMPP_SCHOLTZIA")
  if (!nzchar(path)) path <- file.path(tools::R_user_dir("inhompp", "cache"), "scholtzia.rda")
  if (!file.exists(path)) {
    refuse(
      "The vignette '", name, "' needs the Scholtzia data, and ", path, " does not exist.\n",
      "Set INHOMPP_SCHOLTZIA to the path of scholtzia.rda, or run inhompp::scholtzia() once to ",
      "download it.\nTo build other vignettes only, name them in VIGNETTES."
    )
  }
  inhompp::scholtzia(path)
  Sys.setenv(INHOMPP_SCHOLTZIA = normalizePath(path))
}

# The text of a vignette with its results, less its header. Its plots are left in `work`/figures.
run_analysis <- function(name, work) {
  if (!nzchar(Sys.getenv("REUSE"))) unlink(work, recursive = TRUE)
  dir.create(work, showWarnings = FALSE, recursive = TRUE)
  file.copy(source_of(name), work, overwrite = TRUE)
  home <- setwd(work)
  on.exit(setwd(home))
  options(cli.progress_show_after = Inf, cli.num_colors = 1, width = 90)
  knitr::render_markdown()
  knitr::knit_hooks$set(plot = function(x, options) {
    sprintf("\n\n![%s](%s)\n\n", options$fig.alt, x)
  })
  knitr::opts_chunk$set(
    collapse = TRUE, comment = "#>", error = FALSE, cache = TRUE, fig.width = 7, fig.height = 3.6,
    dpi = 96, fig.alt = "A plot from the code above", fig.path = paste0("figures/", name, "-")
  )
  lines <- readLines(knitr::knit(paste0(name, ".Rmd"), quiet = TRUE, envir = new.env()))
  lines[-seq_len(which(lines == "---")[[2]])]
}

# Plots are numbered in order, and cut to a palette, which leaves a third of their size.
keep_figures <- function(text, name, work) {
  dir.create("vignettes/figures", showWarnings = FALSE, recursive = TRUE)
  unlink(list.files("vignettes/figures", paste0("^", name, "-[0-9]+\\.png$"), full.names = TRUE))
  found <- regexpr("figures/[^)]+\\.png", text)
  drawn <- regmatches(text, found)
  kept <- sprintf("figures/%s-%d.png", name, seq_along(drawn))
  for (i in seq_along(drawn)) {
    files <- shQuote(c(file.path("vignettes", kept[[i]]), file.path(work, drawn[[i]])))
    if (system2("pngquant", c("--strip --nofs 64 --output", files)) != 0) refuse("pngquant failed.")
  }
  regmatches(text, found) <- kept
  text
}

write_vignette <- function(text, name) {
  title <- title_of(name)
  notice <- sprintf("<!-- Written by `make vignettes`. Edit %s. -->", source_of(name))
  finished <- file.path("vignettes", paste0(name, ".Rmd"))
  writeLines(c(
    "---", paste("title:", encodeString(title, quote = '"')),
    # MathML needs no script from the network.
    "output:", "  rmarkdown::html_vignette:", "    math_method: mathml", "    fig_caption: false",
    "vignette: >", sprintf("  %%\\VignetteIndexEntry{%s}", title),
    "  %\\VignetteEngine{knitr::rmarkdown}", "  %\\VignetteEncoding{UTF-8}", "---", "", notice, text
  ), finished)
  page <- gsub("](figures/", "](../../vignettes/figures/", text, fixed = TRUE)
  writeLines(c(notice, "", paste("#", title), page), sprintf("docs/vignettes/%s.md", name))

  file.copy(rmarkdown::render(finished, quiet = TRUE), "inst/doc", overwrite = TRUE)
  unlink(file.path("vignettes", paste0(name, ".html")))
  file.copy(source_of(name), "inst/doc", overwrite = TRUE)
  knitr::purl(source_of(name), sprintf("inst/doc/%s.R", name), quiet = TRUE, documentation = 0)
}

# With this index, R CMD INSTALL lists the vignettes even where knitr is not installed.
write_index <- function() {
  built <- known[file.exists(sprintf("inst/doc/%s.html", known))]
  index <- data.frame(
    File = paste0(built, ".Rmd"), Title = vapply(built, title_of, "", USE.NAMES = FALSE),
    PDF = paste0(built, ".html"), R = paste0(built, ".R")
  )
  index$Depends <- index$Keywords <- rep(list(character()), length(built))
  saveRDS(index, "build/vignette.rds", version = 2)
}

if (!all(wanted %in% known)) {
  refuse("No vignette is called ", toString(setdiff(wanted, known)), ". Try ", toString(known), ".")
}
if (!l10n_info()[["UTF-8"]]) refuse("The vignettes need a UTF-8 locale, such as LC_ALL=C.UTF-8.")
for (name in wanted) {
  title_of(name)
  check_scholtzia(name)
}
for (path in c("build", "docs/vignettes", "inst/doc")) {
  dir.create(path, showWarnings = FALSE, recursive = TRUE)
}
for (name in wanted) {
  message("Running ", source_of(name))
  work <- file.path(folder, "vignettes", name)
  write_vignette(keep_figures(run_analysis(name, work), name, work), name)
  write_index()
}
