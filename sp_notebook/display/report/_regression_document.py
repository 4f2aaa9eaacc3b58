"""The report of a regression, under the name that the form asks for."""

from sp_notebook.display.report._documents import of_regression as document

__all__ = ["document"]
