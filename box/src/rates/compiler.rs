//! Turns expressions into nodes of the graph.
//!
//! A rate such as `k·RO2` is split into `k` and a sum of species. The solver takes that sum as one more reactant, which keeps the
//! Jacobian exact and sparse.

use super::graph::{Graph, Id, Node};
use crate::limits;
use crate::mechanism::mcm::{self, Photolysis};
use crate::mechanism::{Expr, Function, Law, Mechanism, Name, Operation, formula};
use crate::problem::{Problem, Result};
use std::collections::{HashMap, HashSet};

/// Past this many sums of species in one product, they become part of its other factor.
const MOST_FACTORS: usize = 4;

/// What a scenario says of names, which are in capitals.
#[derive(Default)]
pub struct Names {
    /// These win over the mechanism's own definitions.
    pub given: HashMap<String, Expr>,
    /// These serve where the mechanism has none.
    pub defaults: HashMap<String, Expr>,
    /// For a name that has no value, what the scenario would have to say.
    pub lacking: HashMap<String, String>,
}

/// `scale` times some sums of species.
#[derive(Clone)]
pub struct Product {
    pub scale: Id,
    pub sums: Vec<usize>,
}

impl From<Id> for Product {
    fn from(scale: Id) -> Self {
        Self { scale, sums: Vec::new() }
    }
}

/// Where an expression stands: before which of the mechanism's definitions, or in a law with these arguments.
#[derive(Clone, Copy)]
struct Scope<'a> {
    before: usize,
    arguments: &'a [(&'static str, Id)],
}

const AFTER_ALL: Scope = Scope { before: usize::MAX, arguments: &[] };

pub struct Compiler<'a> {
    pub graph: Graph,
    mechanism: &'a Mechanism,
    names: &'a Names,
    /// The numbers of the definitions of each name, in order.
    definitions: HashMap<&'a str, Vec<usize>>,
    /// The value of a name, by the definition that gives it. It is `None` while that is being compiled.
    values: HashMap<(String, Option<usize>), Option<Product>>,
    laws: HashMap<&'static str, std::rc::Rc<Expr>>,
    /// The names in the mechanism or the scenario that led to the expression in hand.
    callers: Vec<Name>,
    depth: usize,
    /// Every name that was looked up, in capitals.
    pub used: HashSet<String>,
    /// The first use of each name that has no value.
    pub undefined: Vec<Name>,
}

impl<'a> Compiler<'a> {
    pub fn new(mechanism: &'a Mechanism, names: &'a Names) -> Self {
        let mut definitions: HashMap<&str, Vec<usize>> = HashMap::new();
        for (number, definition) in mechanism.definitions.iter().enumerate() {
            definitions.entry(&definition.name).or_default().push(number);
        }
        Self {
            graph: Graph::default(),
            mechanism,
            names,
            definitions,
            values: HashMap::new(),
            laws: HashMap::new(),
            callers: Vec::new(),
            depth: 0,
            used: HashSet::new(),
            undefined: Vec::new(),
        }
    }

    pub fn product(&mut self, expr: &Expr) -> Result<Product> {
        self.compile(expr, AFTER_ALL)
    }

    pub fn node(&mut self, expr: &Expr) -> Result<Id> {
        let product = self.product(expr)?;
        Ok(self.whole(&product))
    }

    /// The node of a product with all its factors.
    pub fn whole(&mut self, product: &Product) -> Id {
        product.sums.iter().fold(product.scale, |so_far, &sum| {
            let sum = self.graph.add(Node::Sum(sum));
            self.graph.apply(Operation::Multiply, so_far, sum)
        })
    }

