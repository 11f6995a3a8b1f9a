import pytest

from tests.support.browser import chromium_tab


@pytest.fixture
def tab():
    with chromium_tab() as tab:
        yield tab
