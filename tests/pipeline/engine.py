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
_QUIET = {"NXF_OFFLINE": "true", "NXF_DISABLE_CHECK_LATEST": "true"}
_SAMPLE = """
process ECHO {
    input: val word
    output: path 'word.json'
    script: "echo $word >word.json"
}
workflow {
    ECHO(channel.of(1, 2)).collect().flatten().combine(channel.of(0))
        .map { path, _zero -> new groovy.json.JsonSlurperClassic().parseText(path.text) }
        .subscribe { word -> log.info(groovy.json.JsonOutput.toJson([word])) }
}
"""
_SAMPLE_CONFIG = "".join(f"{scope}.enabled = true\n" for scope in ("trace", "report", "timeline"))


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
        wanted = "".join(_DEPENDENCY.format(*pin) for pin in _ARTIFACTS[version].items())
        Path(folder, "pom.xml").write_text(_PROJECT.format(wanted))
        goal = ["dependency:copy-dependencies", "-DoutputDirectory=jars"]
        done = subprocess.run(
            ["mvn", "-B", "-q", *goal], cwd=folder, capture_output=True, text=True
        )
        if done.returncode:
            raise UnavailableError(f"Maven cannot resolve Nextflow {version}: {done.stdout[:500]}")
        Path(folder, "jars").rename(jars)
    return jars


def _shared_classes(jars, start):
    """An archive of the classes that a run loads, which halves the time that Java takes to start.

    It is made on first use. Java passes over one that is missing or of another Java.
    """
    archive = jars.with_name(f"{jars.name}.jsa")
    if not archive.exists():
        with tempfile.TemporaryDirectory(dir=jars.parent) as folder:
            Path(folder, "main.nf").write_text(_SAMPLE)
            Path(folder, "nextflow.config").write_text(_SAMPLE_CONFIG)
            dump = [start[0], "-XX:ArchiveClassesAtExit=classes.jsa", *start[1:], "run", "main.nf"]
            environment = os.environ | _QUIET | {"NXF_SYNTAX_PARSER": "v1"}
            subprocess.run(dump, cwd=folder, env=environment, capture_output=True)
            Path(folder, "classes.jsa").touch()
            Path(folder, "classes.jsa").replace(archive)
    return [f"-XX:SharedArchiveFile={archive}", "-Xshare:auto", "-Xlog:cds*=off"]


def java(version, main_class="nextflow.cli.Launcher"):
    """The command that starts a class on a version's class path."""
    jars = resolve(version)
    # The first two are what Nextflow's own launcher gives a short-lived JVM.
    options = ["-XX:+TieredCompilation", "-XX:TieredStopAtLevel=1", "-Dfile.encoding=UTF-8"]
    options += ["-XX:+UseSerialGC", "-XX:-UsePerfData", "-Xms256m", "-Xmn128m"]
    options += ["-XX:+UnlockDiagnosticVMOptions", "-XX:-BytecodeVerificationRemote"]
    options += [f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in _OPENED.split()]
    options += ["-cp", os.pathsep.join(sorted(map(str, jars.glob("*.jar"))))]
    options += _shared_classes(jars, ["java", *options, "nextflow.cli.Launcher"])
    return ["java", *options, *shlex.split(os.environ.get("NXF_OPTS", "")), main_class]


def main(arguments):
    try:
        start = java(os.environ.get("NXF_VER") or NEWEST)
    except UnavailableError as error:
        sys.exit(str(error))
    # Offline, unless the caller sets NXF_OFFLINE to nothing.
    environment = _QUIET | os.environ | {"NXF_CLI": shlex.join(["nextflow", *arguments])}
    os.execvpe("java", [*start, *arguments], environment)


if __name__ == "__main__":
    main(sys.argv[1:])
