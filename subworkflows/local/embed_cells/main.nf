// From checked cells to the embedding V: a task per chunk, then per band, then per chunk.
// The refined method writes no bands, and so goes from IMPUTE straight to FUSE.

include { EMBED } from '../../../modules/local/embed/main'
include { FUSE } from '../../../modules/local/fuse/main'
include { IMPUTE } from '../../../modules/local/impute/main'
include { PLACE } from '../../../modules/local/place/main'
include { memoryOf ; settingsOf } from '../utils/stages'

workflow EMBED_CELLS {
    take:
    run // value: from CHECK_RUN
    requests // value: [stage: megabytes]
    contacts // contacts_*.npz
    qc // value: qc.npz
    placing // value: whether some cells are not landmarks

    main:
    IMPUTE(contacts, qc, settingsOf(run, 'impute'), memoryOf(requests, 'impute'))

    // [band_WW, [band_WW.*.npz]]
    bands = IMPUTE.out.bands.flatten().map { path -> [path.simpleName, path] }.groupTuple()
    EMBED(bands, placing, settingsOf(run, 'embed'), memoryOf(requests, 'embed'))
    PLACE(contacts, qc, EMBED.out.model.collect(), settingsOf(run, 'place'), memoryOf(requests, 'place'))
    FUSE(
        IMPUTE.out.tracks.collect(),
        EMBED.out.embedded.toList(),
        PLACE.out.placed.toList(),
        qc,
        settingsOf(run, 'fuse'),
        memoryOf(requests, 'fuse'),
    )

    emit:
    FUSE.out.fused // value: fused.npz
}
