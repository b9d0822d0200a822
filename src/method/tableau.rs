//! The coefficients of a method, in the paper's form and in the form that needs no products with `J`.

pub const MAX_STAGES: usize = 6;

pub type Weights = [f64; MAX_STAGES];
pub type Matrix = [Weights; MAX_STAGES];

/// The function `φ` of the stage equation `kᵢ = φ(hγA)(hFᵢ + hA Σ γᵢⱼkⱼ)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phi {
    /// `1/(1 − z)`
    Rosenbrock,
    /// `(eᶻ − 1)/z`
    Exponential,
}

/// One way to write a method. Both matrices are strictly lower triangular.
#[derive(Debug)]
pub struct Form {
    /// Weights of the earlier stages in the argument of `f`.
    pub argument: Matrix,
    /// Weights of the earlier stages in the linear system.
    pub coupling: Matrix,
    pub solution: Weights,
    /// The solution's weights less those of the embedded method.
    pub error: Weights,
    /// With `Tableau::slope_of_start`, the weights that give `h·y′` at the end of the step, to the embedded order.
    pub slope: Weights,
}

#[derive(Debug)]
pub struct Tableau {
    pub phi: Phi,
    pub stages: usize,
    /// The controller takes the error estimate to shrink as `h^order`.
    pub order: u32,
    pub gamma: f64,
    /// `α`, `γᵢⱼ`, `b` and `b − b̂` of the paper's equation (2), for the stages `kᵢ`.
    pub plain: Form,
    /// `a`, `c`, `m` and `e` for the stages `uᵢ = Σ γᵢⱼkⱼ` (Hairer and Wanner, Solving ODEs II, IV.7).
    pub transformed: Form,
    /// `Σⱼ αᵢⱼ`: the time of each stage, as a fraction of the step.
    pub nodes: Weights,
    /// `Σⱼ γᵢⱼ` with the diagonal: the weight of `h·∂f/∂t` in each stage.
    pub time_weights: Weights,
    /// Whether a stage has the argument of the stage before it, and so shares its `f`.
    pub reuses_f: [bool; MAX_STAGES],
    /// `max(1, max|γᵢⱼ|/10)`: about how much the later stages magnify an error in one stage.
    pub amplification: f64,
    /// The weight of `h·f(y₀)` in `h·y′` at the end of the step.
    pub slope_of_start: f64,
    /// The factor on the estimate outside chemistry. It makes the methods about equally accurate at the same tolerance.
    pub caution: f64,
}

/// On `y′ = λy`, the error of a step is about `c·hλ` times its estimate, so `c` sets how the errors of a run add up.
/// The caution is `CAUTION_PER_RATIO·c`. With less than `LEAST_CAUTION`, one run in a thousand of the soak test ends more
/// than 10 tolerances off.
const CAUTION_PER_RATIO: f64 = 5.0;
const LEAST_CAUTION: f64 = 2.0;
/// The estimate of EXP4K is this much too low in a stiff component that follows a moving balance.
const DRIVEN_EXPONENTIAL: f64 = 4.0;

