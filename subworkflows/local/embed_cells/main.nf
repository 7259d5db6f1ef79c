// From checked cells to the embedding V: a task per chromosome, then per diagonal, then per chunk.

include { EMBED } from '../../../modules/local/embed/main'
include { FUSE } from '../../../modules/local/fuse/main'
include { IMPUTE } from '../../../modules/local/impute/main'
include { PLACE } from '../../../modules/local/place/main'
include { memoryOf ; settingsOf } from '../utils/stages'

workflow EMBED_CELLS {
    take:
    run // value: from CHECK_RUN
    requests // value: [stage: megabytes]
    chromosomes // chrom_NN.npz
    rest // rest_NNNN.npz, if there are landmarks

    main:
    IMPUTE(chromosomes, settingsOf(run, 'impute'), memoryOf(requests, 'impute'))

    // [band_WW, [band_WW.chrom_NN.npz]]
    bands = IMPUTE.out.bands.flatten().map { path -> [path.simpleName, path] }.groupTuple()
    EMBED(bands, rest.count().map { chunks -> chunks > 0 }, settingsOf(run, 'embed'), memoryOf(requests, 'embed'))
    PLACE(rest, EMBED.out.model.collect(), settingsOf(run, 'place'), memoryOf(requests, 'place'))
    FUSE(EMBED.out.embedded.collect(), PLACE.out.placed.toList(), settingsOf(run, 'fuse'), memoryOf(requests, 'fuse'))

    emit:
    FUSE.out.fused // value: fused.npz
}
