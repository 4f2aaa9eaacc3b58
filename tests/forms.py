"""Driving a form through its controls, without a browser."""

import html
from datetime import datetime
from unittest import mock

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


def links(form):
    """The label of each download on show, with its widget and its kind of file."""
    return {label: (w, kind) for w in visible(form) for kind, label in getattr(w, "files", {}).items()}


def download(form, label):
    """The name and content of the file that a click on this link gives, or None if it gives none."""
    widget, kind = next(link for own, link in links(form).items() if label in own)
    with mock.patch.object(widget, "send") as send:
        widget._handle_custom_msg({"step": "build", "kind": kind}, [])
    reply, buffers = send.call_args.args
    return (reply["name"], buffers[0]) if buffers else None
