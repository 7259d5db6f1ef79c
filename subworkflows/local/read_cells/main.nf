// From the user's files to checked cells: list, scan, plan, ingest in chunks, QC.

include { BUDGET } from '../../../modules/local/budget/main'
include { INGEST } from '../../../modules/local/ingest/main'
include { LISTING } from '../../../modules/local/listing/main'
include { MANIFEST } from '../../../modules/local/manifest/main'
include { QC } from '../../../modules/local/qc/main'
include { REFUSE_K } from '../../../modules/local/refuse_k/main'
include { SCAN } from '../../../modules/local/scan/main'
include { pinned ; stageable } from '../utils/files'
include { describeInput ; describeTables ; listedFiles ; scanBatches } from '../utils/inputs'
include { readJson ; toJson } from '../utils/json'
include { largestK ; memoryOf ; settingsOf } from '../utils/stages'

workflow READ_CELLS {
    take:
    run // value: from CHECK_RUN

    main:
    software = run.map { each -> each.software }
    LISTING(run.map { each -> describeInput(each.sources) }, software)

    // value: [names: [text], paths: [path or null], batch: number]
    listed = LISTING.out.listing.combine(run).map { listing, each -> listedFiles(readJson(listing), each) }
    SCAN(listed.flatMap { each -> scanBatches(each) }, settingsOf(run, 'scan'), software)

    // The manifest's memory follows the scans, which it reads whole.
    scans = SCAN.out.scan.collect()
    MANIFEST(
        LISTING.out.listing,
        scans,
        run.map { each -> describeTables(each.sources) },
        settingsOf(run, 'manifest'),
        scans.map { each -> 1024 * (1 + each.sum { scan -> scan.size() }.intdiv(20000000)) },
    )
    sizes = MANIFEST.out.sizes.map { path -> readJson(path) }
    BUDGET(sizes.map { each -> toJson(each.shape) }, settingsOf(run, 'budget'), software)
    requests = BUDGET.out.requests.map { path -> readJson(path) }

    // k is compared here and not in a task, so that changing it repeats none.
    k = run.map { each -> largestK(each) }
    given = sizes.combine(k).branch { each, needed ->
        enough: each.shape.cells >= needed
        few: true
    }

    // [number, plan, [files], megabytes] for each chunk
    chunks = MANIFEST.out.plans
        .flatten()
        .combine(given.enough)
        .combine(listed)
        .map { path, each, _k, all ->
            def plan = readJson(path)
            def contacts = plan.files.collect { index -> stageable(all.paths[index]) }
            [plan.number, pinned(path.text, path.name), contacts, each.ingest[plan.number]]
        }
    INGEST(chunks, software)

    ingested = INGEST.out.contacts.collect()
    QC(ingested, settingsOf(run, 'qc'), memoryOf(requests, 'qc'))
    kept = QC.out.kept.map { path -> readJson(path) }.combine(k).branch { each, needed ->
        enough: each.cells >= needed
        few: true
    }
    kept.enough.subscribe { each, _k -> logKept(each) }

    REFUSE_K(
        given.few.map { each, _k -> [each.shape.cells, []] }.mix(kept.few.combine(QC.out.qc).map { each, _k, path -> [each.cells, path] }),
        k,
    )

    manifest = MANIFEST.out.manifest
    qc = QC.out.qc
    chromosomes = QC.out.chromosomes.flatten().combine(kept.enough).map { path, _kept, _k -> path }
    rest = QC.out.rest.flatten()

    emit:
    manifest // value: manifest.json
    ingested // value: [contacts_NNNN.npz]
    qc // value: qc.npz
    chromosomes // chrom_NN.npz
    rest // rest_NNNN.npz, if there are landmarks
    requests // value: [stage: megabytes]
}

def logKept(kept) {
    if (kept.landmarks < kept.cells) {
        log.info("Embedding ${kept.landmarks} landmarks exactly and placing the other ${kept.cells - kept.landmarks} cells against them")
    }
}
