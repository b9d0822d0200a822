//! A model in a user's units, as a system with whichever derivatives that user gives.

use super::case::{Case, Given};
use rok::{Failure, Layout, Linearisation, Outcome, Pattern, System};

/// `z = unit·(offset + y)` and `τ = start + time_unit·t`, where `y` and `t` are those of the model.
#[derive(Clone, Debug)]
pub struct Units {
    pub offset: f64,
    /// One for each component.
    pub units: Vec<f64>,
    pub start: f64,
    pub time_unit: f64,
}

impl Units {
    pub fn state(&self, y: &[f64]) -> Vec<f64> {
        y.iter().zip(&self.units).map(|(y, unit)| unit * (self.offset + y)).collect()
    }

    pub fn time(&self, t: f64) -> f64 {
        self.start + self.time_unit * t
    }

    pub fn model_time(&self, time: f64) -> f64 {
        (time - self.start) / self.time_unit
    }
}

pub struct Scaled<'a> {
    case: &'a Case,
    given: Given,
    /// The Jacobian's entries, sorted, their values at the last set-up, and the entry of each term of the model.
    entries: Vec<(usize, usize)>,
    values: Vec<f64>,
    entry_of_term: Vec<usize>,
    /// The three middle diagonals of the Jacobian at the last set-up of the preconditioner.
    diagonals: Vec<[f64; 3]>,
    y: Vec<f64>,
    source: Vec<f64>,
    source_time: f64,
    /// The callbacks stop the run after this many more evaluations.
    pub evaluations_left: u64,
}

impl<'a> Scaled<'a> {
    pub fn new(case: &'a Case, given: Given) -> Self {
        let n = case.unknowns();
        let mut terms = Vec::new();
        case.model.jacobian(0.0, &case.model.y0, |i, j, _| terms.push((i, j)));
        let mut entries = terms.clone();
        entries.sort_unstable();
        entries.dedup();
        Self {
            case,
            given,
            values: vec![0.0; entries.len()],
            entry_of_term: terms.iter().map(|term| entries.partition_point(|entry| entry < term)).collect(),
            entries,
            diagonals: vec![[0.0; 3]; n],
            y: vec![0.0; n],
            source: vec![0.0; n],
            source_time: f64::NAN,
            evaluations_left: u64::MAX,
        }
    }

    pub fn bandwidth(&self) -> usize {
        self.entries.iter().map(|&(i, j)| i.abs_diff(j)).max().unwrap_or(0)
    }

    pub fn pattern(&self) -> Option<Pattern> {
        let n = self.y.len();
        match self.given {
            Given::DenseJacobian => Pattern::dense(n, Layout::RowMajor).ok(),
            Given::SparseJacobian => self.sparse_pattern(),
            _ => None,
        }
    }

    /// The structure that is given without values.
    pub fn structure(&self) -> Option<Pattern> {
        let n = self.y.len();
        match self.given {
            Given::Pattern => self.sparse_pattern(),
            Given::Bandwidth => Pattern::banded(n, self.bandwidth(), self.bandwidth()).ok(),
            Given::TridiagonalBand => Pattern::banded(n, 1, 1).ok(),
            _ => None,
        }
    }

    fn sparse_pattern(&self) -> Option<Pattern> {
        let (rows, columns): (Vec<_>, Vec<_>) = self.entries.iter().map(|&(i, j)| (i as i32, j as i32)).unzip();
        Pattern::from_coordinates(self.y.len(), &rows, &columns, 0).ok()
    }

    /// Gives `add` the row, the column and the value of each entry of the Jacobian.
    pub fn for_each_entry(&mut self, time: f64, z: &[f64], mut add: impl FnMut(usize, usize, f64)) {
        self.linearise(time, z);
        for (&(i, j), &value) in self.entries.iter().zip(&self.values) {
            add(i, j, value);
        }
    }

    fn take_state(&mut self, z: &[f64]) {
        let units = &self.case.units;
        for (i, y) in self.y.iter_mut().enumerate() {
            *y = (z[i] - units.units[i] * units.offset) / units.units[i];
        }
    }

    fn linearise(&mut self, time: f64, z: &[f64]) {
        self.take_state(z);
        let units = &self.case.units;
        let mut entries = self.entry_of_term.iter();
        self.values.fill(0.0);
        self.case.model.jacobian(units.model_time(time), &self.y, |i, j, value| {
            self.values[*entries.next().expect("the same terms")] +=
                value * units.units[i] / (units.units[j] * units.time_unit);
        });
    }

    fn count_evaluation(&mut self) -> Outcome {
        self.evaluations_left = self.evaluations_left.checked_sub(1).ok_or(Failure::Stop)?;
        Ok(())
    }
}

impl System for Scaled<'_> {
    fn rhs(&mut self, time: f64, z: &[f64], f: &mut [f64]) -> Outcome {
        self.take_state(z);
        let units = &self.case.units;
        let t = units.model_time(time);
        if t != self.source_time {
            self.case.model.source(t, &mut self.source);
            self.source_time = t;
        }
        f.fill(0.0);
        self.case.model.add_fluxes(t, &self.y, f);
        for (i, f) in f.iter_mut().enumerate() {
            *f = (*f + self.source[i]) * units.units[i] / units.time_unit;
        }
        self.count_evaluation()
    }

    fn setup(&mut self, time: f64, z: &[f64]) -> Option<Outcome> {
        self.given.has_products().then(|| {
            self.linearise(time, z);
            Ok(())
        })
    }

    fn jvp(&mut self, _: f64, _: &[f64], v: &[f64], jv: &mut [f64]) -> Option<Outcome> {
        self.given.has_products().then(|| {
            jv.fill(0.0);
            for (&(i, j), value) in self.entries.iter().zip(&self.values) {
                jv[i] += value * v[j];
            }
            self.count_evaluation()
        })
    }

    fn jacobian(&mut self, time: f64, z: &[f64], values: &mut [f64]) -> Option<Outcome> {
        if self.given == Given::DenseJacobian {
            values.fill(0.0);
            self.for_each_entry(time, z, |i, j, value| values[i * z.len() + j] = value);
        } else {
            self.linearise(time, z);
            values.copy_from_slice(&self.values);
        }
        Some(Ok(()))
    }

    fn set_up_preconditioner(&mut self, at: &Linearisation, may_keep_jacobian: bool) -> Option<Result<bool, Failure>> {
        if !may_keep_jacobian {
            let reach = usize::from(self.given != Given::DiagonalPreconditioner);
            let mut diagonals = std::mem::take(&mut self.diagonals);
            self.for_each_entry(at.t, at.y, |i, j, value| {
                if i.abs_diff(j) <= reach {
                    diagonals[i][j + 1 - i] = value;
                }
            });
            self.diagonals = diagonals;
        }
        Some(Ok(!may_keep_jacobian))
    }

    /// The Thomas algorithm.
    fn precondition(&mut self, at: &Linearisation, _: f64, r: &[f64], z: &mut [f64]) -> Option<Outcome> {
        let upper = &mut self.y;
        for i in 0..r.len() {
            let [below, diagonal, above] = self.diagonals[i].map(|entry| -at.h_gamma * entry);
            let before = i.checked_sub(1);
            let pivot = 1.0 + diagonal - below * before.map_or(0.0, |k| upper[k]);
            z[i] = (r[i] - below * before.map_or(0.0, |k| z[k])) / pivot;
            upper[i] = above / pivot;
        }
        for i in (1..r.len()).rev() {
            z[i - 1] -= upper[i - 1] * z[i];
        }
        Some(Ok(()))
    }
}
