import numpy as np
import pytest

from moteflow.errors import InputError
from moteflow.files import ReaderOptions, read_links, refuse_to_replace_data, write_links
from moteflow.records import Links
from support import room

NODES = [
    {"name": "=door, left", "class": "A", "position": [0, 0], "mac": "24:0a:c4:00:00:01"},
    {"name": "desk", "class": "B", "position": [6, 0], "sensor": ["rssi", "lamp"]},
    {"name": "shelf", "class": "B", "position": [6, 4], "sensor": "rssi"},
    {"name": "tag", "class": "tag"},
]
SITE = room(node=NODES)


def rows(links):
    return np.column_stack([links.sender, links.receiver, links.value, links.count]).tolist()


def test_written_links_are_read_back(tmp_path):
    links = Links(
        np.array([0, 1, 3]), np.array([1, 0, 2]), np.array([-50.25, -61, -70]), np.r_[9.0, 1, 20]
    )
    write_links(tmp_path / "links.csv", SITE, links)
    assert rows(read_links(tmp_path / "links.csv", SITE)) == rows(links)


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("RSSI (dBm);To;From\n-50,5;SHELF;240AC4000001\n-61;desk:rssi;shelf\n", {}),
        ("sender\tshelf\tdesk\n24-0a-c4-00-00-01\t-50.5\t\nshelf\t\t-61\n", {}),
        ("240ac4000001 shelf -50.5\nshelf desk -61\n", {"sender": 0, "node": 1, "value": 2}),
    ],
)
def test_other_forms(tmp_path, text, columns):
    (tmp_path / "links.csv").write_text(text)
    links = read_links(tmp_path / "links.csv", SITE, ReaderOptions(columns))
    assert rows(links) == [[0, 2, -50.5, 1], [2, 1, -61, 1]]


def test_an_unknown_sender_is_left_out_and_the_file_is_guarded(tmp_path, capsys):
    (tmp_path / "links.csv").write_text("sender,node,value\ndsek,shelf,-50\ndesk,shelf,-51\n")
    assert read_links(tmp_path / "links.csv", SITE).left_out == {"unknown node": 1}
    assert "line 2" in capsys.readouterr().err
    with pytest.raises(InputError, match="would be lost"):
        refuse_to_replace_data(tmp_path / "links.csv")
