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
from typing import TYPE_CHECKING

from scuddo._compute import processes
from scuddo._compute.processes import Child
from scuddo.outputs.report.assemble import Maker, all_parts
from scuddo.outputs.report.charts import Picture
from scuddo.outputs.report.findings import Findings
from scuddo.store.atomic import write_json, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Parts = Callable[[], Sequence[Maker]]
# These need Numba, which a run has loaded already, and the helper has not.
_KEPT_HERE = ("embedding", "imputation", "methods")
_TROUBLE = "The report's figures could not be drawn"


@contextmanager
def written(
    findings: Findings, parts: Parts, content: Path, plots: Path, helper: Child | None
) -> Iterator[Callable[[], None]]:
    """Write a `*_mqc.json` for each section in `content`, and yield what finishes `plots`."""
    with TemporaryDirectory(prefix="scuddo-parts-") as name, ExitStack() as stack:
        board = Path(name).absolute()
        # Figures are many objects, and all are kept to the end: searching them for garbage is slow.
        if gc.isenabled():
            gc.disable()
            stack.callback(gc.enable)
        if helper:
            stack.callback(helper.process.wait)
            stack.callback(helper.process.kill)
            helper.call(_help, findings, parts, board, plots)
        from scuddo.outputs.report.drawing import house_style

        stack.enter_context(house_style())
        own, shared = _divided(parts)
        rest = _make(findings, own | dict(reversed(shared.items())), board, plots)
        made = [board / f"{n}.json" for n in range(len(own) + len(shared))]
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


def _divided(parts: Parts) -> tuple[dict[int, Maker], dict[int, Maker]]:
    """By their numbers, the parts that stay in this process, and those that either may take."""
    every = dict(enumerate(parts()))
    own = {n: make for n, make in every.items() if make.__name__ in _KEPT_HERE}
    return own, {n: make for n, make in every.items() if n not in own}


def _make(
    findings: Findings, parts: dict[int, Maker], board: Path, plots: Path
) -> list[tuple[str, "Figure", bool]]:
    """Returns each figure, by name, and whether it has its PNG."""
    from scuddo.outputs.report.content import custom_content
    from scuddo.outputs.report.drawing import save_png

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


def _print(name: str, figure: "Figure", has_png: bool, plots: Path) -> None:
    from scuddo.outputs.report.drawing import save_pdf, save_png

    if not has_png:
        save_png(figure, plots / name)
    save_pdf(figure, plots / name)


def _help(findings: Findings, parts: Parts, board: Path, plots: Path) -> None:
    from scuddo.outputs.report.drawing import house_style

    with house_style():
        for each in _make(findings, _divided(parts)[1], board, plots):
            _print(*each, plots)


def main(folder: str) -> None:
    """The helper. It loads what it needs while the run still works."""
    import matplotlib.backends.backend_pdf  # noqa: F401

    import scuddo.outputs.report.content  # noqa: F401

    all_parts()
    processes.main(folder)
