include { CLUSTER } from '../modules/local/cluster/main'
include { DELIVER } from '../subworkflows/local/deliver/main'
include { EMBED_CELLS } from '../subworkflows/local/embed_cells/main'
include { READ_CELLS } from '../subworkflows/local/read_cells/main'
include { replaceEarlier } from '../subworkflows/local/utils/results'
include { memoryOf ; settingsOf } from '../subworkflows/local/utils/stages'

workflow SCUDDO {
    take:
    run // value: from CHECK_RUN

    main:
    cells = READ_CELLS(run)
    embedding = EMBED_CELLS(run, cells.requests, cells.contacts, cells.qc, cells.placing)
    CLUSTER(
        embedding,
        cells.qc,
        cells.manifest,
        settingsOf(run, 'cluster'),
        memoryOf(cells.requests, 'cluster'),
    )
    tables = CLUSTER.out.tables.mix(CLUSTER.out.metrics)
    study = cells.qc.mix(CLUSTER.out.clusters, cells.manifest, cells.annotation).collect(sort: { path -> path.name })
    DELIVER(run, cells.requests, cells.contacts, study, tables)

    DELIVER.out.results.map { results -> [results] }.combine(run).combine(DELIVER.out.summary).subscribe { results, each, summary ->
        replaceEarlier(each.outdir, results)
        log.info("${summary}Results: ${each.settings.outdir}${each.settings.no_report ? '' : '/multiqc_report.html'}")
    }
}
