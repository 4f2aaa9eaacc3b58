"""The ipywidgets forms. Work runs in the callbacks themselves, never in a thread."""
