// The cells' imputed maps, if they are asked for: a task for each chromosome, and one that joins them.
// They need no clusters, and so run beside the embedding.

include { IMPUTE_MAPS } from '../../../modules/local/impute_maps/main'
include { WRITE_MAPS } from '../../../modules/local/write_maps/main'
include { settingsOf } from '../utils/tasks'

workflow IMPUTED_MAPS {
    take:
    run // value: from CHECK_RUN
    tasks // value: from READ_CELLS
    chromosomes // chromosome_*.npz
    qc // value: qc.npz
    listed // value: the list of the cells to impute, if there is one

    main:
    // [chromosome, [its files]]. The fit needs all cells, so the parts of a chromosome are joined.
    whole = chromosomes
        .toList()
        .map { paths -> paths.collectEntries { path -> [path.name, path] } }
        .combine(tasks)
        .combine(run)
        .filter { _byName, _all, each -> each.settings.imputed_maps }
        .flatMap { byName, all, _each ->
            all.imputations
                .groupBy { part -> part.name.replaceFirst(/, part \d+ of \d+$/, '') }
                .collect { name, parts -> [name, parts.collectMany { part -> part.files }.collect { file -> byName[file] }] }
        }
    IMPUTE_MAPS(whole, qc, listed, settingsOf(run, 'impute_maps'))
    WRITE_MAPS(IMPUTE_MAPS.out.maps.flatten().collect(sort: { path -> path.name }), qc)

    // If a task fails nothing is emitted, and so no result is published.
    files = WRITE_MAPS.out.scool
        .combine(WRITE_MAPS.out.held_out)
        .combine(WRITE_MAPS.out.metrics)
        .mix(run.filter { each -> !each.settings.imputed_maps }.map { _each -> [] })
        .first()

    emit:
    files // value: [imputed.scool, imputed_held_out.tsv, imputation.npz], or [] if not asked for
}
