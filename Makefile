# The front door. Cargo and CMake do the work.

BUILD ?= build
PREFIX ?= /usr/local
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
CMAKE_FLAGS ?=
# The systems of the soak test (all, general or forced), its first seed, and its number of runs for each.
FAMILIES ?= all
SEED ?= 0
RUNS ?= 10000
VENV = $(BUILD)/venv
MAKEFLAGS += --no-print-directory

export ROK_BUILD = $(abspath $(BUILD))
# When this list changes, cargo looks again for data that was missing.
export ROK_DATA_FILES = $(notdir $(wildcard $(or $(ROK_DATA),../shared/data)/*))
cmake = cmake -S . -DROK_TESTS=ON $(CMAKE_FLAGS) --log-level=WARNING
configure = $(cmake) -B $(BUILD)
compile = cmake --build $(BUILD) -j $(JOBS) --target
ctest = ctest -j $(JOBS) --timeout 600 --output-on-failure --no-tests=error
# Every Rust test target that gains from optimisation. The unit tests and those of the interface do not.
rust_tests = $(filter-out interface,$(notdir $(basename $(wildcard tests/*.rs)) \
	$(patsubst %/main.rs,%,$(wildcard tests/*/main.rs))))
cargo_test = cargo test --locked $(addprefix --test ,$(rust_tests))
# The library that cargo builds for its tests, with debug assertions and checks for overflow.
checked_archive = $(abspath $(or $(CARGO_TARGET_DIR),target))/debug/deps/librok.a
# Both sides of the PDE benchmarks, and the callbacks that they share, are built for this processor.
bench_pde = CFLAGS='-O3 -march=native' RUSTFLAGS='-C target-cpu=native' \
	cargo run --quiet --release --locked --manifest-path benches/pde/Cargo.toml --

.PHONY: library box shipped demo install package dist interface lint clean
.PHONY: test test-all test-rust test-programs test-packaging test-aarch64 test-tools test-library
.PHONY: bench-kpp bench-cells bench-harsh bench-sensitivity bench-box plot
.PHONY: bench-pde bench-defaults bench-coupled bench-mcm bench-accuracy bench-scale paper soak
.PHONY: tools python-tools pde-tools

library: tools
	$(configure)
	$(compile) rok_library rok_fortran

box: tools
	$(configure)
	$(compile) rok_box

demo: tools
	$(configure)
	$(compile) demo
	@cd $(BUILD) && examples/demo && echo "(in $(BUILD)/)"

# The two halves run side by side, so that neither leaves a core idle.
test:
	@$(MAKE) -j 2 $(if $(filter output-sync,$(.FEATURES)),--output-sync=line) test-rust test-programs

test-all: test
	@$(MAKE) test-packaging

# Cargo and CMake count their own jobs, so MAKEFLAGS is cleared for them.
test-library: test-tools
	MAKEFLAGS= $(cargo_test) --no-run

test-rust: test-library
	MAKEFLAGS= scripts/unoptimised-test --lib
	MAKEFLAGS= scripts/unoptimised-test --test interface
	MAKEFLAGS= $(cargo_test)
	MAKEFLAGS= cargo test --locked --doc
	MAKEFLAGS= cargo test --locked --package rok-box

test-programs: test-library
	MAKEFLAGS= $(cmake) -B $(BUILD)/checked -DROK_BOX=OFF -DROK_ARCHIVE=$(checked_archive)
	MAKEFLAGS=-s cmake --build $(BUILD)/checked -j $(JOBS)
	MAKEFLAGS= $(ctest) --test-dir $(BUILD)/checked --label-exclude 'packaging|valgrind'

# The library as it is shipped: each way to install it, and each program linked against it, also under valgrind.
test-packaging: test-tools
	@scripts/require valgrind
	$(configure)
	$(compile) all
	$(ctest) --test-dir $(BUILD) --label-regex 'packaging|program|valgrind'

test-aarch64:
	@scripts/require cargo cc aarch64-cc aarch64-gfortran qemu
	scripts/test-aarch64 $(BUILD)/aarch64

shipped: tools
	$(configure)
	$(compile) rok_shipped

install: shipped
	cmake --install $(BUILD) --prefix $(PREFIX)

package: shipped
	cd $(BUILD) && cpack

dist:
	@scripts/require cargo
	@scripts/dist $(BUILD)

# Rewrites rok.h, the Fortran interfaces and the KPP template, and adds new entries to the record of the released interface.
interface:
	ROK_BLESS=1 cargo test --locked --test interface

lint: python-tools pde-tools
	cargo fmt --all --check
	cargo fmt --check --manifest-path benches/pde/Cargo.toml
	rustfmt --check --edition 2024 tests/install/rust/main.rs
	cargo clippy --locked --workspace --all-targets -- --deny warnings
	cargo clippy --locked --manifest-path benches/pde/Cargo.toml -- --deny warnings
	$(VENV)/bin/pip install --quiet ruff mypy
	$(VENV)/bin/ruff check benches/chemistry bindings/kpp/swap tests
	$(VENV)/bin/ruff format --check benches/chemistry bindings/kpp/swap tests
	$(VENV)/bin/mypy --config-file benches/chemistry/mypy.ini benches/chemistry
	$(VENV)/bin/mypy --strict --scripts-are-modules bindings/kpp/swap/*.py

bench-kpp bench-harsh bench-sensitivity: library python-tools
	$(VENV)/bin/python benches/chemistry/$(subst -,_,$@).py

bench-box: box python-tools
	$(VENV)/bin/python benches/chemistry/bench_box.py

bench-cells: library python-tools
	@$(VENV)/bin/pip install --quiet musica || echo "musica could not be installed"
	$(VENV)/bin/python benches/chemistry/bench_cells.py
	$(VENV)/bin/python benches/chemistry/setup_cost.py geoscf mcm

plot: library python-tools
	$(VENV)/bin/python benches/chemistry/plot_real_cells.py docs/real-cells.svg

bench-pde: pde-tools
	$(bench_pde) versus

bench-defaults bench-coupled bench-accuracy bench-scale: pde-tools
	$(bench_pde) $(subst bench-,,$@)

bench-mcm: pde-tools
	@scripts/require klu
	$(bench_pde) mcm

soak: pde-tools
	$(bench_pde) soak $(FAMILIES) $(SEED) $(RUNS)

paper: pde-tools
	$(bench_pde) paper docs/paper

tools:
	@scripts/require cargo cc gfortran cmake

test-tools: tools
	@scripts/require c++ git mpi pkg-config python3

pde-tools:
	@scripts/require cargo cc cmake libclang

python-tools:
	@scripts/require venv
	@test -x $(VENV)/bin/pip || python3 -m venv $(VENV)
	@$(VENV)/bin/pip install --quiet numpy

clean:
	rm -rf $(BUILD) target benches/pde/target
