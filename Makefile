# The front door. Cargo and CMake do the work.

BUILD ?= build
PREFIX ?= /usr/local
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
CMAKE_FLAGS ?=
VENV = $(BUILD)/venv
MAKEFLAGS += --no-print-directory

export ROK_BUILD = $(abspath $(BUILD))
configure = cmake -S . -B $(BUILD) -DROK_TESTS=ON $(CMAKE_FLAGS) --log-level=WARNING
compile = cmake --build $(BUILD) -j $(JOBS) --target
# Both sides of the PDE benchmarks, and the callbacks that they share, are built for this processor.
bench_pde = CFLAGS='-O3 -march=native' RUSTFLAGS='-C target-cpu=native' \
	cargo run --quiet --release --locked --manifest-path benches/pde/Cargo.toml --

.PHONY: library demo test install package dist interface lint clean
.PHONY: bench-kpp bench-cells bench-harsh bench-sensitivity plot
.PHONY: bench-pde bench-coupled bench-mcm bench-accuracy bench-scale paper
.PHONY: tools python-tools pde-tools

library: tools
	$(configure)
	$(compile) rok_library rok_fortran

demo: tools
	$(configure)
	$(compile) demo
	@cd $(BUILD) && examples/demo && echo "(in $(BUILD)/)"

test: tools
	@scripts/require c++ git mpi pkg-config python3 valgrind
	cargo test --locked
	$(configure)
	$(compile) all
	ctest --test-dir $(BUILD) -j $(JOBS) --timeout 600 --output-on-failure

install: library
	cmake --install $(BUILD) --prefix $(PREFIX)

package: library
	cd $(BUILD) && cpack

dist:
	@scripts/require cargo
	@scripts/dist $(BUILD)

# Rewrites rok.h and the Fortran interfaces, and adds new entries to the record of the released interface.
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

bench-cells: library python-tools
	@$(VENV)/bin/pip install --quiet musica || echo "musica could not be installed"
	$(VENV)/bin/python benches/chemistry/bench_cells.py
	$(VENV)/bin/python benches/chemistry/setup_cost.py geoscf mcm

plot: library python-tools
	$(VENV)/bin/python benches/chemistry/plot_real_cells.py docs/real-cells.svg

bench-pde: pde-tools
	$(bench_pde) versus

bench-coupled bench-accuracy bench-scale: pde-tools
	$(bench_pde) $(subst bench-,,$@)

bench-mcm: pde-tools
	@scripts/require klu
	$(bench_pde) mcm

paper: pde-tools
	$(bench_pde) paper docs/paper

tools:
	@scripts/require cargo cc gfortran cmake

pde-tools:
	@scripts/require cargo cc cmake libclang

python-tools:
	@scripts/require venv
	@test -x $(VENV)/bin/pip || python3 -m venv $(VENV)
	@$(VENV)/bin/pip install --quiet numpy

clean:
	rm -rf $(BUILD) target benches/pde/target
