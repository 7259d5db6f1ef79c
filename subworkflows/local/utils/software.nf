// Whether the tasks will find scuddo, and what to run if not.

include { isLocal } from './files'

def buildCommand(engine) {
    def recipe = engine in ['singularity', 'apptainer']
        ? 'scuddo.sif containers/scuddo.def'
        : "-t localhost/scuddo:${workflow.manifest.version} -f containers/Dockerfile ."
    "  cd '${workflow.projectDir}' && ${engine} build ${recipe}"
}

def notInstalled() {
    if (workflow.containerEngine) {
        return "The image ${workflow.container} has no scuddo. Check --container, or build it:\n${buildCommand(workflow.containerEngine)}"
    }
    [
        "The tasks' python3 has no scuddo. Either install it in the active environment:",
        "  pip install '${workflow.projectDir}'",
        'or build the image, and add -profile podman (or docker):',
        buildCommand('podman'),
    ].join('\n')
}

// What stops every task from starting, as far as it can be seen from here, or null.
def launchProblem(given) {
    def profiles = workflow.profile.tokenize(',')
    def cloud = profiles.find { name -> name in ['awsbatch', 'googlebatch'] }
    cloud ? cloudProblem(cloud, given) : imageProblem(given, 'slurm' in profiles)
}

def cloudProblem(cloud, given) {
    def missing = [
        given.container ? null : '--container, an image in a registry that the jobs can pull from',
        isLocal(workflow.workDir) ? "-work-dir ${cloud == 'awsbatch' ? 's3' : 'gs'}://BUCKET/work" : null,
    ].findAll()
    missing ? "-profile ${cloud} needs ${missing.join(', and ')}. See docs/clusters.md." : null
}

def imageProblem(given, isCluster) {
    def engine = workflow.containerEngine
    if (!engine) {
        return given.container ? '--container needs an engine. Add -profile podman, docker, singularity or apptainer.' : null
    }
    def image = given.container ?: workflow.container
    def missing = "There is no image ${image}. Name yours with --container, or build it:\n${buildCommand(engine)}"
    if (engine in ['singularity', 'apptainer']) {
        def isFile = !given.container || image.endsWith('.sif') && !image.contains('://')
        return isFile && !file(image, glob: false).exists() ? missing : null
    }
    // A named image may be pulled, and a cluster's nodes have images of their own.
    if (given.container || isCluster || !(engine in ['podman', 'docker'])) {
        return null
    }
    def inspection = ['env', engine, 'image', 'inspect', '--format', '{{.Id}}', image].execute()
    def complaint = inspection.errorStream.text.trim()
    def status = inspection.waitFor()
    if (status == 127) {
        return "${engine} is not on PATH. Install it, or choose another -profile."
    }
    status ? "${missing}\n${engine} says: ${complaint}" : null
}
