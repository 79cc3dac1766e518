"""Tables of nodes and their groups."""

import pytest
from support import WORKSPACE

from refmv import RefmvError
from refmv.model.ids import Names
from refmv.model.reading import Reading
from refmv.readers.node_tables import side_file
from refmv.readers.nodes import Finder
from refmv.readers.values import read_groups


def groups_in(path, text):
    path.write_text(text)
    finder = Finder(3, Names.of(["#a", "b", "c"]), None)
    batches = read_groups(side_file(path, Reading(), WORKSPACE), finder)
    return {
        at: name for found, names in batches for at, name in zip(found, names.tolist(), strict=True)
    }


@pytest.mark.parametrize(
    "text",
    [
        "# groups\nc\t7\n#a\tx y\nother\t7\n",
        'Community;Note;Id\n7;;c\n"x y";;#a\n;;b\n',
        '{"node": "c", "group": 7}\n{"node": "#a", "group": "x y"}\n',
    ],
)
def test_groups(tmp_path, text):
    assert groups_in(tmp_path / "groups", text) == {0: "x y", 2: "7"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("b,1\nc,1\nb,2\n", "line 3: a second group for 'b'"),
        ("x,1\n", "no node"),
        ("b\n", "one column"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(RefmvError, match=message):
        groups_in(tmp_path / "groups", text)
