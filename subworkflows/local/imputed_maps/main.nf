// The cells' imputed maps, if they are asked for: a task for each chromosome, and one that joins them.
// They need no clusters, and so run beside the embedding.

include { IMPUTE_MAPS } from '../../../modules/local/impute_maps/main'
include { PLAN_MAPS } from '../../../modules/local/plan_maps/main'
include { WRITE_MAPS } from '../../../modules/local/write_maps/main'
include { readJson } from '../utils/json'
include { byFileName ; settingsOf } from '../utils/tasks'

workflow IMPUTED_MAPS {
    take:
    run // value: from CHECK_RUN
    imputations // value: imputations.json
    chromosomes // chromosome_*.npz
    qc // value: qc.npz
    listed // value: the list of the cells to impute, if there is one

    main:
    settings = settingsOf(run, 'impute_maps')
    wanted = imputations.combine(run).filter { _path, checked -> checked.settings.imputed_maps }.map { path, _checked -> path }
    PLAN_MAPS(wanted, qc, listed, settings)
    plan = PLAN_MAPS.out.plan.map { path -> readJson(path) }

    // [chromosome, [its files], megabytes]
    jobs = byFileName(chromosomes)
        .combine(plan)
        .flatMap { byName, planned -> planned.tasks.collect { job -> [job.name, job.files.collect { name -> byName[name] }, job.megabytes] } }
    IMPUTE_MAPS(jobs, qc, listed, settings)
    WRITE_MAPS(IMPUTE_MAPS.out.maps.flatten().collect(sort: { path -> path.name }), qc, plan.map { planned -> planned.write_megabytes })

    // If a task fails nothing is emitted, and so no result is published.
    files = WRITE_MAPS.out.scool
        .combine(WRITE_MAPS.out.held_out)
        .combine(WRITE_MAPS.out.metrics)
        .mix(run.filter { checked -> !checked.settings.imputed_maps }.map { _checked -> [] })
        .first()

    emit:
    files // value: [imputed.scool, imputed_held_out.tsv, imputation.npz], or [] if not asked for
}
