from functools import cache

import openpyxl
import pytest
import typer.main

import cpmodels as cm

_command_built_once = cache(typer.main.get_command)


@pytest.fixture
def cli(cli, monkeypatch):
    """The usual fixture, but typer builds the commands only once, as that takes longer than most of them do."""
    monkeypatch.setattr(typer.main, "get_command", _command_built_once)
    return cli


@pytest.fixture
def read(tmp_path):
    def read(data, name="shop.csv", **options):
        (path := tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return cm.read(path, **options)

    return read


@pytest.fixture
def read_book(tmp_path):
    def read(sheets, **options):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "shop.XLSX")
        return cm.read(tmp_path / "shop.XLSX", **options)

    return read
