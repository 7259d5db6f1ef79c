#!/usr/bin/env python3
"""Nextflow from Maven Central, for machines that cannot run its installer. Needs Java and Maven.

    tests/pipeline/engine.py run . -profile test --outdir results
    NXF_VER=24.10.0 tests/pipeline/engine.py -version

It has no plugins, so it cannot reach a cloud.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

NEWEST, OLDEST = "25.04.4", "24.10.0"
# Each version's artifacts. Maven Central has no nf-lang 25.04.4, and nothing of io.seqera.
_ARTIFACTS = {
    NEWEST: {"nextflow": NEWEST, "nf-lang": "25.04.0"},
    OLDEST: {"nextflow": OLDEST},
}
_DEPENDENCY = """<dependency>
  <groupId>io.nextflow</groupId><artifactId>{}</artifactId><version>{}</version>
  <exclusions><exclusion><groupId>io.seqera</groupId><artifactId>*</artifactId></exclusion>
  </exclusions>
</dependency>"""
_PROJECT = """<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>scuddo</groupId><artifactId>engine</artifactId><version>0</version>
  <dependencies>{}</dependencies>
</project>"""
_OPENED = (
    "java.lang java.io java.nio java.net java.util java.util.regex java.util.concurrent.locks "
    "java.util.concurrent.atomic java.nio.file.spi sun.nio.ch sun.nio.fs jdk.internal.misc "
    "jdk.internal.vm sun.net.www.protocol.http sun.net.www.protocol.https "
    "sun.net.www.protocol.ftp sun.net.www.protocol.file"
)


class UnavailableError(Exception):
    """The engine cannot be had on this machine."""


def resolve(version):
    """The folder of a version's jars, which Maven fills on first use."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "scuddo")
    jars = cache / f"nextflow-{version}"
    if version not in _ARTIFACTS:
        raise UnavailableError(f"NXF_VER must be one of {', '.join(_ARTIFACTS)}")
    for tool in ["java"] if jars.is_dir() else ["java", "mvn"]:
        if not shutil.which(tool):
            raise UnavailableError(f"Nextflow {version} needs {tool}, which is not on PATH")
    if jars.is_dir():
        return jars
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as folder:
        wanted = "".join(_DEPENDENCY.format(*each) for each in _ARTIFACTS[version].items())
        Path(folder, "pom.xml").write_text(_PROJECT.format(wanted))
        goal = ["dependency:copy-dependencies", "-DoutputDirectory=jars"]
        done = subprocess.run(
            ["mvn", "-B", "-q", *goal], cwd=folder, capture_output=True, text=True
        )
        if done.returncode:
            raise UnavailableError(f"Maven cannot resolve Nextflow {version}: {done.stdout[:500]}")
        Path(folder, "jars").rename(jars)
    return jars


def main(arguments):
    try:
        jars = resolve(os.environ.get("NXF_VER") or NEWEST)
    except UnavailableError as error:
        sys.exit(str(error))
    # The first two are what Nextflow's own launcher gives a short-lived JVM.
    options = ["-XX:+TieredCompilation", "-XX:TieredStopAtLevel=1", "-Dfile.encoding=UTF-8"]
    options += [f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in _OPENED.split()]
    options += shlex.split(os.environ.get("NXF_OPTS", ""))
    environment = os.environ | {
        "NXF_OFFLINE": "true",
        "NXF_DISABLE_CHECK_LATEST": "true",
        "NXF_CLI": shlex.join(["nextflow", *arguments]),
    }
    start = ["java", *options, "-cp", f"{jars}/*", "nextflow.cli.Launcher"]
    os.execvpe("java", [*start, *arguments], environment)


if __name__ == "__main__":
    main(sys.argv[1:])
