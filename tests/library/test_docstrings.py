"""Each public name says what it takes, and has an example that runs."""

import doctest
import inspect
import re
import warnings

import pytest

import cqz
from cqz.shown import Shown


@pytest.mark.parametrize("name", cqz.__all__)
def test_docstring(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    public = getattr(cqz, name)
    text = inspect.getdoc(public)
    test = doctest.DocTestParser().get_doctest(text, {"cqz": cqz}, name, name, 0)
    with warnings.catch_warnings():
        failed, attempted = doctest.DocTestRunner().run(test)
    assert (failed, attempted > 0) == (0, True)
    if not (inspect.isclass(public) and issubclass(public, Shown)):
        described = set(re.findall(r"\w+", text.partition("Args:")[2].partition("Example:")[0]))
        taken = public.__init__ if name.endswith(("Error", "Warning")) else public
        assert set(inspect.signature(taken).parameters) - {"self", "location"} <= described
