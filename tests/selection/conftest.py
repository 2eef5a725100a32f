import pytest

from tests.selection.shortcuts import forced_shortcuts


@pytest.fixture
def little_memory():
    with forced_shortcuts():
        yield
