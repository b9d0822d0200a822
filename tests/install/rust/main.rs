//! A user's program that runs five days of CBM-IV with the packaged crate.
//! It reads the reactions and the reference from the C example's table, which it gets on standard input.

use rok::{Cell, Network, Solver, System};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let text = std::io::read_to_string(std::io::stdin())?;
    let mut numbers = text.split_whitespace().map(|word| word.parse::<f64>().expect("a number"));
    let mut next = || numbers.next().expect("more numbers");
    let (mut network, mut laws) = (Network::new(32, 1)?, Vec::new());
    for _ in 0..81 {
        laws.push((next() > 0.0, next()));
        let reactants: Vec<_> = (0..next() as usize).map(|_| next() as usize).collect();
        let net: Vec<_> = (0..next() as usize).map(|_| (next() as usize, next())).collect();
        network.add_reaction(&reactants, &net)?;
    }
    let water = next();
    let (mut y, reference): (Vec<_>, Vec<_>) = (0..32).map(|_| (next(), next())).unzip();

    let mut cell = Cell::new(&network)?;
    let mut chemistry = |t: f64, y: &[f64], dydt: &mut [f64]| {
        let x = (2.0 * (t / 3600.0 % 24.0) - 24.0) / 15.0;
        let sun = if x.abs() <= 1.0 { (1.0 + (std::f64::consts::PI * x * x).cos()) / 2.0 } else { 0.0 };
        let constants: Vec<_> = laws.iter().map(|&(photolysis, k)| if photolysis { k * sun } else { k }).collect();
        cell.set_rates(&constants, &[water]).expect("finite rates");
        cell.rhs(t, y, dydt).expect("a network cannot fail");
    };
    let mut solver = Solver::new(32)?;
    solver.settings().set_tolerances(1e-4, 1e-2)?;
    solver.integrate(&mut chemistry, &mut 43_200.0, 475_200.0, &mut y)?;
    assert!(y.iter().zip(reference).all(|(y, exact)| (y - exact).abs() < 1e-3 * exact + 1e3), "{y:?}");
    Ok(())
}
