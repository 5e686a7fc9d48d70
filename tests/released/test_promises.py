"""All that the last release offered is still there. Additions pass, if they come last."""

import json
import os
from pathlib import Path
from unittest import mock

import pytest

from tests.released import interface

RELEASED = json.loads((Path(__file__).parent / "interface.json").read_text("utf-8"))


def split_arguments(arguments):
    keywords = {each for each in arguments if each.startswith(("keyword-only", "variadic keyword"))}
    return [each for each in arguments if each not in keywords], keywords


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_call_that_worked_still_works(name):
    before, now = RELEASED["signatures"][name], interface.signatures()[name]
    (old_positional, old_keywords), (positional, keywords) = map(split_arguments, (before, now))
    assert positional[: len(old_positional)] == old_positional
    assert keywords >= old_keywords
    assert [new for new in set(now) - set(before) if "=" not in new and "*" not in new] == []


def test_results_keep_their_attributes():
    assert set(RELEASED["attributes"]) - set(interface.attributes()) == set()


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_a_command_keeps_its_arguments_and_options(name):
    before, now = RELEASED["commands"][name], interface.commands()[name]
    kept, added = (
        now["arguments"][: len(before["arguments"])],
        now["arguments"][len(before["arguments"]) :],
    )
    assert kept == before["arguments"]
    assert not any(required for _, _, required in added)
    assert set(before["options"]) - set(now["options"]) == set()


@pytest.mark.parametrize("run", RELEASED["outputs"])
def test_output_keeps_its_exit_code_its_keys_and_the_order_of_its_columns(run):
    with mock.patch.dict(os.environ):
        before, now = RELEASED["outputs"][run], interface.output_of(run)
    assert now["exit_code"] == before["exit_code"]
    assert set(before["keys"]) - set(now["keys"]) == set()
    assert now["columns"][: len(before["columns"])] == before["columns"]


def test_errors_and_warnings_keep_their_codes():
    assert set(RELEASED["codes"]) - set(interface.codes()) == set()
