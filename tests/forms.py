"""Driving a form through its controls, without a browser."""

import html
from datetime import datetime

import ipywidgets as widgets


def visible(widget):
    if widget.layout.display != "none":
        yield widget
        for child in getattr(widget, "children", ()):
            yield from visible(child)


def control(form, label):
    return next(w for w in visible(form) if label in html.unescape(getattr(w, "description", "")))


def text(form):
    return html.unescape(" ".join(w.value for w in visible(form) if isinstance(w, widgets.HTML)))


def upload(form, name, content):
    file = {
        "name": name,
        "type": "",
        "size": len(content),
        "content": memoryview(content),
        "last_modified": datetime.now(),
    }
    control(form, "Choose a file").value = (file,)


def run(form):
    control(form, "analyse").click()
    return form.result
