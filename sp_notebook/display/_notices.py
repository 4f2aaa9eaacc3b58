"""Forwards to the new home of these names, until their last importer is repointed."""

from sp_notebook.display.notices._results import notices_of_analysis

of_analysis = notices_of_analysis
