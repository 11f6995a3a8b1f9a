import pytest

from tests.ros.rig import RosRig


@pytest.fixture
def rig(tmp_path):
    with RosRig(tmp_path) as rig:
        yield rig