/// Rows 2 to `s` of a strictly lower triangular matrix.
type Rows<'a> = &'a [&'a [f64]];

impl Tableau {
    /// `1 − max αᵢ`: the part of a step, at its end, in which no stage evaluates `f`.
    pub fn unsampled_part(&self) -> f64 {
        let latest = self.nodes.iter().copied().fold(0.0, f64::max);
        if latest > 1.0 - 1e-9 { 0.0 } else { 1.0 - latest }
    }

    pub fn is_explicit(&self) -> bool {
        self.gamma == 0.0
    }

    /// The evaluations of `f` in a step, that at its start included.
    pub fn rhs_evaluations(&self) -> usize {
        1 + self.reuses_f[..self.stages].iter().filter(|reuses| !**reuses).count()
    }

    pub const fn plain(
        phi: Phi,
        order: u32,
        gamma: f64,
        alpha: Rows,
        coupling: Rows,
        b: &[f64],
        b_hat: &[f64],
    ) -> Self {
        let error = scaled_sum(padded(b), -1.0, padded(b_hat));
        let plain = Form { argument: lower(alpha), coupling: lower(coupling), solution: padded(b), error, slope: ZERO };
        let inverse = inverse(&plain.coupling, gamma);
        let transformed = convert(&plain, &inverse, -1.0);
        let reuses_f = repeated_rows(&plain.argument);
        Self::assemble(phi, b.len(), order, gamma, plain, transformed, reuses_f)
    }

    pub const fn transformed(order: u32, gamma: f64, a: Rows, c: Rows, m: &[f64], e: &[f64]) -> Self {
        let transformed =
            Form { argument: lower(a), coupling: lower(c), solution: padded(m), error: padded(e), slope: ZERO };
        // Γ⁻¹ = I/γ − C
        let big_gamma = inverse(&strictly_lower(&transformed.coupling, -1.0), 1.0 / gamma);
        let plain = convert(&transformed, &big_gamma, 1.0);
        let reuses_f = repeated_rows(&transformed.argument);
        Self::assemble(Phi::Rosenbrock, m.len(), order, gamma, plain, transformed, reuses_f)
    }

    /// `h·y′` at the end of the step is `of_start·h·f(y₀) + Σ weightsⱼ·kⱼ`. Without this, it is the last `kⱼ`, as it is
    /// in a stiffly accurate method.
    pub const fn with_slope(mut self, of_start: f64, weights: &[f64]) -> Self {
        self.slope_of_start = of_start;
        self.plain.slope = padded(weights);
        self.transformed.slope = times(&self.plain.slope, &inverse(&self.plain.coupling, self.gamma));
        self
    }

    /// The factor on the estimate in a step whose `f` depends on the time, or does not.
    pub fn caution_when(&self, is_driven: bool) -> f64 {
        if is_driven && self.phi == Phi::Exponential { DRIVEN_EXPONENTIAL * self.caution } else { self.caution }
    }

    pub const fn with_caution(mut self, caution: f64) -> Self {
        self.caution = caution;
        self
    }

    const fn assemble(
        phi: Phi,
        stages: usize,
        order: u32,
        gamma: f64,
        plain: Form,
        transformed: Form,
        reuses_f: [bool; MAX_STAGES],
    ) -> Self {
        let nodes = row_sums(&plain.argument, 0.0);
        let time_weights = row_sums(&plain.coupling, gamma);
        let mut amplification = 1f64;
        let mut k = 0;
        while k < MAX_STAGES * MAX_STAGES {
            amplification = amplification.max(0.1 * plain.coupling[k / MAX_STAGES][k % MAX_STAGES].abs());
            k += 1;
        }
        let caution = match phi {
            Phi::Rosenbrock => (CAUTION_PER_RATIO * error_ratio(&plain, gamma, order)).max(LEAST_CAUTION),
            Phi::Exponential => LEAST_CAUTION,
        };
        let mut last_stage = ZERO;
        last_stage[stages - 1] = 1.0;
        let tableau = Self {
            phi,
            stages,
            order,
            gamma,
            plain,
            transformed,
            nodes,
            time_weights,
            reuses_f,
            amplification,
            slope_of_start: 0.0,
            caution,
        };
        tableau.with_slope(0.0, &last_stage)
    }
}

/// Loops in constant functions cannot use iterators.
macro_rules! tabulate {
    ($zero:expr, $len:expr, |$i:ident| $value:expr) => {{
        let mut table = [$zero; MAX_STAGES];
        let mut $i = 0;
        while $i < $len {
            table[$i] = $value;
            $i += 1;
        }
        table
    }};
}

const ZERO: Weights = [0.0; MAX_STAGES];

const fn padded(values: &[f64]) -> Weights {
    tabulate!(0.0, values.len(), |j| values[j])
}

const fn lower(rows: Rows) -> Matrix {
    tabulate!(ZERO, rows.len() + 1, |i| if i == 0 { ZERO } else { padded(rows[i - 1]) })
}

const fn strictly_lower(matrix: &Matrix, factor: f64) -> Matrix {
    tabulate!(ZERO, MAX_STAGES, |i| tabulate!(0.0, i, |j| factor * matrix[i][j]))
}

const fn scaled_sum(x: Weights, factor: f64, y: Weights) -> Weights {
    tabulate!(0.0, MAX_STAGES, |j| x[j] + factor * y[j])
}

const fn times(row: &Weights, matrix: &Matrix) -> Weights {
    let mut sum = ZERO;
    let mut k = 0;
    while k < MAX_STAGES {
        sum = scaled_sum(sum, row[k], matrix[k]);
        k += 1;
    }
    sum
}

const fn row_sums(matrix: &Matrix, diagonal: f64) -> Weights {
    tabulate!(0.0, MAX_STAGES, |i| diagonal + total(&matrix[i]))
}

/// `|bᵀBᵖ𝟙 − 1/(p + 1)!| / |(b − b̂)ᵀBᵖ⁻¹𝟙|` with `B = A + Γ`: the leading terms of the error and of its estimate on
/// `y′ = λy`, for a method of order `p`.
const fn error_ratio(plain: &Form, gamma: f64, order: u32) -> f64 {
    let sum = tabulate!(ZERO, MAX_STAGES, |i| scaled_sum(plain.argument[i], 1.0, plain.coupling[i]));
    let mut solution = plain.solution;
    let mut estimate = plain.error;
    let mut factorial = 1.0;
    let mut power = 1;
    while power <= order {
        solution = scaled_sum(times(&solution, &sum), gamma, solution);
        if power < order {
            estimate = scaled_sum(times(&estimate, &sum), gamma, estimate);
        }
        power += 1;
        factorial *= power as f64;
    }
    ((total(&solution) - 1.0 / factorial) / total(&estimate)).abs()
}

const fn total(row: &Weights) -> f64 {
    times(row, &[[1.0; MAX_STAGES]; MAX_STAGES])[0]
}

/// The inverse of `diagonal·I + below`, by forward substitution.
const fn inverse(below: &Matrix, diagonal: f64) -> Matrix {
    // An explicit method has no transformed form.
    if diagonal == 0.0 {
        return [ZERO; MAX_STAGES];
    }
    let mut result = [ZERO; MAX_STAGES];
    let mut i = 0;
    while i < MAX_STAGES {
        result[i] = scaled_sum(ZERO, -1.0 / diagonal, times(&below[i], &result));
        result[i][i] = 1.0 / diagonal;
        i += 1;
    }
    result
}

const fn convert(from: &Form, change: &Matrix, coupling_sign: f64) -> Form {
    Form {
        argument: tabulate!(ZERO, MAX_STAGES, |i| times(&from.argument[i], change)),
        coupling: strictly_lower(change, coupling_sign),
        solution: times(&from.solution, change),
        error: times(&from.error, change),
        slope: times(&from.slope, change),
    }
}

const fn repeated_rows(matrix: &Matrix) -> [bool; MAX_STAGES] {
    tabulate!(false, MAX_STAGES, |i| {
        let mut j = 0;
        while i > 0 && j < MAX_STAGES && matrix[i][j] == matrix[i - 1][j] {
            j += 1;
        }
        i == 0 || j == MAX_STAGES
    })
}
