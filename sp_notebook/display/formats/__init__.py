"""Blocks as HTML, plain text, Word, LaTeX and workbooks."""
