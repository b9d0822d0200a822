//! KPP's own files, against the code that KPP generates from them.

use crate::support::{Desk, Table, home, printed};

/// Generates `model` with one of the drivers beside this file, builds it, and reads the table that it writes.
fn run_of_kpp(desk: &Desk, directives: &str, driver: (&str, &str), build: &str) -> Table {
    desk.write(driver.0, driver.1);
    desk.write(
        "model.kpp",
        format!("{directives}\n#INTEGRATOR rosenbrock\n#DRIVER ./driver\n#HESSIAN OFF\n#STOICMAT OFF\n#MEX OFF\n"),
    );
    printed(desk.command(home("KPP_HOME").join("bin/kpp")).arg("model.kpp").output().unwrap());
    printed(desk.command("sh").args(["-c", build]).output().unwrap());
    printed(desk.command("sh").args(["-c", "./model"]).output().unwrap());
    desk.table("table.csv")
}

#[track_caller]
fn assert_agreement(own: &Table, of_kpp: &Table) {
    let (tolerances, species) = own.tolerances_from(of_kpp, 1e-4, 1e-2);
    println!("{tolerances} tolerances in {species}");
    assert!(tolerances < 10.0, "{tolerances} tolerances in {species}");
}

/// KPP's rate laws take their arguments in single precision, in which one of EP3's is zero. They are widened here.
#[needs::kpp]
#[test]
fn five_days_of_saprc99() {
    let desk = Desk::new();
    let build = "sed -i.old 's/float /double /g' model_Rates.c && cc -O1 model_*.c -lm -o model";
    let of_kpp = run_of_kpp(&desk, "#MODEL saprc99\n#LANGUAGE C", ("driver.c", include_str!("saprc99.c")), build);
    desk.succeed(&["new", home("KPP_HOME").join("models/saprc99.def").to_str().unwrap(), "--output", "s.toml"]);
    assert_agreement(&desk.run(&[]), &of_kpp);
}

/// Its sum RO2 lags a step behind, which no tolerance controls. Here it is made to read the state of each stage.
#[needs::kpp]
#[test]
fn a_day_of_the_example_of_the_mcm() {
    let desk = Desk::new();
    for name in ["mcm_isoprene.eqn", "constants_mcm.f90"] {
        desk.write(name, std::fs::read(home("KPP_HOME").join("examples/mcm").join(name)).unwrap());
    }
    let parts = "Precision Parameters Global Monitor JacobianSP Function Jacobian LinearAlgebra";
    let build = format!(
        "sed 's/mcm_\\(Precision\\|Parameters\\|Global\\)/model_\\1/' constants_mcm.f90 >constants.f90 && \
        sed -i.old '/SUBROUTINE Update_RCONST/,/END SUBROUTINE Update_RCONST/s/C(ind_/Y(ind_/g' model_Rates.f90 && \
        gfortran -cpp -ffree-line-length-none $(printf 'model_%s.f90 ' {parts}) constants.f90 \
        model_Util.f90 model_Initialize.f90 model_Rates.f90 model_Integrator.f90 model_Main.f90 -o model"
    );
    let of_kpp = run_of_kpp(
        &desk,
        "#INCLUDE mcm_isoprene.eqn\n#LANGUAGE Fortran90",
        ("driver.f90", include_str!("isoprene.f90")),
        &build,
    );

    let angles: String =
        (0..24).map(|hour| format!("{hour},{}\n", (15.0 * f64::from(hour - 12).abs()).min(89.0))).collect();
    desk.write("sun.csv", format!("time (h),zenith\n{angles}"));
    let scenario = r#"
        version = 1
        mechanism = "mcm_isoprene.eqn"
        time = { duration = "1 d", output_every = "1 h" }
        air = { temperature = 298, humidity = "0.01 mol/mol" }
        parameters = { M = 2.5e19, O2 = 5.25e18, N2 = 1.95e19 }
        sun = { zenith = { file = "sun.csv", interpolation = "stepwise" } }
        initial = { unit = "ppb", O3 = 30, NO2 = 0.1, CH4 = 1800, C5H8 = 1 }
    "#;
    desk.write("s.toml", scenario);
    assert_agreement(&desk.run(&[]), &of_kpp);
}
