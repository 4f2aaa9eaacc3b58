"""Draw the maps of which-design.md from the lines beside them: python docs/maps/draw.py"""

import ast
import re
from pathlib import Path

import sp_notebook as sp
from sp_notebook.display._drawing import draw

FOLDER = Path(__file__).parent
LEVELS = {
    "water": ["dry", "some", "wet"],
    "variety": ["V1", "V2", "V3"],
    "spray": ["no", "yes"],
    "tillage": ["disc", "plough", "none"],
    "week": [2, 4],
}

for name, line in re.findall(r"\(maps/(.+?)\).*`(sp\..+)`", (FOLDER.parent / "which-design.md").read_text("utf-8")):
    roles = {given.arg: ast.literal_eval(given.value) for given in ast.parse(line).body[0].value.keywords}
    draw(sp.Design(**{"sub_plot_factors": (), **roles}), "sketch", LEVELS).savefig(FOLDER / name, dpi=90)
