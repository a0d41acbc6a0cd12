"""Following the advice that a message gives, as a user would."""

import re
import shlex

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.cli.commands.inspect import inspect
from mlcp_dask.facts import Advice, advice_of
from mlcp_dask.notebook_display import network_size
from mlcp_dask.readers.input_kinds import input_of
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.readers.recognition import open_source
from mlcp_dask.readers.request import Request
from mlcp_dask.runtime.connection import connect
from mlcp_dask.runtime.options import Resources


def advice_in(message):
    """Read the lines of options in a printed message."""
    line = r"""^  (?=--)((?:--[a-z-]+ (?:'[^']*'|"'")+|.)*)(?:\n      gives (.*))?"""
    return [Advice(*found) for found in re.findall(line, message, re.MULTILINE)]


def _with_its_advice(text):
    assert advice_of(text) == advice_in(text), "mlcp inspect would offer other lines"
    return text


def said(network, **options):
    """Return whether an input is refused before its rows are read, and the error or warnings."""
    with connect(Resources()) as runtime:
        try:
            source = open_source(
                input_of(network), Request.of(ReadOptions(**options), None, runtime)
            )
        except MlcpError as error:
            return True, _with_its_advice(error.text)
    return False, "\n".join(map(_with_its_advice, source.warnings))


def follow(network, message):
    """Check that each line runs, gives the network that it promises, and leads to no more lines."""
    assert advice_in(message)
    for advice in advice_in(message):
        given = inspect.make_context("inspect", ["input", *shlex.split(advice.options)]).params
        options = {name: value for name, value in given.items() if value not in (None, ("input",))}
        tensor = mlcp_dask.read(network, **options)
        assert not advice_in("\n".join(tensor.reading.warnings)), advice
        promised, size = (
            advice.gives.partition(";")[0],
            network_size(tensor.n_nodes, tensor.n_layers, tensor.n_entries),
        )
        if "entr" in promised and " from " not in promised:
            assert promised.endswith(size), advice
        elif "linked in" in promised:
            assert promised.startswith(size.rpartition(",")[0]), advice
