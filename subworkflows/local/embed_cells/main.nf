// From checked cells to the embedding V: imputation per chromosome, and then MDS per diagonal.
// The refined method writes no diagonals, and so goes from IMPUTE straight to FUSE.

include { EMBED } from '../../../modules/local/embed/main'
include { FUSE } from '../../../modules/local/fuse/main'
include { IMPUTE } from '../../../modules/local/impute/main'
include { PLACE } from '../../../modules/local/place/main'
include { byFileName ; memoryOf ; settingsOf } from '../utils/tasks'

workflow EMBED_CELLS {
    take:
    run // value: from CHECK_RUN
    tasks // value: from READ_CELLS
    contacts // contacts_*.npz
    chromosomes // chromosome_*.npz
    kept // value: kept.npz
    qc // value: qc.npz

    main:
    // [chromosome, [its files]]
    imputations = byFileName(chromosomes)
        .combine(tasks)
        .flatMap { byName, planned -> planned.imputations.collect { job -> [job.name, job.files.collect { name -> byName[name] }] } }
    IMPUTE(imputations, kept, settingsOf(run, 'impute'), memoryOf(tasks, 'impute'))

    // [band_WW, [band_WW.*.npz]]
    bands = IMPUTE.out.bands.flatten().map { path -> [path.simpleName, path] }.groupTuple()
    placing = tasks.map { planned -> planned.landmarks < planned.cells }
    EMBED(bands, placing, settingsOf(run, 'embed'), memoryOf(tasks, 'embed'))
    PLACE(contacts, kept, EMBED.out.model.collect(), settingsOf(run, 'place'), memoryOf(tasks, 'place'))
    FUSE(
        IMPUTE.out.tracks.collect(),
        EMBED.out.embedded.toList(),
        PLACE.out.placed.toList(),
        qc,
        settingsOf(run, 'fuse'),
        memoryOf(tasks, 'fuse'),
    )

    emit:
    FUSE.out.fused // value: fused.npz
}
