//! Machine code is held to the interpreter, on seeded random networks, at every width.

use crate::solve;
use problems::Random;
use rok::ndarray::Array2;
use rok::{Batch, Cell, CellReport, Cells, InstructionSet, Method, Network, Options, Path, Stat};

const CASES: u64 = 150;
const CELLS: usize = 11;
/// Two steps of this size, without error control, so that only rounding can differ.
const STEP: f64 = 0.01;

fn choose(options: &mut Options, instructions: InstructionSet, compile: bool) {
    (options.method, options.path, options.fixed_step) = (Method::Rodas3, Path::Exact, STEP);
    (options.instructions, options.compile) = (instructions, compile);
}

/// Below `count`, and more often small, so that some species meet all others and the registers overflow.
fn index(random: &mut Random, count: usize) -> usize {
    (random.uniform().powi(2) * count as f64) as usize
}

fn random_network(random: &mut Random) -> Network {
    let (species, fixed) = (1 + index(random, 300), index(random, 4));
    let mut network = Network::new(species, fixed).unwrap();
    for _ in 0..index(random, 4 * species + 2) {
        let order = [0, 1, 1, 2, 2, 2, 3, 6][(8.0 * random.uniform()) as usize];
        let reactants: Vec<usize> = (0..order).map(|_| index(random, species + fixed)).collect();
        let mut net: Vec<_> = reactants.iter().filter(|&&i| i < species).map(|&i| (i, -1.0)).collect();
        for _ in 0..index(random, 8) {
            let amount = [1.0, 1.0, 2.0, -1.0, 0.0, random.uniform() - 0.2][(6.0 * random.uniform()) as usize];
            net.push((index(random, species), amount));
        }
        network.add_reaction(&reactants, &net).unwrap();
    }
    network
}

/// For one cell, and in lanes.
fn check_networks(instructions: InstructionSet) {
    for seed in 0..CASES {
        let mut random = Random(seed);
        let network = random_network(&mut random);
        let [y0, k, fixed] = [network.species(), network.reactions(), network.fixed_species()]
            .map(|columns| Array2::from_shape_simple_fn((CELLS, columns), || 0.5 * random.uniform()));
        let (mut batch, mut cell) = (Batch::new(&network).unwrap(), Cell::new(&network).unwrap());
        let mut single = cell.solver().unwrap();
        cell.set_rates(&k.row(0).to_vec(), &fixed.row(0).to_vec()).unwrap();
        let [interpreted, compiled] = [false, true].map(|compile| {
            batch.settings().update(|o| choose(o, instructions, compile)).unwrap();
            single.settings().update(|o| choose(o, instructions, compile)).unwrap();
            single.reset();
            let (mut y, before) = (y0.clone(), batch.stats()[Stat::CompiledFactorizations]);
            let cells = Cells { concentrations: y.view_mut(), rate_constants: k.view(), fixed: fixed.view() };
            batch.integrate(2.0 * STEP, cells, &mut [CellReport::default(); CELLS]).unwrap();
            let one = solve(&mut single, &mut cell, &y0.row(0).to_vec(), 2.0 * STEP);
            assert_eq!(batch.stats()[Stat::CompiledFactorizations] > before, compile);
            assert_eq!(single.stats()[Stat::CompiledFactorizations] > 0, compile);
            y.into_iter().chain(one).collect::<Vec<f64>>()
        });
        let worst = interpreted.iter().zip(&compiled).map(|(a, b)| (a - b).abs()).sum::<f64>();
        assert!(worst < 1e-12, "seed {seed}, {instructions:?}: {worst:e}");
    }
}

#[needs::avx2]
#[test]
fn networks_agree_with_avx2() {
    check_networks(InstructionSet::Avx2);
}

#[needs::avx512]
#[test]
fn networks_agree_with_avx512() {
    check_networks(InstructionSet::Avx512);
}
