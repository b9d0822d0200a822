//! Memory, seen through an allocator that counts and can refuse.

use problems::pde::{Pde, ReactionDiffusion};
use problems::untuned::Plate;
use rok::ndarray::Array2;
use rok::{Batch, Cell, CellReport, Cells, Error, Method, Network, Path, Solver, Stability, StabilityBasis, Stat};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell as Counter;

thread_local! {
    static CALLS: Counter<usize> = const { Counter::new(0) };
    static BYTES: Counter<usize> = const { Counter::new(0) };
    /// The number of the call to refuse.
    static REFUSED: Counter<usize> = const { Counter::new(usize::MAX) };
}

struct Watched;

// SAFETY: it forwards to the system's allocator, or reports failure.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BYTES.set(BYTES.get() + layout.size());
        let refused = CALLS.replace(CALLS.get() + 1) == REFUSED.get();
        // SAFETY: the caller's layout.
        if refused { std::ptr::null_mut() } else { unsafe { System.alloc(layout) } }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the pointer came from `System`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Watched = Watched;

/// The number of allocations in `body`, and their bytes.
fn allocations(body: impl FnOnce()) -> (usize, usize) {
    let before = (CALLS.get(), BYTES.get());
    body();
    (CALLS.get() - before.0, BYTES.get() - before.1)
}

const RATES: [f64; 3] = [0.04, 1e4, 3e7];

fn robertson() -> rok::Result<Network> {
    let mut network = Network::new(3, 0)?;
    network.add_reaction(&[0], &[(0, -1.0), (1, 1.0)])?;
    network.add_reaction(&[1, 2], &[(0, 1.0), (1, -1.0)])?;
    network.add_reaction(&[1, 1], &[(1, -1.0), (2, 1.0)])?;
    Ok(network)
}

struct Grid(Array2<f64>, Array2<f64>, Array2<f64>, Vec<CellReport>);

impl Grid {
    fn new(cells: usize) -> Self {
        let rates = Array2::from_shape_fn((cells, 3), |(_, r)| RATES[r]);
        Self(Array2::from_elem((cells, 3), 0.3), rates, Array2::zeros((cells, 0)), vec![CellReport::default(); cells])
    }

    fn run(&mut self, batch: &mut Batch) -> rok::Result<()> {
        batch.integrate(
            1.0,
            Cells { concentrations: self.0.view_mut(), rate_constants: self.1.view(), fixed: self.2.view() },
            &mut self.3,
        )
    }
}

#[test]
fn a_warm_time_loop_does_not_allocate() {
    let mut problem: &dyn Pde = &ReactionDiffusion::allen_cahn(24, 1.0);
    for (method, symmetric, extension) in [
        (Method::Auto, false, true),
        (Method::Rok4b, true, true),
        (Method::Exp4k, false, true),
        (Method::Rok4a, false, false),
    ] {
        let mut solver = Solver::new(24 * 24).unwrap();
        solver.settings().update(|o| (o.method, o.symmetric, o.extension) = (method, symmetric, extension)).unwrap();
        let [cold, warm] = [problem.initial_state(), problem.initial_state()]
            .map(|mut y| allocations(|| solver.integrate(&mut problem, &mut 0.0, 0.2, &mut y).unwrap()).0);
        assert!(cold > 0 && warm == 0, "{method}: {cold} and then {warm}");
    }
    let mut cell = Cell::new(&robertson().unwrap()).unwrap();
    cell.set_rates(&RATES, &[]).unwrap();
    for path in [Path::Exact, Path::Krylov] {
        let mut solver = cell.solver().unwrap();
        solver.settings().update(|o| o.path = path).unwrap();
        let [_, warm] = [(); 2]
            .map(|()| allocations(|| solver.integrate(&mut cell, &mut 0.0, 40.0, &mut [1.0, 0.0, 0.0]).unwrap()).0);
        assert_eq!(warm, 0);
    }
}

#[test]
fn a_batch_needs_no_more_memory_for_more_cells() {
    let (mut batch, mut few, mut many) = (Batch::new(&robertson().unwrap()).unwrap(), Grid::new(1), Grid::new(1000));
    few.run(&mut batch).unwrap();
    assert_eq!(allocations(|| many.run(&mut batch).unwrap()), (0, 0));
}

