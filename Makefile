# Everything that these targets write goes to out/ and cargo's build folder, but for `wrappers`,
# `bench`, `validate`, `readme` and `vignettes`.
RUNTIME = cli codetools generics mgcv parallelly polyclip ps rlang spatstat.geom spatstat.explore spatstat.data
TESTING = testthat withr callr future sf terra units spatstat.linnet spatstat.model spatstat.random
BUILDING = knitr rmarkdown pandoc qpdf checkbashisms
LINTING = lintr jsonlite roxygen2 rustfmt clippy

OUT = out
export INHOMPP_BUILD = $(CURDIR)/src/rust/target
export PATH := $(PATH):$(HOME)/.cargo/bin
export R_LIBS := $(CURDIR)/$(OUT)/library$(if $(R_LIBS),:$(R_LIBS))
CARGO = cd src/rust && cargo
ENGINE = INHOMPP_ENGINE=$(INHOMPP_BUILD)/release/libinhompp.a
TARBALL = $(CURDIR)/out/inhompp_$(shell sed -n 's/^Version: //p' DESCRIPTION).tar.gz
# The checks that are switched off need a network.
CHECK = _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false R CMD check --as-cran --no-manual
CHECK_PASSED = ! grep -E '^Status: .*(ERROR|WARNING)' $(OUT)/inhompp.Rcheck/00check.log

# Today's R and spatstat, with the oldest Rust that the package allows.
CURRENT = r-base=4.5 r-spatstat>=3.6 rust=$(shell sed -n 's/^rust-version = "\(.*\)"/\1/p' src/rust/Cargo.toml) \
	$(addprefix r-,$(RUNTIME) $(TESTING) knitr rmarkdown remotes)
IN_CURRENT = sh tools/conda.sh $(CURDIR)/out/conda '$(CURRENT)'
# The one release for which conda-forge has the standard libraries of all four.
TARGETS = x86_64-pc-windows-msvc aarch64-pc-windows-msvc x86_64-apple-darwin aarch64-apple-darwin
CROSS = rust=1.85.0 $(TARGETS:%=rust-std-%=1.85.0)

.PHONY: demo test install declared bench bench-here validate readme lint cross-check wrappers vignettes \
	site tarball check release-check clean
.NOTPARALLEL:

demo: install
	Rscript demo/pines.R $(OUT)/demo

install:
	@sh tools/setup.sh $(RUNTIME)
	@mkdir -p $(OUT)/library
	R CMD INSTALL --preclean --library=$(OUT)/library .

# TESTS is a pattern for the names of the R test files to run, without the Rust tests.
test: install
	@sh tools/setup.sh $(TESTING)
	sh tools/test.sh $(OUT) '$(TESTS)'

declared: install
	Rscript tools/declared.R $(OUT)/demo

# Any target under conda-forge's R, as in `make test-current`. It has a library and a build of its own.
%-current:
	@$(IN_CURRENT) $(MAKE) $(SKIP:%=-o %) $* OUT=out/current INHOMPP_BUILD=$(CURDIR)/out/current/target

bench:
	@if command -v micromamba >/dev/null; then $(MAKE) bench-here-current; else \
		echo "There is no micromamba, so this races the spatstat at hand."; $(MAKE) bench-here; fi

# Rewrites the tables in docs/performance.md.
bench-here: install
	@sh tools/setup.sh $(TESTING)
	Rscript inst/bench/bench.R docs/performance.md '$(JOBS)'
	Rscript tools/headlines.R

# Rewrites the tables in docs/validation.md.
validate: install
	@sh tools/setup.sh $(TESTING)
	Rscript inst/validate/run.R docs/validation.md $(STUDIES)
	Rscript tools/headlines.R

# Runs the README's example, and rewrites its output, its picture and the headline figures.
readme: install
	@sh tools/setup.sh pngquant
	Rscript tools/readme-example.R
	Rscript tools/headlines.R

lint: install
	@sh tools/setup.sh $(TESTING) $(LINTING)
	$(CARGO) fmt --all --check
	$(CARGO) check --workspace --locked
	$(CARGO) clippy --workspace --all-targets --locked -- -D warnings
	Rscript tools/lint.R

# Compiles the Rust side for Windows and macOS, without linking it.
cross-check:
	@sh tools/setup.sh
	cd src/rust && sh ../../tools/conda.sh $(CURDIR)/out/cross '$(CROSS)' \
		cargo check --workspace --locked --target-dir $(CURDIR)/out/cross/target $(TARGETS:%=--target %)

# Rewrites R/extendr-wrappers.R, NAMESPACE, man/ and inst/COPYRIGHTS.
wrappers: install
	@sh tools/setup.sh $(LINTING)
	Rscript tools/wrappers.R
	sh tools/credits.sh >inst/COPYRIGHTS

# Runs the analyses in vignettes-raw/, or those named in VIGNETTES, and rewrites vignettes/,
# docs/vignettes/, inst/doc/ and build/. REUSE=1 runs only the chunks that were edited.
vignettes: install
	@sh tools/setup.sh $(RUNTIME) knitr rmarkdown pandoc pngquant
	REUSE=$(REUSE) Rscript tools/vignettes.R $(OUT) $(VIGNETTES)

# EXAMPLES=FALSE leaves the examples of the help pages without their output.
site: install
	@sh tools/setup.sh pkgdown pandoc
	Rscript tools/site.R $(OUT) $(EXAMPLES)

tarball: install
	@sh tools/setup.sh $(TESTING) $(BUILDING)
	$(ENGINE) sh tools/tarball.sh

# The tests are left to `make test`, and the vignettes hold no code to run. The engine is the one
# already built.
check: tarball
	cd $(OUT) && $(ENGINE) $(CHECK) --no-tests --no-vignettes $(TARBALL)
	@$(CHECK_PASSED)

# What a user who installs would meet: a build from the tarball with no registry, CRAN's checks,
# and the demo after that install and after one from git.
release-check: tarball
	@sh tools/setup.sh remotes
	cd $(OUT) && INHOMPP_BUILD= CARGO_NET_OFFLINE=true $(CHECK) --no-tests $(TARBALL)
	@$(CHECK_PASSED)
	INHOMPP_BUILD= sh tools/try-installs.sh $(OUT)

clean:
	rm -rf out src/rust/target src/*.o src/*.so
