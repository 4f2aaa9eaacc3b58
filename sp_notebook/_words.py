"""The former home of `text/_words.py`, for the modules that still import it from here."""

from sp_notebook.text._words import *  # noqa: F403
