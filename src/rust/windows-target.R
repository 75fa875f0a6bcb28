# Prints the Rust target whose objects this R for Windows can link. The arguments stand in for R's
# architecture and its C compiler. Rtools has gcc on Intel processors, and clang on ARM.

given <- commandArgs(TRUE)
architecture <- c(given, R.version$arch)[1]
compiler <- c(given[-1], Sys.getenv("R_COMPILED_BY"))[1]
if (!architecture %in% c("x86_64", "aarch64")) {
  stop("inhompp has no Rust target for Windows on ", architecture, ".")
}
llvm <- architecture == "aarch64" || grepl("clang", compiler)
cat(architecture, "-pc-windows-gnu", if (llvm) "llvm", sep = "")
