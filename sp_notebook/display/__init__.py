"""Internal: records to sentences, pages, plots and files."""
