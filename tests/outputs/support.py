"""Hostile text, and the files of a finished run."""

# Each would set a variable in the page, fetch something, or become a formula.
HOSTILE = (
    "</script><script>window.broken=1</script>",
    "<img src=missing.png onerror=window.broken=1>",
    '<a href="missing.html">link</a>',
    "=1+1",
    "@SUM(1,2)",
    'it\'s "quoted"; $(false) `false`',
    "<!--<script>",
    "$\\frac{$ %{x} {{7*7}} ../up",
    "007",
    "细胞 é",
)


def stage_files(outdir):
    """What `export` and `report` were given in a run."""
    work = outdir / ".scuddo-work"
    stages = ("qc", "manifest", "cluster", "params", "describe", "export")
    files = [path for stage in stages for path in (work / stage).iterdir()]
    return [*files, *outdir.glob("pooled/*")]
