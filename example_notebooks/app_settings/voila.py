"""Voilà's settings for serving app.ipynb on this computer. The README's command names this folder."""

from nbformat import NotebookNode
from tornado.web import RequestHandler


def issue_xsrf_cookie(request: RequestHandler, notebook: NotebookNode, cwd: str) -> None:
    """Have the server set its own XSRF cookie, which Tornado does when the token is first read.

    A page that is closed asks Voilà to end its kernel. The server refuses a request without that cookie, and Voilà on
    its own never sets one.
    """
    _ = request.xsrf_token


c = get_config()  # noqa: F821 (Voilà provides it)
c.Voila.ip = "127.0.0.1"
c.VoilaConfiguration.prelaunch_hook = issue_xsrf_cookie
c.MappingKernelManager.cull_idle_timeout = 600  # seconds, for a kernel whose page vanished without a word
