//! Puts a graph in order, as single arithmetic steps.
//!
//! A value is used at once by all the sums of its block, so it seldom goes to memory, and the sums advance side
//! by side. A long sum of values that are ready is split into chains, so that its latency does not set the pace.

use super::graph::{Finish, Graph, Place, Term, Value};
use crate::base::Result;
use crate::base::memory::{filled, push};

/// A sum gets one more chain for each so many terms, up to the most.
const TERMS_PER_CHAIN: usize = 6;
const MOST_CHAINS: usize = 4;

/// The number of a step's result, or of an input.
pub type Variable = u32;

/// With the operands `a`, `b` and `c`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    /// `a`
    Copy,
    /// `a + b`
    Add,
    /// `a − b`
    Subtract,
    /// `a·b`
    Multiply,
    /// `a/b`
    Divide,
    /// `±a·b ± c`
    Fused { negate_product: bool, negate_addend: bool },
}

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub arithmetic: Arithmetic,
    /// Unused operands repeat the first.
    pub operands: [Variable; 3],
    pub result: Variable,
}

#[derive(Clone, Copy, Debug)]
pub struct Storage {
    /// None for a chain of a sum, which lives only briefly and stays in its register.
    pub home: Option<Place>,
    pub is_result: bool,
}

#[derive(Default)]
pub struct Schedule {
    pub steps: Vec<Step>,
    /// For each variable.
    pub storage: Vec<Storage>,
}

/// A sum so far. Its sign stays apart until a step can take it in for nothing.
#[derive(Clone, Copy)]
struct Partial {
    variable: Variable,
    negative: bool,
}

#[derive(Clone, Copy, Default)]
struct Progress {
    partial: Option<Partial>,
    finished: Option<Variable>,
    /// Whether the terms that wait for nothing in the block have been added.
    opened: bool,
    /// The terms that still wait for a value of the block.
    waiting: u32,
    uses: u32,
    /// Its position in the block that is being scheduled.
    position: Option<u32>,
}

struct Scheduler<'a> {
    graph: &'a Graph,
    progress: Vec<Progress>,
    out: Schedule,
    zero: Value,
    one: Value,
}

pub fn schedule(graph: &mut Graph) -> Result<Schedule> {
    let zero = graph.constant(0.0)?;
    let one = graph.constant(1.0)?;
    let progress = filled(graph.nodes.len(), Progress::default())?;
    let mut scheduler = Scheduler { graph, progress, out: Schedule::default(), zero, one };
    scheduler.count_uses();
    let mut start = 0;
    let mut waiting = Vec::new();
    for &end in &graph.block_ends {
        scheduler.block(&graph.order[start..end], &mut waiting)?;
        start = end;
    }
    Ok(scheduler.out)
}

