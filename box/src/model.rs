//! A scenario as rok takes it: a network, and programs for its rate constants and its held species.

use crate::mechanism::mcm::Photolysis;
use crate::mechanism::{Expr, Term, formula};
use crate::problem::{Problem, Result};
use crate::rates::{Compiler, Id, Program, Series};
use crate::scenario::Scenario;
use rok::{Network, Settings};
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

/// rok's limit. Further sums of species become part of the rate constants.
const MOST_POOLS: usize = 16;
/// The sun has no feature that is shorter than this, in seconds, and steps end at the times of the data.
const RESOLUTION: f64 = 600.0;

/// What a reaction of the network stands for. Those of the mechanism come first.
#[derive(Clone, Copy)]
pub enum Origin {
    Chemistry(usize),
    Dilution(usize),
    Background(usize),
    Emission(usize),
    Deposition(usize),
}

pub struct Process {
    pub origin: Origin,
    /// Each is a species, or a pool by its number in the network.
    reactants: Vec<usize>,
    pub net: Vec<Term>,
}

pub struct Model {
    pub scenario: Scenario,
    pub network: Network,
    pub processes: Vec<Process>,
    pools: Vec<Vec<usize>>,
    pub constants: Arc<Program>,
    /// The species that follow given values, in order, and those values.
    pub held: Vec<usize>,
    pub held_values: Arc<Program>,
    initial: Program,
    air: Program,
    series: Arc<[Series]>,
    /// Whether an expression of the mechanism reads the time, and so could have any feature.
    reads_time: bool,
}

struct Builder<'a> {
    compiler: Compiler<'a>,
    species: usize,
    processes: Vec<Process>,
    constants: Vec<Id>,
    pools: Vec<Vec<usize>>,
    /// The number of the pool for each sum of the graph that has one.
    pool_of_sum: HashMap<usize, usize>,
}

impl Builder<'_> {
    fn add(&mut self, origin: Origin, rate: &Expr, reactants: &[Term], products: &[Term]) -> Result<()> {
        let mut net: BTreeMap<usize, f64> = BTreeMap::new();
        reactants.iter().for_each(|&(species, coefficient)| *net.entry(species).or_default() -= coefficient);
        products.iter().for_each(|&(species, coefficient)| *net.entry(species).or_default() += coefficient);
        let mut factors: Vec<usize> =
            reactants.iter().flat_map(|&(species, order)| vec![species; order as usize]).collect();
        let mut product = self.compiler.product(rate)?;
        product.sums.retain(|&sum| self.reactant_for(sum).map(|reactant| factors.push(reactant)).is_none());
        self.constants.push(self.compiler.whole(&product));
        self.processes.push(Process {
            origin,
            reactants: factors,
            net: net.into_iter().filter(|term| term.1 != 0.0).collect(),
        });
        Ok(())
    }

    /// The species or the pool that stands for a sum, while there is room for pools.
    fn reactant_for(&mut self, sum: usize) -> Option<usize> {
        let members = &self.compiler.graph.sums[sum];
        if let [species] = members[..] {
            return Some(species);
        }
        if !self.pool_of_sum.contains_key(&sum) && self.pools.len() < MOST_POOLS {
            self.pool_of_sum.insert(sum, self.pools.len());
            self.pools.push(members.clone());
        }
        Some(self.species + self.pool_of_sum.get(&sum)?)
    }

    fn add_all(&mut self, scenario: &Scenario) -> Result<()> {
        for (number, reaction) in scenario.mechanism.reactions.iter().enumerate() {
            self.add(Origin::Chemistry(number), &reaction.rate, &reaction.reactants, &reaction.products)?;
        }
        if let Some(rate) = &scenario.dilution {
            for species in scenario.mechanism.species.reacting() {
                self.add(Origin::Dilution(species), rate, &[(species, 1.0)], &[])?;
            }
            for (&species, background) in &scenario.background {
                self.add(Origin::Background(species), &rate.clone().times(background.clone()), &[], &[(species, 1.0)])?;
            }
        }
        for (&species, rate) in &scenario.emission {
            self.add(Origin::Emission(species), rate, &[], &[(species, 1.0)])?;
        }
        for (&species, rate) in &scenario.deposition {
            self.add(Origin::Deposition(species), rate, &[(species, 1.0)], &[])?;
        }
        Ok(())
    }

    fn network(&self, scenario: &Scenario, held: &[usize]) -> rok::Result<Network> {
        let mut network = Network::new(self.species, 0)?;
        for members in &self.pools {
            network.add_pool(members)?;
        }
        for process in &self.processes {
            network.add_reaction(&process.reactants, &process.net)?;
        }
        held.iter().try_for_each(|&species| network.hold(species))?;
        scenario
            .mechanism
            .species
            .names()
            .enumerate()
            .try_for_each(|(species, name)| network.name_species(species, name))?;
        Ok(network)
    }
}

