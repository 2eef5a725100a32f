"""A message keeps its wording for the command line on its way to the user."""

import pickle

import pytest

from xspectra._advice import argument, for_command, joined, option, python_only, transform
from xspectra._checks import warn

MESSAGE = "Pass " + option("units", "nm") + python_only(", or use pandas") + "."


def test_both_wordings_survive_joining():
    assert MESSAGE == "Pass units='nm', or use pandas."
    assert for_command(MESSAGE) == "Pass --option units=nm."
    both = joined(" or ", [argument("cv", 5), transform("snv()"), "wait"])
    assert both == "cv=5 or .spec.snv() or wait"
    assert for_command(both) == '--cv 5 or --recipe "snv()" or wait'


def test_values_are_quoted_only_where_a_shell_needs_it():
    assert for_command(option("sheet", "Lab data")) == '--option sheet="Lab data"'
    assert for_command(option("sep")) == "--option sep=..."


def test_an_error_keeps_them_inside_another_and_from_a_worker_process():
    inner = pickle.loads(pickle.dumps(ValueError(MESSAGE)))
    outer = ValueError("a.csv: " + str(inner))
    assert for_command(str(outer)) == "a.csv: Pass --option units=nm."


def test_a_warning_keeps_them():
    with pytest.warns(UserWarning) as caught:
        warn(MESSAGE)
    assert for_command(str(caught[0].message)) == "Pass --option units=nm."
