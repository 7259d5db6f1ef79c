// From clusters to what is handed over: pooled maps, markers, compartments, AnnData and the report.
// TALLY and SCORE take one chunk of contacts each, and the other tasks see only what those give.
// No analysis is named here: whatever a task leaves in its results/ folder is published.

include { DESCRIBE } from '../../../modules/local/describe/main'
include { EXPORT } from '../../../modules/local/export/main'
include { POOL } from '../../../modules/local/pool/main'
include { REPORT } from '../../../modules/local/report/main'
include { SCORE } from '../../../modules/local/score/main'
include { TALLY } from '../../../modules/local/tally/main'
include { absolute } from '../utils/files'
include { toJson } from '../utils/json'
include { resultName } from '../utils/results'
include { memoryOf } from '../utils/tasks'

workflow DELIVER {
    take:
    run // value: from CHECK_RUN
    tasks // value: from READ_CELLS
    contacts // contacts_*.npz
    study // value: [qc.npz, clusters.npz, manifest.json, and annotation.npz if there is one]
    tables // the other files of CLUSTER
    imputed // value: from IMPUTED_MAPS

    main:
    // DESCRIBE writes these two again, with more in them.
    clustered = tables.flatten().branch { path ->
        drafts: path.name in ['cells.tsv', 'metrics.json']
        finished: true
    }
    TALLY(contacts, study, memoryOf(tasks, 'tally'))
    lots = TALLY.out.pieces
        .flatten()
        .map { path -> [path.name.tokenize('.').head(), path] }
        .groupTuple()
        .map { _lot, paths -> paths.toSorted { path -> path.name } }
    POOL(lots, memoryOf(tasks, 'pool'))
    sums = inOrder(TALLY.out.sums.mix(POOL.out.maps))
        .combine(imputed.map { paths -> paths.findAll { path -> path.extension == 'npz' } })
        .first()
    DESCRIBE(sums, inOrder(clustered.drafts), study, memoryOf(tasks, 'describe'))
    SCORE(contacts, DESCRIBE.out.profiles, study, memoryOf(tasks, 'score'))

    described = clustered.finished.mix(DESCRIBE.out.results, DESCRIBE.out.profiles).flatten()
    topLevel = described.filter { path -> !resultName(path).contains('/') }
    EXPORT(inOrder(topLevel.mix(study, SCORE.out.scores)), run.map { checked -> recorded(checked) }, memoryOf(tasks, 'export'))

    // Unlike `mix`, `combine` emits nothing if the task that it waits for has failed.
    analysed = inOrder(described.mix(TALLY.out.results, POOL.out.results, imputed)).combine(EXPORT.out.results)

    wantsReport = run.map { checked -> !checked.settings.no_report }
    records = inOrder(study.flatten().filter { path -> path.name in ['clusters.npz', 'qc.npz'] })
    shown = wantsReport
        .combine(analysed)
        .combine(records)
        .filter { row -> row.head() }
        .map { row -> row.tail().findAll { path -> isForReport(path) } }
    REPORT(shown, memoryOf(tasks, 'report'))

    reported = REPORT.out.results.mix(wantsReport.filter { isWanted -> !isWanted }.map { _isWanted -> [] })

    results = analysed.combine(reported)
    summary = DESCRIBE.out.summary

    emit:
    results // [every result], once all of them are there
    summary // value: the warnings and the closing summary
}

// All files as one list, in an order that does not depend on which task ended first.
def inOrder(files) {
    files.flatten().collect(sort: { path -> path.name })
}

// The report reads none of the large files that hold every cell.
def isForReport(path) {
    !(resultName(path) ==~ 'contacts/.*|scuddo\\.h5ad|imputed\\.scool')
}

// The settings for params.yaml, with paths that hold in any folder.
def recorded(run) {
    def paths = run.sources.collectEntries { setting, source -> [setting, absolute(source.name, workflow.launchDir)] }
    toJson((run.settings + paths + [outdir: null, threads: null, resume: null]).sort())
}
