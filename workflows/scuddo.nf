include { CLUSTER } from '../modules/local/cluster/main'
include { DELIVER } from '../subworkflows/local/deliver/main'
include { EMBED_CELLS } from '../subworkflows/local/embed_cells/main'
include { IMPUTED_MAPS } from '../subworkflows/local/imputed_maps/main'
include { PUBLISH_RESULTS } from '../subworkflows/local/publish_results/main'
include { READ_CELLS } from '../subworkflows/local/read_cells/main'
include { memoryOf ; settingsOf } from '../subworkflows/local/utils/tasks'

workflow SCUDDO {
    take:
    run // value: from CHECK_RUN
    listing // value: the text of listing.json

    main:
    cells = READ_CELLS(run, listing)
    embedding = EMBED_CELLS(run, cells.tasks, cells.contacts, cells.chromosomes, cells.kept, cells.qc)
    CLUSTER(
        embedding,
        cells.qc,
        cells.named,
        cells.metadata,
        settingsOf(run, 'cluster'),
        memoryOf(cells.tasks, 'cluster'),
    )
    tables = CLUSTER.out.tables.mix(CLUSTER.out.metrics)
    study = cells.qc.mix(CLUSTER.out.clusters, CLUSTER.out.manifest, cells.annotation).collect(sort: { path -> path.name })
    imputed = IMPUTED_MAPS(run, cells.imputations, cells.chromosomes, cells.qc, cells.chosen)
    DELIVER(run, cells.tasks, cells.contacts, study, tables, imputed)
    PUBLISH_RESULTS(run, DELIVER.out.results, DELIVER.out.summary)
}
