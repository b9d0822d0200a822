//! Gives the steps their vector registers.
//!
//! An instruction can read one operand from memory, so a value is loaded only when a step has two that are there.
//! When the registers are full, the value whose next use is furthest away leaves (Belady's rule).

use super::graph::Place;
use super::schedule::{Arithmetic, Schedule, Step, Storage, Variable};
use crate::base::Result;
use crate::base::memory::{filled, push, reserve};

const MOST_REGISTERS: usize = 32;
const NEVER: u32 = u32::MAX;
/// A value that is also in memory leaves for nothing, so its next use counts as this many times further away.
const SAVED_WEIGHT: u64 = 4;

pub type Register = u8;

#[derive(Clone, Copy, Debug)]
pub enum Operand {
    Register(Register),
    Memory(Place),
}

/// The roles of `target`, `source` and `operand` in a fused multiply-add, with the digits of its mnemonic.
#[derive(Clone, Copy, Debug)]
pub enum Form {
    /// `target·operand + source`
    F132,
    /// `target·source + operand`
    F213,
    /// `source·operand + target`
    F231,
}

#[derive(Clone, Copy, Debug)]
pub enum Action {
    /// `target = operand`
    Move,
    /// `operand = target`
    Store,
    /// `target = source ∘ operand`. Only a fused step looks at the form.
    Compute(Arithmetic, Form),
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub action: Action,
    pub target: Register,
    pub source: Register,
    pub operand: Operand,
}

#[derive(Clone, Copy)]
struct Resident {
    variable: Variable,
    /// Whether its home holds it too.
    saved: bool,
}

struct Allocator<'a> {
    storage: &'a [Storage],
    residents: &'a mut [Option<Resident>],
    /// For each variable.
    register: Vec<Option<Register>>,
    next_use: Vec<u32>,
    now: u32,
    out: Vec<Instruction>,
}

pub fn allocate(schedule: &Schedule, registers: usize) -> Result<Vec<Instruction>> {
    let Schedule { steps, storage } = schedule;
    let mut next_use = filled(storage.len(), NEVER)?;
    let mut uses_after = filled(steps.len(), [NEVER; 3])?;
    for (now, step) in steps.iter().enumerate().rev() {
        uses_after[now] = step.operands.map(|operand| next_use[operand as usize]);
        for operand in step.operands {
            next_use[operand as usize] = now as u32;
        }
    }
    let residents = &mut [None; MOST_REGISTERS][..registers];
    let register = filled(storage.len(), None)?;
    let mut allocator = Allocator { storage, residents, register, next_use, now: 0, out: Vec::new() };
    reserve(&mut allocator.out, steps.len() + steps.len() / 2)?;
    for (step, after) in steps.iter().zip(uses_after) {
        for (operand, next) in step.operands.into_iter().zip(after) {
            allocator.next_use[operand as usize] = next;
        }
        allocator.step(step)?;
        allocator.now += 1;
    }
    Ok(allocator.out)
}

