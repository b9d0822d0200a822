//! A precomputed list of sums of products, replayed on any number type.
//!
//! The LU, its solves, sparse products and a network's rates all have this shape. Statements that
//! do not depend on each other are sorted into runs of equal length, so that the processor
//! predicts the loops and overlaps the sums, and each sum stays in a register.

use crate::base::memory::{collect, extend, push, reserve};
use crate::base::{Number, Result, numbers, numbers_mut};

/// What a statement does with its target `t` and its sum `s = Σ left[a]·right[b]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Operation {
    /// `t = 1/(t − s)`
    Invert,
    /// `t = (t − s)·left[scale]`
    Scale,
    /// `t = t − s`
    Subtract,
    /// `t = s`
    Assign,
}

/// Statements with the same operation and `4·groups + last` terms, where `last` is at most 4.
#[derive(Debug, Hash)]
struct Run {
    /// The operation, whether there are groups, and `last`: one jump finds the loop for them.
    shape: u32,
    groups: u32,
    statements: u32,
}

const fn shape(operation: Operation, grouped: bool, last: u32) -> u32 {
    10 * operation as u32 + 5 * grouped as u32 + last
}

/// For each statement: the target, the terms, then the scale if it has one. Narrow indices halve the cache footprint.
#[derive(Debug, Hash)]
enum Indices {
    Narrow(Vec<u16>),
    Wide(Vec<u32>),
}

/// With `STREAMED`, the program reads its left operands one after the other and holds no indices
/// for them. That saves a quarter of the instructions, and the prefetcher follows it.
#[derive(Debug, Hash)]
pub struct Program<const STREAMED: bool> {
    runs: Vec<Run>,
    indices: Indices,
    /// The lengths that the left operands, the right ones and the targets must have.
    extents: [usize; 3],
}

/// A statement, as the code generator reads it.
pub struct Statement<'a> {
    pub operation: Operation,
    pub target: u32,
    /// The left and the right operand of each.
    pub terms: &'a [(u32, u32)],
    pub scale: u32,
}

#[derive(Default)]
pub struct ProgramBuilder {
    /// Level, operation, number of terms and start in `indices`: the order of execution.
    statements: Vec<(u32, Operation, u32, usize)>,
    indices: Vec<u32>,
}

impl ProgramBuilder {
    /// Adds a statement, which may read the targets of lower levels. Only [`Operation::Scale`] uses `scale`.
    /// The term whose operands are ready last should come last.
    pub fn push(
        &mut self,
        level: u32,
        operation: Operation,
        target: u32,
        scale: u32,
        terms: &[(u32, u32)],
    ) -> Result<()> {
        if operation == Operation::Subtract && terms.is_empty() {
            return Ok(());
        }
        push(&mut self.statements, (level, operation, terms.len() as u32, self.indices.len()))?;
        let pairs = terms.iter().flat_map(|&(left, right)| [left, right]);
        extend(
            &mut self.indices,
            [target].into_iter().chain(pairs).chain((operation == Operation::Scale).then_some(scale)),
        )
    }

    pub fn finish(self) -> Result<Program<false>> {
        Ok(self.compile()?.0)
    }

    /// Also returns the left operands, in the order in which the caller must lay them out.
    pub fn finish_streamed(self) -> Result<(Program<true>, Vec<u32>)> {
        self.compile()
    }

