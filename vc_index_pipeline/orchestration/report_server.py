"""Serves the report beside the Dagster UI, since a browser follows no link from a page to a file."""

import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from vc_index_pipeline.project import Project

PAGE = "/report.html"


def serve_report(project: Project, host: str, ui_port: int) -> str:
    """Serves that one file until this process ends, and returns its address.

    The port is the one after the UI's, or any other if that is taken.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            path = project.output / "report.html"
            if self.path.partition("?")[0] != PAGE:
                return self.send_error(HTTPStatus.NOT_FOUND)
            if not path.is_file():
                return self.send_error(HTTPStatus.NOT_FOUND, "No report yet. Materialize the asset report")
            page = path.read_bytes()
            self.send_response(HTTPStatus.OK)
            self.send_header("Content-Type", "text/html; charset=utf-8")
            self.send_header("Content-Length", str(len(page)))
            self.send_header("Cache-Control", "no-store")
            self.end_headers()
            self.wfile.write(page)

        def log_message(self, format: str, *arguments: object) -> None:
            """Requests would clutter Dagster's log."""

    try:
        server = ThreadingHTTPServer((host, ui_port + 1), Handler)
    except (OSError, OverflowError):
        server = ThreadingHTTPServer((host, 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return f"http://{host}:{server.server_port}{PAGE}"
