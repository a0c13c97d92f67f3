import itertools

import pandas as pd
import platformdirs
import pytest
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg

from reports import figures, font, style


def labels(low, high):
    with style.theme():
        figure, (axes,) = style.panels()
        axes.set(yscale="log", ylim=(low, high))
        style.rendered(figure)
        shown = axes.get_yticklabels(which="both")
    return {each.get_text() for each in shown if low <= each.get_position()[1] <= high} - {""}


def test_a_logarithmic_axis_is_labelled_between_powers_of_ten_only_if_it_is_short():
    assert labels(0.09, 110) == {"10⁻¹", "10⁰", "10¹", "10²"}
    assert labels(1.9e-12, 4.1e-12) == {"2 × 10⁻¹²", "3 × 10⁻¹²", "4 × 10⁻¹²"}


@pytest.mark.parametrize(("low", "high"), [(2.3e-3, 7e-2), (1.1, 9.9), (3e-12, 4.1e-11), (2, 4.5)])
def test_the_labels_of_a_short_logarithmic_axis_do_not_touch(low, high):
    with style.theme():
        figure, (axes,) = style.panels()
        axes.set(xscale="log", xlim=(low, high))
        style.rendered(figure)
        shown = axes.get_xticklabels(which="both")
        boxes = [
            each.get_window_extent(FigureCanvasAgg(figure).get_renderer())
            for each in shown
            if each.get_text() and low <= each.get_position()[0] <= high
        ]
    assert boxes
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_a_trend_is_the_median_in_a_band_from_the_least_to_the_greatest():
    runs = pd.DataFrame({"M": [20, 20, 20, 10, 10, 10], "y": [1, 2, 9, 4, 6, None]})
    _, (axes,) = style.panels()
    figures.trend(axes, runs, "M", "y", {"color": "red"})
    assert axes.lines[0].get_xydata().tolist() == [[10, 5], [20, 2]]
    corners = set(map(tuple, axes.collections[0].get_paths()[0].vertices))
    assert corners == {(10, 4), (10, 6), (20, 1), (20, 9)}


def test_a_damaged_font_is_made_again_and_one_that_cannot_be_kept_is_done_without(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(font_manager.fontManager, "ttflist", font_manager.fontManager.ttflist[:])
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda _: tmp_path / "cache")
    families = font.families.__wrapped__
    families()
    (kept,) = (tmp_path / "cache").iterdir()
    content = kept.read_bytes()
    kept.write_bytes(content[:100])
    assert (families(), kept.read_bytes()) == ([font.PART, font.WHOLE], content)
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda _: kept / "under a file")
    assert families() == [font.WHOLE]
