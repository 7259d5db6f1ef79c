// Fills in what the resolved config leaves open, before any process reads it.
//
// nextflow.config cannot do this: it is read before a site's config and cannot see it, and it
// would override ~/.nextflow/config. Whatever a config has set stays as it is.

// `given` has our parameters, and `typed` names those of them that no config brought.
def followSite(given, typed) {
    def config = workflow.session.config
    chooseSoftware(config, given)
    if (given.queue) {
        offer(config.process, 'queue', given.queue.toString())
    }
    if (given.threads?.toString() ==~ /[1-9]\d{0,3}/ && isLocalRun() && config.executor instanceof Map && !localLimit('cpus')) {
        config.executor.cpus = given.threads.toString().toInteger()
    }
    limitResources(config.process, given, typed)
}

// The executor of a process that no selector treats otherwise.
def executorName() {
    def config = workflow.session.config
    (config.process.executor ?: (config.executor instanceof Map ? config.executor.name : config.executor) ?: 'local').toString()
}

// Whether a withName or withLabel block sets this directive.
def isSelected(directive) {
    workflow.session.config.process.any { name, block -> name.startsWith('with') && block instanceof Map && block.containsKey(directive) }
}

def isLocalRun() {
    executorName() == 'local' && !isSelected('executor')
}

def defaultTag() {
    "localhost/scuddo:${workflow.manifest.version}".toString()
}

def defaultSif() {
    "${workflow.projectDir}/scuddo.sif".toString()
}

def takesSif() {
    workflow.containerEngine in ['singularity', 'apptainer']
}

def offer(scope, name, value) {
    if (!scope[name]) {
        scope[name] = value
    }
    else if (scope[name].toString() != value) {
        log.warn("'${name}' is ignored, as your config sets process.${name}. To change that, put process.${name} = '${value}' in a last -c file.")
    }
}

// The image in the form that the engine takes, or conda if that is enabled and there is no image.
def chooseSoftware(config, given) {
    def directives = config.process
    def environment = "${workflow.projectDir}/containers/environment.yml".toString()
    def hasConda = isOn(config.conda?.enabled)
    if (directives.container.toString() in [defaultTag(), defaultSif()]) {
        def isWanted = !hasConda || takesSif() && file(defaultSif(), glob: false).exists()
        directives.container = given.container || !isWanted ? null : takesSif() ? defaultSif() : defaultTag()
    }
    if (given.container) {
        offer(directives, 'container', given.container.toString())
    }
    workflow.container = directives.container instanceof CharSequence ? directives.container.toString() : workflow.container

    def options = directives.containerOptions ?: ''
    if (directives.container == defaultTag() && workflow.containerEngine in ['docker', 'podman'] && options instanceof CharSequence && !isSelected('container')) {
        directives.containerOptions = "--pull=never ${options}".trim()
    }
    if (workflow.containerEngine && directives.container) {
        if (directives.conda.toString() == environment) {
            directives.remove('conda')
        }
    }
    else if (hasConda) {
        // The environment has only the dependencies, so that it outlasts a change of the code.
        directives.conda = directives.conda ?: environment
        config.env.PYTHONPATH = ["${workflow.projectDir}/src", config.env.PYTHONPATH].findAll().join(':')
        config.env.PYTHONNOUSERSITE = '1'
    }
}

def isOn(value) {
    value?.toString()?.toLowerCase() in ['true', 'yes', 'on', '1']
}

// A limit is the least of the config's and the parameter's. With neither, it is the machine's or a default.
def limitResources(directives, given, typed) {
    def stated = directives.resourceLimits ?: [:]
    if (!(stated instanceof Map)) {
        return null
    }
    def asked = [cpus: cpusOf(given.max_cpus), memory: bytesOf(given.max_memory), time: timeOf(given.max_time)]
    def sites = [cpus: cpusOf(stated.cpus), memory: bytesOf(stated.memory), time: timeOf(stated.time)]
    def system = java.lang.management.ManagementFactory.getOperatingSystemMXBean()
    def machine = isLocalRun()
        ? [
            cpus: cpusOf(localLimit('cpus')) ?: system.getAvailableProcessors(),
            memory: bytesOf(localLimit('memory')) ?: 1.B * system.getTotalPhysicalMemorySize(),
        ]
        : [:]
    def defaults = [memory: 128.GB, time: 24.h]
    def limits = asked.collectEntries { name, value ->
        // Only the parameters that were typed lower a limit which the config states itself.
        def own = sites[name] && !("max_${name}".toString() in typed) ? null : value
        [name, [sites[name], own, machine[name]].findAll().min() ?: (stated ? null : defaults[name])]
    }
    directives.resourceLimits = stated + limits.findAll { _name, value -> value }
}

def localLimit(name) {
    def executor = workflow.session.config.executor
    executor instanceof Map ? executor['$local']?.get(name) ?: executor[name] : null
}

// These three give null for a value that does not parse, so that the first task can word the refusal.
def cpusOf(value) {
    value?.toString() ==~ /[1-9]\d{0,5}/ ? value.toString().toInteger() : null
}

def bytesOf(value) {
    try {
        return value instanceof MemoryUnit ? value : value?.toString() =~ /(?i)[KMGT]B?$/ ? MemoryUnit.of(value.toString().replaceFirst(/\.(?=\D)/, ' ')) : null
    }
    catch (Exception _problem) {
        return null
    }
}

def timeOf(value) {
    try {
        return value instanceof Duration ? value : value?.toString() =~ /[a-z:]/ && value ? Duration.of(value.toString()) : null
    }
    catch (Exception _problem) {
        return null
    }
}

def moveWork(folder) {
    def former = workflow.workDir
    if (folder.normalize() == former.normalize()) {
        return null
    }
    if (workflow.session.config.workDir.toString() != (System.getenv('NXF_WORK') ?: 'work')) {
        log.warn("'work_dir' is ignored, as -work-dir or your config has chosen ${former.toUriString()}. To change that, give -work-dir.")
        return null
    }
    if (!folder.mkdirs() && !folder.isDirectory()) {
        error("${folder.toUriString()}: the folder cannot be made. Choose another --work_dir.")
    }
    workflow.session.workDir = folder
    workflow.workDir = folder
    // If Nextflow has just made the default folder, that goes, as long as it is empty.
    def started = java.lang.management.ManagementFactory.getRuntimeMXBean().getStartTime()
    if (former.scheme == 'file' && !former.isLink() && former.lastModified() >= started) {
        former.toFile().delete()
    }
}
