"""The commands. Each module here lists its own as ``COMMANDS``."""

import importlib
import pkgutil

import click

from ..._version import __version__


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="mlcp")
def mlcp() -> None:
    """Find the core and the periphery of a multilayer network. Start with: mlcp demo

    Exit codes: 0 done, 1 bad input, 2 bad usage, 3 not converged (the outputs are written).
    """


for module in pkgutil.iter_modules(__path__):
    for command in importlib.import_module(f"{__name__}.{module.name}").COMMANDS:
        mlcp.add_command(command)