    fn compile<const STREAMED: bool>(mut self) -> Result<(Program<STREAMED>, Vec<u32>)> {
        const LEFT: usize = 0;
        const RIGHT: usize = 1;
        const TARGET: usize = 2;
        self.statements.sort_unstable();
        let mut runs = Vec::<Run>::new();
        let mut sorted = Vec::new();
        let mut stream = Vec::new();
        let mut extents = [0; 3];
        reserve(&mut sorted, self.indices.len())?;
        for (_, operation, terms, start) in self.statements {
            let len = 1 + 2 * terms as usize + usize::from(operation == Operation::Scale);
            for (position, &index) in self.indices[start..start + len].iter().enumerate() {
                let array = if position == 0 {
                    TARGET
                } else if position % 2 == 1 {
                    LEFT
                } else {
                    RIGHT
                };
                if STREAMED && array == LEFT {
                    push(&mut stream, index)?;
                    extents[LEFT] = stream.len();
                } else {
                    sorted.push(index);
                    extents[array] = extents[array].max(index as usize + 1);
                }
            }
            let groups = terms.saturating_sub(1) / 4;
            let shape = shape(operation, groups > 0, terms - 4 * groups);
            match runs.last_mut() {
                Some(run) if (run.shape, run.groups) == (shape, groups) => run.statements += 1,
                _ => push(&mut runs, Run { shape, groups, statements: 1 })?,
            }
        }
        let narrow = sorted.iter().all(|&index| u16::try_from(index).is_ok());
        let indices =
            if narrow { Indices::Narrow(collect(sorted.iter().map(|&i| i as u16))?) } else { Indices::Wide(sorted) };
        Ok((Program { runs, indices, extents }, stream))
    }
}

impl Program<false> {
    /// Runs with `values` as left operands, right operands and targets.
    pub fn run_in_place<N: Number>(&self, number: N, values: &mut [f64]) {
        let values = numbers_mut::<N>(values);
        let len = values.len();
        let target = values.as_mut_ptr();
        self.execute::<N, false>(number, target.cast(), target, target, [len; 3]);
    }
}

impl Program<true> {
    /// Runs with `x` as right operands and targets.
    pub fn run_on<N: Number>(&self, number: N, left: &[f64], x: &mut [f64]) {
        let x = numbers_mut::<N>(x);
        let lengths = [numbers::<N>(left).len(), x.len(), x.len()];
        let target = x.as_mut_ptr();
        self.execute::<N, false>(number, left.as_ptr(), target, target, lengths);
    }

    /// Runs a program of assignments: a sparse matrix, the same in every lane, times a vector.
    pub fn multiply<N: Number>(&self, number: N, coefficients: &[f64], right: &[f64], out: &mut [f64]) {
        let right = numbers::<N>(right);
        let out = numbers_mut::<N>(out);
        let lengths = [coefficients.len(), right.len(), out.len()];
        self.execute::<N, true>(number, coefficients.as_ptr(), right.as_ptr(), out.as_mut_ptr(), lengths);
    }
}

impl Run {
    fn operation(&self) -> Operation {
        [Operation::Invert, Operation::Scale, Operation::Subtract, Operation::Assign][self.shape as usize / 10]
    }

    fn terms(&self) -> usize {
        (4 * self.groups + self.shape % 5) as usize
    }
}

impl<const STREAMED: bool> Program<STREAMED> {
    /// The number of products.
    pub fn terms(&self) -> usize {
        self.runs.iter().map(|run| run.statements as usize * run.terms()).sum()
    }

    /// Visits the statements in the order in which they run.
    pub fn for_each_statement(&self, mut visit: impl FnMut(Statement) -> Result<()>) -> Result<()> {
        let mut at = 0;
        let mut streamed = 0;
        let mut terms = Vec::new();
        let mut next = |is_left: bool| {
            if STREAMED && is_left {
                streamed += 1;
                return streamed - 1;
            }
            at += 1;
            match &self.indices {
                Indices::Narrow(indices) => u32::from(indices[at - 1]),
                Indices::Wide(indices) => indices[at - 1],
            }
        };
        for run in &self.runs {
            for _ in 0..run.statements {
                let target = next(false);
                terms.clear();
                for _ in 0..run.terms() {
                    push(&mut terms, (next(true), next(false)))?;
                }
                let scale = if run.operation() == Operation::Scale { next(true) } else { 0 };
                visit(Statement { operation: run.operation(), target, terms: &terms, scale })?;
            }
        }
        Ok(())
    }

