"""How the files were read, and the settings and the software of the run."""

import platform
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import PurePath
from typing import Any

from scuddo._settings import RUN, SPECS, parse_settings
from scuddo.outputs.report.charts import ReportPart, Section
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import Html, code, folded, shorten, table

_MOST_LAYOUTS = 50
_LIBRARIES = ("numpy", "scipy", "numba", "h5py", "scikit-learn", "matplotlib", "multiqc")


def record(findings: Findings) -> ReportPart:
    given = findings.settings.as_dict()
    defaults = parse_settings({"method": given["method"]}).as_dict()
    names = [name for name, spec in SPECS.items() if spec.group != RUN]
    changed = [name for name in names if name == "method" or given[name] != defaults[name]]

    def listed(some: list[str]) -> Html:
        rows = [[code(name), _value(name, given[name]), SPECS[name].help] for name in some]
        return table(["Setting", "Value", "Meaning"], rows, left=(0, 1, 2))

    rest = listed([name for name in names if name not in changed])
    text = (
        "Files are shown by name alone. "
        "<code>scuddo run --config params.yaml</code> repeats the run."
    )
    settings = listed(changed) + folded("Settings left at their defaults", rest)
    versions = _versions(findings)
    software = table(list(versions), [list(versions.values())], left=range(len(versions)))
    lines = findings.metrics.get("readings", [])
    rows = [[shorten(line, 1000)] for line in lines[:_MOST_LAYOUTS]]
    about = "One line for each layout" + (
        f", for the first {len(rows)} of {len(lines):,}." if len(rows) < len(lines) else "."
    )
    read = Section("readings", "How the files were read", about, table(["Files"], rows, left=(0,)))
    return ReportPart(
        [
            *([read] if rows else []),
            Section("settings", "Settings", text, settings),
            Section("software", "Software versions", "", software),
        ]
    )


def _value(name: str, value: Any) -> str:
    if value is None:
        return "not set"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return shorten(", ".join(map(str, value)), 300)
    # Folders and URLs may name other customers, or carry a token.
    return shorten(PurePath(value.partition("?")[0]).name if SPECS[name].is_path else str(value))


def _versions(findings: Findings) -> dict[str, str]:
    metrics, libraries = findings.metrics, list(_LIBRARIES)
    if (metrics["batch"] or {}).get("corrected"):
        libraries.append("harmonypy")
    if metrics["clusterer"] == "leiden":
        libraries.append("igraph")
    versions = {"scuddo": metrics["scuddo_version"], "Python": platform.python_version()}
    for library in libraries:
        with suppress(PackageNotFoundError):
            versions[library] = version(library)
    return versions
