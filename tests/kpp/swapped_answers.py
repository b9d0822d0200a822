"""After a swap, a model computes what it computed before. Both are held to the exact solution."""

import math
import re
import subprocess
import unittest

from host_models import FORTRAN, HOST, KPP3, SOURCE, HostTest, preprocessed

# The integral of the rate constant over 1200 s: as the driver sets it, updated without the sun, and with it.
FROZEN, UPDATED, SUNLIT = 2.4, 1.2, 1.44


def exact(exposure, lowest_z=-math.inf, emitted=0.0):
    reacted = 1e9 * (1 - math.exp(-exposure))
    return [1e9 - reacted, reacted + emitted, max(1e8 - reacted, lowest_z)]


class SwappedAnswers(HostTest):
    def check(self, expected, said="", **quirks):
        self.write_model(**quirks)
        self.assert_close(self.run_program(), expected)
        self.assertIn(said, self.tool("swap", self.integrator))
        after = self.run_program()
        self.assert_close(after, expected)
        self.assertGreater(after[3], 0, "only rok counts its steps")
        return after

    def check_swapped(self, expected, **quirks):
        self.write_model(**quirks)
        self.tool("swap", self.integrator)
        self.assertIn("rok_kpp_configure", self.integrator.read_text())
        self.assert_close(self.run_program(), expected)

    def test_kpp_2_always_updates(self):
        self.check(exact(SUNLIT), "Update_SUN and Update_RCONST")

    def test_kpp_2_gains_icntrl_15(self):
        self.check_swapped(exact(FROZEN), SETUP="ICNTRL(15) = -1")
        self.check_swapped(exact(UPDATED), SETUP="ICNTRL(15) = 1")

    def test_kpp_3_updates_on_request(self):
        self.check(exact(SUNLIT), **KPP3)
        self.check(exact(FROZEN), **KPP3, SETUP="ICNTRL(15) = -1")

    def test_rosenbrock_called_directly_leaves_the_rates_alone(self):
        self.check(exact(FROZEN), **KPP3, DIRECT="")

    def test_the_template_where_nothing_shows_that_fix_is_a_pointer(self):
        # KPP 2.5 has the pointers of KPP 3, and leaves the name that would reveal them as it is.
        template = (SOURCE / "bindings" / "kpp" / "rok.f90").read_text().replace("KPP_ROOT", "model")
        for exposure, quirks in [(SUNLIT, {}), (FROZEN, {"SETUP": "ICNTRL(15) = -1"}), (FROZEN, {"CELLS": ""})]:
            self.write_model(**KPP3, **quirks)
            self.integrator.write_text(template.replace("'Success'", '"the host\'s success"'))
            self.assert_close(self.run_program(compiler=[*FORTRAN, "-cpp"]), exact(exposure))

    def test_updates_that_were_commented_out(self):
        self.check(exact(FROZEN), "neither", UPDATES="! CALL Update_RCONST()", SEPARATE_VAR="")

    def test_no_sun_and_a_switch_as_an_argument(self):
        quirks = {
            "NO_SUN": "",
            "SWITCH": "",
            "SEPARATE_VAR": "",
            "UPDATES": "IF (Do_Update_Rates) CALL Update_RCONST()",
        }
        self.check(exact(FROZEN), **quirks)
        self.check(exact(UPDATED), **quirks, SETUP="ICNTRL(15) = 1")

    def test_auto_reduction_runs_on_the_whole_mechanism(self):
        setup = "ICNTRL(12) = 1; ICNTRL(15) = -1; RCNTRL(12) = 100"
        self.check(exact(FROZEN), "auto-reduction", **KPP3, AUTOREDUCE="", SETUP=setup)
        self.check_swapped(exact(FROZEN), **KPP3, AUTOREDUCE="", SETUP=setup, CELLS="")

    def test_clipping_is_carried_over(self):
        for accept in [
            "Y = MAX(Ynew,ZERO)",
            "Y = Ynew; WHERE (Y < 0.0_dp) Y = 0.0_dp",
            "DO i = 1, N; Y(i) = MAX(0.d0, Ynew(i)); END DO",
        ]:
            self.check(exact(SUNLIT, lowest_z=0), "clipped", ACCEPT=accept)
        self.check_swapped(exact(FROZEN, lowest_z=0), ACCEPT="Y = MAX(Ynew,ZERO)", CELLS="")

    def test_clipping_on_request_stays_on_request(self):
        self.check(exact(SUNLIT), ACCEPT="IF (ICNTRL(16) == 1) THEN; Y = MAX(Ynew,ZERO); ELSE; Y = Ynew; END IF")

    def test_a_changed_default_is_carried_over(self):
        self.assertGreaterEqual(self.check(exact(SUNLIT), "RCNTRL(2)", LARGEST_STEP="2.0_dp")[3], 600)

    def test_an_extra_term_is_kept(self):
        self.check(exact(FROZEN, emitted=1.2e9), "EMISSION", UPDATES="", EXTRA_TERM="")

    def test_rate_code_that_holds_a_species(self):
        for layout in ({}, KPP3):
            for held in (1e9, 5e8):
                reacted = SUNLIT * held
                after = self.check([held, reacted, 1e8 - reacted], **layout, RATE_CODE=f"C(ind_X) = {held}_dp")
                self.assertLess(after[3], 20)

    def test_rate_code_that_holds_a_species_on_a_profile_or_for_a_while(self):
        reacted = 2e-6 * 1e9 * (1200**2 / 2 + 1200**3 / 3000)
        self.check([2.2e9, reacted, 1e8 - reacted], RATE_CODE="C(ind_X) = 1e9_dp*(1 + TIME/1000)")
        x = 1e9 * math.exp(-(SUNLIT - 0.36))
        self.check([x, 1.36e9 - x, 1e8 - 1.36e9 + x], RATE_CODE="IF (TIME < 600) C(ind_X) = 1e9_dp")

    def test_rate_code_that_bounds_a_species(self):
        self.check(exact(SUNLIT, lowest_z=5e7), RATE_CODE="C(ind_Z) = MAX(C(ind_Z), 5e7_dp)")

    def test_rate_code_that_only_converts_units_holds_nothing(self):
        self.check(exact(SUNLIT), RATE_CODE="C = C/2.46e10_dp; C = C*2.46e10_dp")

    def test_a_batch_refuses_a_held_species(self):
        self.write_model(RATE_CODE="C(ind_X) = 1e9_dp", CELLS="")
        self.tool("swap", self.integrator)
        with self.assertRaises(subprocess.CalledProcessError) as failure:
            self.run_program()
        self.assertIn("rate code sets one", failure.exception.stdout)

    def test_a_model_that_was_merged_into_one_module(self):
        self.write_model(UPDATES="")
        text = (self.folder / "modules.f90").read_text() + self.integrator.read_text()
        parts = [part.split("\ncontains\n") for part in re.findall(r"(?ims)^module \w+\n(.*?)^end module", text)]
        parts[-1] = parts[-1][0].split("\nCONTAINS\n", 1)
        specification, routines = "\n".join(part[0] for part in parts), "\n".join(part[1] for part in parts if part[1:])
        merged = f"module chemistry\nimplicit none\n{specification}\ncontains\n{routines}\nend module\n"
        self.integrator.write_text(re.sub(r"(?im)^ +(use model_.*|implicit none|save|public)$", "", merged))
        driver = re.sub(r"(?m)use model_.*", "use chemistry", (self.folder / "driver.f90").read_text())
        (self.folder / "driver.f90").write_text(driver)
        (self.folder / "modules.f90").unlink()
        self.tool("swap", self.integrator)
        self.assert_close(self.run_program(self.integrator, "driver.f90"), exact(FROZEN))

    def test_kpp_2_1_does_not_pass_the_size(self):
        self.write_model()
        self.edit(self.integrator, "Rosenbrock( NVAR, ", "Rosenbrock( ")
        self.edit(self.integrator, "( N, Y,", "( Y,")
        size = "INTEGER, PARAMETER :: N = NVAR\nINTEGER, INTENT(IN) :: "
        self.edit(self.integrator, "INTEGER, INTENT(IN) :: N, ", size)
        self.tool("swap", self.integrator)
        self.assert_close(self.run_program(), exact(SUNLIT))

    def test_c_keeps_its_templates_and_its_clipping(self):
        (self.folder / "model_Global.h").write_text("enum { NVAR = 3 };\nextern int LU_CROW[];\n")
        (self.folder / "model_Integrator.c").write_text((HOST / "integrator.c").read_text())
        self.assertIn("clipped", self.tool("swap", "model_Integrator.c"))
        values = self.run_program("model_Integrator.c", compiler=["cc", "-std=c99", "-Wall", "-Werror"])
        self.assert_close(values, exact(UPDATED, lowest_z=0))

    def write_wrf(self, make_integrator):
        sources = []
        for root, product_yield in [("one", 1), ("two", 3)]:
            modules, integrator = preprocessed("wrf.f90", root, YIELD=product_yield).split("! integrator\n")
            sources += [f"{root}_modules.F", f"module_kpp_{root}_Integr.F"]
            (self.folder / sources[-2]).write_text(modules)
            (self.folder / sources[-1]).write_text(make_integrator(root, integrator))
        return [*sources, HOST / "wrf_driver.f90"]

    def assert_wrf_answers(self, sources):
        # The host multiplies the last numbers by the interval. They are the mean rates in it.
        x, z = 1e9 * math.exp(-1.2), 1e9 * math.exp(-2.4)
        expected = [x, 1e9 - x, (1e9 * math.exp(-0.6) - x) / 600, z, 3 * (1e9 - z), (x - z) / 600]
        self.assert_close(self.run_program(*sources, compiler=[*FORTRAN, "-fopenmp"]), expected)

    def test_two_wrf_mechanisms_by_swap(self):
        sources = self.write_wrf(lambda root, text: text)
        self.tool("swap", sources[1], sources[3])
        self.assert_wrf_answers(sources)

    def test_two_wrf_mechanisms_by_template(self):
        templates = self.folder / "kpp" / "int" / "WRF_conform"
        templates.mkdir(parents=True)
        (templates / "rosenbrock.f90").write_text("IRR_WRK")
        self.tool("install", self.folder / "kpp")
        template = (templates / "rok.f90").read_text()
        self.assertIn("#INTFILE rok", (templates / "rok.def").read_text())
        self.assert_wrf_answers(
            self.write_wrf(lambda root, text: template.replace("KPP_ROOT", root) + text.split("! appended\n")[1])
        )


if __name__ == "__main__":
    unittest.main()
