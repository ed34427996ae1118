"""Reads files into a warehouse in memory, which is much quicker than a run."""

import io
import re
import tomllib
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

from vc_index_pipeline.errors import InputError
from vc_index_pipeline.feeds.ingest import ingest
from vc_index_pipeline.feeds.layout.references import References
from vc_index_pipeline.feeds.reading import read_file
from vc_index_pipeline.feeds.reading_log import ReadingLog
from vc_index_pipeline.feeds.source_layout import layout_of
from vc_index_pipeline.schemas.feeds import FEEDS
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline.settings.model import Config, Settings
from vc_index_pipeline_tests.support import silent

PRICES = "date,vendor,company_id,price\n2024-01-02,caplight,a,10\n"


class Desk:
    def __init__(self, folder, db):
        self.folder, self.db, self.settings = folder, db, folder.settings

    def write(self, name, content):
        return self.folder.write(f"feeds/{name}", content)

    def ingest(self):
        return ingest(self.db, self.folder.project, load_config(self.folder.project), silent)

    def refusal(self):
        with pytest.raises(InputError) as error:
            self.ingest()
        return str(error.value)

    def in_force(self, feed, columns):
        return self.db.rows(f"select {columns} from raw.{feed} where not superseded order by all")

    def empty_warehouse(self):
        for (feed,) in self.db.rows("select distinct feed from meta.feed_files"):
            self.db.execute(f"delete from raw.{feed}")
        self.db.execute("delete from meta.feed_files; delete from meta.ignored_rows")

    def read(self, name, content, limits=None, **source):
        """One file alone. Returns its rows, as dictionaries, and its log."""
        feed = FEEDS[name.split(".")[0].split("/")[0]]
        settings = Settings.model_validate(
            {"sources": {feed.name: source} if source else {}, "limits": limits or {}}
        )
        layout = layout_of(feed, f"feeds/{name}", settings.sources)
        log = ReadingLog(f"feeds/{name}", feed.name)
        content = content.encode() if isinstance(content, str) else content
        table = read_file(content, layout, References(self.db, Config(settings, {}, frozenset())), log)
        if not log.problems:
            assert log.read == len(table) + sum(count for count, _ in log.ignored.values())
        return table.to_pylist() if table else [], log

    def column(self, column, name, content, **source):
        rows, log = self.read(name, content, **source)
        assert not log.problems
        return [row[column] for row in rows]

    def problems(self, name, content, **source):
        problems = self.read(name, content, **source)[1].problems
        assert problems
        return "\n".join(map(str, problems))


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def parquet(**columns):
    stream = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), stream)
    return stream.getvalue()


def formatted(rows, number_format, epoch=None):
    """A workbook of one sheet whose last column has this number format."""
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
        book.active.cell(book.active.max_row, len(row)).number_format = number_format
    book.save(stream)
    return stream.getvalue()


def advised(message):
    """Each line of settings in a message, parsed as TOML, in the order in which they are offered."""
    key, value = r'[a-z_]+(?:\.(?:\w+|"[^"]*"))?', r'"[^"]*"|\[[^\]]*\]|\d+(?:\.\d+)?'
    lines = re.findall(rf"\b{key} = (?:{value})", message)
    return [tomllib.loads(line) for line in lines if not line.startswith("files")]


def securities(**currencies):
    """A listed_securities file with these securities, each in its currency."""
    facts = "US,US,{},common,buyout,true,40,800,1000,1200,late,true,50000000,0.9"
    rows = [f"2024-01-02,{id_},{id_},{id_},{facts.format(code)}\n" for id_, code in currencies.items()]
    return ",".join(FEEDS["listed_securities"].names) + "\n" + "".join(rows)
