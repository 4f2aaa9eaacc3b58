"""`%splitplot` and `%%splitplot`. Nothing heavy is imported until the first of them runs."""

from typing import Any

from IPython.core.error import UsageError
from IPython.core.magic import Magics, line_cell_magic, magics_class, needs_local_scope, no_var_expand

from sp_notebook._audience import read_by
from sp_notebook._errors import SplitPlotError


@magics_class
class SplitPlotMagics(Magics):
    @no_var_expand
    @needs_local_scope
    @line_cell_magic
    def splitplot(self, line: str, cell: str | None = None, local_ns: dict[str, Any] | None = None) -> Any:
        """Analyse a split-plot experiment: `%splitplot df`. `%splitplot --help` lists the commands and flags."""
        from sp_notebook.notebook._commands import route

        variables = {**(self.shell.user_ns if self.shell else {}), **(local_ns or {})}
        try:
            with read_by("magic"):
                return route(line, cell, variables)
        except SplitPlotError as error:
            raise UsageError(str(error)) from None
