"""Where the experiments put their tables and figures."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .._storage.atomic import replacing
from .._support import optional_import

METHOD_NAMES = {"cddhfs": "CDDHFs", "cmcccm": "CM-CC-CM"}


class Report:
    """A folder with `tables.md` and one PNG for each figure."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.text = folder, ""
        self._figure = optional_import("matplotlib.figure", "plot", "reproducing the paper").Figure
        folder.mkdir(parents=True, exist_ok=True)

    def table(self, title: str, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
        lines = ("| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows))
        block = f"### {title}\n\n" + "\n".join(lines) + "\n\n"
        print(block, end="", flush=True)
        self.text += block
        with replacing(self.folder / "tables.md") as file:
            file.write(self.text.encode())

    def panels(self, rows: int, columns: int) -> Any:
        figure = self._figure(figsize=(4.4 * columns, 3.4 * rows), layout="constrained")
        return figure.subplots(rows, columns, squeeze=False).ravel()

    def save(self, panels: Any, number: int, title: str) -> None:
        figure = panels[0].figure
        figure.suptitle(f"Figure {number}. {title}")
        with replacing(self.folder / f"figure{number}.png") as file:
            figure.savefig(file, format="png", dpi=90)
