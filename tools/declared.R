# Runs the demo and the examples of every help page with a library that holds only inhompp, its hard
# dependencies and its data. Usage: Rscript declared.R [folder for the plots]

installed <- installed.packages()
installed <- installed[!duplicated(installed[, "Package"]), ]
own <- c("inhompp", "spatstat.data")
needed <- unique(c(own, unlist(
  tools::package_dependencies(own, installed, c("Depends", "Imports"), recursive = TRUE)
)))
bare <- tempfile("library")
dir.create(bare)
stopifnot(file.symlink(find.package(needed), bare))
.libPaths(bare, include.site = FALSE)

library(inhompp)
options(warn = 1)
pdf(NULL)
source(system.file("demo", "pines.R", package = "inhompp"), local = new.env())
pages <- tools::Rd_db("inhompp")
for (page in pages) {
  script <- tempfile()
  tools::Rd2ex(page, script, commentDonttest = FALSE)
  if (file.exists(script)) capture.output(source(script, local = new.env(), print.eval = TRUE))
}

# R's own library cannot be hidden, and may hold more than base R.
extra <- setdiff(loadedNamespaces(), c(needed, rownames(installed.packages(priority = "base"))))
if (length(extra) > 0) stop("These packages were used, and are not declared: ", toString(extra))
cat("The demo and", length(pages), "help pages ran with the declared packages alone.\n")
