// R looks for this symbol when it loads the package. Calling into the Rust library from here
// also stops the linker from dropping that library.

void R_init_inhompp_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_inhompp(void *dll) {
    register_extendr_panic_hook();
    R_init_inhompp_extendr(dll);
}
