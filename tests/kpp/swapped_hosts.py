"""What hosts need beyond one call of INTEGRATE: C and C++, batches, the queue, and their own reports of a failure."""

import math
import subprocess
import unittest

from host_models import FORTRAN, HOST, KPP3, LINK, HostTest, preprocessed

C_HEADER = (
    "#define NVAR 2\n#define NSPEC 3\n#define NREACT 1\n#define ind_X 0\n#define ind_Y 1\nextern int LU_CROW[];\n"
)
C_MAIN = """
int main(void) {
  double RPAR[20] = {0}, ATOL[NVAR] = {1, 1}, RTOL[NVAR] = {1e-6, 1e-6};
  int IPAR[20] = {0}, ierr;
  C[0] = 1e9, C[2] = 1, RCONST[0] = 2e-3;
  %s
  return ierr != 1;
}
"""
CALL = "ierr = Rosenbrock(VAR, 0, 1200, ATOL, RTOL, FunTemplate, JacTemplate, RPAR, IPAR);"
PRINT = 'printf("%.15e %.15e\\n", C[0], C[1]);'


def decayed(exposure):
    return [1e9 * math.exp(-exposure), 1e9 * (1 - math.exp(-exposure))]


class HostsInC(HostTest):
    def setUp(self):
        super().setUp()
        self.integrator = self.folder / "model_Integrator.c"
        self.integrator.write_text((HOST / "network.c").read_text())
        (self.folder / "model_Global.h").write_text(C_HEADER)

    def run_main(self, body, language="c"):
        """As MicroHH does, a host in C++ includes the file within a namespace."""
        self.tool("swap", self.integrator)
        text = f'#include "{self.integrator.name}"\n'
        if language == "cpp":
            text = f"#include <stdio.h>\n#include <string.h>\nnamespace {{\n{text}}}\n"
        (self.folder / f"main.{language}").write_text(text + C_MAIN % body)
        compiler = ["cc", "-std=c99", "-Wall", "-Werror"] if language == "c" else ["c++"]
        return self.run_program(f"main.{language}", compiler=compiler)

    def test_updated_and_frozen_rates(self):
        self.assert_close(self.run_main(CALL + PRINT), decayed(1.44))
        self.assert_close(self.run_main("IPAR[8] = -1;" + CALL + PRINT), decayed(2.4))

    def test_a_namespace_of_cpp_and_no_monitor(self):
        self.integrator = self.integrator.rename(self.folder / "model_Integrator.cpp")
        self.assert_close(self.run_main(CALL + PRINT, "cpp"), decayed(1.44))

    def test_the_step_that_is_fed_back_is_not_cut_to_the_interval(self):
        calls = """RTOL[0] = RTOL[1] = 1e-3, IPAR[8] = -1;
          for (int call = 0; call < 100; call++) {
            ierr = Rosenbrock(VAR, 0, 6, ATOL, RTOL, FunTemplate, JacTemplate, RPAR, IPAR);
            RPAR[2] = RPAR[11];
          }"""
        *state, steps = self.run_main("RPAR[2] = 1e-3;" + calls + PRINT + 'printf("%d", IPAR[12]);')
        self.assert_close(state, decayed(1.2), 1e-3)
        self.assertLess(steps, 115)

    def test_a_batch_and_the_results_of_its_cells(self):
        body = """double conc[] = {1e9, 0, 1, 1e9, 0, 2}, rates[] = {1e-3, 2e-3}, rstatus[40];
          int istatus[40];
          ierr = INTEGRATE_CELLS(100, 700, 2, conc, rates, ATOL, RTOL, RPAR, IPAR, NULL, NULL, istatus, rstatus);
          printf("%.15e %.15e %.15e %.15e ", conc[0], conc[1], conc[3], conc[4]);
          printf("%g %d %d", rstatus[20], istatus[2], istatus[22]);"""
        *states, end, slow_steps, fast_steps = self.run_main(body)
        self.assert_close(states, decayed(0.6) + decayed(2.4))
        self.assertEqual(end, 700)
        self.assertTrue(0 < slow_steps < fast_steps)

    def test_a_bad_control_of_a_batch_is_named_and_leaves_no_old_results(self):
        body = """double conc[] = {1e9, 0, 1}, rates[] = {1e-3};
          int istatus[20] = {7};
          IPAR[2] = -1;
          ierr = INTEGRATE_CELLS(0, 600, 1, conc, rates, ATOL, RTOL, RPAR, IPAR, NULL, NULL, istatus, NULL);
          printf("%d", istatus[0]);"""
        with self.assertRaises(subprocess.CalledProcessError) as failure:
            self.run_main(body)
        self.assertIn("IPAR[2]", failure.exception.stdout)
        self.assertEqual(failure.exception.stdout.split()[-1], "0")

    def test_fixed_species_and_constants_as_arguments(self):
        arrays = "double FIX[], double RCONST[], "
        self.edit(self.integrator, "  Update_SUN();\n  Update_RCONST();\n", "")
        self.edit(self.integrator, "double T, double Y[], ", "double T, double Y[], " + arrays)
        self.edit(self.integrator, "Rosenbrock(double Y[], ", "Rosenbrock(double Y[], " + arrays)
        own = "double fixed[] = {2}, constants[] = {5e-4};"
        self.assert_close(self.run_main(own + CALL.replace("VAR,", "VAR, fixed, constants,") + PRINT), decayed(1.2))

    def test_a_failure_calls_the_hosts_own_routine(self):
        self.edit(self.integrator, "  return Code;", "  C[1] = 100 - Code;\n  abort_model();\n  return Code;")
        self.edit(self.integrator, "void Update_SUN(void) {", "void abort_model(void) {}\nvoid Update_SUN(void) {")
        with self.assertRaises(subprocess.CalledProcessError) as failure:
            self.run_main("IPAR[2] = 1;" + CALL + PRINT)
        self.assertIn("IERR = -6", failure.exception.stdout)
        self.assertEqual(float(failure.exception.stdout.split()[-1]), 106)

    def test_a_dense_branch_is_no_edit(self):
        call = "  Jac_SP(Y, FIX, RCONST, Jcb);\n"
        self.edit(self.integrator, call, f"#ifdef FULL_ALGEBRA\n  Jcb[0] = 0;\n#else\n{call}#endif\n")
        self.assertNotIn("no compiled f", self.tool("swap", self.integrator))

    def test_clipping_of_only_some_species_is_refused(self):
        self.edit(self.integrator, "  return -2;", "  for (int i = 0; i < 1; i++) Y[i] = MAX(Y[i], 0);\n  return -2;")
        self.assert_refused("MAX(Y[i], 0)", "swap", self.integrator)

    def test_an_argument_too_many_is_not_told_to_use_force(self):
        self.edit(self.integrator, "int IPAR[]) {\n  return", "int IPAR[], int cell) {\n  Y[0] = cell;\n  return")
        refusal = self.tool("swap", self.integrator, status=1)
        self.assertIn("arguments that rok does not know", refusal)
        self.assertNotIn("--force", refusal)


