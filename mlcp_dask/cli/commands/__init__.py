"""The commands. Each module here lists its own as ``COMMANDS``."""

import importlib
import pkgutil

import click

from mlcp_dask._version import __version__
from mlcp_dask.cli.wrapping import HelpContext


class _Group(click.Group):
    context_class = HelpContext

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Wrap each command's first sentence, where click would cut it short."""
        with formatter.section("Commands"):
            commands = sorted(self.commands.items())
            formatter.write_dl([(name, each.get_short_help_str(10**3)) for name, each in commands])


@click.group(
    cls=_Group, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="mlcp")
def mlcp() -> None:
    """Find the core and the periphery of a multilayer network.

    \b
    Examples:
      mlcp demo
      mlcp study edges.csv --out result

    Exit codes: 0 done, 1 bad input, 2 bad usage, 3 not converged (the outputs are written).
    """


for module in pkgutil.iter_modules(__path__):
    for command in importlib.import_module(f"{__name__}.{module.name}").COMMANDS:
        mlcp.add_command(command)
