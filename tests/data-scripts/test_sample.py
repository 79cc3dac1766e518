"""The bundled sample, and the script that made it."""

import gzip
from pathlib import Path

from bv_support import SAMPLE, successor_lists
from html_links import write_links

from refmv.bvreader.graph import open_bv


def links(base):
    names = gzip.decompress(Path(f"{base}.urls.gz").read_bytes()).decode().splitlines()
    rows = successor_lists(open_bv(base, "builtin"))
    return {name: [names[target] for target in row] for name, row in zip(names, rows, strict=True)}


def test_the_sample_is_small_and_named():
    assert sum(path.stat().st_size for path in SAMPLE.parent.iterdir()) < 10**6
    pages = links(SAMPLE)
    assert len(pages) == 530
    assert "library/os.html" in pages["library/index.html"]


def test_only_links_to_other_pages_of_the_folder_count(tmp_path):
    pages = {
        "index.html": ["a/", "a/b%20c.html#part", "#top", "https://example.org/a/", "gone.html"],
        "a/index.html": ["../index.html?q", "/index.html", "index.html"],
        "a/b c.html": [],
    }
    (tmp_path / "a").mkdir()
    for name, addresses in pages.items():
        (tmp_path / name).write_text("".join(f'<A href="{a}">x</A>' for a in addresses))
    write_links(tmp_path, tmp_path / "g")
    assert links(tmp_path / "g") == {
        "a/b c.html": [],
        "a/index.html": ["index.html"],
        "index.html": ["a/b c.html", "a/index.html"],
    }