impl Model {
    pub fn new(mut scenario: Scenario) -> Result<Self> {
        let series: Arc<[Series]> = std::mem::take(&mut scenario.series).into();
        let species = &scenario.mechanism.species;
        let mut builder = Builder {
            compiler: Compiler::new(&scenario.mechanism, &scenario.names),
            species: species.len(),
            processes: Vec::new(),
            constants: Vec::new(),
            pools: Vec::new(),
            pool_of_sum: HashMap::new(),
        };
        builder.add_all(&scenario)?;

        let held: Vec<usize> = (0..species.len())
            .filter(|number| species.is_fixed(*number) || scenario.constrained.contains_key(number))
            .collect();
        let compiler = &mut builder.compiler;
        let zero = Expr::Number(0.0);
        let value = |number| scenario.constrained.get(&number).or(scenario.initial.get(&number)).unwrap_or(&zero);
        let initial: Vec<Id> = (0..species.len()).map(|number| compiler.node(value(number))).collect::<Result<_>>()?;
        let held_values: Vec<Id> = held.iter().map(|&number| initial[number]).collect();
        let air = compiler.node(&formula("M"))?;
        compiler.require_all_defined()?;
        for (name, place) in scenario.expected_names.iter().filter(|(name, _)| !compiler.used.contains(name)) {
            let mut used: Vec<&String> = compiler.used.iter().filter(|used| !used.starts_with('_')).collect();
            used.sort_unstable();
            let problem = place.problem(format!("no rate uses {name}")).suggest(name, used);
            // A site's file may well have photolysis rates that one mechanism does not need.
            if Photolysis::named(name).is_none() {
                return Err(problem);
            }
            problem.warn();
        }

        let reads_time = compiler.used.contains("TIME");
        let program = |results: &[Id]| Program::new(&builder.compiler.graph, results, &series);
        let model = Self {
            network: builder.network(&scenario, &held)?,
            constants: program(&builder.constants).into(),
            held_values: program(&held_values).into(),
            initial: program(&initial),
            air: program(&[air]),
            processes: builder.processes,
            pools: builder.pools,
            held,
            series,
            reads_time,
            scenario,
        };
        if model.initial.reads_species() {
            return Err(Problem::new(
                "the mechanism defines the air in terms of its species, so they cannot start from mixing ratios",
            ));
        }
        Ok(model)
    }

    /// A program for some further expressions, whose names must all have values.
    pub fn compile(&self, expressions: &[Expr]) -> Result<Program> {
        let mut compiler = Compiler::new(&self.scenario.mechanism, &self.scenario.names);
        let results: Vec<Id> = expressions.iter().map(|expr| compiler.node(expr)).collect::<Result<_>>()?;
        compiler.require_all_defined()?;
        Ok(Program::new(&compiler.graph, &results, &self.series))
    }

    pub fn configure(&self, settings: &mut Settings) -> Result<()> {
        let scenario = &self.scenario;
        let mut stops: Vec<f64> = self.constants.data_times().chain(self.held_values.data_times()).collect();
        stops.extend(&scenario.stop_times);
        stops.retain(|&time| scenario.start() < time && time < scenario.end());
        settings.set_stop_times(&stops)?;
        settings.set_tolerances(scenario.rtol, scenario.atol)?;
        Ok(settings.update(|options| {
            options.budgets = scenario.keeps_budgets;
            options.forcing_resolution = if self.reads_time { 0.0 } else { RESOLUTION };
        })?)
    }

    /// The concentrations and the rate constants at the start. `member` is a row of the ensemble, or empty.
    pub fn start(&self, member: &[f64]) -> Result<(Vec<f64>, Vec<f64>)> {
        let t = self.scenario.start();
        let y = self.initial.evaluate(member, t, &[]);
        let constants = self.constants.evaluate(member, t, &y);
        let is_negative = |constant: f64| constant < 0.0 && !self.scenario.allows_negative_rates;
        match constants.iter().position(|&constant| !constant.is_finite() || is_negative(constant)) {
            Some(process) => {
                Err(self.blame(process, format!("the rate constant is {:e} at the start", constants[process])))
            }
            None => Ok((y, constants)),
        }
    }

    /// Gives the held species their values at `t`. At a jump, that is the new one.
    pub fn set_held(&self, member: &[f64], t: f64, y: &mut [f64]) {
        if self.held_values.varies() {
            self.held
                .iter()
                .zip(self.held_values.evaluate(member, t, &[]))
                .for_each(|(&species, value)| y[species] = value);
        }
    }

    /// The density of the air, in molecules/cm³.
    pub fn air(&self, member: &[f64], t: f64, y: &[f64]) -> f64 {
        self.air.evaluate(member, t, y)[0]
    }

    /// The rate of each process in a single run.
    pub fn rates(&self, t: f64, y: &[f64]) -> Vec<f64> {
        let pools = self.pools.iter().map(|members| members.iter().map(|&species| y[species]).sum());
        let reactants: Vec<f64> = y.iter().copied().chain(pools).collect();
        let rate = |(process, constant): (&Process, f64)| {
            process.reactants.iter().fold(constant, |rate, &k| rate * reactants[k])
        };
        self.processes.iter().zip(self.constants.evaluate(&[], t, y)).map(rate).collect()
    }

    pub fn label(&self, process: usize) -> String {
        let mechanism = &self.scenario.mechanism;
        let (words, species) = match self.processes[process].origin {
            Origin::Chemistry(number) => return mechanism.equation(&mechanism.reactions[number]),
            Origin::Dilution(species) => ("dilution of", species),
            Origin::Background(species) => ("inflow of background", species),
            Origin::Emission(species) => ("emission of", species),
            Origin::Deposition(species) => ("deposition of", species),
        };
        format!("{words} {}", mechanism.species.name(species))
    }

    pub fn tag(&self, process: usize) -> &str {
        self.scenario.mechanism.reactions.get(process).map_or("", |reaction| &reaction.tag)
    }

    fn blame(&self, process: usize, cause: String) -> Problem {
        let problem = Problem::new(format!("{}: {cause}", self.label(process)));
        self.scenario
            .mechanism
            .reactions
            .get(process)
            .into_iter()
            .fold(problem, |problem, reaction| problem.at(&reaction.place))
    }

    /// An error of the solver, with the reaction or the species that it blames.
    pub fn explain(&self, error: &rok::Error) -> Problem {
        match *error {
            rok::Error::Rate { reaction, t, .. } => {
                self.blame(reaction, format!("the rate constant is negative or not finite at {t} s"))
            }
            _ => Problem::new(self.network.explain(error).to_string()),
        }
    }
}
