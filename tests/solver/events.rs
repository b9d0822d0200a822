//! Stopping at the roots of event functions.

use crate::given::{Closures, Function, Way};
use rok::{Crossing, Error};
use std::f64::consts::PI;

/// The height and the speed of a ball.
fn ball<'a>(way: Way, events: Function<'a>) -> Closures<'a> {
    Closures { events: Some(events), ..Closures::new(way, &|_, y| vec![y[1], -2.0], &|_, _| vec![0.0, 1.0, 0.0, 0.0]) }
}

#[test]
fn a_ball_bounces_at_the_exact_times() {
    for way in Way::defaults() {
        let (mut solver, mut system) = (way.solver(2, 1e-8, 1e-10, |_| {}), ball(way, &|_, y| vec![y[0]]));
        solver.set_events(&[Crossing::Either]).unwrap();
        let (mut t, mut y, mut exact, mut speed) = (0.0, [1.0, 0.0], 1.0, 2.0);
        for _ in 0..8 {
            let outcome = solver.integrate(&mut system, &mut t, 100.0, &mut y);
            assert_eq!(outcome, Err(Error::Event { t, index: 0 }));
            assert_eq!(solver.events_found(), [Some(Crossing::Falling)]);
            assert!((t - exact).abs() < 1e-6 && y[0].abs() < 1e-9, "{way:?}: {y:?} at {t}, not {exact}");
            y[1] *= -0.5;
            speed *= 0.5;
            exact += speed;
        }
    }
}

#[test]
fn each_root_of_a_stiff_component_stops_the_run_once_and_only_in_its_direction() {
    let f = |t: f64, y: &[f64]| vec![t.cos() - 1e7 * (y[0] - t.sin())];
    for way in Way::defaults() {
        let mut system = Closures::new(way, &f, &|_, _| vec![-1e7]);
        system.events = Some(&|t, y| vec![y[0] - 0.5, y[0] - 0.5, y[0], t - 7.0]);
        let mut solver = way.solver(1, 1e-6, 1e-6, |_| {});
        solver.set_events(&[Crossing::Rising, Crossing::Either, Crossing::Falling, Crossing::Rising]).unwrap();
        let (mut t, mut y) = (0.0, [0.0]);
        let (up, down) = (Some(Crossing::Rising), Some(Crossing::Falling));
        for (exact, found) in [
            (PI / 6.0, [up, up, None, None]),
            (5.0 * PI / 6.0, [None, down, None, None]),
            (PI, [None, None, down, None]),
            (13.0 * PI / 6.0, [up, up, None, None]),
            (7.0, [None, None, None, up]),
        ] {
            assert!(matches!(solver.integrate(&mut system, &mut t, 8.0, &mut y), Err(Error::Event { .. })));
            assert!((t - exact).abs() < 1e-5 && solver.events_found() == found, "{way:?}: {t}, not {exact}");
        }
        solver.integrate(&mut system, &mut t, 8.0, &mut y).unwrap();
        assert!((y[0] - 8f64.sin()).abs() < 1e-5 && solver.events_found() == [None; 4]);
    }
}

#[test]
fn outputs_end_at_a_root_and_a_bad_event_function_is_named() {
    let way = Way::defaults()[0];
    let (mut solver, mut system) = (way.solver(2, 1e-8, 1e-10, |_| {}), ball(way, &|_, y| vec![y[0]]));
    solver.set_events(&[Crossing::Falling]).unwrap();
    let (mut t, mut y, mut states) = (0.0, [1.0, 0.0], [7.0; 4]);
    let outcome = solver.integrate_times(&mut system, &mut t, &[0.5, 1.5], &mut y, &mut states);
    assert!(matches!(outcome, Err(Error::Event { .. })) && (states[0] - 0.75).abs() < 1e-7 && states[2..] == [7.0; 2]);

    system.events = Some(&|_, _| vec![f64::NAN]);
    let message = solver.integrate(&mut system, &mut t, 2.0, &mut y).unwrap_err().to_string();
    assert!(message.contains("event function 0"), "{message}");
    solver.set_events(&[]).unwrap();
    solver.integrate(&mut system, &mut t, 2.0, &mut y).unwrap();
    assert!((y[0] + 3.0).abs() < 1e-6);
}
