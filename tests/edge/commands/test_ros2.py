"""What `mudrive ros2` does before it needs ROS, and its file of places."""

import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mudrive import MudriveError
from mudrive.receivers.ros.node import Nav2
from mudrive.receivers.ros.places import MapPose, read_places, save_place

FIXTURE = Path(__file__).parents[2] / "fixtures/places_1.json"
KITCHEN = MapPose("map", 3.25, -1.0, 1.571)


def test_places_format_1_opens_whole():
    assert read_places(FIXTURE) == {"kitchen": KITCHEN}


def test_naming_a_place_keeps_the_others_and_never_overwrites_what_it_cannot_read(tmp_path):
    path = tmp_path / "places.json"
    save_place(path, "kitchen", KITCHEN)
    save_place(path, "desk", KITCHEN._replace(x=0.0))
    with pytest.raises(MudriveError, match="finite"):
        save_place(path, "desk", KITCHEN._replace(x=float("nan")))
    assert read_places(path) == {"kitchen": KITCHEN, "desk": KITCHEN._replace(x=0.0)}
    path.write_text(spoilt := path.read_text()[:-9])
    with pytest.raises(MudriveError, match="Cannot read the places"):
        save_place(path, "bed", KITCHEN)
    assert path.read_text() == spoilt and list(tmp_path.iterdir()) == [path]


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=4), inner),
    max_leaves=3,
)


@given(st.sampled_from(["format", "places", "kitchen", *MapPose._fields]), JSON)
def test_a_file_with_any_field_spoilt_is_refused_or_holds_sound_places(folder, field, value):
    content = json.loads(FIXTURE.read_text())
    tables = (content, content["places"], content["places"]["kitchen"])
    next(table for table in tables if field in table)[field] = value
    (path := folder / "spoilt-places.json").write_text(json.dumps(content))
    try:
        places = read_places(path)
    except MudriveError as error:
        assert str(path) in str(error)
    else:
        for frame, *numbers in places.values():
            assert frame.isprintable() and all(type(n) is float and n - n == 0 for n in numbers)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "Cannot load rclpy"),
        (["--name", "desk"], "source its setup.bash"),
        (["--name", "kitchen"], "Give --replace"),
        (["--name", "left"], "already a command"),
        (["--name", "stop"], "already a command"),
        (["--name", "living room"], "does not fit a frame"),
        (["--name", "desk", "--places", "nowhere/places.json"], "does not exist"),
        (["--places", "."], "There is no file"),
        (["--replace"], "needs --name"),
        (["kitchen"], "Name a place with --name"),
        (["--speed", "nan"], "--speed must be"),
        (["--turn", "9"], "--turn must be"),
        (["--listen", "9000"], "udp:HOST:PORT"),
    ],
)
def test_it_says_what_is_wrong(cli, monkeypatch, options, words):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    Path("places.json").write_bytes(FIXTURE.read_bytes())
    assert cli("ros2", *options).refused(words)
    assert Path("places.json").read_bytes() == FIXTURE.read_bytes()


def test_it_names_the_package_that_nav2s_messages_come_in(monkeypatch):
    monkeypatch.setitem(sys.modules, "nav2_msgs", None)
    with pytest.raises(MudriveError, match=r"ros-\$ROS_DISTRO-nav2-msgs.*--no-nav2"):
        Nav2(SimpleNamespace())


def test_it_loads_neither_the_decoder_nor_ros_until_it_runs():
    program = "import sys, mudrive.cli, mudrive.commands.ros2; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "serial" in loaded and not {"onnxruntime", "rclpy"} & set(loaded)
