"""Forwards to the new home of these names, until their last importer is repointed."""

from sp_notebook.display.findings._headlines import headlines as headlines
