// From the user's files to checked cells: list, unpack, scan, plan, ingest, count, QC and the manifest.

include { ANNOTATE } from '../../../modules/local/annotate/main'
include { BUDGET } from '../../../modules/local/budget/main'
include { COUNT } from '../../../modules/local/count/main'
include { INGEST } from '../../../modules/local/ingest/main'
include { LISTING } from '../../../modules/local/listing/main'
include { MANIFEST } from '../../../modules/local/manifest/main'
include { PLAN } from '../../../modules/local/plan/main'
include { QC } from '../../../modules/local/qc/main'
include { REFUSE_K } from '../../../modules/local/refuse_k/main'
include { SCAN } from '../../../modules/local/scan/main'
include { UNPACK } from '../../../modules/local/unpack/main'
include { pinned ; stageable } from '../utils/files'
include { describeInput ; describeTables ; listedFiles ; scanBatches ; withMembers } from '../utils/inputs'
include { readJson ; toJson } from '../utils/json'
include { largestK ; memoryOf ; settingsOf } from '../utils/stages'

workflow READ_CELLS {
    take:
    run // value: from CHECK_RUN

    main:
    software = run.map { each -> each.software }
    LISTING(run.map { each -> describeInput(each.sources) }, software)

    found = LISTING.out.listing
        .combine(run)
        .map { path, each -> [path, listedFiles(readJson(path), each)] }
        .branch { _path, each ->
            packed: each.archives
            plain: true
        }
    UNPACK(found.packed.map { path, each -> toUnpack(path, each) }, settingsOf(run, 'unpack'), software)
    unpacked = UNPACK.out.unpacked.combine(found.packed).map { path, members, _before, each -> [path, withMembers(each, readJson(path), members)] }
    complete = found.plain.mix(unpacked).first()
    listing = complete.map { path, _each -> path }

    // value: [names: [text], paths: [path or null], batch: number]
    listed = complete.map { _path, each -> each }
    SCAN(listed.flatMap { each -> scanBatches(each) }, settingsOf(run, 'scan'), software)

    scans = SCAN.out.scan.collect()
    PLAN(
        listing,
        scans,
        run.map { each -> describeTables(each.sources, ['metadata', 'chrom_sizes', 'bins', 'cells']) },
        settingsOf(run, 'plan'),
        scans.map { each -> holding(each, 20000000) },
    )
    roster = PLAN.out.roster.map { path -> pinned(path.getText('UTF-8'), path.name) }
    roster.subscribe { path -> readJson(path).readings.each { line -> log.info(line) } }

    // k is compared here and not in a task, so that changing it repeats none.
    k = run.map { each -> largestK(each) }
    given = PLAN.out.sizes.map { path -> readJson(path) }.combine(k).branch { each, needed ->
        enough: each.cells == null || each.cells >= needed
        few: true
    }

    // A bad annotation stops the run before any contacts are read.
    known = run.map { each -> describeTables(each.sources, ['genes', 'known_markers', 'compartment_track']) }
    isKnown = known.map { each -> each.head() != '{}' }
    ANNOTATE(
        PLAN.out.plans.flatten().take(1).combine(isKnown).filter { row -> row.last() }.map { path, _known -> pinned(path.text, path.name) },
        known,
        software,
        2048,
    )
    annotation = ANNOTATE.out.annotation.map { path -> [path] }.mix(isKnown.filter { each -> !each }.map { _each -> [] }).first()

    // [number, plan, [files], megabytes] for each task
    plans = PLAN.out.plans
        .flatten()
        .combine(given.enough)
        .combine(listed)
        .combine(annotation.map { _paths -> true })
        .map { path, each, _k, all, _checked ->
            def plan = readJson(path)
            def files = plan.files.collect { index -> stageable(all.paths[index]) }
            [plan.number, pinned(path.text, path.name), files, each.ingest[plan.number]]
        }
    INGEST(plans, software)
    COUNT(INGEST.out.contacts.flatten(), settingsOf(run, 'count'))

    // value: [counts_*.npz], which is empty if the files held no contacts
    counts = COUNT.out.counts.toSortedList { path -> path.name }.map { paths -> [paths] }.combine(given.enough).map { row -> row.head() }.first()
    QC(
        counts,
        roster,
        run.map { each -> describeTables(each.sources, ['cells']) },
        settingsOf(run, 'qc'),
        counts.map { each -> holding(each, 100000000) },
    )
    kept = QC.out.kept.map { path -> readJson(path) }.combine(k).branch { each, needed ->
        enough: each.cells >= needed
        few: true
    }
    kept.enough.subscribe { each, _k -> logKept(each) }
    REFUSE_K(
        given.few.map { each, _k -> [each.cells, []] }.mix(kept.few.combine(QC.out.qc).map { each, _k, path -> [each.cells, path] }),
        k,
    )
    BUDGET(kept.enough.map { each, _k -> toJson(each.measured) }.first(), settingsOf(run, 'budget'), software)
    requests = BUDGET.out.requests.map { path -> readJson(path) }

    qc = QC.out.qc
    MANIFEST(
        listing,
        roster,
        qc,
        run.map { each -> describeTables(each.sources, ['metadata']) },
        settingsOf(run, 'manifest'),
        qc.map { path -> holding([path], 50000000) },
    )
    manifest = MANIFEST.out.manifest
    contacts = INGEST.out.contacts.flatten()
    placing = QC.out.kept.map { path -> readJson(path) }.map { each -> each.landmarks < each.cells }

    emit:
    manifest // value: manifest.json
    contacts // contacts_*.npz
    qc // value: qc.npz
    placing // value: whether some cells are not landmarks
    requests // value: [stage: megabytes]
    annotation // value: [annotation.npz], or []
}

// [listing.json, whether each archive is there, [archives]]
def toUnpack(listing, listed) {
    def paths = listed.archives.collect { index -> listed.paths[index] }
    [pinned(listing.getText('UTF-8'), listing.name), toJson(paths.collect { path -> path != null }), paths.findAll { path -> path != null }.collect { path -> stageable(path) }]
}

// Megabytes for a task that reads these files whole: a gigabyte, and one more for every `bytes`.
def holding(paths, bytes) {
    1024 * (1 + paths.sum(0L) { path -> path.size() }.intdiv(bytes))
}

def logKept(kept) {
    if (kept.landmarks < kept.cells) {
        log.info("Embedding ${kept.landmarks} landmarks exactly and placing the other ${kept.cells - kept.landmarks} cells against them")
    }
}