#[test]
fn memory_follows_the_basis_in_use_and_not_its_cap() {
    let mut problem: &dyn Pde = &ReactionDiffusion::allen_cahn(100, 0.001);
    let (mut y, mut largest) = (problem.initial_state(), 0);
    let (_, bytes) = allocations(|| {
        let mut solver = Solver::new(y.len()).unwrap();
        solver.settings().update(|o| o.basis = rok::Basis::Adaptive { max_dim: 10_000, residual_tol: 0.0 }).unwrap();
        solver.integrate(&mut problem, &mut 0.0, 0.2, &mut y).unwrap();
        largest = solver.stats()[Stat::BasisMax] as usize;
    });
    assert!(largest < 20 && bytes < 8 * y.len() * (largest + 25), "{bytes} bytes for {largest} vectors");
}

#[test]
fn the_lu_of_a_mesh_takes_memory_in_proportion_to_its_fill() {
    // The bytes count all that was ever allocated, so they bound the peak.
    let [small, large] = [100, 316].map(|side| {
        let mut plate = Plate::new(side);
        let mut y = plate.solution(0.0);
        let (_, bytes) = allocations(|| {
            let mut solver = Solver::new(y.len()).unwrap();
            solver.set_jacobian(Some(plate.pattern())).unwrap();
            solver.settings().update(|o| (o.path, o.fixed_step) = (Path::Exact, 0.01)).unwrap();
            solver.integrate(&mut plate, &mut 0.0, 0.01, &mut y).unwrap();
        });
        assert!(problems::relative_error(&y, &plate.solution(0.01)) < 1e-5);
        bytes
    });
    assert!(small < 60_000_000 && large < 15 * small, "{small} and {large} bytes");
}

#[test]
fn the_refusal_of_any_one_allocation_is_an_error_and_not_an_abort() {
    let (mut grid, jacobian, state) = (Grid::new(3), Array2::<f64>::eye(3) * -2.0, [1.0, 2.0, 3.0]);
    let mut scenario = || -> rok::Result<()> {
        let network = robertson()?;
        let mut cell = Cell::new(&network)?;
        cell.set_rates(&RATES, &[])?;
        let mut solver = cell.solver()?;
        solver.settings().set_tolerance_vectors(&[1e-3; 3], &[1e-8; 3])?;
        for (path, method) in [(Path::Auto, Method::Auto), (Path::Krylov, Method::Exp4k)] {
            solver.settings().update(|o| (o.path, o.method, o.autonomous) = (path, method, false))?;
            solver.integrate(&mut cell, &mut 0.0, 1.0, &mut [1.0, 0.0, 0.0])?;
        }
        grid.run(&mut Batch::new(&network)?)?;
        Stability::new(
            Method::Rok4a,
            jacobian.view(),
            0.1,
            StabilityBasis::Krylov { state: (&state).into(), dim: 2, extension: true },
        )
        .map(drop)
    };
    // The encoder of instructions makes its tables once.
    scenario().unwrap();
    let (total, _) = allocations(|| scenario().unwrap());
    for refused in 0..total {
        REFUSED.set(CALLS.get() + refused);
        let outcome = scenario();
        REFUSED.set(usize::MAX);
        assert!(matches!(outcome, Err(Error::Memory { .. })), "allocation {refused} of {total}: {outcome:?}");
    }
}

#[test]
fn a_grid_takes_memory_in_proportion_to_its_cells_and_none_once_warm() {
    let [few, many] = [400, 4000].map(|cells| {
        let Grid(y0, rates, fixed, _) = Grid::new(cells);
        let (mut y, mut loss) = (y0.into_iter().collect::<Vec<f64>>(), |_: f64, y: &[f64], f: &mut [f64]| {
            f.iter_mut().zip(y).for_each(|(f, y)| *f = -y)
        });
        let run = || {
            let mut grid = rok::Grid::new(&robertson().unwrap(), cells, rok::Layout::RowMajor).unwrap();
            let mut solver = Solver::new(3 * cells).unwrap();
            grid.set_rates(rates.view(), fixed.view()).unwrap();
            grid.attach(&mut solver).unwrap();
            // The code generator's own memory does not depend on the cells.
            solver.settings().update(|o| o.compile = false).unwrap();
            let [_, warm] = [(); 2].map(|()| {
                y.fill(0.3);
                allocations(|| solver.integrate(&mut grid.coupled(&mut loss), &mut 0.0, 1.0, &mut y).unwrap()).0
            });
            assert_eq!(warm, 0);
        };
        allocations(run).1
    });
    assert!((8 * few..=11 * few).contains(&many), "{few} and {many} bytes");
}
