//! The header compiles, without a warning, in the oldest languages that it promises.

use crate::project_file;
use std::path::Path;

/// The signatures that callers were first promised. Assigning to these pointers fails if one changes.
const CLIENT: &str = r#"
#include "rok.h"
#include "rok.h"
typedef int (*rhs_fn)(double, const double *, double *, void *);
typedef int (*jvp_fn)(double, const double *, const double *, double *, void *);
int (*create)(size_t, rhs_fn, void *, rok_solver **) = rok_create;
void (*destroy)(rok_solver *) = rok_destroy;
int (*set_jvp)(rok_solver *, jvp_fn) = rok_set_jvp;
int (*integrate)(rok_solver *, double *, double, double *) = rok_integrate;
int (*get_stat)(const rok_solver *, int, int64_t *) = rok_get_stat;
const char *(*last_error)(const rok_solver *) = rok_last_error;
"#;

fn compile(file: &str, standard: &str, cpp: bool) {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join(standard);
    std::fs::create_dir_all(&directory).unwrap();
    std::fs::write(directory.join(file), CLIENT).unwrap();
    let system = if cfg!(target_os = "macos") { "apple-darwin" } else { "unknown-linux-gnu" };
    let target = format!("{}-{system}", std::env::consts::ARCH);
    let mut build = cc::Build::new();
    build.cargo_metadata(false).target(&target).host(&target).opt_level(0).out_dir(&directory);
    build.cpp(cpp).std(standard).flag("-pedantic").warnings(true).warnings_into_errors(true);
    build.include(project_file("include")).file(directory.join(file)).try_compile_intermediates().unwrap();
}

#[test]
fn the_header_is_c99() {
    compile("client.c", "c99", false);
}

#[test]
fn the_header_is_cpp() {
    compile("client.cpp", "c++11", true);
}
