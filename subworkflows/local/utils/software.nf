// Whether the tasks will find scuddo, and what to run if not.
//
// A launch is refused only if no task could start. Where a config does something that cannot be
// followed from here, Nextflow is left to try.

include { isLocal } from './files'
include { defaultSif ; defaultTag ; executorName ; isLocalRun ; isOn ; isSelected ; takesSif } from './site'

def buildCommand() {
    def engine = workflow.containerEngine
    def command = takesSif()
        ? "${engine} build scuddo.sif containers/scuddo.def"
        : "${engine == 'docker' ? engine : 'podman'} build -t ${defaultTag()} -f containers/Dockerfile ."
    "  cd '${workflow.projectDir}' && ${command}"
}

def isCloud() {
    executorName() in ['awsbatch', 'azurebatch', 'google-batch', 'google-lifesciences']
}

def notInstalled() {
    if (workflow.container && (workflow.containerEngine || isCloud() || executorName() == 'k8s')) {
        return "The image ${workflow.container} has no scuddo. Check --container, or build it:\n${buildCommand()}"
    }
    [
        "The tasks' python3 has no scuddo. Either install it in the active environment:",
        "  pip install '${workflow.projectDir}'",
        'or build the image, and add -profile podman (or docker):',
        buildCommand(),
    ].join('\n')
}

// What stops every task from starting, as far as it can be seen from here, or null.
def launchProblem() {
    def config = workflow.session.config
    def image = config.process.container
    if (!(image instanceof CharSequence) || isSelected('container')) {
        return null
    }
    if (isCloud()) {
        return isSelected('executor') ? null : cloudProblem(image.toString())
    }
    if (!workflow.containerEngine) {
        if (!(image.toString() in [defaultTag(), defaultSif()]) && isLocalRun()) {
            log.warn("The image ${image} is not used, as no engine is enabled. Add -profile podman, docker, singularity or apptainer.")
        }
        return null
    }
    takesSif() ? sifProblem(image.toString()) : tagProblem(image.toString(), config)
}

def cloudProblem(image) {
    def scheme = [awsbatch: 's3', azurebatch: 'az'][executorName()] ?: 'gs'
    def missing = [
        image in [defaultTag(), defaultSif()] ? '--container, an image in a registry that the jobs can pull from' : null,
        isLocal(workflow.workDir) && !workflow.session.bucketDir ? "-work-dir ${scheme}://BUCKET/work" : null,
    ].findAll()
    missing ? "The ${executorName()} executor needs ${missing.join(', and ')}. See docs/clusters.md." : null
}

def noImage(image) {
    "There is no image ${image}. Name yours with --container, or build it:\n${buildCommand()}"
}

// Nextflow pulls any name that is not a file. A cluster's nodes may have files that are not here.
def sifProblem(image) {
    def name = image.replaceFirst('^file://', '')
    def isFile = name.startsWith('/') ? isLocalRun() || name == defaultSif() : name ==~ /[^:]*\.sif/
    isFile && !workflow.launchDir.resolve(name).exists() ? noImage(image) : null
}

// A named image may be pulled, a cluster's nodes have images of their own, and so may an engine
// that the config starts in its own way.
def tagProblem(image, config) {
    def engine = workflow.containerEngine
    def options = config[engine]
    def isPlain = !(options.sudo || options.engineOptions || isOn(config.wave?.enabled) || ['beforeScript', 'module'].any { name -> config.process[name] || isSelected(name) })
    if (image != defaultTag() || !isLocalRun() || !(engine in ['podman', 'docker']) || !isPlain) {
        return null
    }
    def name = [options.registry?.toString()?.replaceFirst('/$', ''), image].findAll().join('/')
    def inspection = ['env', engine, 'image', 'inspect', '--format', '{{.Id}}', name].execute()
    def complaint = inspection.errorStream.text.trim()
    def status = inspection.waitFor()
    if (status == 127) {
        return "${engine} is not on PATH. Install it, or choose another -profile."
    }
    def renamed = name == image ? '' : "\n  ${engine} tag ${image} ${name}"
    status ? "${noImage(name)}${renamed}\n${engine} says: ${complaint}" : null
}
