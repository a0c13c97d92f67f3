"""The figures' font. Each PDF embeds a subset of it, which is slow to cut from all of DejaVu Sans.

So the usual letters are cut out once, and the whole font is turned to only for the others.
"""

import functools
import hashlib
import io
import uuid
from pathlib import Path

import matplotlib
import platformdirs
from fontTools import subset
from matplotlib import font_manager

WHOLE = "DejaVu Sans"
PART = "DejaVu Sans for cellfree-bench"
LATIN, GREEK, RAISED, MARKS = range(0x20, 0x100), range(0x391, 0x3CA), range(0x2070, 0x2080), "−…–"


@functools.cache
def families() -> list[str]:
    """The fonts in which to look for a letter, in order."""
    content = _usual_letters()
    name = f"font-{hashlib.sha256(content).hexdigest()[:16]}.ttf"
    path = platformdirs.user_cache_path("cellfree-bench") / name
    try:
        if not (path.is_file() and path.read_bytes() == content):
            _write(path, content)
    except OSError:
        return [WHOLE]
    font_manager.fontManager.ttflist.append(font_manager.FontEntry(fname=str(path), name=PART))
    return [PART, WHOLE]


def _usual_letters() -> bytes:
    options = subset.Options(legacy_kern=True, notdef_outline=True)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]  # `kern` spaces the letters
    cutter, content = subset.Subsetter(options), io.BytesIO()
    cutter.populate(unicodes=[*LATIN, *GREEK, *RAISED], text=MARKS)
    whole = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    with subset.load_font(whole, options, dontLoadGlyphNames=True) as font:
        cutter.subset(font)
        font.save(content)
    return content.getvalue()


def _write(path: Path, content: bytes) -> None:
    """Whole or not at all, since another command may be reading it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(uuid.uuid4().hex)
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
