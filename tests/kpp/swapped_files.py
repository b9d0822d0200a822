"""What rok-kpp does to files: it finds them in any form, refuses with a reason, and loses nothing."""

import codecs
import math
import unittest

from host_models import TOOL, HostTest


class SwappedFiles(HostTest):
    def setUp(self):
        super().setUp()
        self.write_model()
        self.original = self.integrator.read_bytes()

    def test_restore_gives_back_every_byte_and_the_mode(self):
        self.integrator.chmod(0o640)
        before = self.contents()
        self.tool("swap", self.integrator)
        self.assertIn("ROK_KRYLOV_CHOICE", self.integrator.read_text())
        plain = self.integrator.read_text()
        self.tool("swap", "--krylov", self.integrator)
        self.assertNotEqual(self.integrator.read_text(), plain)
        self.assertEqual(self.backup.read_bytes(), self.original)
        self.tool("restore", self.integrator)
        self.assertEqual(self.contents(), before)
        self.assertEqual(self.integrator.stat().st_mode & 0o777, 0o640)
        self.assert_refused("no swap to undo", "restore", self.integrator)

    def test_a_dry_run_changes_nothing(self):
        before = self.contents()
        self.assertIn("Update_RCONST", self.tool("swap", "--dry-run", self.integrator))
        self.assertEqual(self.contents(), before)
        self.tool("swap", self.integrator)
        before = self.contents()
        self.tool("restore", "--dry-run", self.integrator)
        self.assertEqual(self.contents(), before)

    def test_names_letter_case_line_ends_and_encodings(self):
        modules, integrator = (self.folder / "modules.f90").read_text(), self.integrator.read_text()
        (self.folder / "modules.f90").unlink()
        (self.folder / "plain").mkdir()
        (self.folder / "plain" / "modules.f90").write_text(modules)
        forms = [
            lambda text: text.replace("\n", "\r\n").encode(),
            lambda text: text.replace("\n", "\r").encode(),
            lambda text: codecs.BOM_UTF8 + text.encode(),
            lambda text: ("! J\u00f6ckel \u2026\n" + text).encode("cp1252"),
            lambda text: text.encode("utf-16"),
            lambda text: text.encode("utf-16-be"),
            lambda text: text.replace("model_", "MODEL_").replace("Rosenbrock", "rosenbrock").rstrip().encode(),
        ]
        for number, form in enumerate(forms):
            file = self.folder / f"solver{number}.F90"
            file.write_bytes(form(integrator))
            (self.folder / "anything.F90").write_bytes(form(modules))
            self.tool("swap", file)
            self.assertEqual(b"\r\n" in file.read_bytes(), number == 0)
            self.assertEqual(b"J\xf6ckel \x85" in file.read_bytes(), number == 3)
            self.assert_close(self.run_program("plain/modules.f90", file, "driver.f90"), [1e9 * math.exp(-1.44)])
            self.tool("restore", file)
            self.assertEqual(file.read_bytes(), form(integrator))

    def test_other_kinds_of_integrator(self):
        for old, new, words in [
            ("Rosenbrock", "SDIRK", "no routine Rosenbrock"),
            ("( N, Y,", "( N, Y, Lambda,", "arguments that rok does not know"),
            ("END MODULE", "! END MODULE", "no complete Fortran 90 module"),
            ("REAL(kind=dp), INTENT(INOUT) :: Y", "REAL(kind=sp), INTENT(INOUT) :: Y", "DOUBLE OFF"),
        ]:
            self.integrator.write_bytes(self.original)
            self.edit(self.integrator, old, new)
            self.assert_refused(words, "swap", self.integrator)

    def test_what_the_model_lacks(self):
        self.assert_refused("does not exist", "swap", "missing_Integrator.f90")
        self.assert_refused("no folder int", "install", self.folder)
        self.edit(self.folder / "modules.f90", "LU_CROW", "JAC_CROW")
        self.assert_refused("SPARSE_LU_ROW", "swap", self.integrator)
        (self.folder / "modules.f90").unlink()
        self.assert_refused("declares the module model_global", "swap", self.integrator)

    def test_edits_that_would_be_lost_are_named(self):
        for edit in [
            "Y = Ynew; Y(ind_Y) = 0",
            "Y = Ynew; Y(2) = 2*Y(2)",
            "Y = MAX(Ynew, 1.0_dp)",
            "Y = Ynew; IF (T > 5) Y = MAX(Y, ZERO)",
            "DO i = 1, 2; Y(i) = MAX(Ynew(i), ZERO); END DO",
            "Y = Ynew; EMISSION = EMISSION + H",
            "Y = Ynew; CALL my_budget(Y, H)",
            "Y = Ynew; IF (ICNTRL(9) == 1) H = H/2",
            "Y = Ynew; IF (Y(1) < 0.5_dp) EXIT TimeLoop",
            "Y = Ynew; IF (Y(1) < 0.5_dp) RETURN",
            "Y = Ynew; WRITE (7, *) T, Y",
            "Y = Ynew; PRINT *, Y",
            "Y = Ynew; H = MIN(H, 10.0_dp)",
        ]:
            self.write_model(ACCEPT=edit)
            self.assert_refused(edit, "swap", self.integrator)
        self.assertIn("dropped the edit", self.tool("swap", "--force", self.integrator))

    def test_one_refusal_stops_all_files(self):
        self.assert_refused("does not exist", "swap", self.integrator, "missing.f90")

    def test_a_read_only_file(self):
        self.integrator.chmod(0o444)
        self.assert_refused("read-only", "swap", self.integrator)
        self.integrator.chmod(0o644)
        self.tool("swap", self.integrator)

    def test_links_to_the_file_and_to_the_tool(self):
        links = self.folder / "links"
        links.mkdir()
        (links / "file.f90").symlink_to("../model_Integrator.f90")
        (links / "far").symlink_to(TOOL)
        (links / "tool").symlink_to("far")
        self.tool("swap", links / "file.f90", tool=links / "tool")
        self.assertTrue((links / "file.f90").is_symlink())
        self.assertEqual(self.backup.read_bytes(), self.original)
        self.tool("restore", links / "file.f90")
        self.assertEqual(self.integrator.read_bytes(), self.original)

    def test_roks_own_output_without_a_backup(self):
        self.tool("swap", self.integrator)
        self.backup.unlink()
        before = self.contents()
        self.assertNotIn("before-rok", self.tool("swap", self.integrator))
        self.assertEqual(self.contents(), before)
        self.assert_refused("there is no", "restore", self.integrator)

    def test_later_edits_and_earlier_backups_are_never_lost(self):
        self.backup.write_text("from an earlier run of KPP")
        self.tool("swap", self.integrator)
        self.edit(self.integrator, "NARthr = 4", "NARthr = 4 ! mine")
        edited = self.integrator.read_bytes()
        self.assert_refused("edited since", "swap", self.integrator)
        self.tool("restore", self.integrator)
        for text in (b"from an earlier run of KPP", edited, self.original):
            self.assertIn(text, self.contents().values())


if __name__ == "__main__":
    unittest.main()
