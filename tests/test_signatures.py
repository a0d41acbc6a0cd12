"""What editors and type checkers see of the keywords is what the code and the commands take."""

import inspect
import typing
from pathlib import Path

import pytest

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.cli.commands import mlcp
from mlcp_dask.option_groups import Options
from mlcp_dask.readers.formats import FORMATS
from mlcp_dask.readers.options import FormatName, OpenAlexKeywords, WiodKeywords

MODULES = mlcp_dask, mlcp_dask.generate, mlcp_dask.plot
PUBLIC = [getattr(module, name) for module in MODULES for name in module.__all__]
WITH_KEYWORDS = [
    each
    for each in (*PUBLIC, mlcp_dask.Tensor.verify)
    if inspect.isfunction(each)
    and hasattr(each, "__wrapped__")
    and each is not mlcp_dask.plot.whole_names
]
#: Each line that a checker must refuse ends in the code of its error.
SCRIPT = """
import mlcp_dask
from mlcp_dask import plot

tensor = mlcp_dask.read("edges.csv", undirected=True, weights="log", format="table")
result = mlcp_dask.detect(tensor, refine=True, p=2, delta=0, memory="1GB", keep_nodes=[1, 2])
size: int = result.node_core_size + mlcp_dask.generate.planted(core_layers=1).n_nodes
plot.profile(result, side="layers")
mlcp_dask.series([tensor], method="multiplex").results

mlcp_dask.detect(tensor, undirectd=True)  # call-arg
mlcp_dask.detect(tensor, weights="lg")  # arg-type
mlcp_dask.detect(tensor, bootstrap="many")  # arg-type
mlcp_dask.read("edges.csv", refine=True)  # call-arg
mlcp_dask.read_wiod("table.csv", until=2020)  # call-arg
mlcp_dask.sweep(tensor, [1], [1], alpha=2)  # call-arg
mlcp_dask.detcet(tensor)  # attr-defined
plot.network(tensor, result, memroy="1GB")  # call-arg
plot.profile(result, side="node")  # arg-type
result.node_core_sise  # attr-defined
"""


def typed_keywords(function):
    [keywords] = typing.get_args(function.__wrapped__.__annotations__["keywords"])
    assert not keywords.__required_keys__
    return keywords.__annotations__


def groups(base=Options):
    return [each for group in base.__subclasses__() for each in (group, *groups(group))]


@pytest.mark.parametrize("function", WITH_KEYWORDS, ids=lambda function: function.__name__)
def test_typed_keywords_are_options_of_the_same_type(function):
    declared = {(each.name, each.type) for group in groups() for each, _ in group.declared()}
    assert set(typed_keywords(function).items()) <= declared
    assert set(typed_keywords(function)) <= set(inspect.signature(function).parameters)


@pytest.mark.parametrize(
    ("function", "command"),
    [
        (mlcp_dask.detect, mlcp.commands["detect"]),
        (mlcp_dask.series, mlcp.commands["series"]),
        (mlcp_dask.study, mlcp.commands["study"]),
        (mlcp_dask.read, mlcp.commands["ingest"]),
        (mlcp_dask.generate.planted, mlcp.commands["generate"].commands["planted"]),
        (mlcp_dask.generate.citation, mlcp.commands["generate"].commands["citation"]),
    ],
)
def test_every_option_of_a_command_is_a_typed_keyword(function, command):
    shared = [group for group in command.groups.values() if group.title != "Output"]
    names = {each.name for group in shared for each, _ in group.declared()}
    assert names <= set(typed_keywords(function))
    assert names - {flag.name for flag in command.params} == {"progress"}
    if command.name not in ("planted", "citation"):  # which in Python take modelling steps too
        assert names == set(typed_keywords(function))


def test_the_formats_and_their_options_are_typed():
    names = {name for each in FORMATS for name in (each.name, *each.aliases)}
    assert set(typing.get_args(FormatName)) == names
    options = {each.name: set(each.options) for each in FORMATS}
    assert set(OpenAlexKeywords.__annotations__) == options["openalex"]
    assert set(WiodKeywords.__annotations__) == options["wiod"] | {"drop_missing", "drop_negative"}


def test_at_run_time_other_keywords_are_refused_too():
    tensor = mlcp_dask.read([[[0, 1], [0, 0]]])
    with pytest.raises(TypeError, match="unexpected keyword argument 'undirectd'"):
        mlcp_dask.detect(tensor, undirectd=True)
    with pytest.raises(MlcpError, match="does not apply to objective"):
        mlcp_dask.objective(tensor, [1, 1], [1], p=3)
    assert mlcp_dask.objective(tensor, [1, 0], [1], beta=2, p=None, delta=1) == pytest.approx(
        2**0.5
    )


@pytest.mark.system
def test_mypy_on_a_users_script(tmp_path, monkeypatch):
    api = pytest.importorskip("mypy.api")
    (tmp_path / "study.py").write_text(SCRIPT)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MYPYPATH", str(Path(__file__).parents[1]))
    # Without the dependencies, which would take a minute.
    lines = api.run(["--follow-imports=silent", "--no-site-packages", "study.py"])[0].splitlines()
    found = {
        int(line.split(":")[1]): line.split("[")[-1][:-1] for line in lines if "error:" in line
    }
    marked = enumerate(SCRIPT.splitlines(), 1)
    assert found == {at: line.split("# ")[1] for at, line in marked if "# " in line}
