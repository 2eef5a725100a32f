"""`xspectra info` says how it understood a table."""

from pathlib import Path


def test_info_describes_the_layout(run):
    Path("leaf.csv").write_text("Survey\nWavelength (nm);oak\n400;0,05\n410;0,06\n420;0,08\n")
    printed, _ = run("info leaf.csv")
    assert "Layout      a spectrum in each column" in printed
    assert "band positions in column 1" in printed
    assert "sample labels in line 2" in printed
