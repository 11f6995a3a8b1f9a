import pytest

from docs.pictures.draw import DIAGRAMS


@pytest.mark.parametrize("path", DIAGRAMS, ids=lambda path: path.name)
def test_a_diagram_shows_the_product_as_it_is(path):
    is_fresh = path.read_text(encoding="utf-8") == DIAGRAMS[path]().svg()
    assert is_fresh, "run python -m docs.pictures.draw, and check the picture's alt text"
