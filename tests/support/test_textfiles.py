"""A user's text comes back as it was written, however it was encoded."""

import itertools

import pytest

from spicetem import FileError
from spicetem.support.textfiles import read_head, read_text

HEADINGS = [
    "t,v",
    "t,°C",
    "t (µs),U (µV)",
    'r = "10 kΩ"',
    "Zeit;Größe (°C)",
    "t/µs;ÄÖÜ/µV",
    "# Müller – “x” ±5 €",
    "*" * 70 + "\n* ©2001 µA741 ±15V",
    "t,电压",
]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_units_and_umlauts_survive_in_short_files_and_long(tmp_path, encoding):
    path = tmp_path / "a.csv"
    for heading, rows, pad in itertools.product(HEADINGS, (2, 8, 300), ("", " ")):
        text = f"{heading}{pad}\n" + "".join(f"{n / 1e3},{n * 37 % 101}\n" for n in range(rows))
        if encoding != "cp1252" or not set(heading) & set("Ω电"):
            path.write_text(text, encoding)
            assert read_text(path, "table") == read_head(path)[0] == text


@pytest.mark.parametrize("lead", range(3))
def test_a_head_that_would_end_inside_a_character_is_still_utf8(tmp_path, lead):
    (tmp_path / "a.csv").write_text("t,µV\n" + "1" * (65526 + lead) + "€€€\n", "utf-8")
    assert read_head(tmp_path / "a.csv")[0].startswith("t,µV\n")


@pytest.mark.parametrize(
    "content",
    [
        "* 日本語のコメントです、オペアンプ\n".encode("shift_jis") + b"R1 a b 1k\n" * 9,
        "* napětí ť\n".encode("cp1250") + b"R1 a b 1k\n" * 9,
        b"R1 a b 1k\n" * 90 + b"\0" * 100,
        b"R1 a b 1k\n" * 9 + b"\0" * 4000,
    ],
    ids=["japanese", "czech", "padded", "mostly padding"],
)
def test_other_code_pages_and_a_loggers_padding_leave_the_numbers_alone(tmp_path, content):
    for pad in (b"", b"\0"):
        (tmp_path / "a.lib").write_bytes(content + pad)
        assert "R1 a b 1k\n" * 9 in read_text(tmp_path / "a.lib", "model")


def test_a_binary_file_is_refused(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"\0\1\2\x81\3" * 101)
    with pytest.raises(FileError, match="binary"):
        read_head(tmp_path / "a.csv")