    /// The arrays may be the same memory, so they are raw pointers.
    #[inline(never)]
    fn execute<N: Number, const PRODUCT: bool>(
        &self,
        number: N,
        left: *const f64,
        right: *const N::Value,
        target: *mut N::Value,
        lengths: [usize; 3],
    ) {
        assert!((0..3).all(|array| self.extents[array] <= lengths[array]));
        number.enable(
            #[inline(always)]
            // SAFETY: `compile` laid out the indices as the runs describe, and the extents bound them all.
            // Checking each index instead would double the instructions of the LU.
            move || unsafe {
                match &self.indices {
                    Indices::Narrow(indices) => {
                        Cursor::<_, _, STREAMED, PRODUCT> { number, left, right, target, at: indices.as_ptr() }
                            .replay(&self.runs)
                    }
                    Indices::Wide(indices) => {
                        Cursor::<_, _, STREAMED, PRODUCT> { number, left, right, target, at: indices.as_ptr() }
                            .replay(&self.runs)
                    }
                }
            },
        );
    }
}

struct Cursor<N: Number, I, const STREAMED: bool, const PRODUCT: bool> {
    number: N,
    /// With `PRODUCT`, plain doubles that serve every lane.
    left: *const f64,
    right: *const N::Value,
    target: *mut N::Value,
    at: *const I,
}

/// Every method requires that the cursor stands in a program's indices, at what the method reads,
/// and that the arrays cover that program's extents.
#[allow(unsafe_op_in_unsafe_fn)]
impl<N: Number, I: Copy + Into<u32>, const STREAMED: bool, const PRODUCT: bool> Cursor<N, I, STREAMED, PRODUCT> {
    #[inline(always)]
    unsafe fn replay(mut self, runs: &[Run]) {
        for run in runs {
            // One loop for each shape, specialised for its constants.
            macro_rules! by_shape {
                ($($operation:ident if $possible:expr),*) => {{
                    $(by_shape!(@each $operation, $possible, false 0 false 1 false 2 false 3 false 4 true 1 true 2 true 3 true 4);)*
                }};
                (@each $operation:ident, $possible:expr, $($grouped:literal $last:literal)*) => {
                    $(if $possible && run.shape == const { shape(Operation::$operation, $grouped, $last) } {
                        self.statements::<$grouped, $last>(Operation::$operation, run);
                        continue;
                    })*
                };
            }
            by_shape!(Invert if !STREAMED, Scale if !PRODUCT, Subtract if !PRODUCT, Assign if PRODUCT);
            unreachable!("the operation does not belong in this kind of program");
        }
    }

    #[inline(always)]
    unsafe fn statements<const GROUPED: bool, const LAST: usize>(&mut self, operation: Operation, run: &Run) {
        let number = self.number;
        let zero = self.number.splat(0.0);
        std::hint::assert_unchecked(run.statements > 0 && (!GROUPED || run.groups > 0));
        for _ in 0..run.statements {
            let target = self.target.add(self.next_index());
            let mut sum = if PRODUCT { zero } else { *target };
            if GROUPED {
                // Two chains hide the latency of a long sum, whose last terms wait for their operands alone.
                let mut other = zero;
                for _ in 0..run.groups {
                    sum = self.term(sum);
                    other = self.term(other);
                    sum = self.term(sum);
                    other = self.term(other);
                }
                sum = number.add(sum, other);
            }
            for _ in 0..LAST {
                sum = self.term(sum);
            }
            *target = match operation {
                Operation::Invert => number.reciprocal(sum),
                Operation::Scale => number.mul(sum, self.next_left()),
                Operation::Subtract | Operation::Assign => sum,
            };
        }
    }

    #[inline(always)]
    unsafe fn term(&mut self, sum: N::Value) -> N::Value {
        let left = self.next_left();
        let right = *self.right.add(self.next_index());
        if PRODUCT { self.number.add_product(sum, left, right) } else { self.number.subtract_product(sum, left, right) }
    }

    #[inline(always)]
    unsafe fn next_index(&mut self) -> usize {
        let index = (*self.at).into() as usize;
        self.at = self.at.add(1);
        index
    }

    #[inline(always)]
    unsafe fn next_left(&mut self) -> N::Value {
        let width = if PRODUCT { 1 } else { size_of::<N::Value>() / size_of::<f64>() };
        let value = if STREAMED { self.left } else { self.left.add(width * self.next_index()) };
        if STREAMED {
            self.left = self.left.add(width);
        }
        if PRODUCT { self.number.splat(*value) } else { *value.cast() }
    }
}
