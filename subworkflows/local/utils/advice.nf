// What to run when the tasks cannot find scuddo. `run` is the `workflow` namespace.

def buildCommand(run) {
    def engine = run.containerEngine
    def command = engine in ['singularity', 'apptainer']
        ? "${engine} build scuddo.sif containers/scuddo.def"
        : "${engine == 'docker' ? engine : 'podman'} build -t localhost/scuddo:${run.manifest.version} -f containers/Dockerfile ."
    "  cd '${run.projectDir}' && ${command}"
}

def notInstalled(run) {
    if (run.containerEngine) {
        return "The tasks' image has no scuddo. Check --container, or build it:\n${buildCommand(run)}"
    }
    [
        "The tasks' python3 has no scuddo. Either install it in the active environment:",
        "  pip install '${run.projectDir}'",
        'or add -profile conda, or build the image and add -profile podman (or docker):',
        buildCommand(run),
    ].join('\n')
}