impl<'a> Scheduler<'a> {
    fn terms(&self, node: Value) -> &'a [Term] {
        let terms = &self.graph.nodes[node as usize].terms;
        &self.graph.terms[terms.start as usize..terms.end as usize]
    }

    fn count_uses(&mut self) {
        for term in &self.graph.terms {
            // Only a plain term can take in a product, so the operands of the others count double.
            self.progress[term.left as usize].uses += if term.right.is_some() { 2 } else { 1 };
            if let Some(right) = term.right {
                self.progress[right as usize].uses += 2;
            }
        }
        for node in &self.graph.nodes {
            if let Finish::Scale(factor) = node.finish {
                self.progress[factor as usize].uses += 2;
            }
        }
    }

    /// A product that only one term needs is fused into that term.
    fn is_fused(&self, value: Value) -> bool {
        let node = &self.graph.nodes[value as usize];
        self.progress[value as usize].uses == 1
            && node.terms.len() == 1
            && node.finish == Finish::Keep
            && !node.is_result
    }

    /// The position in the block of the last operand that a term waits for.
    fn waits_for(&self, term: &Term) -> Option<u32> {
        let position = |value: Value| self.progress[value as usize].position;
        position(term.left).max(term.right.and_then(position))
    }

    /// `waiting` is workspace.
    fn block(&mut self, nodes: &[Value], waiting: &mut Vec<(u32, u32, usize)>) -> Result<()> {
        for (position, &node) in nodes.iter().enumerate() {
            self.progress[node as usize].position = Some(position as u32);
        }
        waiting.clear();
        for (position, &node) in nodes.iter().enumerate() {
            for (k, term) in self.terms(node).iter().enumerate() {
                if let Some(operand) = self.waits_for(term) {
                    push(waiting, (operand, position as u32, k))?;
                    self.progress[node as usize].waiting += 1;
                }
            }
        }
        waiting.sort_unstable();

        let mut next = 0;
        for (position, &node) in nodes.iter().enumerate() {
            if !self.is_fused(node) {
                self.value(node)?;
            }
            while let Some(&(_, user, k)) = waiting.get(next).filter(|entry| entry.0 == position as u32) {
                self.add_waiting_term(nodes[user as usize], k)?;
                next += 1;
            }
        }
        for &node in nodes {
            self.progress[node as usize].position = None;
        }
        Ok(())
    }

    fn add_waiting_term(&mut self, node: Value, k: usize) -> Result<()> {
        self.open(node)?;
        let partial = self.progress[node as usize].partial;
        let home = self.graph.nodes[node as usize].home;
        let partial = self.add_term(partial, self.terms(node)[k], Some(home))?;
        let progress = &mut self.progress[node as usize];
        progress.partial = Some(partial);
        progress.waiting -= 1;
        // A sum that is complete frees its register at once, unless its factor may still be on its way.
        let is_complete = progress.waiting == 0;
        let awaits_factor = matches!(self.graph.nodes[node as usize].finish, Finish::Scale(factor) if self.progress[factor as usize].position.is_some());
        if is_complete && !awaits_factor {
            self.value(node)?;
        }
        Ok(())
    }

    /// Adds the terms that wait for nothing.
    fn open(&mut self, node: Value) -> Result<()> {
        if std::mem::replace(&mut self.progress[node as usize].opened, true) {
            return Ok(());
        }
        let terms = self.terms(node);
        let home = self.graph.nodes[node as usize].home;
        let ready = terms.len() - self.progress[node as usize].waiting as usize;
        let chains = (1 + ready / TERMS_PER_CHAIN).min(MOST_CHAINS);
        let mut partials = [None; MOST_CHAINS];
        let mut added = 0;
        for &term in terms {
            if self.waits_for(&term).is_some() {
                continue;
            }
            // The last term is the one that is ready last, so the chains are joined before it.
            if added + 1 == ready {
                for chain in 1..chains {
                    if let Some(other) = partials[chain] {
                        partials[0] = Some(self.add(partials[0], other, Some(home))?);
                    }
                }
            }
            let chain = if added + 1 == ready { 0 } else { added % chains };
            partials[chain] = Some(self.add_term(partials[chain], term, (chain == 0).then_some(home))?);
            added += 1;
        }
        self.progress[node as usize].partial = partials[0];
        Ok(())
    }

    /// Finishes a node, unless that has been done.
    fn value(&mut self, value: Value) -> Result<Variable> {
        if let Some(variable) = self.progress[value as usize].finished {
            return Ok(variable);
        }
        let node = &self.graph.nodes[value as usize];
        let home = Some(node.home);
        self.open(value)?;
        let mut variable = match self.progress[value as usize].partial {
            None => self.variable(home)?,
            Some(Partial { variable, negative: false }) => variable,
            Some(Partial { variable, negative: true }) => {
                let zero = self.value(self.zero)?;
                self.step(Arithmetic::Subtract, [zero, variable, zero], home)?
            }
        };
        match node.finish {
            Finish::Keep => {}
            Finish::Scale(factor) => {
                let factor = self.value(factor)?;
                variable = self.step(Arithmetic::Multiply, [variable, factor, variable], home)?;
            }
            Finish::Invert => {
                let one = self.value(self.one)?;
                variable = self.step(Arithmetic::Divide, [one, variable, one], home)?;
            }
        }
        if self.out.storage[variable as usize].home != home {
            variable = self.step(Arithmetic::Copy, [variable; 3], home)?;
        }
        self.out.storage[variable as usize].is_result |= node.is_result;
        self.progress[value as usize].finished = Some(variable);
        Ok(variable)
    }

    fn add_term(&mut self, sum: Option<Partial>, mut term: Term, home: Option<Place>) -> Result<Partial> {
        if self.is_fused(term.left) {
            let product = self.terms(term.left)[0];
            term = Term { negative: term.negative != product.negative, ..product };
        }
        let left = self.value(term.left)?;
        let Some(right) = term.right else {
            return self.add(sum, Partial { variable: left, negative: term.negative }, home);
        };
        let right = self.value(right)?;
        let Some(sum) = sum else {
            let variable = self.step(Arithmetic::Multiply, [left, right, left], home)?;
            return Ok(Partial { variable, negative: term.negative });
        };
        let fused = Arithmetic::Fused { negate_product: term.negative, negate_addend: sum.negative };
        Ok(Partial { variable: self.step(fused, [left, right, sum.variable], home)?, negative: false })
    }

    fn add(&mut self, sum: Option<Partial>, term: Partial, home: Option<Place>) -> Result<Partial> {
        let Some(sum) = sum else { return Ok(term) };
        let (arithmetic, a, b) = match (sum.negative, term.negative) {
            (false, true) => (Arithmetic::Subtract, sum.variable, term.variable),
            (true, false) => (Arithmetic::Subtract, term.variable, sum.variable),
            _ => (Arithmetic::Add, sum.variable, term.variable),
        };
        Ok(Partial { variable: self.step(arithmetic, [a, b, a], home)?, negative: sum.negative && term.negative })
    }

    fn variable(&mut self, home: Option<Place>) -> Result<Variable> {
        push(&mut self.out.storage, Storage { home, is_result: false })?;
        Ok(self.out.storage.len() as Variable - 1)
    }

    fn step(&mut self, arithmetic: Arithmetic, operands: [Variable; 3], home: Option<Place>) -> Result<Variable> {
        let result = self.variable(home)?;
        push(&mut self.out.steps, Step { arithmetic, operands, result })?;
        Ok(result)
    }
}
