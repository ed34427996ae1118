"""A stand-in for the SEC on loopback: archives, full-text search and single filings."""

import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from vc_index_pipeline.sources.nport.holdings import words
from vc_index_pipeline_tests.sources.nport.filings import as_xml


class MockSec:
    def __init__(self):
        self.archives = {}  # bytes, by quarter
        self.filings = []  # each a list of holdings
        self.log = []  # the path and the headers of each request
        self.replies = {}  # the status, body and headers to give instead, by a part of the path
        self.cut_after = []  # the bytes that each of the next archive replies ends after
        self.serves_ranges = True
        self.page_size, self.most_results = 100, 10_000
        mock = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                mock.log.append((self.path, self.headers))
                status, body, headers = mock.reply(self.path, self.headers)
                self.send_response(status)
                for name, value in {"Content-Length": len(body), **headers}.items():
                    self.send_header(name, str(value))
                self.end_headers()
                cut = status < 300 and self.path.endswith(".zip") and mock.cut_after
                self.wfile.write(body[: mock.cut_after.pop(0)] if cut else body)

            def log_message(self, *arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def asked_for(self, part):
        return [headers for path, headers in self.log if part in path]

    def reply(self, path, headers):
        for part, reply in self.replies.items():
            if part in path:
                return reply
        archive = re.fullmatch(r"/files/dera/data/form-n-port-data-sets/(\w+)_nport\.zip", path)
        if archive and archive[1] in self.archives:
            return self._archive(self.archives[archive[1]], headers)
        if path.startswith("/LATEST/search-index?"):
            return 200, self._search(dict(parse_qsl(urlsplit(path).query))), {}
        for filing in self.filings:
            folder = f"{int(filing[0].cik)}/{filing[0].accession.replace('-', '')}"
            if path == f"/Archives/edgar/data/{folder}/primary_doc.xml":
                return 200, as_xml(*filing), {}
        return 404, b"<Error><Code>NoSuchKey</Code></Error>", {}

    def _archive(self, content, headers):
        tag = f'"{hash(content)}"'
        if self.serves_ranges and headers["Range"] and headers["If-Range"] in (None, tag):
            start = int(headers["Range"].removeprefix("bytes=").removesuffix("-"))
            return 206, content[start:], {"Content-Range": f"bytes {start}-{len(content) - 1}/{len(content)}"}
        return 200, content, {"ETag": tag}

    def _search(self, query):
        """Each filing is found twice, as the real search lists a filing's exhibit too."""
        hits = [
            {
                "_id": f"{first.accession}:{document}",
                "_source": {
                    "adsh": first.accession,
                    "ciks": [first.cik],
                    "form": first.form,
                    "file_date": str(first.filing_date),
                },
            }
            for first, *rest in self.filings
            if query["startdt"] <= str(first.filing_date) <= query["enddt"]
            and any(words(query["q"]) in words(f"{h.issuer} {h.title} {h.lei}") for h in (first, *rest))
            for document in ("primary_doc.xml", "exhibit.htm")
        ][: self.most_results]
        page = hits[int(query["from"]) :][: self.page_size]
        return json.dumps({"hits": {"total": {"value": len(hits)}, "hits": page}}).encode()