    /// Fails if any name so far has had no value.
    pub fn require_all_defined(&self) -> Result<()> {
        let Some(name) = self.undefined.first() else { return Ok(()) };
        if let Some(advice) = self.names.lacking.get(&name.text.to_uppercase()) {
            return Err(name.place.problem(format!("this needs {advice}")));
        }
        let table = if mcm::is_photolysis(&name.text) { "photolysis" } else { "parameters" };
        let problem = name.place.problem(format!(
            "{} has no value: define it in the mechanism, or under [{table}] in the scenario",
            name.text
        ));
        let mut known: Vec<&str> = self.definitions.keys().copied().collect();
        known.extend(
            self.names
                .given
                .keys()
                .chain(self.names.defaults.keys())
                .map(String::as_str)
                .filter(|name| !name.starts_with('_')),
        );
        known.extend(mcm::COEFFICIENTS.iter().map(|(name, _)| *name));
        known.sort_unstable();
        Err(problem.suggest(&name.text, known))
    }

    fn compile(&mut self, expr: &Expr, scope: Scope) -> Result<Product> {
        self.depth += 1;
        if self.depth > limits::DEPTH_OF_DEFINITIONS {
            let problem =
                Problem::new(format!("definitions may build on each other {} deep", limits::DEPTH_OF_DEFINITIONS));
            return Err(self.callers.iter().fold(problem, |problem, caller| problem.at(&caller.place)));
        }
        let product = match expr {
            Expr::Number(value) => self.graph.constant(*value).into(),
            Expr::Series(k) => self.graph.add(Node::Series(*k)).into(),
            Expr::Member(k) => self.graph.add(Node::Member(*k)).into(),
            Expr::Name(name) => self.name(name, scope)?,
            Expr::Concentration(name) => {
                let species = self.mechanism.species.require(&name.text).map_err(|problem| problem.at(&name.place))?;
                self.sum_of(vec![species])
            }
            Expr::Chain(first, rest) => self.chain(first, rest, scope)?,
            Expr::Call(name, function, arguments) => self.call(name, *function, arguments, scope)?.into(),
        };
        self.depth -= 1;
        Ok(product)
    }

    fn sum_of(&mut self, species: Vec<usize>) -> Product {
        Product { scale: self.graph.constant(1.0), sums: vec![self.graph.sum_of(species)] }
    }

    fn chain(&mut self, first: &Expr, rest: &[(Operation, Expr)], scope: Scope) -> Result<Product> {
        let first = self.compile(first, scope)?;
        let mut operands = Vec::with_capacity(rest.len());
        for (operation, expr) in rest {
            operands.push((*operation, self.compile(expr, scope)?));
        }
        if let Some(species) = self.species_of_sum(&first, &operands) {
            return Ok(self.sum_of(species));
        }
        Ok(operands.into_iter().fold(first, |a, (operation, b)| self.combine(operation, a, b)))
    }

    /// The species of a chain that only adds different ones.
    fn species_of_sum(&self, first: &Product, rest: &[(Operation, Product)]) -> Option<Vec<usize>> {
        let mut species = HashSet::new();
        for (operation, operand) in
            [(Operation::Add, first)].into_iter().chain(rest.iter().map(|(operation, b)| (*operation, b)))
        {
            let is_plain =
                operation == Operation::Add && operand.sums.len() == 1 && self.graph.value(operand.scale) == Some(1.0);
            if !is_plain || !self.graph.sums[operand.sums[0]].iter().all(|&member| species.insert(member)) {
                return None;
            }
        }
        Some(species.into_iter().collect())
    }

    fn combine(&mut self, operation: Operation, mut a: Product, b: Product) -> Product {
        match operation {
            Operation::Multiply if a.sums.len() + b.sums.len() <= MOST_FACTORS => a.sums.extend(b.sums),
            Operation::Divide if b.sums.is_empty() => {}
            Operation::Add | Operation::Subtract if a.sums == b.sums => {}
            _ => {
                let a = self.whole(&a);
                let b = self.whole(&b);
                return self.graph.apply(operation, a, b).into();
            }
        }
        Product { scale: self.graph.apply(operation, a.scale, b.scale), sums: a.sums }
    }

