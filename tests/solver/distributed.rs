//! Systems spread over ranks. Threads stand in for the ranks.

use problems::{relative_error, standard};
use rok::{Error, Failure, Linearisation, Options, Outcome, Solver, Stat, Stats, System};
use std::ops::{ControlFlow, Range};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

const N: usize = 40;

#[derive(Clone, Copy, PartialEq)]
enum Mishap {
    None,
    Fail(Failure),
    NaN,
    Monitor,
    BadState,
    Preconditioner,
}

/// A slice of the forced heat equation. Every evaluation communicates, as a halo exchange would.
struct Rank {
    own: Range<usize>,
    outboxes: Vec<Sender<(&'static str, Vec<f64>)>>,
    inboxes: Vec<Receiver<(&'static str, Vec<f64>)>>,
    problem: standard::Problem,
    mishap: Mishap,
    reductions: u64,
}

impl Rank {
    /// Fails the test, instead of hanging, if the ranks do not make the same calls.
    fn gather(&self, purpose: &'static str, values: &[f64]) -> Vec<Vec<f64>> {
        self.outboxes.iter().for_each(|outbox| outbox.send((purpose, values.to_vec())).unwrap());
        let received = self.inboxes.iter().map(|inbox| inbox.recv_timeout(Duration::from_secs(60)).unwrap());
        received.inspect(|message| assert_eq!(message.0, purpose)).map(|message| message.1).collect()
    }
}

impl System for Rank {
    fn rhs(&mut self, t: f64, y: &[f64], dydt: &mut [f64]) -> Outcome {
        let mut f = [0.0; N];
        (self.problem.f)(t, &self.gather("halo", y).concat(), &mut f);
        dydt.iter_mut().zip(&f[self.own.clone()]).for_each(|(dydt, f)| *dydt = f + (30.0 * t).sin());
        match self.mishap {
            Mishap::Fail(failure) if t > 0.05 => {
                self.mishap = Mishap::None;
                return Err(failure);
            }
            Mishap::NaN if t > 0.05 => dydt.fill(f64::NAN),
            _ => {}
        }
        Ok(())
    }

    fn precondition(&mut self, at: &Linearisation, _: f64, r: &[f64], z: &mut [f64]) -> Option<Outcome> {
        self.gather("preconditioner", &[]);
        for (i, z) in z.iter_mut().enumerate() {
            *z = r[i] / (1.0 + at.h_gamma * (self.own.start + i) as f64);
        }
        if self.mishap == Mishap::Preconditioner && at.t > 0.05 {
            self.mishap = Mishap::None;
            return Some(Err(Failure::Retry));
        }
        Some(Ok(()))
    }

    fn monitor(&mut self, t: f64, _: &[f64]) -> ControlFlow<()> {
        if self.mishap == Mishap::Monitor && t > 0.05 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn sum_over_ranks(&mut self, values: &mut [f64]) -> Option<Outcome> {
        self.reductions += 1;
        let parts = self.gather("sum", values);
        assert!(parts.iter().all(|part| part.len() == values.len()));
        (0..values.len()).for_each(|k| values[k] = parts.iter().map(|part| part[k]).sum());
        Some(Ok(()))
    }
}

struct Ending {
    outcome: rok::Result<()>,
    t: f64,
    y: Vec<f64>,
    stats: Stats,
}

/// Runs ranks that own the components between successive `bounds`. The last one has the mishap.
fn run(bounds: &[usize], mishap: Mishap, configure: fn(&mut Options)) -> Vec<Ending> {
    let count = bounds.len() - 1;
    let mut inboxes: Vec<Vec<_>> = (0..count).map(|_| Vec::new()).collect();
    let mut connect = || {
        inboxes
            .iter_mut()
            .map(|inboxes| (channel(), inboxes))
            .map(|((to, from), inboxes)| (inboxes.push(from), to).1)
            .collect()
    };
    let outboxes: Vec<Vec<_>> = (0..count).map(|_| connect()).collect();
    std::thread::scope(|scope| {
        let spawn = |(rank, (outboxes, inboxes)): (usize, _)| {
            scope.spawn(move || {
                let (own, mishap) =
                    (bounds[rank]..bounds[rank + 1], if rank == count - 1 { mishap } else { Mishap::None });
                let mut system =
                    Rank { own: own.clone(), outboxes, inboxes, problem: standard::heat(), mishap, reductions: 0 };
                let (mut solver, mut t, mut y) =
                    (Solver::distributed(own.len()).unwrap(), 0.0, system.problem.y0[own].to_vec());
                if mishap == Mishap::BadState {
                    y[0] = f64::NAN;
                }
                solver.settings().set_tolerances(1e-5, 1e-7).unwrap();
                solver.settings().update(configure).unwrap();
                let outcome = solver.integrate(&mut system, &mut t, 0.1, &mut y);
                assert_eq!(solver.stats()[Stat::Reductions], system.reductions);
                Ending { outcome, t, y, stats: *solver.stats() }
            })
        };
        let threads: Vec<_> = outboxes.into_iter().zip(inboxes).enumerate().map(spawn).collect();
        let endings: Vec<Ending> = threads.into_iter().map(|thread| thread.join().unwrap()).collect();
        assert!(endings.iter().all(|ending| (ending.t, ending.stats) == (endings[0].t, endings[0].stats)));
        endings
    })
}

fn error_of(endings: &[Ending]) -> f64 {
    let problem = standard::heat();
    let mut whole = |t: f64, y: &[f64], f: &mut [f64]| {
        (problem.f)(t, y, f);
        f.iter_mut().for_each(|f| *f += (30.0 * t).sin());
    };
    let exact = problems::runge_kutta(&mut whole, &problem.y0, 0.0, endings[0].t, 5000);
    relative_error(&endings.iter().flat_map(|ending| ending.y.clone()).collect::<Vec<_>>(), &exact)
}

#[test]
fn ranks_solve_the_whole_system_also_when_one_holds_nothing() {
    let variants: [fn(&mut Options); 3] = [|_| {}, |o| o.symmetric = true, |o| o.extension = false];
    for (bounds, configure) in
        [&[0, 17, N][..], &[0, 0, 9, 9, N]].into_iter().flat_map(|bounds| variants.map(|variant| (bounds, variant)))
    {
        let endings = run(bounds, Mishap::None, configure);
        assert!(endings.iter().all(|ending| ending.outcome.is_ok()) && error_of(&endings) < 1e-4);
    }
}

#[test]
fn inner_products_are_batched() {
    let stats = run(&[0, 17, N], Mishap::None, |o| o.basis = rok::Basis::Fixed(30))[0].stats;
    // One at a time there would be 15 for each product. Here one of the three belongs to its difference quotient.
    assert!(stats[Stat::Reductions] < 5 * stats[Stat::JvpEvals], "{stats:?}");
}

#[test]
fn all_ranks_act_alike_when_one_fails() {
    let retried = run(&[0, 17, N], Mishap::Fail(Failure::Retry), |_| {});
    assert!(retried.iter().all(|ending| ending.outcome.is_ok()) && error_of(&retried) < 1e-4);
    for mishap in [Mishap::Fail(Failure::Stop), Mishap::NaN, Mishap::Monitor] {
        let endings = run(&[0, 0, 17, N], mishap, |_| {});
        match (mishap, endings[0].outcome.unwrap_err(), endings[2].outcome.unwrap_err()) {
            (Mishap::Fail(_), Error::OtherRank { .. }, Error::Callback { .. })
            | (Mishap::NaN, Error::OtherRank { .. }, Error::NonFinite { .. })
            | (Mishap::Monitor, Error::Stopped { .. }, Error::Stopped { .. }) => {}
            (_, bystander, culprit) => panic!("{bystander}; {culprit}"),
        }
        assert!(endings[0].t > 0.03 && endings[0].t < 0.1 && error_of(&endings) < 1e-4);
    }
    let refused = run(&[0, 17, N], Mishap::BadState, |_| {});
    assert_eq!(
        [refused[0].outcome, refused[1].outcome],
        [Err(Error::OtherRank { t: 0.0 }), Err(Error::State { component: 0 })]
    );
}

#[test]
fn a_preconditioner_works_across_ranks_and_may_fail_on_one() {
    let whole = run(&[0, N], Mishap::None, |_| {}).remove(0).y;
    for mishap in [Mishap::None, Mishap::Preconditioner, Mishap::Fail(Failure::Retry)] {
        let endings = run(&[0, 0, 17, N], mishap, |o| o.preconditioned = true);
        assert!(endings.iter().all(|ending| ending.outcome.is_ok() && ending.stats[Stat::PreconditionerSolves] > 0));
        let y: Vec<f64> = endings.into_iter().flat_map(|ending| ending.y).collect();
        assert!(relative_error(&y, &whole) < 1e-4);
    }
}
