// From clusters to what is handed over: pooled maps, markers, AnnData and the report.

include { EXPORT } from '../../../modules/local/export/main'
include { POOL } from '../../../modules/local/pool/main'
include { REPORT } from '../../../modules/local/report/main'
include { absolute } from '../utils/files'
include { toJson } from '../utils/json'
include { memoryOf ; settingsOf } from '../utils/stages'

workflow DELIVER {
    take:
    run // value: from CHECK_RUN
    requests // value: [stage: megabytes]
    contacts // value: [contacts_NNNN.npz]
    qc // value: qc.npz
    clusters // value: clusters.npz
    tables // the other files of CLUSTER

    main:
    clustered = tables.mix(clusters).flatten().collect()
    POOL(contacts, qc, clusters, settingsOf(run, 'pool'), memoryOf(requests, 'pool'))
    EXPORT(clustered, run.map { each -> recorded(each) }, memoryOf(requests, 'export'))

    wanted = run.map { each -> !each.settings.no_report }
    shown = wanted
        .combine(clustered)
        .combine(POOL.out.markers)
        .combine(POOL.out.profiles)
        .combine(qc)
        .combine(EXPORT.out.settings)
        .filter { row -> row.head() }
        .map { row -> row.tail() }
    REPORT(shown, memoryOf(requests, 'report'))

    reported = REPORT.out.report
        .combine(REPORT.out.workbook)
        .combine(REPORT.out.content)
        .combine(REPORT.out.plots)
        .mix(wanted.filter { each -> !each }.map { _each -> [] })

    results = clustered
        .combine(POOL.out.maps)
        .combine(POOL.out.markers)
        .combine(EXPORT.out.h5ad)
        .combine(EXPORT.out.settings)
        .combine(reported)

    emit:
    results // [every result], once all of them are there
}

// The settings for params.yaml, with paths that hold in any folder.
def recorded(run) {
    def paths = run.sources.collectEntries { setting, each -> [setting, absolute(each.name, workflow.launchDir)] }
    toJson((run.settings + paths + [outdir: null, threads: null, resume: null]).sort())
}
