// Checks the parameters before any heavy task, and settles where the user's files are.

include { PREFLIGHT } from '../../../modules/local/preflight/main'
include { SIMULATE } from '../../../modules/local/simulate/main'
include { absolute ; existing ; locate ; matches ; stageable } from '../utils/files'
include { readJson ; toJson } from '../utils/json'
include { requestOf ; sortParameters } from '../utils/parameters'
include { publish } from '../utils/results'
include { followSite ; moveWork } from '../utils/site'
include { launchProblem ; notInstalled } from '../utils/software'

workflow CHECK_RUN {
    take:
    parameters // map: ours, and any that a site's config brings

    main:
    sorted = sortParameters(parameters)
    given = sorted.ours
    followSite(given, sorted.typed)
    if (given.work_dir) {
        moveWork(locate(given.work_dir.toString(), workflow.launchDir))
    }
    problem = launchProblem()
    if (problem) {
        error(problem)
    }
    config = given.config ? existing(given.config.toString(), workflow.launchDir) : null
    PREFLIGHT(toJson(requestOf(sorted)), stageable(config))

    checked = PREFLIGHT.out.checked.map { path -> settle(readJson(path), config) }
    SIMULATE(checked.filter { run -> run.simulate }.map { run -> run.simulate }, checked.map { run -> run.software })
    simulated = checked
        .combine(SIMULATE.out.cells)
        .combine(SIMULATE.out.labels)
        .map { run, cells, labels -> withSimulated(run, cells, labels) }
    settled = checked.filter { run -> !run.simulate }.mix(simulated).first()

    emit:
    settled // value: [settings, stages: [stage: JSON], software, sources: [setting: [name, path]], ...]
}

def settle(run, config) {
    if (run.not_installed || run.problem) {
        error(run.problem ?: notInstalled())
    }
    run.warnings?.each { warning -> log.warn(warning) }
    if (run.settings.clean?.toString() == 'true') {
        workflow.session.config.cleanup = true
    }
    def sources = run.paths.findAll { setting -> run.settings[setting] }.collectEntries { setting ->
        def name = run.settings[setting]
        if (setting in run.from_config && (isThere(name, config.parent) || !isThere(name, workflow.launchDir))) {
            name = absolute(name, config.parent)
        }
        [setting, [name: name, path: existing(name, workflow.launchDir)]]
    }
    run + [sources: sources, outdir: locate(run.settings.outdir, workflow.launchDir)]
}

def isThere(name, folder) {
    existing(name, folder) || matches(name, folder)
}

// The simulated files go by the names under which they are published.
def withSimulated(run, cells, labels) {
    publish(run.outdir.resolve('simulated'), 'simulate', [cells, labels].collectEntries { path -> [path.name, path] })
    def sources = [input: cells, metadata: labels].collectEntries { setting, path ->
        [setting, [name: "${run.settings.outdir}/simulated/${path.name}".toString(), path: path]]
    }
    run + [sources: run.sources + sources]
}
