// Checks the parameters before any heavy task, and lists the user's files.

include { PREFLIGHT ; PREFLIGHT as READ_CONFIG } from '../../../modules/local/preflight/main'
include { SIMULATE } from '../../../modules/local/simulate/main'
include { notInstalled } from '../utils/advice'
include { absolute ; existing ; isLocal ; locate ; matches ; stageable } from '../utils/files'
include { describeInput } from '../utils/listing'
include { readJson ; toJson } from '../utils/json'
include { ourParameters ; requestOf } from '../utils/parameters'

workflow CHECK_RUN {
    take:
    parameters // map: ours, and any that a site's config brings

    main:
    copyCondaEnvironment()
    given = ourParameters(parameters)
    request = toJson(requestOf(parameters))
    config = given.config ? existing(given.config, workflow.launchDir) : null

    // Only a task reads a --config file, and it may name the input that is to be listed.
    if (given.config) {
        READ_CONFIG(request, stageable(config), '{}', [])
        sources = READ_CONFIG.out.checked.map { path -> settle(readJson(path), config).sources }
    }
    else {
        sources = channel.value(sourcesOf(given, [], null))
    }
    inputs = sources.map { bySetting -> describeInput(bySetting) }
    PREFLIGHT(request, stageable(config), inputs.map { input -> input.names }, inputs.map { input -> input.file })

    settled = PREFLIGHT.out.checked.map { path -> settle(readJson(path), config) }
    settled.subscribe { checked -> checked.warnings?.each { warning -> log.warn(warning) } }
    SIMULATE(settled.filter { checked -> checked.simulate }.map { checked -> [checked.simulate, checked.settings.outdir, checked.software] })
    simulated = settled.combine(SIMULATE.out.cells).combine(SIMULATE.out.labels).map { checked, cells, labels -> withSimulated(checked, cells, labels) }
    run = settled.filter { checked -> !checked.simulate }.mix(simulated).first()
    listing = PREFLIGHT.out.listing.mix(SIMULATE.out.listing).map { path -> path.text }.first()

    emit:
    run // value: [settings, stages: [stage: JSON], software, sources: [setting: [name, path]], ...]
    listing // value: the text of listing.json
}

// Where the conda profile expects it. micromamba writes a file beside it, which a read-only checkout
// would not allow.
def copyCondaEnvironment() {
    if ('conda' in workflow.profile.tokenize(',') && isLocal(workflow.workDir)) {
        def copy = workflow.workDir.resolve("copies-${workflow.sessionId}/environment.yml")
        copy.parent.mkdirs()
        copy.text = workflow.projectDir.resolve('containers/environment.yml').text
    }
}

def settle(run, config) {
    if (run.not_installed || run.problem) {
        error(run.problem ?: notInstalled(workflow))
    }
    run + [sources: sourcesOf(run.settings, run.from_config, config), outdir: locate(run.settings.outdir, workflow.launchDir)]
}

// [setting: [name, path or null]] for the user's files. Those of a --config file are looked for beside it first.
def sourcesOf(settings, fromConfig, config) {
    def groups = readJson(workflow.projectDir.resolve('nextflow_schema.json'))['$defs'].values()
    def files = groups.collectMany { group -> group.get('properties').findAll { _name, parameter -> parameter.format in ['path', 'file-path', 'directory-path'] }.keySet() }
    (files - ['config', 'outdir', 'work_dir']).findAll { setting -> settings[setting] }.collectEntries { setting ->
        def name = settings[setting].toString()
        if (setting in fromConfig && (isThere(name, config.parent) || !isThere(name, workflow.launchDir))) {
            name = absolute(name, config.parent)
        }
        [setting, [name: name, path: existing(name, workflow.launchDir)]]
    }
}

def isThere(name, folder) {
    existing(name, folder) || matches(name, folder)
}

// The simulated files go by the names under which they will be published.
def withSimulated(run, cells, labels) {
    def sources = [input: cells, metadata: labels].collectEntries { setting, path ->
        [setting, [name: "${run.settings.outdir}/simulated/${path.name}".toString(), path: path]]
    }
    run + [sources: run.sources + sources, simulated: [cells, labels]]
}