impl Allocator<'_> {
    fn step(&mut self, step: &Step) -> Result<()> {
        let [mut a, mut b, c] = step.operands;
        let commutes = matches!(step.arithmetic, Arithmetic::Add | Arithmetic::Multiply | Arithmetic::Fused { .. });
        let sooner = self.next_use[b as usize] < self.next_use[a as usize];
        if commutes && !self.is_resident(a) && (self.is_resident(b) || sooner) {
            std::mem::swap(&mut a, &mut b);
        }
        let source = self.load(a, step)?;
        let target = match step.arithmetic {
            Arithmetic::Fused { .. } => self.fused(step, a, b, c)?,
            // A copy that nothing reads is only stored.
            Arithmetic::Copy if self.dies(step.result) => source,
            Arithmetic::Copy => {
                let target = self.vacate(step)?;
                self.emit(Action::Move, target, target, Operand::Register(source))?
            }
            arithmetic => {
                let dying = [a, b].into_iter().find(|&operand| self.dies(operand) && self.is_resident(operand));
                let target = match dying.and_then(|operand| self.register[operand as usize]) {
                    Some(register) => register,
                    None => self.vacate(step)?,
                };
                self.emit(Action::Compute(arithmetic, Form::F231), target, source, self.operand(b))?
            }
        };

        for operand in step.operands {
            if self.dies(operand) {
                self.release(operand);
            }
        }
        let saved = self.storage[step.result as usize].is_result;
        if saved {
            self.emit(Action::Store, target, target, self.operand(step.result))?;
        }
        if !self.dies(step.result) {
            self.settle(step.result, target, saved);
        }
        Ok(())
    }

    /// A fused step overwrites one of its operands. `a` is in a register. Returns the register of the result.
    fn fused(&mut self, step: &Step, a: Variable, b: Variable, c: Variable) -> Result<Register> {
        let compute = |form| Action::Compute(step.arithmetic, form);
        let [in_a, in_b, in_c] = [a, b, c].map(|operand| self.register[operand as usize]);
        let in_a = in_a.expect("it has been loaded");
        match (in_b, in_c) {
            (_, Some(in_c)) if self.dies(c) => self.emit(compute(Form::F231), in_c, in_a, self.operand(b)),
            (_, Some(in_c)) if self.dies(a) => self.emit(compute(Form::F132), in_a, in_c, self.operand(b)),
            (Some(in_b), _) if self.dies(a) => self.emit(compute(Form::F213), in_a, in_b, self.operand(c)),
            (Some(in_b), _) if self.dies(b) => self.emit(compute(Form::F213), in_b, in_a, self.operand(c)),
            _ => {
                let target = self.vacate(step)?;
                self.emit(Action::Move, target, target, self.operand(c))?;
                self.emit(compute(Form::F231), target, in_a, self.operand(b))
            }
        }
    }

    fn is_resident(&self, variable: Variable) -> bool {
        self.register[variable as usize].is_some()
    }

    fn dies(&self, variable: Variable) -> bool {
        self.next_use[variable as usize] == NEVER
    }

    fn operand(&self, variable: Variable) -> Operand {
        match self.register[variable as usize] {
            Some(register) => Operand::Register(register),
            None => Operand::Memory(self.storage[variable as usize].home.expect("only a value with a home leaves")),
        }
    }

    fn load(&mut self, variable: Variable, step: &Step) -> Result<Register> {
        if let Some(register) = self.register[variable as usize] {
            return Ok(register);
        }
        let register = self.vacate(step)?;
        self.emit(Action::Move, register, register, self.operand(variable))?;
        self.settle(variable, register, true);
        Ok(register)
    }

    /// Returns an empty register. The operands of `step` keep theirs.
    fn vacate(&mut self, step: &Step) -> Result<Register> {
        let mut furthest: Option<(u64, usize, Resident)> = None;
        for (register, resident) in self.residents.iter().enumerate() {
            let Some(resident) = *resident else { return Ok(register as Register) };
            let variable = resident.variable;
            let weight = if resident.saved { SAVED_WEIGHT } else { 1 };
            let distance = u64::from(self.next_use[variable as usize] - self.now) * weight;
            let may_leave = !step.operands.contains(&variable) && self.storage[variable as usize].home.is_some();
            if may_leave && furthest.is_none_or(|(other, ..)| distance > other) {
                furthest = Some((distance, register, resident));
            }
        }
        let (_, register, resident) = furthest.expect("few values must stay");
        self.release(resident.variable);
        if !resident.saved {
            self.emit(Action::Store, register as Register, 0, self.operand(resident.variable))?;
        }
        Ok(register as Register)
    }

    fn settle(&mut self, variable: Variable, register: Register, saved: bool) {
        self.residents[register as usize] = Some(Resident { variable, saved });
        self.register[variable as usize] = Some(register);
    }

    fn release(&mut self, variable: Variable) {
        if let Some(register) = self.register[variable as usize].take() {
            self.residents[register as usize] = None;
        }
    }

    /// Returns the target.
    fn emit(&mut self, action: Action, target: Register, source: Register, operand: Operand) -> Result<Register> {
        push(&mut self.out, Instruction { action, target, source, operand })?;
        Ok(target)
    }
}