    fn call(&mut self, name: &'static str, function: Function, arguments: &[Expr], scope: Scope) -> Result<Id> {
        let mut ids = Vec::new();
        for argument in arguments {
            let product = self.compile(argument, scope)?;
            ids.push(self.whole(&product));
        }
        match function {
            Function::OfOne(operation) => Ok(self.graph.apply(operation, ids[0], ids[0])),
            Function::OfTwo(operation) => Ok(ids[1..].iter().fold(ids[0], |a, &b| self.graph.apply(operation, a, b))),
            Function::Law(Law { parameters, formula: text }) => {
                let body = self.laws.entry(name).or_insert_with(|| formula(text).into()).clone();
                let arguments: Vec<_> = parameters.iter().copied().zip(ids).collect();
                let product = self.compile(&body, Scope { arguments: &arguments, ..scope })?;
                Ok(self.whole(&product))
            }
        }
    }

    fn name(&mut self, name: &Name, scope: Scope) -> Result<Product> {
        let capitals = name.text.to_uppercase();
        if let Some(&(_, id)) = scope.arguments.iter().find(|(parameter, _)| *parameter == capitals) {
            return Ok(id.into());
        }
        // As in Fortran, the last definition before its use counts. FACSIMILE may also have it later.
        let definition = self.definitions.get(capitals.as_str()).and_then(|numbers| {
            let earlier = numbers.partition_point(|&number| number < scope.before);
            Some(numbers[earlier.saturating_sub(1)]).filter(|&number| number != scope.before)
        });
        // The spelling tells the species CO from Co.
        let key = (name.text.clone(), definition);
        match self.values.get(&key) {
            Some(Some(product)) => return Ok(product.clone()),
            Some(None) => return Err(name.place.problem(format!("{} is defined in terms of itself", name.text))),
            None => self.values.insert(key.clone(), None),
        };
        self.callers.push(name.clone());
        let product = self.look_up(name, &capitals, definition)?;
        self.callers.pop();
        self.used.insert(capitals);
        self.values.insert(key, Some(product.clone()));
        Ok(product)
    }

    fn look_up(&mut self, name: &Name, capitals: &str, definition: Option<usize>) -> Result<Product> {
        if let Some(expr) = self.names.given.get(capitals) {
            return self.compile(expr, AFTER_ALL);
        }
        let is_photolysis = mcm::is_photolysis(capitals);
        let mut product = if let Some(before) = definition {
            self.compile(&self.mechanism.definitions[before].value, Scope { before, arguments: &[] })?
        } else if let Some(expr) = self.names.defaults.get(capitals) {
            self.compile(expr, AFTER_ALL)?
        } else if let Some(rate) = Photolysis::named(capitals) {
            self.compile(&formula(&rate.formula()), AFTER_ALL)?
        } else if let Some((_, text)) = mcm::COEFFICIENTS.iter().find(|(own, _)| *own == capitals) {
            self.compile(&formula(text), AFTER_ALL)?
        } else {
            return Ok(self.species_or_time(name, capitals));
        };
        if is_photolysis {
            let scale = self.compile(&formula("_SCALE"), AFTER_ALL)?;
            product = self.combine(Operation::Multiply, product, scale);
        }
        Ok(product)
    }

    fn species_or_time(&mut self, name: &Name, capitals: &str) -> Product {
        if matches!(capitals, "TIME" | "_TIME") {
            return self.graph.add(Node::Time).into();
        }
        // Water that is only a product is not the humidity.
        if let Some(species) = self.mechanism.species.find(&name.text).filter(|_| capitals != "H2O") {
            return self.sum_of(vec![species]);
        }
        // A built-in formula has no file, so the last name that a file has is blamed.
        let in_a_file = self.callers.iter().rfind(|caller| caller.place.source.path.is_file()).unwrap_or(name);
        self.undefined.push(Name { text: name.text.clone(), place: in_a_file.place.clone() });
        self.graph.constant(f64::NAN).into()
    }
}