FORTRAN_MAIN = """program main
  use model_Parameters
  use model_Global
  use model_Integrator
  use, intrinsic :: ieee_arithmetic
  implicit none
  integer :: ICNTRL(20) = 0, ISTATUS(20) = 0, IERR = 0, codes(2), counters(20, 2), cell
  real(dp) :: RCNTRL(20) = 0, RSTATUS(20) = 0, conc(NSPEC, 2), rates(1, 2), results(20, 2), start(NSPEC)
  RTOL = 1e-6_dp
  ATOL = 1
  conc = spread([1e9_dp, 0.0_dp, 1e10_dp, 1.0_dp], 2, 2)
  rates(1, :) = [1e-3_dp, 2e-3_dp]
  %s
end program
"""
ONE_CELL = """C = conc(:, 1)
  call INTEGRATE(0.0_dp, 1200.0_dp, ICNTRL, RCNTRL, ISTATUS, RSTATUS, IERR)
  print *, C(1)"""


class HostsInFortran(HostTest):
    def output_of(self, body, **quirks):
        if not self.integrator.exists():
            self.write_model(**quirks)
        self.tool("swap", self.integrator)
        (self.folder / "driver.f90").write_text(FORTRAN_MAIN % body)
        sources = ["modules.f90", self.integrator, "driver.f90"]
        subprocess.run([*FORTRAN, *sources, *LINK, "-o", "program"], cwd=self.folder, check=True)
        return subprocess.run(["./program"], cwd=self.folder, check=True, stdout=subprocess.PIPE, text=True).stdout

    def numbers_of(self, body, **quirks):
        return [float(word) for word in self.output_of(body, **quirks).split()]

    def test_the_results_of_each_cell(self):
        body = """call INTEGRATE_CELLS(100.0_dp, 700.0_dp, conc, rates, ISTATUS_CELLS=counters, RSTATUS_CELLS=results)
          print *, conc(:2, :), results(1, 2), counters(3, :)"""
        *states, end, slow_steps, fast_steps = self.numbers_of(body)
        self.assert_close(states, decayed(0.6) + decayed(1.2))
        self.assertEqual(end, 700)
        self.assertTrue(0 < slow_steps < fast_steps)

    def test_a_queue_gives_each_cell_back_and_knows_the_skipped_ones(self):
        body = """ICNTRL(15) = -1
          do cell = 1, 20
            if (mod(cell, 3) == 0) cycle
            C = conc(:, 1)
            RCONST = cell*1e-4_dp
            call Rok_Queue_Cell(cell, 0.0_dp, merge(600.0_dp, 300.0_dp, cell < 10), ICNTRL, RCNTRL)
          end do
          do cell = 1, 20
            if (.not. Rok_Take_Cell(cell, ICNTRL, RCNTRL, ISTATUS, RSTATUS, IERR, start)) cycle
            if (IERR /= 1 .or. ISTATUS(3) < 1 .or. any(start /= conc(:, 1)) .or. RCONST(1) /= cell*1e-4_dp) stop 1
            print *, C(1)
          end do"""
        expected = [decayed(cell * 1e-4 * (600 if cell < 10 else 300))[0] for cell in range(1, 21) if cell % 3]
        for layout in ({}, KPP3):
            self.write_model(**layout)
            values = self.numbers_of(body)
            self.assertEqual(len(values), len(expected))
            self.assert_close(values, expected)

    def test_a_queue_keeps_the_tolerances_of_each_cell(self):
        body = """do cell = 1, 2
            C = conc(:, 1)
            RCONST = 1e-2_dp
            RTOL = merge(1e-9_dp, 1e-1_dp, cell == 1)
            call Rok_Queue_Cell(cell, 0.0_dp, 600.0_dp, ICNTRL, RCNTRL)
          end do
          if (Rok_Take_Cell(1, ICNTRL, RCNTRL, ISTATUS, RSTATUS, IERR)) print *, C(1), 1e9*RTOL(1)"""
        self.assert_close(self.numbers_of(body), [decayed(6)[0], 1e8], 1e-7)

    def test_a_negative_first_step_is_ignored(self):
        body = """results(1, :) = -1
          call INTEGRATE_CELLS(0.0_dp, 600.0_dp, conc, rates, HSTEP=results(1, :))
          print *, conc(:2, 1)"""
        self.assert_close(self.numbers_of(body), decayed(0.6))

    def test_a_queue_gives_no_stale_cell_in_any_order(self):
        body = """do cell = 1, 4
            C = conc(:, 1)
            RCONST = cell*1e-3_dp
            call Rok_Queue_Cell(mod(cell, 2), 0.0_dp, 600.0_dp, ICNTRL, RCNTRL)
          end do
          do cell = 0, 1
            if (Rok_Take_Cell(cell, ICNTRL, RCNTRL, ISTATUS, RSTATUS, IERR)) print *, C(1)
          end do"""
        self.assert_close(self.numbers_of(body), [decayed(2.4)[0], decayed(1.8)[0]])

    def test_a_batch_sees_a_concentration_behind_a_factor_that_is_now_zero(self):
        self.write_model(RATE_CODE="SUN = 1 + EMISSION*C(ind_Z)")
        body = "EMISSION = 0\n call INTEGRATE_CELLS(0.0_dp, 600.0_dp, conc, rates, IERR_U=IERR)\n print *, IERR"
        self.assertEqual(self.output_of(body).split()[-1], "-10")

    def test_a_constant_that_reads_a_species_must_be_zero_in_every_cell(self):
        self.write_model(RATE_CODE="SUN = EMISSION*C(ind_Z)")
        call = "\n call INTEGRATE_CELLS(0.0_dp, 600.0_dp, conc, rates, IERR_U=IERR)\n print *, IERR"
        self.assertEqual(self.output_of("EMISSION = 0; rates(1, 2) = 0" + call).split()[-1], "-10")
        self.assertEqual(self.output_of("EMISSION = 0; rates = 0" + call).split()[-1], "1")

    def test_nan_in_the_first_cell_is_reported_under_traps(self):
        body = """conc(1, 1) = ieee_value(0.0_dp, ieee_quiet_nan)
          call INTEGRATE_CELLS(0.0_dp, 600.0_dp, conc, rates, IERR_CELLS=codes)
          print *, conc(1, 2), codes"""
        *_, x, first, second = self.output_of(body).split()
        self.assert_close([float(x)], decayed(1.2)[:1])
        self.assertTrue(int(first) < 0 and int(second) == 1)

    def test_a_model_without_a_monitor_still_names_the_species(self):
        self.write_model()
        self.edit(self.folder / "modules.f90", "model_Monitor", "unrelated")
        body = """C = conc(:, 1)
          C(ind_Z) = ieee_value(0.0_dp, ieee_quiet_nan)
          call INTEGRATE(0.0_dp, 600.0_dp, ICNTRL, RCNTRL, ISTATUS, RSTATUS, IERR)"""
        self.assertIn("species Z", self.output_of(body))

    def test_kpps_own_statements_in_other_places_are_refused(self):
        for statement, said in [
            ("IF (RCNTRL(2) > ZERO) Hmax = MIN(ABS(RCNTRL(3)),ABS(Tend-Tstart))", "RCNTRL(3)"),
            ("SELECT CASE (ICNTRL(3))\nCASE (0,4)\nCALL Ros2\nEND SELECT", "CALL Ros2"),
            ("RSTATUS(Nhexit) = Hnew", "RSTATUS(Nhexit)"),
            ("IF (Err <= 0.01_dp) Hnew = H*Fac", "its condition err<=0.01"),
            ("Fac = MIN(FacMax,MAX(FacMin,FacSafe/Err**(ONE/ros_ELO)))", "lacks the bounds Hmin and Hmax"),
        ]:
            self.write_model()
            names = "Hmax, Hnew, H, Err, Fac, FacMax, FacMin, FacSafe, ros_ELO"
            self.edit(self.integrator, ":: Hmax", f":: {names}\n{statement}")
            self.assert_refused(said, "swap", self.integrator)

    def test_a_failure_calls_the_hosts_own_routine(self):
        self.write_model()
        routine = "SUBROUTINE ros_ErrorMsg(Code, T, H, IERR)\nINTEGER :: Code, IERR\nREAL(kind=dp) :: T, H\n"
        routine += "IERR = Code\nEMISSION = 100 - Code\nEND SUBROUTINE\n  SUBROUTINE ros_Integrator()"
        self.edit(self.integrator, "SUBROUTINE ros_Integrator()", routine)
        body = "C = conc(:, 1)\n ICNTRL(4) = 1\n call INTEGRATE(0.0_dp, 6e3_dp, ICNTRL, RCNTRL, ISTATUS, RSTATUS, IERR)"
        self.assertEqual(float(self.output_of(body + "\n print *, EMISSION").split()[-1]), 106)

    def test_rates_that_no_polynomial_follows(self):
        for code, x in [
            ("SUN = MERGE(2, 0, TIME > 777)", decayed(2e-3 * 423)[0]),
            ("SUN = ABS(TIME - 500)/500", decayed(0.25 + 0.49)[0]),
            ("SUN = 1 + SIN(TIME/100)", decayed(1.2 + 0.1 * (1 - math.cos(12)))[0]),
            ("SUN = C(ind_X)/1e9_dp", 1e9 / 2.2),
            ("SUN = MERGE(1, 0, C(ind_Y) < 5e8_dp)", 5e8),
        ]:
            self.write_model(RATE_CODE=code)
            self.assert_close(self.numbers_of(ONE_CELL), [x])

    def test_a_pulse_that_the_largest_step_resolves(self):
        self.write_model(RATE_CODE="SUN = MERGE(20, 0, TIME > 1000 .AND. TIME < 1030)")
        self.assert_close(self.numbers_of("RCNTRL(2) = 10\n" + ONE_CELL), decayed(0.6)[:1])

    def test_rate_code_that_reads_a_species_only_on_the_way(self):
        self.write_model(RATE_CODE="SUN = MERGE(2, 1, C(ind_X) < 8e8_dp .AND. C(ind_X) > 4e8_dp)")
        self.assert_close(self.numbers_of(ONE_CELL), decayed(1.2 + math.log(2) / 2)[:1])

    def test_a_fixed_species_that_is_set_later_is_not_set_early(self):
        for condition, time in [("TIME > 700", 700), ("C(ind_X) < 5e8_dp", 1000 * math.log(2))]:
            self.write_model(RATE_CODE=f"SUN = 1; IF ({condition}) C(NSPEC) = 2")
            # Like KPP, rok may try a step past the switch, which then stays on.
            self.assert_close(self.numbers_of("RCNTRL(2) = 100\n" + ONE_CELL), decayed(2.4 - time / 1000)[:1], 0.12)

    def test_a_species_is_let_go_from_the_value_at_which_it_was_held(self):
        self.write_model(RATE_CODE="SUN = 1; IF (TIME > 100 .AND. TIME < 900) C(ind_X) = 2e9_dp")
        self.assert_close(self.numbers_of(ONE_CELL), [2e9 * math.exp(-0.3)])

    def test_a_batch_refuses_a_floor_and_a_fixed_species_that_follows_another(self):
        body = "call INTEGRATE_CELLS(0.0_dp, 600.0_dp, conc, rates, IERR_U=IERR)\n print *, IERR"
        for code in ["C(ind_X) = MAX(C(ind_X), 9e8_dp)", "C(NSPEC) = 1 + C(ind_Y)/1e7_dp"]:
            self.write_model(RATE_CODE=code)
            self.assertEqual(self.output_of(body).split()[-1], "-10")

    def test_a_batch_of_wrf(self):
        modules, integrator = preprocessed("wrf.f90", "one", YIELD=1).split("! integrator\n")
        (self.folder / "one_modules.F").write_text(modules)
        (self.folder / "module_kpp_one_Integr.F").write_text(integrator)
        self.tool("swap", "module_kpp_one_Integr.F")
        (self.folder / "driver.f90").write_text("""program main
          use one_Integrator
          implicit none
          real(dp) :: conc(3, 2) = reshape([1e9, 0.0, 1.0, 1e9, 0.0, 2.0], [3, 2]), rates(1, 2) = 1e-3_dp
          call one_INTEGRATE_CELLS(0.0_dp, 600.0_dp, conc, rates, [1.0_dp, 1.0_dp], [1e-6_dp, 1e-6_dp])
          print *, conc(:2, :)
        end program""")
        values = self.run_program("one_modules.F", "module_kpp_one_Integr.F", "driver.f90")
        self.assert_close(values, decayed(0.6) + decayed(1.2))

    def test_fortran_77_is_refused_and_served_by_one_call(self):
        (self.folder / "old.f").write_text("      SUBROUTINE Rosenbrock(Y)\n      END\n")
        self.assert_refused("ROK_ROSENBROCK", "swap", "old.f")
        values = self.run_program(HOST / "one_call.f", compiler=["gfortran", "-std=legacy", "-ffpe-trap=invalid,zero"])
        self.assert_close(values, decayed(1.2))

    def test_one_call_with_a_branch_that_is_taken_only_on_the_way(self):
        file = self.folder / "branch.f"
        file.write_text((HOST / "one_call.f").read_text())
        branch = "      IF (V(1) .LT. 8D8 .AND. V(1) .GT. 4D8) VDOT(2) = 2*VDOT(2)\n"
        self.edit(file, "      VDOT(1) =", branch + "      VDOT(1) =")
        self.assert_close(self.run_program(file, compiler=["gfortran", "-std=legacy"]), decayed(1.2 + math.log(2) / 2))


if __name__ == "__main__":
    unittest.main()
