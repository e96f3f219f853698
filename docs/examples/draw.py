"""Draws each example's picture, by running its page's Python. Run it from the project's root."""

import re
import shutil
from pathlib import Path

for page in Path("docs/examples").glob("*.md"):
    exec("".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)), {})  # noqa: S102
    shutil.move(f"{page.stem}.png", page.with_suffix(".png"))
