"""The page around a form that Voilà serves."""

from importlib.resources import files

from anywidget import AnyWidget


class AppPage(AnyWidget):
    """Fits the page to a phone, follows dark mode, and ends the kernel with the page. Idle outside Voilà."""

    _esm = files(__package__).joinpath("_app_page.js").read_text(encoding="utf-8")
    _css = files(__package__).joinpath("_app_page.css").read_text(encoding="utf-8")
