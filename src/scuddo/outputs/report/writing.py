"""Makes the report's parts, here and in a helper, as Matplotlib can use one core only.

Each takes the next part that is not taken, and writes its sections. Figures that the page does
not show, and all PDFs, are left until MultiQC is at work.
"""

import gc
import json
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure

from scuddo import _processes
from scuddo._processes import Child
from scuddo.outputs.report.charts import Part, Picture
from scuddo.outputs.report.content import custom_content
from scuddo.outputs.report.drawing import house_style, save_pdf, save_png
from scuddo.outputs.report.findings import Findings
from scuddo.store.atomic import write_json, write_text

Maker = Callable[[Findings], Part]
# These need scikit-learn and Numba, which a run has loaded already, and the helper has not.
_KEPT_HERE = ("embedding", "imputation", "methods")
_TROUBLE = "The report's figures could not be drawn"


@contextmanager
def written(
    findings: Findings, parts: Sequence[Maker], content: Path, plots: Path, helper: Child | None
) -> Iterator[Callable[[], None]]:
    """Write a `*_mqc.json` for each section in `content`, and yield what finishes `plots`."""
    shared = {n: make for n, make in enumerate(parts) if make.__name__ not in _KEPT_HERE}
    own = {n: make for n, make in enumerate(parts) if n not in shared}
    with TemporaryDirectory(prefix="scuddo-parts-") as name, house_style(), ExitStack() as stack:
        board = Path(name).absolute()
        # Figures are many objects, and all are kept to the end: searching them for garbage is slow.
        if gc.isenabled():
            gc.disable()
            stack.callback(gc.enable)
        if helper:
            stack.callback(helper.process.wait)
            stack.callback(helper.process.kill)
            helper.call(_help, findings, shared, board, plots)
        rest = _make(findings, own | dict(reversed(shared.items())), board, plots)
        made = [board / f"{n}.json" for n in range(len(parts))]
        while helper and not all(map(Path.exists, made)) and helper.process.poll() is None:
            if rest:
                _print(*rest.pop(), plots)
            else:
                time.sleep(0.02)
        if helper and helper.process.poll():
            helper.join(_TROUBLE)
        sections = (section for path in made for section in json.loads(path.read_bytes()))
        # MultiQC sorts a module's sections by name, so a number leads the name.
        for number, section in enumerate(sections, 1):
            section["section_name"] = f"{number}. {section['section_name']}"
            write_text(content / f"{section['id']}_mqc.json", json.dumps(section) + "\n")

        def finish() -> None:
            while rest:
                _print(*rest.pop(), plots)
            if helper:
                helper.join(_TROUBLE)

        yield finish


def _make(
    findings: Findings, parts: dict[int, Maker], board: Path, plots: Path
) -> list[tuple[str, Figure, bool]]:
    """Returns each figure, by name, and whether it has its PNG."""
    rest = []
    for n, make in parts.items():
        try:
            (board / str(n)).mkdir()
        except FileExistsError:
            continue
        part = make(findings)
        shown = {each.body.figure for each in part.sections if isinstance(each.body, Picture)}
        images = {name: save_png(part.figures[name], plots / name) for name in shown}
        write_json(board / f"{n}.json", [custom_content(each, images) for each in part.sections])
        rest += [(name, figure, name in shown) for name, figure in part.figures.items()]
    return rest


def _print(name: str, figure: Figure, has_png: bool, plots: Path) -> None:
    if not has_png:
        save_png(figure, plots / name)
    save_pdf(figure, plots / name)


def _help(findings: Findings, parts: dict[int, Maker], board: Path, plots: Path) -> None:
    with house_style():
        for each in _make(findings, parts, board, plots):
            _print(*each, plots)


def main(folder: str) -> None:
    """The helper."""
    import matplotlib.backends.backend_pdf  # noqa: F401

    _processes.main(folder)
