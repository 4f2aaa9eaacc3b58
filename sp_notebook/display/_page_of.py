"""Forwards to the new home of these names, until their last importer is repointed."""

from sp_notebook.display.pages._page_of import page_of as page_of
