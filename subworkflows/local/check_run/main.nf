// Checks the parameters before any heavy task, and lists the user's files.

include { PREFLIGHT ; PREFLIGHT as READ_CONFIG } from '../../../modules/local/preflight/main'
include { SIMULATE } from '../../../modules/local/simulate/main'
include { notInstalled } from '../utils/advice'
include { absolute ; existing ; locate ; matches ; stageable } from '../utils/files'
include { describeInput } from '../utils/listing'
include { readJson ; toJson } from '../utils/json'
include { ourParameters ; requestOf } from '../utils/parameters'

workflow CHECK_RUN {
    take:
    parameters // map: ours, and any that a site's config brings

    main:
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
    found = sources.map { each -> describeInput(each) }
    PREFLIGHT(request, stageable(config), found.map { each -> each.names }, found.map { each -> each.file })

    checked = PREFLIGHT.out.checked.map { path -> settle(readJson(path), config) }
    checked.subscribe { each -> each.warnings?.each { warning -> log.warn(warning) } }
    SIMULATE(checked.filter { each -> each.simulate }.map { each -> [each.simulate, each.settings.outdir, each.software] })
    simulated = checked.combine(SIMULATE.out.cells).combine(SIMULATE.out.labels).map { each, cells, labels -> withSimulated(each, cells, labels) }
    run = checked.filter { each -> !each.simulate }.mix(simulated).first()
    listing = PREFLIGHT.out.listing.mix(SIMULATE.out.listing).map { path -> path.text }.first()

    emit:
    run // value: [settings, stages: [stage: JSON], software, sources: [setting: [name, path]], ...]
    listing // value: the text of listing.json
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
    def files = groups.collectMany { group -> group.get('properties').findAll { _name, each -> each.format in ['path', 'file-path'] }.keySet() }
    (files - 'config').findAll { setting -> settings[setting] }.collectEntries { setting ->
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
