import doctest
from importlib import import_module

import pytest

import agestock
from agestock.columns.page import columns_page
from support import ROOT


@pytest.mark.parametrize("module", sorted(set(agestock._HOMES.values())))
def test_docstring_examples(module):
    failed, tried = doctest.testmod(import_module(f"agestock.{module}"))
    assert tried and not failed


def test_the_columns_page_is_current():
    assert (ROOT / "docs/columns.md").read_text() == columns_page(), "run: python -m agestock.columns.page"
